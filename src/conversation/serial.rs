//! Pairing on a line where one request is open at a time.

use std::collections::VecDeque;
use std::time::Duration;

use super::open::Open;
use crate::model::{Frame, Noise, NoiseReason, Record, Timestamp};
use crate::protocol::{Fit, Gist, Protocol, Quirks, lsi_tty};

/// How many unanswered requests can still get a late reply.
const MOST_ABANDONED: usize = 8;
/// After so many requests with never a reply, the tap is taken to hear one direction only.
const REQUESTS_ONLY_RUN: u32 = 3;

const COARSE_CLOCK: Duration = Duration::from_secs(1);
/// The shortest read request, less a lost byte.
const DAMAGED_REQUEST: usize = 7;
/// For how many replies in a row one missed poll can cast doubt.
const LONGEST_DOUBT: u32 = 8;

/// A read that may have been given the late reply to the one before it, so that its own may still come.
#[derive(Debug, Clone, Copy)]
struct Overtaken {
    gist: Gist,
    end: Option<Timestamp>,
    /// How long the device takes, if that is so.
    latency: Duration,
    run: u32,
}

#[derive(Debug, Default)]
pub struct SerialLine {
    open: Option<Open>,
    /// Unanswered requests, newest first, each with how many requests had been heard by then.
    abandoned: VecDeque<(Open, u32)>,
    /// The request that the last line of text answered, which further lines answer too.
    continued: Option<Open>,
    /// The bursts of garbage since the last frame.
    garbage: u32,
    /// One of them could have been a read request, and one of those began like the open request.
    room_for_request: bool,
    like_request: bool,
    overtaken: Option<Overtaken>,
    requests: u32,
    reply_heard: bool,
}

impl SerialLine {
    pub fn observe_noise(&mut self, noise: &Noise) {
        if noise.reason != NoiseReason::Stray {
            self.garbage = self.garbage.saturating_add(1);
            if noise.bytes.len() >= DAMAGED_REQUEST {
                self.room_for_request = true;
                self.like_request |= self.open.as_ref().is_some_and(|open| open.begins_like(noise));
            }
            if let Some(open) = self.open.as_mut().filter(|open| open.could_be_answered_by(noise)) {
                open.damaged_reply.get_or_insert(noise.n);
            }
        }
    }

    /// Pairs `frame`, and appends the records that must come before it.
    #[inline]
    pub fn observe_frame(&mut self, frame: &mut Frame, records: &mut Vec<Record>) {
        if !frame.is_request() {
            self.observe_reply(frame);
        } else if !frame.is_echo() {
            self.observe_request(frame, records);
        }
        (self.garbage, self.room_for_request, self.like_request) = (0, false, false);
    }

    #[inline]
    fn observe_request(&mut self, request: &mut Frame, records: &mut Vec<Record>) {
        self.requests = self.requests.wrapping_add(1);
        self.continued = None;
        if self.open.is_some() || !self.abandoned.is_empty() {
            self.move_on(request, records);
        }
        if !self.reply_heard && self.requests > REQUESTS_ONLY_RUN && request.message.expects_reply() {
            request.message.quirks |= Quirks::REQUESTS_ONLY;
        }
        self.open.get_or_insert_with(|| Open::new(request));
    }

    /// Closes what earlier requests have left open.
    fn move_on(&mut self, request: &mut Frame, records: &mut Vec<Record>) {
        if let Some(open) = self.open.take().filter(Open::expects_reply) {
            request.retry_of = (open.asked.message.bytes() == request.message.bytes()).then_some(open.asked.n);
            // Stamps in whole seconds say nothing of how long the master waited.
            let moved_on = request.time.filter(|_| request.doubt < COARSE_CLOCK);
            records.push(open.unanswered(moved_on, false));
            self.abandon(open);
        }
        // A reply now goes to the newest copy of a request.
        self.abandoned.retain(|(open, then)| {
            open.asked.message.bytes() != request.message.bytes() && self.requests.wrapping_sub(*then) <= 32
        });
    }

