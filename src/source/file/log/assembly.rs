//! From rows to reads: gives them times, drops repeats, and joins what the log only wrapped.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;

use super::clock::{self, Reckoning};
use super::dump;
use super::notation::Notation;
use super::order::Order;
use super::repeats::Repeats;
use super::rows::{Data, Row};
use super::sides::Sides;
use crate::model::{Event, Notice, NoticeKind, Read, Side, Timestamp};
use crate::protocol::rtu;
use crate::source::file::evidence;
use crate::source::file::network::Unaddressed;
use crate::source::file::reader::Shared;

const LONGEST_READ: usize = 4096;
/// Bytes logged one to a line belong together if they come this close.
const BYTE_GAP: Duration = Duration::from_millis(20);
/// With fewer stamps than one in so many rows, they are a title's date and not the traffic's times.
const ROWS_A_STAMP: usize = 40;
/// So many stamps that are no clock settle it for the rest of the log.
const TELLING_STAMPS: usize = 64;

#[derive(Debug, Default)]
pub struct Assembly {
    rows: VecDeque<Row>,
    reckoning: Option<Reckoning>,
    has_no_clock: bool,
    pub order: Order,
    time: Option<Timestamp>,
    sides: Sides,
    repeats: Repeats,
    open: Option<Open>,
    network: Unaddressed,
    pub tally: Tally,
}

#[derive(Debug, Default)]
pub struct Tally {
    pub lines: u64,
    pub repeated: u64,
    pub cut: u64,
    pub has_holes: bool,
    pub notation: Option<Notation>,
    pub has_frames: bool,
    pub has_times: bool,
    pub has_sides: bool,
    pub dropped_dates: bool,
}

/// A read that the next row may add to.
#[derive(Debug, Default)]
struct Open {
    read: Read,
    is_network: bool,
    /// These two are of its last row.
    is_full: bool,
    is_framed: bool,
}

impl Assembly {
    pub fn add(&mut self, rows: Vec<Row>) -> Result<()> {
        let data = || rows.iter().filter_map(|row| if let Row::Data(data) = row { Some(data) } else { None });
        data().for_each(|data| self.sides.observe(data));
        data().for_each(|data| self.order.observe(data));
        self.order.check()?;
        let stamps: Vec<_> = data().filter_map(|data| data.stamp).collect();
        let beginnings = data().filter(|data| data.begins_line && !data.continues).count();
        if self.reckoning.is_none()
            && !self.has_no_clock
            && stamps.len() >= beginnings.clamp(1, 2)
            && stamps.len() * ROWS_A_STAMP >= beginnings
        {
            let lengths = data().filter(|data| data.stamp.is_some()).map(|data| data.bytes.len());
            self.reckoning = Reckoning::of(&stamps, beginnings, clock::least_span(lengths));
            self.has_no_clock = self.reckoning.is_none() && stamps.len() >= TELLING_STAMPS;
        }
        self.rows.extend(rows);
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.open.is_none()
    }

