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

/// Its length is zero before the first.
#[derive(Debug, Clone, Copy, Default)]
struct LastRead {
    time: Option<Timestamp>,
    side: Option<Side>,
    length: usize,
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
    last: LastRead,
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
            last: LastRead::default(),
            settled_until: None,
        }
    }

    /// Returns what lies between this read and the last.
    #[inline(always)]
    pub fn push(&mut self, read: &Read) -> Option<Boundary> {
        let (time, side, length) = (read.time, read.side, read.bytes.len());
        self.clock.observe_read(time, length);
        let boundary = if self.last.length == 0 { None } else { self.boundary_before(time, side, length) };
        if time < self.last.time {
            self.settled_until = None;
        }
        self.last = LastRead { time, side, length };
        let start = self.bytes.len();
        self.marks.push(Mark { start, end: start + length, time, side, boundary });
        if !read.damaged.is_empty() {
            self.note_damage(start, &read.damaged);
        }
        self.bytes.extend_from_slice(&read.bytes);
        boundary
    }

    #[cold]
    fn note_damage(&mut self, start: usize, offsets: &[u32]) {
        self.damaged.extend(offsets.iter().map(|&offset| start + offset as usize));
    }

    #[inline]
    fn boundary_before(&self, time: Option<Timestamp>, side: Option<Side>, length: usize) -> Option<Boundary> {
        let last = &self.last;
        let silent =
            time.zip(last.time).is_some_and(|(now, then)| self.clock.proves_silence(now.nanos_since(then), length));
        if silent || side != last.side {
            return Some(Boundary::Silence);
        }
        (self.clock.kind == Clock::Log && last.length.min(length) >= rtu::SHORTEST).then_some(Boundary::Line)
    }

    fn drop_settled(&mut self) {
        // One settled byte is kept, so that a read which began before the rest does not seem to begin with them.
        let settled = self.settled - 1;
        self.bytes.drain(..settled);
        self.marks.drain(..self.settled_marks);
        for mark in &mut self.marks {
            (mark.start, mark.end) = (mark.start.saturating_sub(settled), mark.end - settled);
        }
        self.damaged.iter_mut().for_each(|offset| *offset -= settled);
        (self.settled, self.settled_marks) = (1, 0);
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[self.settled..]
    }

    #[inline]
    pub fn length(&self) -> usize {
        self.bytes.len() - self.settled
    }

    /// The stamp and length of the last read.
    #[inline]
    pub fn last_read(&self) -> Option<(Timestamp, usize)> {
        Some((self.last.time?, self.last.length))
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
    #[inline(always)]
    pub fn timing(&self, range: Range<usize>) -> Timing {
        let (from, to) = (self.settled + range.start, self.settled + range.end);
        let marks = &self.marks[self.settled_marks..];
        let marks = &marks[if range.start == 0 { 0 } else { marks.partition_point(|mark| mark.end <= from) }..];
        let (first, later) = marks.split_first().expect("every byte came in a read");
        let Some(stamp) = first.time else { return Timing { side: first.side, ..Timing::default() } };
        let clock = &self.clock;
        let mut starts = Starts::new(stamp, stamp.shifted(-clock.characters(first.end - from)));
        if clock.stamps_each_byte() && clock.knows_the_rate() {
            starts = self.allow_for_pauses(starts, later, from..to);
        } else {
            for mark in later.iter().take_while(|mark| mark.start < to) {
                starts.last_stamp = mark.time.unwrap_or(starts.last_stamp);
                starts.include(starts.last_stamp.shifted(-clock.characters(mark.end - from)));
            }
        }
        let Starts { last_stamp, earliest, latest, paused, longest_pause } = starts;
        let start = self.settled_until.map_or(earliest, |settled| earliest.max(settled));
        let unbroken_end = start.shifted(clock.characters(range.end - range.start)).shifted(paused);
        let end = if clock.knows_the_rate() { last_stamp.min(unbroken_end) } else { last_stamp };
        let spread = latest.nanos_since(earliest);
        Timing { start: Some(start), end: Some(end.max(start)), pause: longest_pause, spread, side: first.side }
    }

    /// Where every byte has its own stamp, a read that is late by more than the doubt shows a pause.
    fn allow_for_pauses(&self, mut starts: Starts, marks: &[Mark], bytes: Range<usize>) -> Starts {
        let clock = &self.clock;
        let mut previous = starts.earliest;
        for mark in marks.iter().take_while(|mark| mark.start < bytes.end) {
            starts.last_stamp = mark.time.unwrap_or(starts.last_stamp);
            let start = starts.last_stamp.shifted(-clock.characters(mark.end - bytes.start)).shifted(-starts.paused);
            // The last byte may merely have been read late; any other would have brought the next along.
            let on_the_wire = clock.kind == Clock::Exact || mark.end < bytes.end;
            let gap = start.nanos_since(previous);
            if on_the_wire && gap > clock.doubt_in_nanos() {
                starts.longest_pause = starts.longest_pause.max(start.since(previous) - clock.doubt());
                starts.paused = starts.paused.saturating_add(gap);
            } else {
                starts.include(start);
                previous = start;
            }
        }
        starts
    }

    /// Drops the first `length` bytes, which ended at `end`. Returns how many the driver had marked.
    #[inline(always)]
    pub fn settle(&mut self, length: usize, end: Option<Timestamp>) -> u32 {
        self.settled += length;
        self.settled_until = end;
        if self.settled < self.bytes.len() || !self.damaged.is_empty() {
            return self.settle_in_part();
        }
        self.bytes.clear();
        self.marks.clear();
        (self.settled, self.settled_marks) = (0, 0);
        0
    }

    fn settle_in_part(&mut self) -> u32 {
        while self.marks.get(self.settled_marks).is_some_and(|mark| mark.end <= self.settled) {
            self.settled_marks += 1;
        }
        let damaged = self.damaged.iter().take_while(|&&offset| offset < self.settled).count();
        self.damaged.drain(..damaged);
        // Waiting for half keeps the copying linear, however long one read is.
        if self.settled >= MOST_SETTLED.max(self.bytes.len() / 2) {
            self.drop_settled();
        }
        damaged as u32
    }
}

/// What the reads of a run of bytes say of its start.
#[derive(Debug, Clone, Copy)]
struct Starts {
    last_stamp: Timestamp,
    earliest: Timestamp,
    latest: Timestamp,
    /// In nanoseconds, all the pauses together.
    paused: i64,
    longest_pause: Duration,
}

impl Starts {
    fn new(stamp: Timestamp, start: Timestamp) -> Self {
        Self { last_stamp: stamp, earliest: start, latest: start, paused: 0, longest_pause: Duration::ZERO }
    }

    fn include(&mut self, start: Timestamp) {
        (self.earliest, self.latest) = (self.earliest.min(start), self.latest.max(start));
    }
}
