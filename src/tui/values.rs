//! The latest of each value, with its extremes and its recent course.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::conversation::{Exchange, Outcome};
use crate::model::{Frame, Quality, Reading, Station, Timestamp, Value};
use crate::protocol::Table;

/// How many different values are followed.
pub const MOST_VALUES: usize = 20_000;
/// How many samples a sparkline can show.
const RECENT: usize = 32;

/// Orders values by device, then as they lie in its map.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub station: Station,
    table: Option<Table>,
    address: Option<u16>,
    /// `None` for a register that no dictionary has seen, whose name is not worth making each time.
    name: Option<Arc<str>>,
}

impl Key {
    fn of(station: Station, value: &Value) -> Self {
        Self { station, table: value.table, address: value.address, name: Some(Arc::clone(&value.name)) }
    }

    /// This value's last number in `exchange`, with the frame that carried it.
    pub fn number_in<'a>(&self, exchange: &'a Exchange) -> Option<(&'a Frame, f64)> {
        let number = |frame: &Frame| match (&frame.decoded, frame.block()) {
            (Some(values), _) => values
                .iter()
                .find(|value| value.address == self.address && Self::of(self.station, value) == *self)
                .filter(|value| value.quality != Quality::Partial)
                .and_then(|value| value.reading.as_number()),
            (None, Some(block)) if Some(block.table) == self.table && self.name.is_none() => {
                block.items().find(|(address, _)| Some(*address) == self.address).map(|(_, raw)| raw.into())
            }
            _ => None,
        };
        let frames = trusted_frames(exchange).filter(|frame| frame.station() == self.station);
        frames.filter_map(|frame| Some((frame, number(frame)?))).last()
    }
}

#[derive(Debug, Clone)]
pub struct Series {
    pub latest: Value,
    pub time: Option<Timestamp>,
    /// The row that `latest` came in.
    pub row: u64,
    /// The least and the greatest.
    pub extremes: Option<(f64, f64)>,
    pub changes: u64,
    /// The row of the last change. The first write to a value is one, and the first read is not.
    pub changed_row: Option<u64>,
    pub changed_time: Option<Timestamp>,
    /// A ring of distances from `base`, so that a small step of a large counter survives in 32 bits.
    recent: [f32; RECENT],
    base: f64,
    samples: usize,
}

impl Series {
    fn new(latest: Value) -> Self {
        Self {
            latest,
            time: None,
            row: 0,
            extremes: None,
            changes: 0,
            changed_row: None,
            changed_time: None,
            recent: [0.0; RECENT],
            base: 0.0,
            samples: 0,
        }
    }

    /// The shape of the last `count` numbers at most, oldest first.
    pub fn recent(&self, count: usize) -> Vec<f64> {
        let first = self.samples.saturating_sub(count.min(RECENT));
        (first..self.samples).map(|sample| self.recent[sample % RECENT].into()).collect()
    }

    /// Counts `latest` in.
    fn sample(&mut self, changed: bool, row: u64, frame: &Frame) {
        (self.row, self.time) = (row, frame.time);
        if changed {
            (self.changed_row, self.changed_time) = (Some(row), frame.time);
            self.changes += 1;
        }
        let Some(number) = self.latest.reading.as_number() else { return };
        if self.samples == 0 {
            self.base = number;
        }
        let (least, greatest) = self.extremes.unwrap_or((number, number));
        self.extremes = Some((least.min(number), greatest.max(number)));
        self.recent[self.samples % RECENT] = (number - self.base) as f32;
        self.samples += 1;
    }
}

#[derive(Debug, Clone, Default)]
pub struct Values {
    pub series: BTreeMap<Key, Box<Series>>,
    /// Some were left out, for [`MOST_VALUES`].
    pub overflowed: bool,
}

impl Values {
    /// About how many bytes they take. A tree's nodes may be half empty, and a name is an allocation of its own.
    pub fn size(&self) -> usize {
        self.series.len() * (size_of::<Series>() + 2 * size_of::<Key>() + 64)
    }

    pub fn observe(&mut self, row: u64, exchange: &Exchange) {
        for frame in trusted_frames(exchange) {
            let station = frame.station();
            if let Some(values) = &frame.decoded {
                for value in values.iter().filter(|value| value.quality != Quality::Partial) {
                    self.update(
                        Key::of(station, value),
                        row,
                        frame,
                        || value.clone(),
                        |latest| {
                            let changed = latest.reading != value.reading;
                            // A number on its way to a scale is not one of the value's extremes.
                            let rescaled = (latest.quality == Quality::Raw) != (value.quality == Quality::Raw);
                            latest.clone_from(value);
                            (!rescaled).then_some(changed)
                        },
                    );
                }
            } else if let Some(block) = frame.block() {
                let table = block.table;
                for (address, raw) in block.items() {
                    let key = Key { station, table: Some(table), address: Some(address), name: None };
                    self.update(
                        key,
                        row,
                        frame,
                        || Value::raw(table, address, raw),
                        |latest| {
                            let now =
                                if table.holds_bits() { Reading::Bool(raw != 0) } else { Reading::Integer(raw.into()) };
                            Some(std::mem::replace(&mut latest.reading, now) != latest.reading)
                        },
                    );
                }
            }
        }
    }

    /// `renew` updates a known value and says whether it changed, or `None` if it has to start afresh.
    fn update(
        &mut self,
        key: Key,
        row: u64,
        frame: &Frame,
        first: impl FnOnce() -> Value,
        renew: impl FnOnce(&mut Value) -> Option<bool>,
    ) {
        if let Some(series) = self.series.get_mut(&key) {
            if let Some(changed) = renew(&mut series.latest) {
                return series.sample(changed, row, frame);
            }
        } else if self.series.len() >= MOST_VALUES {
            self.overflowed = true;
            return;
        }
        let mut series = Series::new(first());
        series.sample(frame.is_request(), row, frame);
        self.series.insert(key, series.into());
    }
}

/// A write counts only once the device has confirmed it, or when no reply is due.
fn trusted_frames(exchange: &Exchange) -> impl Iterator<Item = &Frame> {
    let took_effect = matches!(exchange.outcome, Outcome::Ok | Outcome::Broadcast);
    exchange.request.iter().filter(move |_| took_effect).chain(&exchange.response)
}
