//! What one block of registers has held, in memory that does not grow with the capture.

use super::layout::{Layout, pattern};
use crate::drafting::Order;
use crate::model::Timestamp;

const MOST_SAMPLES: usize = 48;

/// Each size and order in which a number may begin at a word.
const WINDOWS: [(usize, Order); 9] = [
    (1, Order::Abcd),
    (2, Order::Abcd),
    (2, Order::Cdab),
    (2, Order::Badc),
    (2, Order::Dcba),
    (4, Order::Abcd),
    (4, Order::Cdab),
    (4, Order::Badc),
    (4, Order::Dcba),
];

#[derive(Debug, Clone)]
pub struct Sample {
    pub time: Option<Timestamp>,
    pub words: Box<[u16]>,
}

/// Enough about a series of bit patterns to give its exact range as any type of number.
#[derive(Debug, Clone, Copy)]
pub struct Tally {
    /// The least and the greatest pattern whose top bit is clear, and then of those where it is set.
    bounds: [(u64, u64); 2],
    pub rises: u32,
    pub falls: u32,
}

impl Tally {
    const EMPTY: Self = Self { bounds: [(u64::MAX, 0); 2], rises: 0, falls: 0 };

    fn add(&mut self, before: &[u16], now: &[u16], order: Order) {
        let (top, before, now) = (now.len() * 16 - 1, pattern(before, order), pattern(now, order));
        let (least, greatest) = &mut self.bounds[(now >> top) as usize];
        (*least, *greatest) = (now.min(*least), now.max(*greatest));
        self.rises = self.rises.saturating_add((now > before).into());
        self.falls = self.falls.saturating_add((now < before).into());
    }

    /// Patterns that were seen, among which are the lowest and the highest of any type.
    pub fn extremes(&self) -> impl Iterator<Item = u64> {
        self.bounds.into_iter().filter(|(least, greatest)| least <= greatest).flat_map(<[u64; 2]>::from)
    }
}

#[derive(Debug, Default)]
pub struct History {
    pub readings: u64,
    /// When it was first and last read.
    pub times: Option<(Timestamp, Timestamp)>,
    /// Readings that differed from the one before, spread evenly over the capture.
    pub samples: Vec<Sample>,
    changes: u64,
    /// The samples have been halved this often.
    halvings: u32,
    latest: Box<[u16]>,
    /// For each word and window. Empty for as long as the samples leave nothing out.
    tallies: Vec<Tally>,
}

impl History {
    /// Every reading must have the same number of words.
    pub fn add(&mut self, time: Option<Timestamp>, words: Box<[u16]>) {
        self.readings += 1;
        self.times = time.map(|time| (self.times.map_or(time, |(first, _)| first), time)).or(self.times);
        if self.changes > 0 && words == self.latest {
            return;
        }
        if self.samples.len() == MOST_SAMPLES {
            self.halve_samples();
        }
        for (offset, tallies) in self.tallies.chunks_mut(WINDOWS.len()).enumerate() {
            for (tally, (size, order)) in tallies.iter_mut().zip(WINDOWS) {
                let place = offset..offset + size;
                if let Some(now) = words.get(place.clone()).filter(|&now| *now != self.latest[place.clone()]) {
                    tally.add(&self.latest[place], now, order);
                }
            }
        }
        if self.changes.trailing_zeros() >= self.halvings {
            self.samples.push(Sample { time, words: words.clone() });
        }
        self.changes += 1;
        self.latest = words;
    }

    fn halve_samples(&mut self) {
        if self.tallies.is_empty() {
            let places = (0..self.latest.len()).flat_map(|offset| WINDOWS.map(|window| (offset, window)));
            self.tallies = places.map(|(offset, window)| self.tally_of_samples(offset, window)).collect();
        }
        self.samples = std::mem::take(&mut self.samples).into_iter().step_by(2).collect();
        self.halvings += 1;
    }

    fn tally_of_samples(&self, offset: usize, (size, order): (usize, Order)) -> Tally {
        let (mut tally, mut before) = (Tally::EMPTY, None);
        for now in self.samples.iter().filter_map(|sample| sample.words.get(offset..offset + size)) {
            tally.add(before.replace(now).unwrap_or(now), now, order);
        }
        tally
    }

    /// Over every reading, of the number that `layout` finds at `offset`.
    pub fn tally(&self, offset: usize, layout: Layout) -> Tally {
        let window = (layout.size, layout.order);
        let index = WINDOWS.iter().position(|&known| known == window).map(|index| offset * WINDOWS.len() + index);
        index
            .and_then(|index| self.tallies.get(index).copied())
            .unwrap_or_else(|| self.tally_of_samples(offset, window))
    }

    pub fn latest(&self) -> &[u16] {
        &self.latest
    }

    /// Roughly, in bytes.
    pub fn memory(&self) -> usize {
        const PER_ALLOCATION: usize = 64;
        let words = (self.samples.len() + 1) * (self.latest.len() * 2 + PER_ALLOCATION);
        words + self.tallies.len() * size_of::<Tally>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::drafting::learn::layout::Kind;

    #[test]
    fn the_range_is_exact_although_the_samples_are_few() {
        let mut history = History::default();
        for reading in 0..10_000 {
            let value: i32 = if reading == 7777 { -70_001 } else { reading };
            history.add(None, [value as u16, (value >> 16) as u16].into());
        }
        let layout = Layout { kind: Kind::Signed, size: 2, order: Order::Cdab };
        let extremes: Vec<i128> = history.tally(0, layout).extremes().map(|pattern| layout.ordinal(pattern)).collect();
        assert_eq!(extremes, [0, 9999, -70_001, -70_001]);
        assert!((MOST_SAMPLES / 2..=MOST_SAMPLES).contains(&history.samples.len()));
        assert!(history.samples.last().unwrap().words[0] > 9000);
    }
}
