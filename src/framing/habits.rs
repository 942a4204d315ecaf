//! What a line has shown of itself so far, and whose turn it is.

use std::time::Duration;

use super::backlog::Timing;
use super::candidate::{Candidate, Form, Print};
use crate::model::{Side, Timestamp};
use crate::protocol::{Fit, Gist, Quirks, Role};

/// No master gives up on a device this soon.
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(40);
/// Until the line shows otherwise, a reply is expected within the first, and given up after the second.
const ASSUMED_LATENCY: Duration = Duration::from_millis(100);
const ASSUMED_PATIENCE: Duration = Duration::from_millis(400);
/// So many in a row make a habit.
const RUN: u32 = 3;
const GARBAGE_RUN: u32 = 8;
/// For how many frames noise makes more of its kind likely.
const NOISE_MEMORY: u32 = 256;
const MOST_VOTES: i32 = 8;

/// A request that has had no reply yet.
#[derive(Debug, Clone, Copy)]
pub struct Pending {
    pub gist: Gist,
    pub print: Print,
    pub end: Option<Timestamp>,
    pub one_way: bool,
    /// It has been heard twice.
    pub doubled: bool,
}

impl Pending {
    /// How `reply` agrees with this request, if it comes from where the reply should.
    #[inline(always)]
    pub fn fit(&self, reply: &Gist, habits: &Habits) -> Option<Fit> {
        let expected = self.gist.shares_unit(reply) || habits.unit(self.gist.unit).answers_as == Some(reply.unit);
        self.gist.answered_by(reply).filter(|_| expected)
    }
}

/// Where the conversation stands.
#[derive(Debug, Clone, Copy, Default)]
pub struct Turn {
    pub pending: Option<Pending>,
    /// Garbage has come since the last frame, so a request or a reply may have gone unheard.
    pub garbled: bool,
    /// The last frame had no grammar.
    pub after_free: bool,
}

impl Turn {
    pub fn after(mut self, frame: &Candidate, end: Option<Timestamp>, habits: &Habits) -> Self {
        let answered = self.is_ended_by(frame, habits);
        self.pass(frame, end, answered);
        self
    }

    /// A reply to something else leaves the request open, unless garbage has had its turn.
    #[inline(always)]
    fn is_ended_by(&self, frame: &Candidate, habits: &Habits) -> bool {
        frame.role == Role::Response
            && (self.garbled || self.pending.as_ref().is_some_and(|pending| pending.fit(&frame.gist, habits).is_some()))
    }

    #[inline(always)]
    fn pass(&mut self, frame: &Candidate, end: Option<Timestamp>, answered: bool) {
        if frame.role == Role::Request {
            let doubled = self.pending.as_ref().is_some_and(|pending| pending.print == frame.print && !pending.doubled);
            self.pending = Some(Pending { gist: frame.gist, print: frame.print, end, one_way: frame.one_way, doubled });
        } else if answered {
            self.pending = None;
        }
        (self.garbled, self.after_free) = (false, frame.form.is_free());
    }
}

/// How long after a request the next frame began.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    Unknown,
    /// Too soon for any master to have given up.
    Hasty,
    /// Within the time that replies take on this line.
    Usual,
    /// Longer, but the master may still have been waiting.
    Long,
    /// Longer than this master waits.
    Overdue,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Unit {
    pub heard: bool,
    pub has_answered: bool,
    /// It has put a true CRC on a reply.
    checks: bool,
    pub dialect: Quirks,
    answers_as: Option<u8>,
}

#[derive(Debug)]
pub struct Habits {
    pub turn: Turn,
    units: Box<[Unit; 256]>,
    /// The latest pairs of unit and function that had no grammar.
    free_pairs: Vec<(u8, u8)>,
    master_checks: bool,
    /// In nanoseconds.
    slowest_reply: Option<u64>,
    timeout: Option<Duration>,
    /// Positive where the first side asks.
    side_votes: i32,
    stray_memory: u32,
    damage_memory: u32,
    orphans: u32,
    unanswered: u32,
    echoes: u32,
    garbage: u32,
}

impl Default for Habits {
    fn default() -> Self {
        Self {
            turn: Turn::default(),
            units: Box::new([Unit::default(); 256]),
            free_pairs: Vec::new(),
            master_checks: false,
            slowest_reply: None,
            timeout: None,
            side_votes: 0,
            stray_memory: 0,
            damage_memory: 0,
            orphans: 0,
            unanswered: 0,
            echoes: 0,
            garbage: 0,
        }
    }
}

impl Habits {
    /// For a network connection, where the client is known.
    pub fn with_first_side_asking() -> Self {
        Self { side_votes: MOST_VOTES, ..Self::default() }
    }

    #[inline]
    pub fn unit(&self, unit: u8) -> &Unit {
        &self.units[usize::from(unit)]
    }

    /// Whether the sender of `frame` has shown that it can compute a CRC.
    pub fn sender_checks(&self, frame: &Candidate) -> bool {
        if frame.role == Role::Request { self.master_checks } else { self.unit(frame.gist.unit).checks }
    }

    pub fn knows_free_pair(&self, unit: u8, function: u8) -> bool {
        self.free_pairs.contains(&(unit, function))
    }

    #[inline]
    pub fn role_of(&self, side: Option<Side>) -> Option<Role> {
        let first_asks = (self.side_votes != 0).then_some(self.side_votes > 0)?;
        Some(if first_asks == (side? == Side::First) { Role::Request } else { Role::Response })
    }

    pub fn has_strays(&self) -> bool {
        self.stray_memory > 0
    }

    /// Whether garbage has come lately, on a line that carries good frames too.
    pub fn has_damage(&self) -> bool {
        self.damage_memory > 0
    }

