//! The one way from a source's events to decoded records.

use crate::conversation::Conversation;
use crate::dictionary::Decoder;
use crate::framing::Framing;
use crate::model::{Event, Record};

/// Framing, pairing and decoding. It reads no clock, so the same events give the same records.
#[derive(Debug, Default)]
pub struct Pipeline {
    framing: Framing,
    conversation: Conversation,
    pub decoder: Decoder,
    framed: Vec<Record>,
}

impl Pipeline {
    pub fn new(decoder: Decoder) -> Self {
        Self { decoder, ..Self::default() }
    }

    /// Appends to `records` whatever `event` settles.
    pub fn push(&mut self, event: &Event, records: &mut Vec<Record>) {
        let first = records.len();
        if let Some(now) = event.time() {
            self.framing.advance(now, &mut self.framed);
            self.pair(records);
            // Unsettled bytes may yet hold the reply.
            if self.framing.is_idle() {
                self.conversation.advance(now, records);
            }
        }
        self.framing.push(event, &mut self.framed);
        self.pair(records);
        if let Event::LinkReset(link) = event {
            self.conversation.reset(link, records);
        }
        self.decode(&mut records[first..]);
    }

    /// Settles everything that is still open.
    pub fn finish(&mut self, records: &mut Vec<Record>) {
        let first = records.len();
        self.framing.finish(&mut self.framed);
        self.pair(records);
        self.conversation.finish(records);
        self.decode(&mut records[first..]);
    }

    fn pair(&mut self, records: &mut Vec<Record>) {
        if !self.framed.is_empty() {
            self.framed.drain(..).for_each(|record| self.conversation.push(record, records));
        }
    }

    fn decode(&mut self, records: &mut [Record]) {
        for record in records {
            self.decoder.decode(record);
        }
    }

    /// All the records of a finished recording, for tests.
    #[cfg(any(test, feature = "internals"))]
    pub fn run<'a>(mut self, events: impl IntoIterator<Item = &'a Event>) -> Vec<Record> {
        let mut records = Vec::new();
        for event in events {
            self.push(event, &mut records);
        }
        self.finish(&mut records);
        records
    }
}
