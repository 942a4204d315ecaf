//! How far the stamps of reads can be trusted, measured from the reads themselves.

use std::time::Duration;

use crate::model::{Channel, Clock, Timestamp};

/// Assumed until there is a measurement: the latency timer of an FTDI adapter, and a quarter.
const ASSUMED_DOUBT: Duration = Duration::from_millis(20);
/// In this much traffic, an adapter that delivers on a timer has split many frames.
const ENOUGH_TRAFFIC: Duration = Duration::from_millis(300);
/// One USB frame, or one turn of the scheduler.
const LEAST_HOST_DOUBT: Duration = Duration::from_millis(1);
const SILENT_CHARACTERS: usize = 3;

#[derive(Debug, Clone)]
pub struct LineClock {
    pub kind: Clock,
    /// Zero where the line settings are unknown.
    pub char_time: Duration,
    /// The worst lateness seen inside intact frames. It fades, so that one stall is not held for ever.
    lateness: Duration,
    traffic: Duration,
    /// The coarsest decimal step, in nanoseconds, that fits every stamp of a log.
    step: i64,
    longest_read: usize,
}

impl LineClock {
    pub fn new(channel: &Channel) -> Self {
        Self {
            kind: channel.clock,
            char_time: channel.settings.map_or(Duration::ZERO, |settings| settings.char_time()),
            lateness: Duration::ZERO,
            traffic: Duration::ZERO,
            step: if channel.clock == Clock::Log { 1_000_000_000 } else { 1 },
            longest_read: 0,
        }
    }

    /// How long `count` characters take.
    #[inline]
    pub fn characters(&self, count: usize) -> Duration {
        Duration::from_nanos((self.char_time.as_nanos() as u64).saturating_mul(count as u64))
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
    pub fn observe_frame(&mut self, length: usize, spread: Duration) {
        let kept = self.lateness.as_nanos() as u64;
        self.lateness = Duration::from_nanos(kept - kept / 256).max(spread);
        if self.traffic < ENOUGH_TRAFFIC {
            self.traffic += self.characters(length);
        }
    }

    /// Whether every byte has a stamp of its own, so that a gap between two was on the wire.
    #[inline]
    pub fn stamps_each_byte(&self) -> bool {
        self.kind == Clock::Exact || (self.kind == Clock::Adapter && self.longest_read == 1)
    }

    /// Whether a read is as long as any yet, so that it may be a full buffer with more behind it.
    pub fn may_be_full(&self, length: usize) -> bool {
        length >= self.longest_read
    }

    #[inline]
    pub fn doubt(&self) -> Duration {
        let least = match self.kind {
            Clock::Exact => return Duration::ZERO,
            Clock::Log => ASSUMED_DOUBT.max(Duration::from_nanos(self.step.unsigned_abs())),
            Clock::Adapter if self.traffic >= ENOUGH_TRAFFIC && self.longest_read == 1 => Duration::ZERO,
            Clock::Adapter if self.traffic >= ENOUGH_TRAFFIC => LEAST_HOST_DOUBT,
            // An adapter that holds bytes back delivers several at once, if several come in that time.
            Clock::Adapter if self.longest_read == 1 && !self.char_time.is_zero() => {
                ASSUMED_DOUBT.min(self.char_time * 2)
            }
            Clock::Adapter => ASSUMED_DOUBT,
        };
        // The worst that has been seen is not quite the worst there is.
        let seen = self.lateness.as_nanos() as u64;
        Duration::from_nanos(seen.saturating_add(seen / 4)).max(least)
    }

    /// Whether a gap between two reads is too long for late delivery to explain.
    #[inline]
    pub fn proves_silence(&self, gap: Duration) -> bool {
        let needed = self.characters(SILENT_CHARACTERS);
        gap > needed && gap > needed + self.doubt()
    }
}