    pub fn hears_replies_only(&self) -> bool {
        self.orphans >= RUN
    }

    pub fn hears_requests_only(&self) -> bool {
        self.unanswered >= RUN
    }

    pub fn hears_echoes(&self) -> bool {
        self.echoes >= RUN
    }

    pub fn hears_mostly_garbage(&self) -> bool {
        self.garbage >= GARBAGE_RUN
    }

    pub fn has_heard_a_reply(&self) -> bool {
        self.slowest_reply.is_some()
    }

    #[inline]
    pub fn wait(&self, pending: &Pending, start: Option<Timestamp>, doubt: Duration) -> Wait {
        let Some((start, end)) = start.zip(pending.end) else { return Wait::Unknown };
        let gap = start.since(end);
        if gap + doubt < SHORTEST_TIMEOUT {
            return Wait::Hasty;
        }
        let least = gap.saturating_sub(doubt);
        let patience = self.timeout.map_or(ASSUMED_PATIENCE, |timeout| ASSUMED_PATIENCE.min(timeout * 3 / 4));
        match self.slowest_reply.map(Duration::from_nanos) {
            slowest if least > patience.max(slowest.unwrap_or_default() * 3 / 2) => Wait::Overdue,
            slowest if least > slowest.map_or(ASSUMED_LATENCY, |slowest| slowest * 2 + doubt) => Wait::Long,
            _ if doubt > patience / 2 => Wait::Unknown,
            _ => Wait::Usual,
        }
    }

    /// Whether a copy of the pending request is the tap hearing it twice.
    #[inline]
    pub fn is_echo(&self, pending: &Pending, copy: &Candidate, wait: Wait) -> bool {
        let soon = match wait {
            Wait::Hasty => self.hears_echoes() || !(copy.fits_either_role() || pending.one_way),
            Wait::Unknown | Wait::Usual => self.hears_echoes(),
            Wait::Long | Wait::Overdue => false,
        };
        soon && copy.role == Role::Request && copy.print == pending.print && !pending.doubled
    }

    pub fn observe_noise(&mut self, stray: bool) {
        if stray {
            self.stray_memory = NOISE_MEMORY;
        } else {
            self.damage_memory = if self.master_checks { NOISE_MEMORY } else { 0 };
            self.garbage = self.garbage.saturating_add(1);
            self.turn.garbled = true;
        }
    }

    #[inline(always)]
    pub fn observe_frame(&mut self, frame: &Candidate, timing: &Timing) {
        self.stray_memory = self.stray_memory.saturating_sub(1);
        self.damage_memory = self.damage_memory.saturating_sub(1);
        self.garbage = 0;
        self.observe_unit(frame);
        if let Some(side) = timing.side.filter(|_| !frame.fits_either_role()) {
            let vote = if (side == Side::First) == (frame.role == Role::Request) { 1 } else { -1 };
            self.side_votes = (self.side_votes + vote).clamp(-MOST_VOTES, MOST_VOTES);
        }
        let pending = self.turn.pending.as_ref().filter(|pending| !pending.one_way && !self.turn.garbled);
        let gap = pending.and_then(|pending| Some(timing.start?.nanos_since(pending.end?).max(0).cast_unsigned()));
        match (frame.role, pending) {
            (Role::Request, _) if frame.quirks.contains(Quirks::ECHO) => {}
            (Role::Request, None) => self.orphans = self.orphans.saturating_sub(2),
            (Role::Request, Some(pending)) => {
                (self.orphans, self.unanswered) = (0, self.unanswered.saturating_add(1));
                if let Some(gap) =
                    gap.map(Duration::from_nanos).filter(|gap| *gap >= SHORTEST_TIMEOUT && !pending.gist.is_mirrored())
                {
                    self.timeout = Some(self.timeout.map_or(gap, |timeout| (timeout * 3 + gap) / 4));
                }
            }
            (Role::Response, None) => self.orphans = (self.orphans + u32::from(!self.turn.garbled)).min(2 * RUN),
            (Role::Response, Some(pending)) => self.observe_reply(frame, pending.gist, pending.doubled, gap),
        }
        let answered = self.turn.is_ended_by(frame, self);
        self.turn.pass(frame, timing.end, answered);
    }

    #[inline(always)]
    fn observe_unit(&mut self, frame: &Candidate) {
        let unit = &mut self.units[usize::from(frame.gist.unit)];
        if frame.form != Form::Illegal {
            unit.heard = true;
            unit.dialect |= frame.quirks;
            let checks = if frame.role == Role::Request { &mut self.master_checks } else { &mut unit.checks };
            *checks |= !frame.quirks.contains(Quirks::CRC_MISSING);
        }
        let pair = (frame.gist.unit, frame.gist.function);
        if frame.form.is_free() && !self.free_pairs.contains(&pair) {
            self.free_pairs.insert(0, pair);
            self.free_pairs.truncate(64);
        }
    }

    #[inline(always)]
    fn observe_reply(&mut self, reply: &Candidate, request: Gist, doubled: bool, latency: Option<u64>) {
        if request.answered_by(&reply.gist).is_none() {
            return;
        }
        (self.orphans, self.unanswered) = (0, 0);
        if reply.fits_either_role() {
            return;
        }
        self.echoes = if doubled { self.echoes.saturating_add(1) } else { 0 };
        let asked = &mut self.units[usize::from(request.unit)];
        asked.has_answered = true;
        asked.answers_as = Some(reply.gist.unit);
        if let Some(latency) = latency {
            let kept = self.slowest_reply.unwrap_or(0);
            self.slowest_reply = Some(latency.max(kept - kept / 256));
        }
    }
}
