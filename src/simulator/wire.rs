//! The wire: bursts of characters in time, and what each one truly is.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use super::messages::Exchange;
use super::uart::{Character, Receiver};
use crate::model::{LineSettings, Parity, Timestamp};
use crate::protocol::ascii;

/// When a simulation begins unless it is told otherwise: 2025-06-15T15:06:40Z.
pub const START: Timestamp = Timestamp::from_nanos(1_750_000_000_000_000_000);

/// Characters sent back to back.
#[derive(Debug, Clone, PartialEq)]
pub struct Burst {
    /// Bursts are counted from 0.
    pub index: u64,
    pub start: Timestamp,
    pub bytes: Vec<u8>,
    pub truth: Truth,
    /// Offsets of the characters whose parity or stop bit is wrong.
    pub damaged: Vec<usize>,
    /// A silence inside it: before which character, and how long.
    pub stall: Option<(usize, Duration)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Truth {
    Request,
    /// `request` is the index of the burst answered, unless that did not reach the tap intact.
    Response {
        request: Option<u64>,
    },
    /// Stray bytes, a damaged frame or a collision.
    Noise,
}

#[derive(Debug, Clone)]
pub struct Wire {
    pub rng: Rng,
    pub settings: LineSettings,
    /// Frames are given in RTU all the same, and sent in Modbus ASCII.
    pub ascii: bool,
    /// The end of what has been sent or waited for so far.
    pub now: Timestamp,
    /// How long a device takes to answer.
    pub latency: Range<Duration>,
    /// How long the master rests after a reply.
    pub pause: Range<Duration>,
    /// How long the master waits for a reply.
    pub timeout: Duration,
    /// What has been sent and not yet taken away, in order.
    pub bursts: Vec<Burst>,
    sent: u64,
}

/// The range from `least` to `most` milliseconds.
pub const fn millis(least: u64, most: u64) -> Range<Duration> {
    Duration::from_millis(least)..Duration::from_millis(most)
}

/// A duration anywhere in `range`.
pub fn draw(rng: &mut Rng, range: &Range<Duration>) -> Duration {
    let spread = range.end.saturating_sub(range.start).as_nanos() as u64;
    range.start + Duration::from_nanos(rng.u64(..=spread))
}

impl Wire {
    pub fn new(seed: u64, settings: LineSettings) -> Self {
        let rest = settings.t3_5().max(Duration::from_millis(5));
        Self {
            rng: Rng::with_seed(seed),
            settings,
            ascii: false,
            now: START,
            latency: rest..rest + Duration::from_millis(35),
            pause: rest..rest + Duration::from_millis(25),
            timeout: Duration::from_millis(500),
            bursts: Vec::new(),
            sent: 0,
        }
    }

    pub fn wait(&mut self, time: Duration) -> &mut Self {
        self.now = self.now + time;
        self
    }

    pub fn wait_within(&mut self, range: Range<Duration>) -> &mut Self {
        let time = draw(&mut self.rng, &range);
        self.wait(time)
    }

    /// Waits as a device does before it answers.
    pub fn turn_around(&mut self) -> &mut Self {
        self.wait_within(self.latency.clone())
    }

    /// Waits as the master does after a reply.
    pub fn rest(&mut self) -> &mut Self {
        self.wait_within(self.pause.clone())
    }

    /// Waits as the master does for a reply that never comes.
    pub fn time_out(&mut self) -> &mut Self {
        self.wait_within(self.timeout..self.timeout + Duration::from_millis(2))
    }

    /// How long `characters` take to send.
    pub fn time_of(&self, characters: usize) -> Duration {
        self.settings.char_time() * characters as u32
    }

    /// Sends `bytes` at once, and returns the burst's index.
    pub fn send(&mut self, bytes: impl Into<Vec<u8>>, truth: Truth) -> u64 {
        let index = self.sent;
        let bytes = if truth == Truth::Noise { bytes.into() } else { self.encoded(bytes.into()) };
        let start = self.now;
        self.wait(self.time_of(bytes.len()));
        self.bursts.push(Burst { index, start, bytes, truth, damaged: Vec::new(), stall: None });
        self.sent += 1;
        index
    }

