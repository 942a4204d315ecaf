//! One stream of serial bytes, cut into frames and noise as soon as the evidence allows.

use std::time::Duration;

use super::backlog::{Backlog, Timing};
use super::candidate::{Candidate, Form};
use super::habits::{Habits, Wait};
use super::noise;
use super::obvious::{self, Obstacle};
use super::search::{self, Decision, Horizon, Search};
use crate::model::{Channel, Clock, Frame, Noise, NoiseReason, Read, Record, Timestamp};
use crate::protocol::{Protocol, Quirks, Role, rtu};

/// After so many nanoseconds with no read, a frame that leads clearly is shown.
/// It leaves 20 of 50 ms for ticks and output.
const LULL: i64 = 30_000_000;
/// After so many, whatever is open has ended. Modbus ASCII allows a second between characters.
const END: i64 = 1_100_000_000;
/// The most that an adapter is taken to hold back while the line is busy.
const LONGEST_BLOCK: usize = 64;
/// A backlog longer than the longest frame is searched ever more seldom.
const LONGEST_LINE: usize = 540;
const USB_PACKET: usize = 32;

#[derive(Debug)]
pub struct Wire {
    backlog: Backlog,
    /// When the silence since the last read will next settle something, and what it will mean then.
    deadline: Option<(Timestamp, Horizon)>,
    /// A search that settled nothing is not repeated before the backlog has this length.
    search_again_at: usize,
    /// The length of the expected frame that is arriving.
    awaited_length: usize,
    after_stray: bool,
    search: Search,
    decision: Decision,
}

impl Wire {
    pub fn new(channel: &Channel) -> Self {
        Self {
            backlog: Backlog::new(channel),
            deadline: None,
            search_again_at: 0,
            awaited_length: 0,
            after_stray: false,
            search: Search::default(),
            decision: Decision::default(),
        }
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.backlog.length() == 0
    }

    /// When the first unsettled byte began, unless only stray bytes are left.
    pub fn busy_since(&self) -> Option<Timestamp> {
        if noise::are_stray(self.backlog.bytes()) { None } else { self.backlog.timing(0..1).start }
    }

    pub fn doubt(&self) -> Duration {
        self.backlog.clock.doubt()
    }

    #[inline]
    pub fn deadline(&self) -> Option<Timestamp> {
        self.deadline.map(|(time, _)| time)
    }

    #[inline(always)]
    pub fn push(&mut self, read: &Read, habits: &mut Habits, records: &mut Vec<Record>) {
        let after_boundary = self.backlog.push(read).is_some();
        if self.backlog.length() >= if after_boundary { rtu::SHORTEST } else { self.awaited_length.max(rtu::SHORTEST) }
        {
            self.settle(Horizon::Flowing, habits, records);
        }
        self.schedule(Horizon::Lull);
    }

    /// Acts on the deadline, which has passed with no read.
    pub fn expire(&mut self, habits: &mut Habits, records: &mut Vec<Record>) {
        if let Some((_, horizon)) = self.deadline.take() {
            self.settle(horizon, habits, records);
            self.schedule(Horizon::End);
        }
    }

    #[inline(always)]
    fn schedule(&mut self, horizon: Horizon) {
        let clock = &self.backlog.clock;
        // A log's stamps say when a program got round to writing, which proves no end.
        let last_read = self.backlog.last_read().filter(|_| !self.is_idle() && clock.kind != Clock::Log);
        self.deadline = last_read.map(|(time, length)| {
            let wait = match horizon {
                Horizon::End => END + clock.characters(2 * LONGEST_BLOCK),
                // The next packet of a long frame takes a while to fill.
                _ if length.is_multiple_of(USB_PACKET) => LULL + clock.characters(length.min(LONGEST_BLOCK)),
                // On a host that stalls, a frame's final zero may be that far behind.
                _ => LULL.max(clock.characters(5)).max(clock.doubt_in_nanos().min(END / 2)),
            };
            (time.shifted(wait), horizon)
        });
    }

    #[inline(always)]
    pub fn settle(&mut self, horizon: Horizon, habits: &mut Habits, records: &mut Vec<Record>) {
        self.awaited_length = 0;
        while !self.is_idle() {
            match self.take_obvious(habits, records) {
                Ok(()) => {}
                Err(Obstacle::Unfinished(length)) if horizon == Horizon::Flowing => {
                    return self.awaited_length = length;
                }
                _ if horizon == Horizon::Flowing && self.backlog.length() < self.search_again_at => return,
                _ if self.search(horizon, habits, records) => {}
                _ => return,
            }
            self.search_again_at = 0;
        }
        self.deadline = None;
    }

