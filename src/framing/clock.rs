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
/// Over a century, and low enough for no sum here to overflow.
const MOST_LATENESS: i64 = i64::MAX / 2;
const SILENT_CHARACTERS: usize = 3;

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
    /// These two follow from the rest, and are wanted several times for each read.
    least_doubt: i64,
    doubt: i64,
}

impl LineClock {
    pub fn new(channel: &Channel) -> Self {
        let mut clock = Self {
            kind: channel.clock,
            char_time: channel.settings.map_or(0, |settings| settings.char_time().as_nanos() as i64),
            lateness: 0,
            traffic: 0,
            step: if channel.clock == Clock::Log { 1000 * MILLISECOND } else { 1 },
            longest_read: 0,
            least_doubt: 0,
            doubt: 0,
        };
        clock.reconsider();
        clock
    }

    #[inline]
    pub fn knows_the_rate(&self) -> bool {
        self.char_time > 0
    }

    /// How many nanoseconds `count` characters take.
    #[inline]
    pub fn characters(&self, count: usize) -> i64 {
        // At one baud this holds 700 million characters, and no read is a tenth of that.
        self.char_time.wrapping_mul(count as i64)
    }

    #[inline]
    pub fn observe_read(&mut self, time: Option<Timestamp>, length: usize) {
        if length <= self.longest_read && self.step == 1 {
            return;
        }
        self.longest_read = self.longest_read.max(length);
        while self.step > 1 && time.is_some_and(|time| time.nanos() % self.step != 0) {
            self.step /= 10;
        }
        self.reconsider();
    }

    /// Learns from an intact frame of `length` bytes whose reads disagreed by `spread` on when it began.
    #[inline]
    pub fn observe_frame(&mut self, length: usize, spread: i64) {
        self.lateness = spread.min(MOST_LATENESS).max(self.lateness - self.lateness / 256);
        if self.traffic < ENOUGH_TRAFFIC {
            self.traffic += self.characters(length);
            self.reconsider();
        }
        self.update_doubt();
    }

    /// Whether every byte has a stamp of its own, so that a gap between two was on the wire.
    #[inline]
    pub fn stamps_each_byte(&self) -> bool {
        self.kind == Clock::Exact || (self.kind == Clock::Adapter && self.longest_read == 1)
    }

    #[inline]
    pub fn doubt(&self) -> Duration {
        Duration::from_nanos(self.doubt.cast_unsigned())
    }

    #[inline]
    pub fn doubt_in_nanos(&self) -> i64 {
        self.doubt
    }

    fn reconsider(&mut self) {
        self.least_doubt = match self.kind {
            Clock::Exact => 0,
            Clock::Log => ASSUMED_DOUBT.max(self.step),
            Clock::Adapter if self.traffic >= ENOUGH_TRAFFIC && self.longest_read == 1 => 0,
            Clock::Adapter if self.traffic >= ENOUGH_TRAFFIC => LEAST_HOST_DOUBT,
            // An adapter that holds bytes back delivers several at once, if several come in that time.
            Clock::Adapter if self.longest_read == 1 && self.knows_the_rate() => ASSUMED_DOUBT.min(2 * self.char_time),
            Clock::Adapter => ASSUMED_DOUBT,
        };
        self.update_doubt();
    }

    #[inline]
    fn update_doubt(&mut self) {
        if self.kind != Clock::Exact {
            // The worst that has been seen is not quite the worst there is.
            self.doubt = self.least_doubt.max(self.lateness + self.lateness / 4);
        }
    }

    /// Whether a read of `length` bytes came too long after the last for late delivery to explain.
    #[inline]
    pub fn proves_silence(&self, since_last: i64, length: usize) -> bool {
        since_last > self.doubt + self.characters(length + SILENT_CHARACTERS)
    }
}
