//! Frames that depart from the standard in a way that bustap can follow, and another master may not.

use std::collections::BTreeMap;

use super::{Case, Rule};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Frame, Severity};
use crate::protocol::Quirks;

/// The other quirks have rules of their own.
const DESCRIPTIONS: [(Quirks, &str); 9] = [
    (Quirks::CRC_ZERO, "0000 for a checksum"),
    (Quirks::CRC_SWAPPED, "the checksum's bytes swapped"),
    (Quirks::WIDE_BYTE_COUNT, "a two-byte byte count"),
    (Quirks::WIDE_REGISTERS, "four bytes to a register"),
    (Quirks::NO_BYTE_COUNT, "no byte count"),
    (Quirks::ADDRESS_ZERO, "the broadcast address used as a unit's"),
    (Quirks::RESERVED_ADDRESS, "a reserved address"),
    (Quirks::OTHER_ADDRESS, "a reply from another address than was asked"),
    (Quirks::SIZE_MISMATCH, "another amount of data than was asked for"),
];

#[derive(Debug, Default)]
pub struct Quirk {
    units: StationMap<Unit>,
}

#[derive(Debug, Default)]
struct Unit {
    frames: Tally,
    kinds: BTreeMap<&'static str, u64>,
}

impl Rule for Quirk {
    fn frame(&mut self, frame: &Frame, _line: &Line) {
        let quirks = frame.message.quirks;
        if quirks.is_empty() || quirks.contains(Quirks::FOREIGN_SHAPE) {
            return;
        }
        let mut kinds = DESCRIPTIONS.iter().filter(|(quirk, _)| quirks.contains(*quirk)).peekable();
        if kinds.peek().is_some()
            && let Some(unit) = self.units.entry(frame.station())
        {
            unit.frames.add(frame);
            kinds.for_each(|(_, description)| *unit.kinds.entry(description).or_default() += 1);
        }
    }

    fn report(&self, _case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, unit) in self.units.iter() {
            let kinds = wording::list(unit.kinds.iter().map(|(description, count)| format!("{description} ({count})")));
            diagnosis
                .add(
                    codes::QUIRK,
                    Severity::Info,
                    format!("Frames to or from unit {station} depart from the standard: {kinds}."),
                )
                .unit(station)
                .count("frames", unit.frames.count)
                .evidence(&unit.frames.evidence)
                .advice("Nothing, if the master accepts them. A standard master or gateway may not.");
        }
    }
}
