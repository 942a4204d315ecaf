//! The offsets of a hex dump, which tell how many rows a `*` stands for and where the data ends.

use anyhow::{Error, anyhow};

use super::line::{Line, Run};
use super::notation::Notation;
use super::rows::Row;

/// How far what all the `*` stand for may exceed what the dump shows: hours of a line stuck at one level.
const MOST_LEFT_OUT: u64 = 16 << 20;

#[derive(Debug, Default)]
pub struct Offsets {
    latest: Option<Latest>,
    radix: Option<u32>,
    after_ditto: bool,
    shown: u64,
    left_out: u64,
}

#[derive(Debug)]
struct Latest {
    offset: Option<String>,
    bytes: Vec<u8>,
    notation: Notation,
}

impl Offsets {
    /// Call it for every line, before the line's own `run` is added to `rows`.
    pub fn observe(&mut self, line: &Line, run: Option<&Run>, rows: &mut Vec<Row>) {
        if line.is_ditto {
            self.after_ditto = self.latest.as_ref().is_some_and(|latest| matches!(latest.bytes.len(), 8 | 16 | 32));
            return;
        }
        self.shown += run.map_or(0, |run| run.bytes.len() as u64);
        let offset = line.offset.clone().filter(|_| run.is_none_or(|run| run.label.numbers > 0));
        let new = run.map(|run| Latest { offset: offset.clone(), bytes: run.bytes.clone(), notation: run.notation });
        let after_ditto = std::mem::take(&mut self.after_ditto);
        let Some(Latest { offset: before, bytes, notation }) = std::mem::replace(&mut self.latest, new) else {
            return;
        };
        let (Some(before), Some(offset)) = (before, offset) else {
            rows.extend((after_ditto && run.is_some()).then_some(Row::UncountedDitto));
            return;
        };
        let step =
            |radix| u64::from_str_radix(&offset, radix).ok()?.checked_sub(u64::from_str_radix(&before, radix).ok()?);
        let width = bytes.len() as u64;
        // od counts in seven octal digits, and hexdump in as many of hex.
        let likely = if offset.len() == 7 && notation != Notation::SwappedWords { [8, 16, 10] } else { [16, 8, 10] };
        let mut radixes = self.radix.into_iter().chain(likely);
        if after_ditto {
            let Some(left_out) =
                radixes.find_map(|radix| step(radix).filter(|step| step.is_multiple_of(width))?.checked_sub(width))
            else {
                rows.push(Row::UncountedDitto);
                return;
            };
            self.left_out = self.left_out.saturating_add(left_out);
            let is_excessive = self.left_out > MOST_LEFT_OUT + self.shown;
            rows.push(if is_excessive { Row::ExcessiveDitto } else { Row::Ditto { bytes, count: left_out / width } });
        } else if let Some(radix) = radixes.clone().find(|&radix| step(radix) == Some(width)) {
            self.radix = Some(radix).filter(|_| width > 9).or(self.radix);
        } else if run.is_none() && notation.is_padded() && radixes.any(|radix| step(radix) == Some(width - 1)) {
            rows.push(Row::Padding);
        }
    }
}

pub fn refusal() -> Error {
    anyhow!(
        "the rows that the dump leaves out with * pass the limit of {} MiB: read the dumped file itself",
        MOST_LEFT_OUT >> 20
    )
}
