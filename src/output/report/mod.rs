//! The doctor's report on a whole capture: as text, as JSON Lines, or as one web page.

mod charts;
pub mod html;
pub mod json;
pub mod text;
mod timeline;

pub use timeline::Timeline;

use std::time::Duration;

use crate::analysis::{Diagnosis, Statistics, UnitStatistics, wording};
use crate::dictionary::Decoder;
use crate::model::{Finding, Severity, Station};

/// The columns of the table of units. Those after the second hold figures.
const COLUMNS: [&str; 10] =
    ["Unit", "Name", "Polls", "Replies", "Timeouts", "Exceptions", "Damaged", "Latency", "Slowest", "Every"];
const TEXT_COLUMNS: usize = 2;

pub struct Report<'a> {
    /// The ports or files.
    pub source: String,
    pub statistics: &'a Statistics,
    pub diagnosis: Diagnosis,
    pub decoder: &'a Decoder,
}

impl Report<'_> {
    /// What was heard, as a few facts.
    fn facts(&self) -> Vec<String> {
        let Statistics { line, settings, began, doubt, .. } = self.statistics;
        let from = began.filter(|time| time.is_dated()).map(|time| format!(" from {}", wording::moment(time)));
        let facts = [
            settings.map(|settings| settings.to_string()),
            self.statistics.elapsed().map(|elapsed| wording::duration(elapsed) + &from.unwrap_or_default()),
            Some(wording::counted(line.frames, "frame")),
            Some(format!("{} of noise", wording::counted(line.noise_bytes, "byte"))),
            (began.is_some() && doubt.as_millis() > 0).then(|| format!("times good to {}", wording::duration(*doubt))),
        ];
        facts.into_iter().flatten().collect()
    }

    fn verdict(&self) -> String {
        let count = |severity| self.diagnosis.findings.iter().filter(|finding| finding.severity == severity).count();
        let present = [(count(Severity::Error), "error"), (count(Severity::Warning), "warning")];
        let faults = present.into_iter().filter(|(count, _)| *count > 0);
        match wording::list(faults.map(|(count, noun)| wording::counted(count as u64, noun))) {
            faults if faults.is_empty() => "No fault found.".to_owned(),
            faults => format!("Found {faults}."),
        }
    }

    /// Findings that differ only in their unit stand together, so that their advice is given once.
    fn groups(&self) -> impl Iterator<Item = &[Finding]> {
        let is_alike = |a: &Finding, b: &Finding| (a.code, a.severity, &a.advice) == (b.code, b.severity, &b.advice);
        self.diagnosis.findings.chunk_by(is_alike)
    }

    /// A row for each unit, in the order of [`COLUMNS`].
    fn rows(&self) -> impl Iterator<Item = [String; COLUMNS.len()]> {
        self.statistics.units().map(|(station, unit)| self.row(station, unit))
    }

    fn row(&self, station: Station, unit: &UnitStatistics) -> [String; COLUMNS.len()] {
        let time = |time: Option<Duration>| time.map_or("-".to_owned(), wording::duration);
        let broadcast = (station == Station::serial(0) && unit.replies == 0).then_some("broadcast");
        [
            station.to_string(),
            broadcast.or(self.decoder.unit_name(station)).unwrap_or_default().to_owned(),
            unit.polls.to_string(),
            unit.replies.to_string(),
            unit.timeouts.to_string(),
            unit.exceptions.to_string(),
            unit.damaged.to_string(),
            time(unit.latency.median()),
            time(unit.latency.max()),
            time(unit.poll_period()),
        ]
    }
}
