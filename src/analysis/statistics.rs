//! Counts and timings for the line and for each device, in bounded memory.

use std::collections::VecDeque;
use std::time::Duration;

use super::Histogram;
use super::station_map::StationMap;
use crate::model::{Event, Frame, LineSettings, Record, Station, Timestamp};
use crate::protocol::Message;

/// How many seconds [`Statistics::recent`] looks back.
const RECENT_SECONDS: usize = 10;
/// A request that has not come round again within this many polls is no longer timed.
const LONGEST_POLL_LIST: u64 = 1024;
/// Several of a unit's requests are timed, so that its period is that of the frequent ones.
const MOST_TIMED: usize = 8;

#[derive(Debug, Clone, Default)]
pub struct Statistics {
    /// Totals since the start.
    pub line: LineCounts,
    pub settings: Option<LineSettings>,
    /// The time of the first record.
    pub began: Option<Timestamp>,
    /// The latest time known, from a record or a tick.
    pub now: Option<Timestamp>,
    /// How far the latest frame's time may be off.
    pub doubt: Duration,
    units: StationMap<UnitStatistics>,
    char_nanos: u64,
    /// The totals as they stood at each of the last few seconds.
    marks: VecDeque<(Timestamp, LineCounts)>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LineCounts {
    pub frames: u64,
    /// Noise records.
    pub noise: u64,
    /// Of frames and noise together.
    pub bytes: u64,
    pub noise_bytes: u64,
    /// Requests to which a reply is due.
    pub polls: u64,
    pub timeouts: u64,
    pub exceptions: u64,
    /// Polls whose reply was noise.
    pub damaged: u64,
    /// How long the wire was driven, where the settings are known.
    pub busy_nanos: u64,
}

/// What the line did over a stretch of time. A rate is `None` where nothing can be said.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Rates {
    pub frames_per_second: Option<f64>,
    /// The share of the time, 0 to 1, for which the wire was driven.
    pub bus_load: Option<f64>,
    /// The share of the polls, 0 to 1, that timed out, were refused or were damaged. It is 1 on a
    /// line that carries nothing but noise.
    pub error_rate: Option<f64>,
}

#[derive(Debug, Clone, Default)]
pub struct UnitStatistics {
    /// Requests to it, retries and broadcasts included, echoes not.
    pub polls: u64,
    /// Intact replies, exceptions, late replies and orphans included.
    pub replies: u64,
    /// Polls after which nothing came before the master moved on.
    pub timeouts: u64,
    pub exceptions: u64,
    /// Polls whose reply was noise.
    pub damaged: u64,
    /// Replies that came after the master had moved on. Their polls count as timeouts.
    pub late: u64,
    pub latency: Histogram,
    /// The times between repeats of one of its requests.
    pub periods: Histogram,
    /// When it last answered.
    pub last_seen: Option<Timestamp>,
    timed_requests: Vec<TimedRequest>,
}

#[derive(Debug, Clone, Copy)]
struct TimedRequest {
    key: u64,
    time: Timestamp,
    /// How many polls the unit had had by then.
    poll: u64,
}

impl Statistics {
    pub fn observe_event(&mut self, event: &Event) {
        match event {
            Event::Channel(channel) => {
                self.settings = channel.settings;
                self.char_nanos = channel.settings.map_or(0, |settings| settings.char_time().as_nanos() as u64);
            }
            Event::Tick(now) if self.began.is_some() => self.advance(*now),
            _ => {}
        }
    }

    pub fn observe(&mut self, record: &Record) {
        match record {
            Record::Frame(frame) => {
                self.count_bytes(frame.message.bytes().len(), frame.time, frame.end, frame.link.is_none());
                self.line.frames += 1;
                self.doubt = frame.doubt;
                self.count_frame(frame);
            }
            Record::Noise(noise) => {
                self.count_bytes(noise.bytes.len(), noise.time, noise.end, noise.link.is_none());
                self.line.noise += 1;
                self.line.noise_bytes += noise.bytes.len() as u64;
            }
            Record::Unanswered(unanswered) if !unanswered.cut_off => {
                let damaged = u64::from(unanswered.damaged_reply.is_some());
                self.line.damaged += damaged;
                self.line.timeouts += 1 - damaged;
                if let Some(unit) = self.units.entry(unanswered.station()) {
                    unit.damaged += damaged;
                    unit.timeouts += 1 - damaged;
                }
            }
            Record::Unanswered(_) | Record::Notice(_) => {}
        }
    }

    pub fn unit(&self, station: Station) -> Option<&UnitStatistics> {
        self.units.get(station)
    }

    /// In order of address.
    pub fn units(&self) -> impl Iterator<Item = (Station, &UnitStatistics)> {
        self.units.iter()
    }

