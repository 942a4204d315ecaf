//! Where frames begin and end.

use crate::model::{Event, Record};

#[derive(Debug, Default)]
pub struct Framing {}

impl Framing {
    pub fn push(&mut self, _event: &Event, _records: &mut Vec<Record>) {}

    pub fn finish(&mut self, _records: &mut Vec<Record>) {}
}
