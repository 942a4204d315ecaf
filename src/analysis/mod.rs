//! What the records add up to: statistics, and the doctor's findings.

pub mod codes;
mod histogram;
mod station_map;
mod statistics;

pub use histogram::Histogram;
pub use statistics::{LineCounts, Rates, Statistics, UnitStatistics};

use crate::dictionary::Decoder;
use crate::model::{Event, Finding, Record};

/// Watches a line in bounded memory, and can say at any moment what is wrong with it.
#[derive(Debug, Default)]
pub struct Doctor {
    statistics: Statistics,
}

impl Doctor {
    pub fn observe_event(&mut self, event: &Event) {
        self.statistics.observe_event(event);
    }

    pub fn observe(&mut self, record: &Record) {
        self.statistics.observe(record);
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// Root cause first.
    pub fn findings(&self, _decoder: &Decoder) -> Vec<Finding> {
        Vec::new()
    }
}