    /// Takes one row. False if there is none.
    pub fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        match self.rows.pop_front() {
            None => return Ok(false),
            Some(Row::Data(data)) => self.take(data, shared),
            Some(Row::Ditto { count: 0, .. }) => {}
            Some(Row::Ditto { bytes, count }) => {
                self.open
                    .get_or_insert_with(|| Open {
                        read: Read::new(self.time, Vec::new()),
                        is_full: true,
                        ..Open::default()
                    })
                    .read
                    .bytes
                    .extend_from_slice(&bytes);
                self.shorten(shared);
                self.rows.push_front(Row::Ditto { bytes, count: count - 1 });
            }
            Some(Row::UncountedDitto) => {
                self.lose("a * in the dump stands for rows that it does not count; dump again with -v", shared);
            }
            Some(Row::ExcessiveDitto) => {
                self.flush(shared);
                return Err(dump::refusal());
            }
            Some(Row::Hole) => {
                self.tally.has_holes = true;
                self.lose("a block of zeros stands in place of part of the log", shared);
            }
            Some(Row::Padding) => {
                if let Some(open) = self.open.as_mut().filter(|open| open.read.bytes.ends_with(&[0])) {
                    open.read.bytes.pop();
                }
            }
        }
        Ok(true)
    }

    fn take(&mut self, data: Data, shared: &mut Shared) {
        if let (Some(stamp), Some(reckoning)) = (data.stamp, &mut self.reckoning) {
            self.tally.dropped_dates |= reckoning.drops_date(stamp);
            self.time = shared.calendar.time(stamp, reckoning).or(self.time);
        }
        let known = self.repeats.known(&data, self.time);
        if known == data.bytes.len() {
            self.tally.repeated += u64::from(data.begins_line);
            return;
        }
        // A damaged reply in a log of Modbus/TCP stands in a place that no checksum vouches for.
        let is_network = data.is_network || (self.network.is_in_use() && !data.is_framed);
        let side = if is_network { self.sides.on_link(data.label.side) } else { self.sides.believed(data.label.side) };
        let tally = &mut self.tally;
        tally.lines += u64::from(data.begins_line);
        tally.notation.get_or_insert(data.notation);
        tally.has_frames |= data.is_framed;
        tally.has_times |= self.time.is_some();
        tally.has_sides |= side.is_some();
        if !self.open.as_ref().is_some_and(|open| self.joins(open, &data, side)) {
            self.flush(shared);
        }
        let open =
            self.open.get_or_insert(Open { read: Read { side, ..Read::default() }, is_network, ..Open::default() });
        open.read.bytes.extend_from_slice(&data.bytes[known..]);
        (open.read.time, open.is_full, open.is_framed) = (self.time, data.is_full, data.is_framed);
        self.shorten(shared);
        if data.is_cut {
            self.tally.cut += 1;
            self.lose("the program that wrote the log cut the line short", shared);
        }
    }

    fn lose(&mut self, cause: &str, shared: &mut Shared) {
        self.flush(shared);
        self.network.break_off(&mut shared.events);
        let kind = NoticeKind::Loss { bytes: None, cause: cause.into() };
        shared.events.push_back(Event::Notice(Notice { time: self.time, kind }));
    }

    fn joins(&self, open: &Open, data: &Data, side: Option<Side>) -> bool {
        let step = self.time.zip(open.read.time).map_or(Duration::ZERO, |(now, then)| now.since(then));
        let tail = &open.read.bytes[open.read.bytes.len().saturating_sub(rtu::LONGEST)..];
        let ends_in_frame = || evidence::ends_in_frame(tail) || evidence::is_sealed(tail);
        (side.is_none() || side == open.read.side)
            && (step.is_zero() || (data.bytes.len() == 1 && step <= BYTE_GAP))
            && (data.continues || (open.is_full && !(open.is_framed && ends_in_frame())))
    }

    /// Gives out the front of a long read, up to the end of a frame if there is one.
    fn shorten(&mut self, shared: &mut Shared) {
        let Some(open) = self.open.as_mut().filter(|open| open.read.bytes.len() > LONGEST_READ) else { return };
        let bytes = &mut open.read.bytes;
        let last_frame = evidence::scan(&bytes[..bytes.len() - 1], evidence::serial_frame).last();
        let cut = last_frame.map_or(0, |(start, frame)| start + frame.length).max(bytes.len() - 2 * rtu::LONGEST);
        let front =
            Read { bytes: bytes.drain(..cut).collect(), side: open.read.side, ..Read::new(open.read.time, Vec::new()) };
        let is_network = open.is_network;
        self.emit(front, is_network, shared);
    }

    pub fn flush(&mut self, shared: &mut Shared) {
        if let Some(Open { read, is_network, .. }) = self.open.take().filter(|open| !open.read.bytes.is_empty()) {
            self.emit(read, is_network, shared);
        }
    }

    fn emit(&mut self, read: Read, is_network: bool, shared: &mut Shared) {
        if is_network {
            self.network.push(&read, &mut shared.events);
        } else {
            shared.events.push_back(Event::Read(read));
        }
    }
}
