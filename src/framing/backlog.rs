//! The bytes that are not yet in a record, with the reads that brought them.

use std::ops::Range;
use std::time::Duration;

use super::clock::LineClock;
use crate::model::{Channel, Clock, Read, Side, Timestamp};
use crate::protocol::rtu;

/// Settled bytes are dropped once there are this many.
const MOST_SETTLED: usize = 4096;

/// What lies between a read and the one before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Boundary {
    /// A new line of a log, which may or may not be a new frame.
    Line,
    /// A silence that the clock proves, or a change of direction.
    Silence,
}

#[derive(Debug, Clone, Copy)]
struct Mark {
    start: usize,
    end: usize,
    time: Option<Timestamp>,
    side: Option<Side>,
    boundary: Option<Boundary>,
}

/// When a run of bytes was on the wire.
#[derive(Debug, Clone, Copy, Default)]
pub struct Timing {
    pub start: Option<Timestamp>,
    pub end: Option<Timestamp>,
    /// The longest silence inside it that the clock proves.
    pub pause: Duration,
    /// By how many nanoseconds its reads disagree on when it began, pauses aside.
    pub spread: i64,
    pub side: Option<Side>,
}

/// Offsets count from the first unsettled byte.
#[derive(Debug)]
pub struct Backlog {
    pub clock: LineClock,
    bytes: Vec<u8>,
    settled: usize,
    marks: Vec<Mark>,
    settled_marks: usize,
    damaged: Vec<usize>,
    last: Option<Mark>,
    /// The end of what is settled: nothing later can have begun before it.
    settled_until: Option<Timestamp>,
}

impl Backlog {
    pub fn new(channel: &Channel) -> Self {
        Self {
            clock: LineClock::new(channel),
            bytes: Vec::new(),
            settled: 0,
            marks: Vec::new(),
            settled_marks: 0,
            damaged: Vec::new(),
            last: None,
            settled_until: None,
        }
    }

    /// Returns what lies between this read and the last.
    #[inline]
    pub fn push(&mut self, read: &Read) -> Option<Boundary> {
        if self.settled >= MOST_SETTLED {
            self.drop_settled();
        }
        self.clock.observe_read(read.time, read.bytes.len());
        if self.last.is_some_and(|last| read.time < last.time) {
            self.settled_until = None;
        }
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&read.bytes);
        for &offset in &read.damaged {
            self.damaged.push(start + offset as usize);
        }
        let boundary = self.boundary_before(read);
        let mark = Mark { start, end: self.bytes.len(), time: read.time, side: read.side, boundary };
        self.marks.push(mark);
        self.last = Some(mark);
        boundary
    }

    #[inline]
    fn boundary_before(&self, read: &Read) -> Option<Boundary> {
        let last = self.last?;
        let gap = |(now, then): (Timestamp, _)| now.shifted(-self.clock.characters(read.bytes.len())).nanos_since(then);
        let silent = read.time.zip(last.time).is_some_and(|stamps| self.clock.proves_silence(gap(stamps)));
        if silent || read.side != last.side {
            return Some(Boundary::Silence);
        }
        let whole_lines = (last.end - last.start).min(read.bytes.len()) >= rtu::SHORTEST;
        (self.clock.kind == Clock::Log && whole_lines).then_some(Boundary::Line)
    }

    fn drop_settled(&mut self) {
        let settled = self.settled;
        self.bytes.drain(..settled);
        self.marks.drain(..self.settled_marks);
        for mark in &mut self.marks {
            (mark.start, mark.end) = (mark.start.saturating_sub(settled), mark.end - settled);
        }
        self.damaged.iter_mut().for_each(|offset| *offset = offset.saturating_sub(settled));
        (self.settled, self.settled_marks) = (0, 0);
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[self.settled..]
    }

    /// The stamp and length of the last read.
    pub fn last_read(&self) -> Option<(Timestamp, usize)> {
        self.last.and_then(|last| Some((last.time?, last.end - last.start)))
    }

    /// The boundaries strictly inside the first `length` bytes.
    pub fn boundaries(&self, length: usize) -> impl Iterator<Item = (usize, Boundary)> {
        let later = self.marks[self.settled_marks..].iter().skip(1);
        later
            .map(|mark| (mark.start - self.settled, mark.boundary))
            .take_while(move |(offset, _)| *offset < length)
            .filter_map(|(offset, boundary)| Some((offset, boundary?)))
    }

    /// Whether a boundary lies just before the first byte.
    pub fn begins_at_boundary(&self) -> bool {
        self.marks.get(self.settled_marks).is_some_and(|mark| mark.start == self.settled && mark.boundary.is_some())
    }

    /// Each read gives a latest possible start, since bytes come no faster than the line's rate.
    /// The earliest of these is the best estimate.
    #[inline]
    pub fn timing(&self, range: Range<usize>) -> Timing {
        let (from, to) = (self.settled + range.start, self.settled + range.end);
        let marks = &self.marks[self.settled_marks..];
        let marks = &marks[if range.start == 0 { 0 } else { marks.partition_point(|mark| mark.end <= from) }..];
        let mut timing = Timing { side: marks[0].side, ..Timing::default() };
        let Some(mut last_stamp) = marks[0].time else { return timing };
        let clock = &self.clock;
        let mut previous = last_stamp.shifted(-clock.characters(marks[0].end - from));
        let (mut earliest, mut latest, mut paused) = (previous, previous, 0_i64);
        for mark in marks[1..].iter().take_while(|mark| mark.start < to) {
            last_stamp = mark.time.unwrap_or(last_stamp);
            let start = last_stamp.shifted(-clock.characters(mark.end - from)).shifted(-paused);
            // The last byte may merely have been read late; any other would have brought the next along.
            let on_the_wire = clock.kind == Clock::Exact || (clock.stamps_each_byte() && mark.end < to);
            let gap = start.nanos_since(previous);
            if on_the_wire && clock.knows_the_rate() && gap > clock.doubt_in_nanos() {
                timing.pause = timing.pause.max(start.since(previous) - clock.doubt());
                paused = paused.saturating_add(gap);
            } else {
                (earliest, latest, previous) = (earliest.min(start), latest.max(start), start);
            }
        }
        let start = self.settled_until.map_or(earliest, |settled| earliest.max(settled));
        let unbroken_end = start.shifted(clock.characters(range.len())).shifted(paused);
        let end = if clock.knows_the_rate() { last_stamp.min(unbroken_end) } else { last_stamp };
        Timing { start: Some(start), end: Some(end.max(start)), spread: latest.nanos_since(earliest), ..timing }
    }

    /// Drops the first `length` bytes, which ended at `end`. Returns how many the driver had marked.
    #[inline]
    pub fn settle(&mut self, length: usize, end: Option<Timestamp>) -> u32 {
        self.settled += length;
        self.settled_until = end;
        while self.marks.get(self.settled_marks).is_some_and(|mark| mark.end <= self.settled) {
            self.settled_marks += 1;
        }
        if self.damaged.is_empty() {
            return 0;
        }
        let damaged = self.damaged.iter().take_while(|&&offset| offset < self.settled).count();
        self.damaged.drain(..damaged);
        damaged as u32
    }
}
