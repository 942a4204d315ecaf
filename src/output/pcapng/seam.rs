//! Where to cut a stream of reads so that each part reads alone: just before a request.

use std::collections::VecDeque;
use std::time::Duration;

use crate::model::{Event, LineSettings, Read, Record, Timestamp};

/// A read waits no longer than this for its records, since it is not on disk meanwhile.
const LONGEST_HOLD: Duration = Duration::from_millis(250);
const MOST_HELD: usize = 4096;
/// After this many records with no request, any record will do; after twice as many, any place.
const PATIENCE: u32 = 32;

/// Holds each read back until the records made from it have passed, so that it can still be split between them.
#[derive(Debug, Default)]
pub struct Seam {
    held: VecDeque<Read>,
    ready: VecDeque<Event>,
    /// Bytes of the records passed, less bytes of the reads let go: where in `held` the next record begins.
    lead: i64,
    char_time: Duration,
    last_let_go: Option<Timestamp>,
    refusals: u32,
}

impl Seam {
    pub fn event(&mut self, event: &Event) {
        while let Some(oldest) = self.held.front() {
            let waited = event.time().zip(oldest.time).map(|(now, time)| now.since(time));
            let may_wait = matches!(event, Event::Read(_) | Event::Tick(_));
            if may_wait && waited < Some(LONGEST_HOLD) && self.held.len() < MOST_HELD {
                break;
            }
            self.let_go();
        }
        match event {
            Event::Read(read) => self.held.push_back(read.clone()),
            Event::Tick(_) if !self.held.is_empty() => {}
            _ => self.ready.push_back(event.clone()),
        }
        if let Event::Channel(channel) = event {
            self.char_time = channel.settings.map_or(Duration::ZERO, LineSettings::char_time);
        }
    }

    /// Whether a cut can go before `record`. If so, the events before the cut, and no others, are now ready.
    pub fn cut_before(&mut self, record: &Record) -> bool {
        let Some(bytes) = bytes_of(record) else { return false };
        let begins_exchange = matches!(record, Record::Frame(frame) if frame.is_request() && !frame.is_echo());
        // Reads of two wires may interleave, so the count of bytes is checked against the bytes.
        let offset = usize::try_from(self.lead).ok().filter(|&offset| {
            let rest = self.held.front().and_then(|read| read.bytes.get(offset..));
            rest.is_some_and(|rest| rest.iter().zip(bytes).all(|(read, recorded)| read == recorded))
        });
        self.refusals += 1;
        match offset {
            Some(offset) if begins_exchange || self.refusals > PATIENCE => self.split(offset),
            None if self.refusals > 2 * PATIENCE => {}
            _ => return false,
        }
        self.refusals = 0;
        true
    }

    pub fn pass(&mut self, record: &Record) {
        self.lead += bytes_of(record).map_or(0, <[u8]>::len) as i64;
        while self.held.front().is_some_and(|read| read.bytes.len() as i64 <= self.lead) {
            self.let_go();
        }
    }

    pub fn finish(&mut self) {
        while !self.held.is_empty() {
            self.let_go();
        }
    }

    /// The next event that no cut can come before.
    pub fn pop(&mut self) -> Option<Event> {
        self.ready.pop_front()
    }

    fn split(&mut self, offset: usize) {
        let Some(tail) = self.held.front_mut().filter(|_| offset > 0) else { return };
        let bytes = tail.bytes.drain(..offset).collect();
        let damaged = tail.damaged.extract_if(.., |damaged| (*damaged as usize) < offset).collect();
        tail.damaged.iter_mut().for_each(|damaged| *damaged -= offset as u32);
        // The head had come before the tail's bytes began.
        let earlier = self.char_time.saturating_mul(tail.bytes.len() as u32);
        let time = tail.time.and_then(|time| Some(time - earlier).max(self.last_let_go));
        let head = Read { time, bytes, damaged, side: tail.side, link: tail.link.clone() };
        self.held.push_front(head);
        self.let_go();
    }

    fn let_go(&mut self) {
        if let Some(read) = self.held.pop_front() {
            self.lead -= read.bytes.len() as i64;
            self.last_let_go = read.time;
            self.ready.push_back(Event::Read(read));
        }
    }
}

fn bytes_of(record: &Record) -> Option<&[u8]> {
    match record {
        Record::Frame(frame) => Some(frame.message.bytes()),
        Record::Noise(noise) => Some(&noise.bytes),
        Record::Unanswered(_) | Record::Notice(_) => None,
    }
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;
    use crate::model::Frame;
    use crate::protocol::{Message, Quirks, Role, rtu};

    #[test]
    fn a_read_is_split_where_the_request_begins_and_keeps_its_marks() {
        let (reply, request) = (rtu::encode(1, &[3, 2, 0, 7]), rtu::encode(2, &[3, 0, 0, 0, 1]));
        let record = |bytes, role| Record::Frame(Frame::new(1, Message::rtu(bytes, role, Quirks::empty())));
        let marked = |bytes: &[u8], damaged: &[u32]| {
            Event::Read(Read { damaged: damaged.into(), ..Read::new(None, bytes.into()) })
        };
        let mut seam = Seam::default();
        seam.event(&marked(&[&reply[..], &request].concat(), &[6, 8]));
        assert!(!seam.cut_before(&record(&reply, Role::Response)));
        seam.pass(&record(&reply, Role::Response));
        assert_eq!(seam.pop(), None);
        assert!(seam.cut_before(&record(&request, Role::Request)));
        assert_eq!(iter::from_fn(|| seam.pop()).collect::<Vec<_>>(), [marked(&reply, &[6])]);
        seam.pass(&record(&request, Role::Request));
        assert_eq!(seam.pop(), Some(marked(&request, &[1])));
    }

    #[test]
    fn a_read_that_makes_no_record_is_let_go_in_time() {
        let read = Event::Read(Read::new(Some(Timestamp::default()), vec![1]));
        let mut seam = Seam::default();
        seam.event(&read);
        seam.event(&Event::Tick(Timestamp::default() + LONGEST_HOLD / 2));
        assert_eq!(seam.pop(), None);
        seam.event(&Event::Tick(Timestamp::default() + LONGEST_HOLD));
        assert_eq!(seam.pop(), Some(read));
    }
}
