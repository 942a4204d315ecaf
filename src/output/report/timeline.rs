//! How each unit fared over the length of a capture, in fixed memory.

use std::collections::BTreeMap;

use crate::model::{Record, Station, Timestamp};

/// When the capture outgrows this many slots, each pair of them becomes one.
const SLOTS: usize = 192;
const MOST_ROWS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Answered,
    Exception,
    Timeout,
    Damaged,
}

impl Mark {
    pub const ALL: [Self; 4] = [Self::Answered, Self::Exception, Self::Timeout, Self::Damaged];

    pub fn name(self) -> &'static str {
        match self {
            Self::Answered => "answered",
            Self::Exception => "exception",
            Self::Timeout => "timeout",
            Self::Damaged => "damaged",
        }
    }
}

/// A count for each [`Mark`].
pub type Slot = [u64; 4];

#[derive(Debug, Default)]
pub struct Timeline {
    /// Noise has the row with no station.
    rows: BTreeMap<Option<Station>, Vec<Slot>>,
    /// Where slot 0 begins. A capture with no clock is laid out by record number.
    origin: Option<Option<Timestamp>>,
    /// A slot is 2 to this power of nanoseconds, or of records.
    scale: u32,
    furthest: u64,
    /// Some units have no row.
    pub is_cut: bool,
}

impl Timeline {
    pub fn observe(&mut self, record: &Record) {
        let (row, mark, n, time) = match record {
            Record::Frame(frame) if frame.is_request() || frame.late => return,
            Record::Frame(reply) => {
                let mark = if reply.message.exception().is_some() { Mark::Exception } else { Mark::Answered };
                (Some(reply.station()), mark, reply.n, reply.time)
            }
            Record::Unanswered(unanswered) if !unanswered.cut_off => {
                let mark = if unanswered.damaged_reply.is_some() { Mark::Damaged } else { Mark::Timeout };
                (Some(unanswered.station()), mark, unanswered.request.n, unanswered.request.time)
            }
            Record::Noise(noise) => (None, Mark::Damaged, noise.n, noise.time),
            Record::Unanswered(_) | Record::Notice(_) => return,
        };
        let place = match *self.origin.get_or_insert(time) {
            Some(origin) => time.map_or(self.furthest, |time| time.since(origin).as_nanos() as u64),
            None => n,
        };
        self.reach(place);
        if row.is_some() && self.rows.len() >= MOST_ROWS && !self.rows.contains_key(&row) {
            self.is_cut = true;
            return;
        }
        self.rows.entry(row).or_insert_with(|| vec![Slot::default(); SLOTS])[(place >> self.scale) as usize]
            [mark as usize] += 1;
    }

    /// The slots in use of each unit, and last those of the noise.
    pub fn rows(&self) -> impl Iterator<Item = (Option<Station>, &[Slot])> {
        let units = self.rows.iter().filter(|(row, _)| row.is_some());
        units.chain(self.rows.get_key_value(&None)).map(|(row, slots)| (*row, &slots[..self.slots()]))
    }

    pub fn slots(&self) -> usize {
        (self.furthest >> self.scale) as usize + 1
    }

    /// When slot 0 begins, if the capture has a clock.
    pub fn origin(&self) -> Option<Timestamp> {
        self.origin.flatten()
    }

    /// The nanoseconds since the origin, or the record number, at which `slot` begins.
    pub fn start_of(&self, slot: usize) -> u64 {
        (slot as u64).saturating_mul(1 << self.scale)
    }

    fn reach(&mut self, place: u64) {
        self.furthest = self.furthest.max(place);
        while self.slots() > SLOTS {
            self.scale += 1;
            for slots in self.rows.values_mut() {
                *slots =
                    slots.chunks(2).map(|pair| std::array::from_fn(|mark| pair[0][mark] + pair[1][mark])).collect();
                slots.resize(SLOTS, Slot::default());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pipeline::Pipeline;
    use crate::simulator::{Adapter, Simulation, TrafficKind};

    #[test]
    fn no_reply_is_lost_as_the_slots_widen() {
        for adapter in [Adapter::Ftdi, Adapter::Untimed] {
            let (events, _) = Simulation::new(TrafficKind::Meters.scenario(1), adapter).frames(1000).record();
            let mut timeline = Timeline::default();
            Pipeline::default().run(&events).iter().for_each(|record| timeline.observe(record));
            let answered = timeline.rows().flat_map(|(_, slots)| slots).map(|slot| slot[Mark::Answered as usize]);
            assert_eq!(answered.sum::<u64>(), 500);
            assert!((SLOTS / 2..=SLOTS).contains(&timeline.slots()));
        }
    }
}
