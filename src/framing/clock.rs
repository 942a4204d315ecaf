//! How far the stamps of reads can be trusted, measured from the reads themselves.

use std::time::Duration;

use crate::model::{Channel, Clock, Timestamp};

// Times here are plain nanoseconds: this runs for every read, and a `Duration` divides to be made.
const MILLISECOND: i64 = 1_000_000;
/// Assumed until there is a measurement: the latency timer of an FTDI adapter, and a quarter.
const ASSUMED_DOUBT: i64 = 20 * MILLISECOND;
/// In this much traffic, an adapter that delivers on a timer has split many frames.
const ENOUGH_TRAFFIC: i64 = 300 * MILLISECOND;
/// One USB frame, or one turn of the scheduler.
const LEAST_HOST_DOUBT: i64 = MILLISECOND;
const SILENT_CHARACTERS: i64 = 3;

#[derive(Debug, Clone)]
pub struct LineClock {
    pub kind: Clock,
    /// Zero where the line settings are unknown.
    char_time: i64,
    /// The worst lateness seen inside intact frames. It fades, so that one stall is not held for ever.
    lateness: i64,
    traffic: i64,
    /// The coarsest decimal step that fits every stamp of a log.
    step: i64,
    longest_read: usize,
}

impl LineClock {
    pub fn new(channel: &Channel) -> Self {
        Self {
            kind: channel.clock,
            char_time: channel.settings.map_or(0, |settings| settings.char_time().as_nanos() as i64),
            lateness: 0,
            traffic: 0,
            step: if channel.clock == Clock::Log { 1000 * MILLISECOND } else { 1 },
            longest_read: 0,
        }
    }

    #[inline]
    pub fn knows_the_rate(&self) -> bool {
        self.char_time > 0
    }

    /// How many nanoseconds `count` characters take.
    #[inline]
    pub fn characters(&self, count: usize) -> i64 {
        self.char_time.saturating_mul(count as i64)
    }

    #[inline]
    pub fn observe_read(&mut self, time: Option<Timestamp>, length: usize) {
        self.longest_read = self.longest_read.max(length);
        while self.step > 1 && time.is_some_and(|time| time.nanos() % self.step != 0) {
            self.step /= 10;
        }
    }

    /// Learns from an intact frame of `length` bytes whose reads disagreed by `spread` on when it began.
    #[inline]
    pub fn observe_frame(&mut self, length: usize, spread: i64) {
        self.lateness = spread.max(self.lateness - self.lateness / 256);
        self.traffic = self.traffic.saturating_add(self.characters(length));
    }

    /// Whether every byte has a stamp of its own, so that a gap between two was on the wire.
    #[inline]
    pub fn stamps_each_byte(&self) -> bool {
        self.kind == Clock::Exact || (self.kind == Clock::Adapter && self.longest_read == 1)
    }

    #[inline]
    pub fn doubt(&self) -> Duration {
        Duration::from_nanos(self.doubt_in_nanos().unsigned_abs())
    }

    #[inline]
    pub fn doubt_in_nanos(&self) -> i64 {
        let least = match self.kind {
            Clock::Exact => return 0,
            Clock::Log => ASSUMED_DOUBT.max(self.step),
            Clock::Adapter if self.traffic >= ENOUGH_TRAFFIC && self.longest_read == 1 => 0,
            Clock::Adapter if self.traffic >= ENOUGH_TRAFFIC => LEAST_HOST_DOUBT,
            // An adapter that holds bytes back delivers several at once, if several come in that time.
            Clock::Adapter if self.longest_read == 1 && self.knows_the_rate() => ASSUMED_DOUBT.min(2 * self.char_time),
            Clock::Adapter => ASSUMED_DOUBT,
        };
        // The worst that has been seen is not quite the worst there is.
        least.max(self.lateness.saturating_add(self.lateness / 4))
    }

    /// Whether a gap between two reads is too long for late delivery to explain.
    #[inline]
    pub fn proves_silence(&self, gap: i64) -> bool {
        gap > self.doubt_in_nanos().saturating_add(SILENT_CHARACTERS * self.char_time)
    }
}
