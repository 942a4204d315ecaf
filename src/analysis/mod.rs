//! What the records add up to: statistics, and the doctor's findings.

use crate::dictionary::Decoder;
use crate::model::{Event, Finding, Record};

/// Watches a line in bounded memory, and can say at any moment what is wrong with it.
#[derive(Debug, Default)]
pub struct Doctor {}

impl Doctor {
    pub fn observe_event(&mut self, _event: &Event) {}

    pub fn observe(&mut self, _record: &Record) {}

    /// Root cause first.
    pub fn findings(&self, _decoder: &Decoder) -> Vec<Finding> {
        Vec::new()
    }
}
