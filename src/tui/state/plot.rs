//! One value over time, gathered from the history.

use std::time::Instant;

use super::Scene;
use super::scan::Scan;
use crate::conversation::Entry;
use crate::tui::history::Glance;
use crate::tui::values::Key;

/// Zooming in stops when this few readings are in sight.
const FEWEST_IN_SIGHT: usize = 8;

#[derive(Debug)]
pub struct Plot {
    pub key: Key,
    samples: Scan<Sample>,
    /// How much of the axis is shown, or `None` for all.
    span: Option<i64>,
    /// Where the axis ends, or `None` for at the newest reading.
    end: Option<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    /// Nanoseconds or, where the source has no clock, the frame's number.
    pub at: i64,
    pub number: f64,
}

impl Plot {
    pub fn new(key: Key) -> Self {
        Self { key, samples: Scan::starting_at(u64::MAX), span: None, end: None }
    }

    pub fn refresh(&mut self, scene: &Scene, deadline: Instant) {
        self.samples.advance(scene.settled_rows(), deadline, |row| {
            let Glance::Exchange(station, _) = scene.history.glance(row)? else { return None };
            station.is_none_or(|station| station == self.key.station).then_some(())?;
            let Entry::Exchange(exchange) = scene.history.entry(row)? else { return None };
            let (frame, number) = self.key.number_in(&exchange)?;
            Some(Sample { at: frame.time.map_or(frame.n.cast_signed(), |time| time.nanos()), number })
        });
    }

    pub fn progress(&self) -> Option<f64> {
        self.samples.progress()
    }

    fn whole(&self) -> Option<(i64, i64)> {
        let (first, last) = (self.samples.found.front()?.1.at, self.samples.found.back()?.1.at);
        Some((first.min(last), first.max(last)))
    }

    /// The ends of the axis.
    pub fn window(&self) -> Option<(i64, i64)> {
        let (first, last) = self.whole()?;
        let Some(span) = self.span else { return Some((first, last)) };
        let end = self.end.unwrap_or(last).max(first.saturating_add(span)).min(last);
        Some((end.saturating_sub(span), end))
    }

    pub fn in_sight(&self) -> impl Iterator<Item = Sample> + Clone {
        let (start, end) = self.window().unwrap_or_default();
        self.samples.found.iter().map(|(_, sample)| *sample).filter(move |sample| (start..=end).contains(&sample.at))
    }

    pub fn zoom(&mut self, closer: bool) {
        let (Some((start, end)), Some((first, last))) = (self.window(), self.whole()) else { return };
        let span = end.saturating_sub(start);
        if !closer {
            self.span = Some(span.saturating_mul(2)).filter(|span| *span < last.saturating_sub(first));
        } else if self.in_sight().nth(FEWEST_IN_SIGHT).is_some() {
            self.span = Some((span / 2).max(1));
        }
    }

    /// Moves the axis by quarters of its length.
    pub fn pan(&mut self, quarters: i64) {
        let (Some((start, end)), Some((_, last))) = (self.window(), self.whole()) else { return };
        let step = (end.saturating_sub(start) / 4).max(1);
        self.end = Some(end.saturating_add(step.saturating_mul(quarters))).filter(|end| *end < last);
    }
}
