//! The one way from a source's events to decoded records.

use crate::conversation::Conversation;
use crate::dictionary::Decoder;
use crate::framing::Framing;
use crate::model::{Event, Record};

/// Framing, pairing and decoding. It reads no clock, so the same events give the same records.
#[derive(Debug, Default)]
pub struct Pipeline {
    pub recovery: Recovery,
    pub decoder: Decoder,
}

impl Pipeline {
    pub fn new(decoder: Decoder) -> Self {
        Self { decoder, recovery: Recovery::default() }
    }

    /// Appends to `records` whatever `event` settles.
    #[inline]
    pub fn push(&mut self, event: &Event, records: &mut Vec<Record>) {
        self.push_all(std::slice::from_ref(event), records);
    }

    pub fn push_all(&mut self, events: &[Event], records: &mut Vec<Record>) {
        let first = records.len();
        for event in events {
            self.recovery.push(event, records);
        }
        self.decode(&mut records[first..]);
    }

    /// Settles everything that is still open.
    pub fn finish(&mut self, records: &mut Vec<Record>) {
        let first = records.len();
        self.recovery.finish(records);
        self.decode(&mut records[first..]);
    }

    #[inline]
    pub fn decode(&mut self, records: &mut [Record]) {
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

/// Framing and pairing, which need nothing from later stages and so can run ahead of them.
#[derive(Debug, Default)]
pub struct Recovery {
    framing: Framing,
    conversation: Conversation,
}

impl Recovery {
    #[inline(always)]
    pub fn push(&mut self, event: &Event, records: &mut Vec<Record>) {
        // Nearly every event is a read, and the copy for those need not ask again.
        if matches!(event, Event::Read(_)) { self.take(event, records) } else { self.take_other(event, records) }
    }

    #[inline(never)]
    fn take_other(&mut self, event: &Event, records: &mut Vec<Record>) {
        self.take(event, records);
    }

    #[inline(always)]
    fn take(&mut self, event: &Event, records: &mut Vec<Record>) {
        if let Some(now) = event.time() {
            if self.framing.has_deadline_by(now) {
                let first = records.len();
                self.framing.advance(now, records);
                self.pair(records, first);
            }
            // Unsettled bytes may yet hold the reply.
            if self.framing.is_idle() {
                self.conversation.advance(now, records);
            }
        }
        let first = records.len();
        self.framing.push(event, records);
        self.pair(records, first);
        if let Event::LinkReset(link) = event {
            self.conversation.reset(link, records);
        }
    }

    fn finish(&mut self, records: &mut Vec<Record>) {
        let first = records.len();
        self.framing.finish(records);
        self.pair(records, first);
        self.conversation.finish(records);
    }

    #[inline(always)]
    fn pair(&mut self, records: &mut Vec<Record>, first: usize) {
        if records.len() > first {
            self.conversation.pair(records, first);
        }
    }
}
