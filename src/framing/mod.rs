//! Where frames begin and end, and which role each has.
//!
//! Silence, CRC, grammar and the conversation each fail alone, so they are weighed together:
//! `obvious` takes the frames that have one reading, and `search` decides the rest by `score`.

mod backlog;
mod candidate;
mod clock;
mod duplex;
mod fields;
mod habits;
mod network;
mod noise;
mod obvious;
mod score;
mod search;
#[cfg(test)]
mod tests;
mod wire;

use duplex::Duplex;
use habits::Habits;
use network::Network;
use search::Horizon;
use wire::Wire;

use crate::model::{Channel, Event, NoticeKind, Read, Record, Timestamp};

#[derive(Debug)]
enum Tap {
    Single(Box<Wire>),
    Duplex(Box<Duplex>),
}

impl Tap {
    fn new(channel: &Channel) -> Self {
        if channel.duplex {
            Self::Duplex(Box::new(Duplex::new(channel)))
        } else {
            Self::Single(Box::new(Wire::new(channel)))
        }
    }
}

/// Puts every byte of every read into exactly one frame or noise record.
#[derive(Debug)]
pub struct Framing {
    channel: Channel,
    tap: Tap,
    habits: Habits,
    network: Network,
    count: u64,
}

impl Default for Framing {
    fn default() -> Self {
        let channel = Channel::default();
        Self { tap: Tap::new(&channel), channel, habits: Habits::default(), network: Network::default(), count: 0 }
    }
}

impl Framing {
    /// Whether every serial byte so far is in a record.
    #[inline]
    pub fn is_idle(&self) -> bool {
        match &self.tap {
            Tap::Single(wire) => wire.is_idle(),
            Tap::Duplex(duplex) => duplex.is_idle(),
        }
    }

    /// Whether the silence up to `now` settles anything.
    #[inline]
    pub fn has_deadline_by(&self, now: Timestamp) -> bool {
        let deadline = match &self.tap {
            Tap::Single(wire) => wire.deadline(),
            Tap::Duplex(duplex) => duplex.deadline(),
        };
        deadline.is_some_and(|deadline| deadline <= now)
    }

    /// Settles what the silence up to `now` settles. Deadlines are taken one by one, so the records
    /// are the same whether time passes in ticks or all at once with the next read.
    #[inline(never)]
    pub fn advance(&mut self, now: Timestamp, records: &mut Vec<Record>) {
        let first = records.len();
        while self.has_deadline_by(now) {
            match &mut self.tap {
                Tap::Single(wire) => wire.expire(&mut self.habits, records),
                Tap::Duplex(duplex) => duplex.expire(&mut self.habits, records),
            }
        }
        self.number(&mut records[first..]);
    }

    /// Call [`Self::advance`] with the event's time first.
    #[inline(always)]
    pub fn push(&mut self, event: &Event, records: &mut Vec<Record>) {
        let first = records.len();
        match (event, &mut self.tap) {
            (Event::Read(read), _) if read.bytes.is_empty() => {}
            (Event::Read(read @ Read { link: None, .. }), Tap::Single(wire)) => {
                wire.push(read, &mut self.habits, records)
            }
            _ => self.push_other(event, records),
        }
        self.number(&mut records[first..]);
    }

    /// Kept apart from the reads of a single tap, so that their path is short.
    #[inline(never)]
    fn push_other(&mut self, event: &Event, records: &mut Vec<Record>) {
        match event {
            Event::Read(read) => match (&read.link, &mut self.tap) {
                (Some(link), _) => self.network.push(link, read, records),
                (None, Tap::Single(wire)) => wire.push(read, &mut self.habits, records),
                (None, Tap::Duplex(duplex)) => duplex.push(read, &mut self.habits, records),
            },
            Event::Channel(channel) => self.change_channel(channel, records),
            Event::Notice(notice) => {
                if matches!(notice.kind, NoticeKind::Loss { .. }) {
                    self.settle_tap(records);
                    self.habits.turn = habits::Turn::default();
                }
                records.push(Record::Notice(notice.clone()));
            }
            Event::LinkReset(link) => self.network.reset(link, records),
            Event::Tick(_) => {}
        }
    }

    pub fn finish(&mut self, records: &mut Vec<Record>) {
        let first = records.len();
        self.settle_tap(records);
        self.network.finish(records);
        self.number(&mut records[first..]);
    }

    /// The next file of a recording goes on where the last one ended, even inside a frame.
    fn change_channel(&mut self, channel: &Channel, records: &mut Vec<Record>) {
        let kind = |channel: &Channel| (channel.settings, channel.clock, channel.duplex);
        if kind(channel) != kind(&self.channel) {
            self.settle_tap(records);
            (self.channel, self.tap, self.habits) = (channel.clone(), Tap::new(channel), Habits::default());
        }
    }

    fn settle_tap(&mut self, records: &mut Vec<Record>) {
        match &mut self.tap {
            Tap::Single(wire) => wire.settle(Horizon::End, &mut self.habits, records),
            Tap::Duplex(duplex) => duplex.finish(&mut self.habits, records),
        }
    }

    #[inline]
    fn number(&mut self, records: &mut [Record]) {
        for record in records {
            if let Record::Frame(crate::model::Frame { n, .. }) | Record::Noise(crate::model::Noise { n, .. }) = record
            {
                self.count += 1;
                *n = self.count;
            }
        }
    }
}
