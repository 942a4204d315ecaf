//! What each unit of a capture was asked, and what it held.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use anyhow::{Result, ensure};

use super::history::History;
use crate::model::{Frame, Record, Station};
use crate::output::Confirmed;
use crate::protocol::{Block, Pdu, Protocol, Span, pdu};

const MOST_MEMORY: usize = 16 << 20;
/// For a unit or a block, apart from its readings.
const ENTRY_MEMORY: usize = 400;

/// One thing that a master does again and again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Access {
    pub span: Span,
    pub is_write: bool,
    /// Each address holds 32 bits.
    pub is_wide: bool,
}

#[derive(Debug, Default)]
pub struct Unit {
    /// Reads that were answered, and writes that were accepted.
    pub(super) blocks: BTreeMap<Access, History>,
    /// What it refused, by exception code, or left unanswered, and how often.
    pub(super) failures: BTreeMap<(Span, Option<u8>), u64>,
    /// What it calls itself.
    pub(super) identity: Option<String>,
}

impl Unit {
    pub fn readings(&self) -> u64 {
        self.blocks.values().map(|history| history.readings).sum()
    }
}

#[derive(Debug, Default)]
pub struct Survey {
    only_unit: Option<u8>,
    only_server: Option<SocketAddr>,
    units: BTreeMap<Station, Unit>,
    confirmed: Confirmed,
    memory: usize,
}

impl Survey {
    /// Of every unit, or of those with this address or behind this server.
    pub fn new(only_unit: Option<u8>, only_server: Option<SocketAddr>) -> Self {
        Self { only_unit, only_server, ..Self::default() }
    }

    pub fn observe(&mut self, record: &Record) -> Result<()> {
        match record {
            Record::Frame(frame) if frame.message.protocol == Protocol::LsiTty => {}
            Record::Frame(frame) => {
                let mut confirmed = std::mem::take(&mut self.confirmed);
                confirmed.observe(record, |frame| self.take_data(frame));
                self.confirmed = confirmed;
                if let (Some(code), Some(asked)) = (frame.message.exception(), &frame.request) {
                    self.count_failure(frame.station(), asked.message.pdu().span(), Some(code));
                }
            }
            Record::Unanswered(unanswered) if !unanswered.cut_off => {
                self.count_failure(unanswered.station(), unanswered.request.message.pdu().span(), None);
            }
            _ => {}
        }
        ensure!(
            self.memory <= MOST_MEMORY,
            "the capture polls more than can be learnt at once (the limit is about 30,000 changing registers): \
             choose one unit with --unit, or cut the capture with `bustap read --filter EXPR --write FILE`"
        );
        Ok(())
    }

    /// Those that gave any data, busiest first.
    pub fn units(&self) -> Vec<(Station, &Unit)> {
        let mut units: Vec<_> = self.units.iter().map(|(&station, unit)| (station, unit)).collect();
        units.retain(|(_, unit)| !unit.blocks.is_empty());
        units.sort_by_cached_key(|(_, unit)| std::cmp::Reverse(unit.readings()));
        units
    }

    /// With the count of all memory in use.
    fn unit(&mut self, station: Station) -> Option<(&mut Unit, &mut usize)> {
        let is_wanted = self.only_unit.is_none_or(|unit| unit == station.unit)
            && self.only_server.is_none_or(|server| Some(server) == station.server);
        is_wanted.then(|| (entry(&mut self.units, station, &mut self.memory), &mut self.memory))
    }

    fn take_data(&mut self, frame: &Frame) {
        let Some((unit, memory)) = self.unit(frame.station()) else { return };
        if let Some(block) = frame.block().filter(|block| block.count > 0) {
            let is_wide = block.width == 4 && !block.table.holds_bits();
            let history =
                entry(&mut unit.blocks, Access { span: block.span(), is_write: block.written, is_wide }, memory);
            let before = history.memory();
            history.add(frame.time, words(block, is_wide));
            *memory = (*memory + history.memory()).saturating_sub(before);
        } else if unit.identity.is_none() {
            unit.identity = identity(frame.message.pdu());
        }
    }

    fn count_failure(&mut self, station: Station, span: Option<Span>, exception: Option<u8>) {
        if let Some((span, (unit, memory))) = span.zip(self.unit(station)) {
            *entry(&mut unit.failures, (span, exception), memory) += 1;
        }
    }
}

fn entry<'a, K: Ord, V: Default>(map: &'a mut BTreeMap<K, V>, key: K, memory: &mut usize) -> &'a mut V {
    map.entry(key).or_insert_with(|| {
        *memory += ENTRY_MEMORY;
        V::default()
    })
}

/// A bit takes a word of its own.
fn words(block: Block<'_>, is_wide: bool) -> Box<[u16]> {
    let halves =
        |(_, content): (u16, u32)| [(content >> 16) as u16, content as u16].into_iter().skip((!is_wide).into());
    block.items().flat_map(halves).collect()
}

fn identity(pdu: Pdu<'_>) -> Option<String> {
    let texts: Vec<&[u8]> = match pdu {
        Pdu::Identity { objects, .. } => pdu::identity_objects(objects).map(|(_, text)| text).collect(),
        Pdu::ServerId(report) => {
            report.split(|byte| !(b' '..=b'~').contains(byte)).filter(|text| text.len() >= 4).collect()
        }
        _ => return None,
    };
    (!texts.is_empty()).then(|| String::from_utf8_lossy(&texts.join(&b", "[..])).into_owned())
}