    pub fn elapsed(&self) -> Option<Duration> {
        Some(self.now?.since(self.began?))
    }

    /// Over the whole capture.
    pub fn overall(&self) -> Rates {
        self.line.rates_since(&LineCounts::default(), self.elapsed())
    }

    /// Over the last ten seconds or so.
    pub fn recent(&self) -> Rates {
        match (self.marks.front(), self.now) {
            (Some((then, counts)), Some(now)) => self.line.rates_since(counts, Some(now.since(*then))),
            _ => self.overall(),
        }
    }

    fn count_bytes(&mut self, length: usize, time: Option<Timestamp>, end: Option<Timestamp>, on_wire: bool) {
        if let Some(time) = time {
            self.began.get_or_insert(time);
            self.advance(time);
            self.now = self.now.max(end);
        }
        self.line.bytes += length as u64;
        if on_wire {
            self.line.busy_nanos = self.line.busy_nanos.saturating_add(self.char_nanos.saturating_mul(length as u64));
        }
    }

    fn advance(&mut self, now: Timestamp) {
        self.now = self.now.max(Some(now));
        if self.marks.back().is_none_or(|(then, _)| now.nanos().saturating_sub(then.nanos()) >= 1_000_000_000) {
            if self.marks.len() > RECENT_SECONDS {
                self.marks.pop_front();
            }
            self.marks.push_back((now, self.line));
        }
    }

    fn count_frame(&mut self, frame: &Frame) {
        if frame.is_echo() {
            return;
        }
        let refused = u64::from(frame.message.exception().is_some());
        self.line.polls += u64::from(frame.message.expects_reply());
        self.line.exceptions += refused;
        let Some(unit) = self.units.entry(frame.station()) else { return };
        if frame.is_request() {
            unit.polls += 1;
            if let (Some(time), None) = (frame.time, frame.retry_of) {
                unit.time_request(request_key(&frame.message), time);
            }
            return;
        }
        unit.replies += 1;
        unit.exceptions += refused;
        unit.late += u64::from(frame.late);
        unit.last_seen = frame.time;
        if let Some(latency) = frame.latency() {
            unit.latency.add(latency);
        }
    }
}

impl LineCounts {
    fn rates_since(&self, earlier: &Self, elapsed: Option<Duration>) -> Rates {
        let seconds = elapsed.map(|elapsed| elapsed.as_secs_f64()).filter(|seconds| *seconds > 0.0);
        let failures = |counts: &Self| counts.timeouts + counts.exceptions + counts.damaged;
        let (frames, polls) = (self.frames - earlier.frames, self.polls - earlier.polls);
        let busy = (self.busy_nanos - earlier.busy_nanos) as f64 / 1e9;
        Rates {
            frames_per_second: seconds.map(|seconds| frames as f64 / seconds),
            bus_load: seconds.filter(|_| self.busy_nanos > 0).map(|seconds| (busy / seconds).min(1.0)),
            error_rate: match polls {
                0 => (frames == 0 && self.noise > earlier.noise).then_some(1.0),
                _ => Some(((failures(self) - failures(earlier)) as f64 / polls as f64).min(1.0)),
            },
        }
    }
}

impl UnitStatistics {
    /// It has never been understood, but something comes after most requests to it.
    pub fn is_garbled(&self) -> bool {
        self.replies == 0 && self.damaged > self.timeouts
    }

    /// How long the master usually takes to come round to the same request again.
    pub fn poll_period(&self) -> Option<Duration> {
        self.periods.median()
    }

    fn time_request(&mut self, key: u64, time: Timestamp) {
        let polls = self.polls;
        let request = TimedRequest { key, time, poll: polls };
        if let Some(timed) = self.timed_requests.iter_mut().find(|timed| timed.key == key) {
            self.periods.add(time.since(timed.time));
            *timed = request;
        } else if self.timed_requests.len() < MOST_TIMED {
            self.timed_requests.push(request);
        } else {
            // Patience grows with the polls seen, so that a request sent once at start-up is soon dropped.
            let patience = LONGEST_POLL_LIST.min(2 + polls / 2);
            if let Some(stale) = self.timed_requests.iter_mut().find(|timed| polls - timed.poll > patience) {
                *stale = request;
            }
        }
    }
}

/// The same for each repeat of a poll: its unit, function and addresses, but not the value written.
pub(super) fn request_key(request: &Message) -> u64 {
    let length = if matches!(request.function, 5 | 6 | 22) { 3 } else { 5 };
    request.body().iter().take(length).fold(u64::from(request.unit) | 0x100, |key, &byte| key << 8 | u64::from(byte))
}
