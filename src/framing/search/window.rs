//! The front of the backlog, as one search sees it.

use super::Horizon;
use crate::framing::backlog::{Backlog, Boundary};
use crate::framing::habits::Habits;
use crate::framing::noise::are_stray;
use crate::framing::score;

/// One search looks at no more than this, which keeps framing linear on any input.
pub const WINDOW: usize = 4096;

pub struct Window<'a> {
    pub backlog: &'a Backlog,
    pub habits: &'a Habits,
    pub bytes: &'a [u8],
    pub horizon: Horizon,
    pub boundaries: &'a [(usize, Boundary)],
    /// It begins inside a burst of garbage.
    pub adrift: bool,
    /// For each boundary, the bytes from the first boundary up to it as noise: their score, and their bursts of garbage.
    noise_before: &'a [(i32, u32)],
}

impl<'a> Window<'a> {
    pub fn new(
        backlog: &'a Backlog,
        habits: &'a Habits,
        horizon: Horizon,
        boundaries: &'a mut Vec<(usize, Boundary)>,
        noise_before: &'a mut Vec<(i32, u32)>,
    ) -> Self {
        let bytes = &backlog.bytes()[..backlog.bytes().len().min(WINDOW)];
        boundaries.clear();
        boundaries.extend(backlog.boundaries(bytes.len()));
        let horizon = if bytes.len() < backlog.bytes().len() { Horizon::Flowing } else { horizon };
        let adrift = habits.turn.garbled && !backlog.begins_at_boundary();
        let window = Self { backlog, habits, bytes, horizon, boundaries, adrift, noise_before: &[] };
        let mut sum = (0, 0);
        noise_before.clear();
        noise_before.push(sum);
        for pair in window.boundaries.windows(2) {
            let (score, garbled) = window.as_burst(pair[0].0, pair[1].0);
            sum = (sum.0 + score, sum.1 + u32::from(garbled));
            noise_before.push(sum);
        }
        Self { noise_before, ..window }
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() < self.backlog.bytes().len()
    }

    /// The boundaries strictly between two offsets.
    pub fn boundaries_in(&self, from: usize, to: usize) -> &[(usize, Boundary)] {
        let later = &self.boundaries[self.boundaries.partition_point(|(offset, _)| *offset <= from)..];
        &later[..later.partition_point(|(offset, _)| *offset < to)]
    }

    /// Whether a silence lies between an offset and the end.
    pub fn is_broken_after(&self, offset: usize) -> bool {
        self.boundaries_in(offset, self.bytes.len()).iter().any(|(_, boundary)| *boundary == Boundary::Silence)
    }

    /// Whether stray bytes begin at `from`, with no boundary before them, and last until `to` or a boundary.
    pub fn has_strays_at(&self, from: usize, to: usize) -> bool {
        let end = self.boundaries_in(from - 1, to).first().map_or(to, |(offset, _)| *offset);
        end > from && are_stray(&self.bytes[from..end])
    }

    /// The score of some bytes as noise, and whether any of them is garbage.
    pub fn as_noise(&self, from: usize, to: usize) -> (i32, bool) {
        if from == to {
            return (0, false);
        }
        let first = self.boundaries.partition_point(|(offset, _)| *offset <= from);
        let count = self.boundaries[first..].partition_point(|(offset, _)| *offset < to);
        let Some(last) = count.checked_sub(1).map(|more| first + more) else { return self.as_burst(from, to) };
        let (head, tail) = (self.as_burst(from, self.boundaries[first].0), self.as_burst(self.boundaries[last].0, to));
        let (before, through) = (self.noise_before[first], self.noise_before[last]);
        (head.0 + through.0 - before.0 + tail.0, head.1 || through.1 > before.1 || tail.1)
    }

    /// The same for bytes with no boundary among them.
    fn as_burst(&self, start: usize, end: usize) -> (i32, bool) {
        let paid_for = start == 0 && self.adrift;
        let may_begin_a_frame = start + 1 == self.bytes.len() && self.horizon != Horizon::End;
        match &self.bytes[start..end] {
            _ if paid_for => (0, false),
            burst if are_stray(burst) => (if may_begin_a_frame { 0 } else { score::stray(self.habits) }, false),
            _ if may_begin_a_frame => (score::UNFINISHED, false),
            _ => (score::GARBAGE, true),
        }
    }
}
