//! Who asked and who answered.

mod exchange;

pub use exchange::{Entry, Exchange, Gatherer, Outcome};

use crate::model::{Event, Record};

#[derive(Debug, Default)]
pub struct Conversation {}

impl Conversation {
    pub fn push(&mut self, record: Record, records: &mut Vec<Record>) {
        records.push(record);
    }

    pub fn observe(&mut self, _event: &Event, _records: &mut Vec<Record>) {}

    pub fn finish(&mut self, _records: &mut Vec<Record>) {}
}
