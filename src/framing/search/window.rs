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
}

impl<'a> Window<'a> {
    pub fn new(
        backlog: &'a Backlog,
        habits: &'a Habits,
        horizon: Horizon,
        boundaries: &'a mut Vec<(usize, Boundary)>,
    ) -> Self {
        let bytes = &backlog.bytes()[..backlog.bytes().len().min(WINDOW)];
        boundaries.clear();
        boundaries.extend(backlog.boundaries(bytes.len()));
        let horizon = if bytes.len() < backlog.bytes().len() { Horizon::Flowing } else { horizon };
        let adrift = habits.turn.garbled && !backlog.begins_at_boundary();
        Self { backlog, habits, bytes, horizon, boundaries, adrift }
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
        let (mut total, mut garbled, mut start) = (0, false, from);
        if from == to {
            return (total, garbled);
        }
        for end in self.boundaries_in(from, to).iter().map(|(offset, _)| *offset).chain([to]) {
            let paid_for = start == 0 && self.adrift;
            let may_begin_a_frame = start + 1 == self.bytes.len() && self.horizon != Horizon::End;
            match &self.bytes[start..end] {
                _ if paid_for => {}
                burst if are_stray(burst) => total += if may_begin_a_frame { 0 } else { score::stray(self.habits) },
                _ if may_begin_a_frame => total += score::UNFINISHED,
                _ => (total, garbled) = (total + score::GARBAGE, true),
            }
            start = end;
        }
        (total, garbled)
    }
}
