//! A master that works through its poll list by its own clock, and listens only for its replies.

use std::ops::Range;
use std::time::Duration;

use super::points::Moment;
use crate::model::Timestamp;
use crate::simulator::messages::Exchange;
use crate::simulator::millis;

#[derive(Debug, Clone, Copy)]
pub enum Ask {
    Registers { function: u8, start: u16, count: u16 },
    Coils { count: u16 },
    Identity,
    Write(fn(u8, Moment) -> Exchange),
}

#[derive(Debug, Clone, Copy)]
pub struct Poll {
    pub unit: u8,
    pub ask: Ask,
    /// It is made in the first cycle, and then once in this many.
    pub every: u64,
}

/// A place in the poll list, and when its request goes out.
#[derive(Debug, Clone, Copy, Default)]
struct Turn {
    cycle: u64,
    cycle_began: Timestamp,
    index: usize,
    retries: u8,
    due: Timestamp,
}

#[derive(Debug, Clone)]
pub struct Master {
    /// At least one of them is made in every cycle.
    pub polls: Vec<Poll>,
    pub period: Duration,
    pub pause: Range<Duration>,
    pub timeout: Duration,
    pub retries: u8,
    /// The share of its requests in the middle of which it stalls.
    pub stalls: f64,
    /// What comes next unless a reply does.
    next: Turn,
    /// The turn whose reply is awaited, with its request.
    awaited: Option<(Turn, Vec<u8>)>,
}

impl Master {
    pub fn new(polls: Vec<Poll>, period: Duration) -> Self {
        let (pause, timeout) = (millis(12, 20), Duration::from_millis(300));
        Self { polls, period, pause, timeout, retries: 1, stalls: 0.0, next: Turn::default(), awaited: None }
    }

    pub fn begin(&mut self, time: Timestamp) {
        self.next = Turn { cycle_began: time, due: time, ..Turn::default() };
    }

    pub fn due(&self) -> Timestamp {
        self.next.due
    }

    pub fn next_poll(&self) -> Poll {
        self.polls[self.next.index]
    }

    /// The request last sent, if the next one has to repeat it.
    pub fn retry(&self) -> Option<&[u8]> {
        self.awaited.as_ref().filter(|_| self.next.retries > 0).map(|(_, request)| request.as_slice())
    }

    /// The request for [`Self::next_poll`] has gone out, and ended at `end`.
    pub fn sent(&mut self, request: Vec<u8>, end: Timestamp) {
        let (turn, deadline) = (self.next, end + self.timeout);
        self.awaited = Some((turn, request));
        self.next = if turn.retries < self.retries {
            Turn { retries: turn.retries + 1, due: deadline, ..turn }
        } else {
            self.following(turn, deadline)
        };
    }

    /// An intact `reply` was on the line. If it is the awaited one, the master is free from `ready`.
    pub fn hear(&mut self, reply: &[u8], ready: Timestamp) {
        let fits = |(_, request): &mut (Turn, Vec<u8>)| request[0] == reply[0] && request[1] == reply[1] & 0x7F;
        if let Some((turn, _)) = self.awaited.take_if(fits) {
            self.next = self.following(turn, ready);
        }
    }

    fn following(&self, turn: Turn, ready: Timestamp) -> Turn {
        let mut next = Turn { retries: 0, due: ready, ..turn };
        loop {
            next.index += 1;
            if next.index == self.polls.len() {
                let due = ready.max(next.cycle_began + self.period);
                next = Turn { cycle: next.cycle + 1, cycle_began: due, index: 0, retries: 0, due };
            }
            if next.cycle.is_multiple_of(self.polls[next.index].every) {
                return next;
            }
        }
    }
}