    fn encoded(&self, frame: Vec<u8>) -> Vec<u8> {
        if self.ascii { ascii::encode(frame[0], &frame[1..frame.len() - 2]) } else { frame }
    }

    /// Sends a request at once, and returns its index.
    pub fn request(&mut self, frame: impl Into<Vec<u8>>) -> u64 {
        self.send(frame, Truth::Request)
    }

    /// Sends at once the reply to the burst with index `request`.
    pub fn response(&mut self, frame: impl Into<Vec<u8>>, request: u64) -> &mut Self {
        self.send(frame, Truth::Response { request: Some(request) });
        self
    }

    /// Sends at once bytes that are no frame.
    pub fn noise(&mut self, bytes: impl Into<Vec<u8>>) -> &mut Self {
        self.send(bytes, Truth::Noise);
        self
    }

    /// A request, the device's latency, its reply and the master's pause.
    pub fn exchange(&mut self, exchange: Exchange) -> &mut Self {
        let request = self.request(exchange.request);
        self.turn_around().response(exchange.response, request).rest()
    }

    /// A request and the master's timeout.
    pub fn unanswered(&mut self, request: impl Into<Vec<u8>>) -> &mut Self {
        self.request(request);
        self.time_out()
    }

    /// A request to address 0, and the time that the master gives the devices to obey it.
    pub fn broadcast(&mut self, request: impl Into<Vec<u8>>) -> &mut Self {
        self.request(request);
        self.wait_within(millis(100, 200))
    }

    /// Sends `frame` as interference leaves it: with a flipped bit, a wrong or lost byte, or no end.
    pub fn damaged(&mut self, frame: Vec<u8>) -> &mut Self {
        let mut frame = self.encoded(frame);
        let at = self.rng.usize(1..frame.len() - 1);
        let flips = match self.rng.u8(..10) {
            0..5 => 1 << self.rng.u8(..8),
            5..8 => self.rng.u8(1..),
            8 => {
                frame.remove(at);
                return self.noise(frame);
            }
            _ => return self.noise(&frame[..at]),
        };
        frame[at] ^= flips;
        self.noise(frame);
        if self.settings.format.parity != Parity::None && flips.count_ones() % 2 == 1 {
            self.mark_damaged(at);
        }
        self
    }

    /// Gives one character of the last burst a parity or framing error.
    pub fn mark_damaged(&mut self, offset: usize) {
        if let Some(burst) = self.bursts.last_mut() {
            burst.damaged.push(offset);
        }
    }

    /// Puts a silence into the last burst, before its character at `offset`.
    pub fn stall(&mut self, offset: usize, silence: Duration) -> &mut Self {
        if let Some(burst) = self.bursts.last_mut() {
            burst.stall = Some((offset, silence));
        }
        self.wait(silence)
    }

    /// Sends frames that overlap, each after its delay, as the one burst that a receiver makes of them.
    pub fn collide(&mut self, frames: &[(Duration, Vec<u8>)]) -> &mut Self {
        let (mut receiver, mut end) = (Receiver::new(self.settings, false), self.now);
        for (delay, frame) in frames {
            let frame = self.encoded(frame.clone());
            receiver.drive(self.now + *delay, &frame, self.settings);
            end = end.max(self.now + *delay + self.time_of(frame.len()));
        }
        let heard: Vec<Character> = receiver.drain().collect();
        self.noise(heard.iter().map(|character| character.byte).collect::<Vec<_>>());
        for offset in (0..heard.len()).filter(|&offset| heard[offset].damaged) {
            self.mark_damaged(offset);
        }
        self.wait(end.since(self.now))
    }

    /// What `adapter` delivers of everything sent so far.
    #[cfg(any(test, feature = "internals"))]
    pub fn events(&self, adapter: super::Adapter) -> Vec<crate::model::Event> {
        super::Simulation::new(super::Scenario::new(self.clone(), None), adapter).collect()
    }
}