    #[inline(never)]
    fn take_obvious(&mut self, habits: &mut Habits, records: &mut Vec<Record>) -> Result<(), Obstacle> {
        // Each arm gets a copy of the code, which the compiler cuts down to what a read of registers needs.
        match obvious::expect(&self.backlog, habits)? {
            (3 | 4, Role::Request) => self.take_as(Role::Request, habits, records),
            (3 | 4, Role::Response) => self.take_as(Role::Response, habits, records),
            (_, role) => self.take_as(role, habits, records),
        }
    }

    #[inline(always)]
    fn take_as(&mut self, role: Role, habits: &mut Habits, records: &mut Vec<Record>) -> Result<(), Obstacle> {
        let (frame, timing) = obvious::examine(&self.backlog, habits, role)?;
        self.emit_frame(frame, timing, habits, records);
        Ok(())
    }

    /// Returns whether it settled anything.
    #[inline(never)]
    fn search(&mut self, horizon: Horizon, habits: &mut Habits, records: &mut Vec<Record>) -> bool {
        let mut decision = std::mem::take(&mut self.decision);
        self.search.decide(&self.backlog, habits, horizon, &mut decision);
        let mut done = 0;
        for &(start, frame) in &decision.frames {
            self.emit_noise(start - done, habits, records);
            done = start + frame.length;
            self.emit_frame(frame, self.backlog.timing(0..frame.length), habits, records);
        }
        self.emit_noise(decision.length - done, habits, records);
        let length = self.backlog.length();
        let growth = if length <= LONGEST_LINE { (length / 4).clamp(4, 12) } else { length / 4 };
        self.search_again_at = (length + growth).min(search::WINDOW + 1);
        let settled = decision.length > 0;
        self.decision = decision;
        settled
    }

    #[inline(always)]
    fn emit_frame(&mut self, mut frame: Candidate, timing: Timing, habits: &mut Habits, records: &mut Vec<Record>) {
        if std::mem::take(&mut self.after_stray) && !self.backlog.begins_at_boundary() {
            frame.quirks |= Quirks::STRAY_BYTES;
        }
        // One CRC in 65536 is zero by chance, which is no quirk of a sender whose others are not.
        if frame.gist.protocol == Protocol::Rtu && self.backlog.bytes()[..frame.length].ends_with(&[0, 0]) {
            let habitual = habits.unit(frame.gist.unit).dialect.contains(Quirks::CRC_ZERO);
            frame.quirks.set(Quirks::CRC_ZERO, habitual || !habits.sender_checks(&frame));
        }
        self.backlog.clock.observe_frame(frame.length, timing.spread);
        let doubt = self.backlog.clock.doubt();
        let mut role_guessed = frame.form == Form::Foreign;
        if let Some(pending) = habits.turn.pending.as_ref().filter(|pending| pending.print == frame.print) {
            let wait = habits.wait(pending, timing.start, doubt);
            frame.quirks.set(Quirks::ECHO, habits.is_echo(pending, &frame, wait) && !habits.turn.garbled);
            role_guessed |= frame.fits_either_role() && !frame.one_way && matches!(wait, Wait::Unknown | Wait::Long);
        }
        let role_guessed = role_guessed && habits.role_of(timing.side).is_none();
        // A record is large. With room for it proved, the compiler makes it in its place.
        records.try_reserve(1).expect("memory for one record");
        let message = frame.message(&self.backlog.bytes()[..frame.length]);
        let Timing { start: time, end, pause, .. } = timing;
        records.push(Record::Frame(Frame { time, end, doubt, pause, role_guessed, ..Frame::new(0, message) }));
        habits.observe_frame(&frame, &timing);
        self.backlog.settle(frame.length, timing.end);
    }

    /// One record for each burst in the first `length` bytes.
    fn emit_noise(&mut self, mut length: usize, habits: &mut Habits, records: &mut Vec<Record>) {
        while length > 0 {
            let burst = self.backlog.boundaries(length).next().map_or(length, |(offset, _)| offset);
            let timing = self.backlog.timing(0..burst);
            // Noise need not have come in one piece, so its last byte is timed by itself.
            let end = self.backlog.timing(burst - 1..burst).end.max(timing.start);
            let bytes = self.backlog.bytes()[..burst].to_vec();
            let reason = noise::reason(&bytes);
            self.after_stray = reason == NoiseReason::Stray;
            habits.observe_noise(self.after_stray);
            let line_errors = self.backlog.settle(burst, timing.end);
            records.push(Record::Noise(Noise {
                n: 0,
                time: timing.start,
                end,
                link: None,
                bytes,
                reason,
                line_errors,
            }));
            length -= burst;
        }
    }
}