    #[inline]
    fn observe_reply(&mut self, reply: &mut Frame) {
        self.reply_heard = true;
        let gist = Gist::of(&reply.message);
        let fit =
            self.open.as_ref().and_then(|open| Some((open.gist.answered_by(&gist)?, open.gist.shares_unit(&gist))));
        let quirks = match fit {
            _ if gist.protocol == Protocol::LsiTty && self.continue_text(reply) => return,
            // Only its request says which addresses the data of a read is from.
            Some((Fit::Exact, true)) if gist.size().is_none() => Quirks::empty(),
            Some((Fit::Exact, true)) if self.is_untroubled() => Quirks::empty(),
            Some((Fit::Exact, true)) if !self.like_request => self.doubt(reply, &gist),
            // The garbage was most likely the request that this answers.
            _ if self.garbage == 1 => return self.open.iter_mut().for_each(Open::forget_damage),
            _ if self.garbage > 1 => return,
            _ if let Some(open) = self.take_abandoned(&gist) => {
                reply.late = true;
                return open.answer(reply);
            }
            Some((fit, true)) => fit.quirks(),
            Some((Fit::Exact, false)) if gist.protocol != Protocol::LsiTty => Quirks::OTHER_ADDRESS,
            _ => return,
        };
        reply.message.quirks |= quirks;
        // A device answers in order, so its older requests will get no reply now.
        if !self.abandoned.is_empty() {
            self.abandoned.retain(|(older, _)| !older.gist.shares_unit(&gist));
        }
        if gist.protocol == Protocol::LsiTty {
            self.continued.clone_from(&self.open);
        }
        if let Some(open) = self.open.take() {
            open.answer(reply);
        }
    }

    fn is_untroubled(&self) -> bool {
        self.garbage == 0 && self.abandoned.is_empty() && self.overtaken.is_none()
    }

    /// Whether data that fits the open request could as well answer an earlier one, or one lost in garbage.
    fn doubt(&mut self, reply: &Frame, gist: &Gist) -> Quirks {
        let since = |end: Option<Timestamp>| reply.time.zip(end).map(|(time, end)| time.since(end));
        let just_abandoned = self.abandoned.iter().take_while(|(_, then)| self.requests.wrapping_sub(*then) < 3);
        let missed =
            just_abandoned.map(|(open, _)| open).find(|open| open.gist.is_met_by(gist) && open.damaged_reply.is_none());
        let rival = missed.map(|open| (since(open.asked.end).unwrap_or_default(), 1)).or_else(|| {
            let earlier = self.overtaken.take_if(|earlier| earlier.gist.shares_unit(gist))?;
            let on_time = since(earlier.end)?.abs_diff(earlier.latency) < earlier.latency / 3;
            (on_time && earlier.gist.is_met_by(gist) && earlier.run < LONGEST_DOUBT)
                .then_some((earlier.latency, earlier.run + 1))
        });
        if let Some(((latency, run), open)) = rival.zip(self.open.as_ref()) {
            self.overtaken = Some(Overtaken { gist: open.gist, end: open.asked.end, latency, run });
        }
        if rival.is_some() || self.room_for_request { Quirks::UNSURE_REQUEST } else { Quirks::empty() }
    }

    /// Pairs a line that continues another. Returns false for any other line.
    fn continue_text(&mut self, reply: &mut Frame) -> bool {
        let continues = lsi_tty::head(reply.message.bytes()).is_ok_and(|(_, head)| head.continuation);
        match self.continued.clone() {
            Some(open) if continues && open.gist.unit == reply.message.unit => open.answer(reply),
            _ => self.continued = None,
        }
        reply.request.is_some()
    }

    fn take_abandoned(&mut self, reply: &Gist) -> Option<Open> {
        let index = self.abandoned.iter().position(|(open, _)| open.gist.is_met_by(reply))?;
        self.abandoned.remove(index).map(|(open, _)| open)
    }

    fn abandon(&mut self, open: Open) {
        self.abandoned.truncate(MOST_ABANDONED - 1);
        self.abandoned.push_front((open, self.requests));
    }

    /// Gives up on a request that nothing has followed for a long time.
    #[inline]
    pub fn advance(&mut self, now: Timestamp, records: &mut Vec<Record>) {
        if self.open.as_ref().is_some_and(|open| open.has_expired(now)) {
            self.give_up(records);
        }
    }

    #[cold]
    fn give_up(&mut self, records: &mut Vec<Record>) {
        if let Some(open) = self.open.take().filter(Open::expects_reply) {
            records.push(open.unanswered(None, false));
            self.abandon(open);
        }
    }

    /// The capture ends, or has a hole.
    pub fn break_off(&mut self, records: &mut Vec<Record>) {
        records.extend(self.open.take().filter(Open::expects_reply).map(|open| open.unanswered(None, true)));
        self.abandoned.clear();
        self.continued = None;
    }
}
