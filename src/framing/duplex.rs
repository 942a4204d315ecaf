//! A four-wire or RS232 tap: each direction is framed by itself, and the two are merged by time.

use std::collections::VecDeque;
use std::time::Duration;

use super::habits::Habits;
use super::search::Horizon;
use super::wire::Wire;
use crate::model::{Channel, Read, Record, Side, Timestamp};

/// How long a record waits for the other adapter to deliver something earlier.
const HOLD: Duration = Duration::from_millis(20);
/// With no clock, or one side for ever undecided, so many records end the waiting.
const MOST_HELD: usize = 1024;

#[derive(Debug)]
pub struct Duplex {
    wires: [Wire; 2],
    /// Each with the time until which it waits.
    held: [VecDeque<(Record, Option<Timestamp>)>; 2],
    framed: Vec<Record>,
    /// When the records were last merged.
    now: Option<Timestamp>,
    reply_is_due: bool,
}

impl Duplex {
    pub fn new(channel: &Channel) -> Self {
        let wires = [Wire::new(channel), Wire::new(channel)];
        Self { wires, held: Default::default(), framed: Vec::new(), now: None, reply_is_due: false }
    }

    pub fn is_idle(&self) -> bool {
        self.wires.iter().all(Wire::is_idle) && self.held.iter().all(VecDeque::is_empty)
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        let holds = self.held.iter().filter_map(|held| held.front()?.1).filter(|&until| Some(until) > self.now);
        self.wires.iter().filter_map(Wire::deadline).chain(holds).min()
    }

    pub fn push(&mut self, read: &Read, habits: &mut Habits, records: &mut Vec<Record>) {
        let side = usize::from(read.side == Some(Side::Second));
        self.now = read.time;
        self.wires[side].push(read, habits, &mut self.framed);
        self.hold(side, read.time.map(|time| time + HOLD));
        self.merge(false, records);
    }

    /// Acts on the deadline, which has passed with no read.
    pub fn expire(&mut self, habits: &mut Habits, records: &mut Vec<Record>) {
        self.now = self.deadline();
        for side in 0..2 {
            if self.wires[side].deadline() == self.now {
                self.wires[side].expire(habits, &mut self.framed);
                self.hold(side, None);
            }
        }
        self.merge(false, records);
    }

    pub fn finish(&mut self, habits: &mut Habits, records: &mut Vec<Record>) {
        for side in 0..2 {
            self.wires[side].settle(Horizon::End, habits, &mut self.framed);
            self.hold(side, None);
        }
        self.merge(true, records);
    }

    fn hold(&mut self, side: usize, until: Option<Timestamp>) {
        self.held[side].extend(self.framed.drain(..).map(|record| (record, until)));
    }

    fn merge(&mut self, all: bool, records: &mut Vec<Record>) {
        while let Some((record, _)) = self.next_side(all).and_then(|side| self.held[side].pop_front()) {
            if let Record::Frame(frame) = &record {
                self.reply_is_due = frame.message.expects_reply();
            }
            records.push(record);
        }
    }

    fn next_side(&self, all: bool) -> Option<usize> {
        let (side, (record, until)) = match self.held.each_ref().map(VecDeque::front) {
            [Some((first, _)), Some((second, _))] => return Some(usize::from(!self.precedes(first, second))),
            [Some(only), None] => (0, only),
            [None, only] => (1, only?),
        };
        let other = &self.wires[1 - side];
        let overtaking = other.busy_since().is_some_and(|since| Some(since - other.doubt()) <= record.time());
        (all || self.held[side].len() > MOST_HELD || (*until <= self.now && !overtaking)).then_some(side)
    }

    /// Where the clocks cannot order a request and a reply, the conversation does.
    fn precedes(&self, one: &Record, other: &Record) -> bool {
        if let (Record::Frame(one), Record::Frame(other)) = (one, other)
            && one.is_request() != other.is_request()
            && let (Some(a), Some(b)) = (one.time, other.time)
            && a.since(b).max(b.since(a)) < one.doubt.max(other.doubt)
        {
            return one.is_request() != self.reply_is_due;
        }
        one.time() <= other.time()
    }
}
