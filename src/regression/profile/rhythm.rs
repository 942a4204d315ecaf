//! When something recurs, counted in the line's requests, so that it needs no clock.

use std::time::Duration;

use crate::model::Timestamp;
use crate::regression::report::Evidence;
use crate::regression::samples::Samples;

/// How unlikely an absence must be, for something that comes at random, before it counts.
const CHANCE: f64 = 1e-6;

#[derive(Debug, Default)]
pub struct Rhythm {
    pub count: u64,
    pub first: Sighting,
    pub last: Sighting,
    /// The fewest and the most requests from one sighting to the next.
    shortest_step: u64,
    longest_step: Absence,
    pub intervals: Samples,
    /// Unset when traffic was lost since.
    last_time: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Sighting {
    /// How many requests the line had carried before.
    pub place: u64,
    pub evidence: Evidence,
}

/// A stretch of the line's requests, and the sighting at which it begins or ends.
#[derive(Debug, Clone, Copy, Default)]
pub struct Absence {
    pub requests: u64,
    pub beside: Evidence,
}

impl Rhythm {
    pub fn add(&mut self, place: u64, evidence: Evidence) {
        let (sighting, step) = (Sighting { place, evidence }, place - self.last.place);
        if self.count == 0 {
            self.first = sighting;
        } else {
            self.shortest_step = if self.count == 1 { step } else { self.shortest_step.min(step) };
            if step > self.longest_step.requests {
                self.longest_step = Absence { requests: step, beside: self.last.evidence };
            }
        }
        if let Some((now, before)) = evidence.time.zip(self.last_time) {
            self.intervals.add(now.since(before), evidence);
        }
        (self.count, self.last, self.last_time) = (self.count + 1, sighting, evidence.time);
    }

    pub fn interrupt(&mut self) {
        self.last_time = None;
    }

    pub fn period(&self) -> Option<Duration> {
        self.intervals.percentile(0.5).map(|median| median.likely)
    }

    /// The most requests from one sighting to the next; 0 until there are two.
    pub fn longest_step(&self) -> u64 {
        self.longest_step.requests
    }

    /// The longest stretch without it in a recording of `length` requests, both ends included.
    pub fn longest_absence(&self, length: u64) -> Absence {
        let before = Absence { requests: self.first.place + 1, beside: self.first.evidence };
        let after = Absence { requests: length - self.last.place, beside: self.last.evidence };
        [before, self.longest_step, after].into_iter().max_by_key(|absence| absence.requests).unwrap_or_default()
    }

    /// It comes round like clockwork, from one end of a recording of `length` requests to the other.
    pub fn is_regular(&self, length: u64) -> bool {
        self.count >= 3 && self.longest_absence(length).requests <= self.shortest_step + self.shortest_step / 4 + 1
    }

    /// Whether it was bound to show among any `requests` in a row.
    pub fn is_due_within(&self, requests: u64, length: u64) -> bool {
        let longest = self.longest_absence(length).requests;
        if self.is_regular(length) {
            return requests >= longest + 2 * (longest - self.shortest_step);
        }
        requests > 2 * longest && self.is_beyond_chance(requests, length)
    }

    /// Whether chance could not keep it away for `requests` in a row, even if it came at random.
    pub fn is_beyond_chance(&self, requests: u64, length: u64) -> bool {
        (length as f64 / (length + requests) as f64).powf(self.count as f64) < CHANCE
    }
}
