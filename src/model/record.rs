//! What the pipeline yields, in wire order.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use super::{Breach, Link, Notice, Station, Timestamp, Value};
use crate::protocol::{Block, Message, Quirks, Role};

#[derive(Debug, Clone, PartialEq)]
pub enum Record {
    Frame(Frame),
    Noise(Noise),
    /// Comes once the master has moved on, before the frame that shows it has.
    Unanswered(Unanswered),
    Notice(Notice),
}

impl Record {
    /// When it began. That a request went unanswered has no time of its own.
    pub fn time(&self) -> Option<Timestamp> {
        match self {
            Self::Frame(frame) => frame.time,
            Self::Noise(noise) => noise.time,
            Self::Notice(notice) => notice.time,
            Self::Unanswered(_) => None,
        }
    }
}

/// An intact message, placed in time and in its conversation.
#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    /// Frames and noise share one count, from 1.
    pub n: u64,
    /// The best estimate of the first byte's start.
    pub time: Option<Timestamp>,
    /// The best estimate of the last byte's end.
    pub end: Option<Timestamp>,
    /// How far those two may be off: zero for a logic analyser, about 16 ms for an FTDI adapter.
    pub doubt: Duration,
    /// The longest silence inside the frame that the clock can prove.
    pub pause: Duration,
    pub link: Option<Arc<Link>>,
    pub message: Message,
    /// The bytes fit either role, and neither the clock nor the tap says which it is.
    pub role_guessed: bool,
    /// The request that this response answers; after retries, the last one.
    pub request: Option<Asked>,
    /// This response came after the master had moved on, so its request was reported unanswered.
    pub late: bool,
    /// The `n` of the unanswered request that this one repeats.
    pub retry_of: Option<u64>,
    /// What a dictionary made of the data. Read it through [`Frame::values`].
    pub decoded: Option<Vec<Value>>,
    pub breaches: Vec<Breach>,
}

impl Frame {
    /// A frame with no time that is not yet paired or decoded.
    pub fn new(n: u64, message: Message) -> Self {
        Self {
            n,
            time: None,
            end: None,
            doubt: Duration::ZERO,
            pause: Duration::ZERO,
            link: None,
            message,
            role_guessed: false,
            request: None,
            late: false,
            retry_of: None,
            decoded: None,
            breaches: Vec::new(),
        }
    }

    /// The device concerned. A reply from another address than was asked belongs to the one asked.
    pub fn station(&self) -> Station {
        let unit = self.request.as_ref().map_or(self.message.unit, |asked| asked.message.unit);
        Station { server: self.link.as_ref().map(|link| link.server), unit }
    }

    pub fn is_request(&self) -> bool {
        self.message.role == Role::Request
    }

    /// The tap heard the request before this one twice. An echo is no poll of its own.
    pub fn is_echo(&self) -> bool {
        self.message.quirks.contains(Quirks::ECHO)
    }

    /// From the end of the request to the start of this response.
    pub fn latency(&self) -> Option<Duration> {
        Some(self.time?.since(self.request.as_ref()?.end?))
    }

    /// The registers or bits carried: by a write request, or by the reply to a read.
    pub fn block(&self) -> Option<Block<'_>> {
        if self.is_echo() {
            return None;
        }
        Block::carried_by(&self.message, self.request.as_ref().map(|asked| &asked.message))
    }

    /// The dictionary's values or, with no dictionary, the raw registers at their addresses.
    pub fn values(&self) -> Cow<'_, [Value]> {
        match (&self.decoded, self.block()) {
            (Some(values), _) => Cow::Borrowed(values),
            (None, Some(block)) => block
                .items()
                .map(|(address, content)| Value {
                    bytes: Some(block.bytes_of(address, 1)),
                    ..Value::raw(block.table, address, content)
                })
                .collect(),
            (None, None) => Cow::Borrowed(&[]),
        }
    }
}

/// A request, as the records that refer back to it need it.
#[derive(Debug, Clone, PartialEq)]
pub struct Asked {
    pub n: u64,
    pub time: Option<Timestamp>,
    pub end: Option<Timestamp>,
    pub message: Message,
}

impl From<&Frame> for Asked {
    fn from(frame: &Frame) -> Self {
        Self { n: frame.n, time: frame.time, end: frame.end, message: frame.message.clone() }
    }
}

/// A request that got no intact reply before the master moved on. Never a broadcast.
#[derive(Debug, Clone, PartialEq)]
pub struct Unanswered {
    pub request: Asked,
    pub link: Option<Arc<Link>>,
    /// From the end of the request to whatever showed that the master had given up.
    pub waited: Option<Duration>,
    /// The `n` of noise that stood where the reply should have been.
    pub damaged_reply: Option<u64>,
    /// The capture ended or broke off first, so the device may well have answered.
    pub cut_off: bool,
}

impl Unanswered {
    pub fn station(&self) -> Station {
        Station { server: self.link.as_ref().map(|link| link.server), unit: self.request.message.unit }
    }
}

/// Bytes that belong to no intact frame.
#[derive(Debug, Clone, PartialEq)]
pub struct Noise {
    pub n: u64,
    pub time: Option<Timestamp>,
    pub end: Option<Timestamp>,
    pub link: Option<Arc<Link>>,
    pub bytes: Vec<u8>,
    pub reason: NoiseReason,
    /// How many of the bytes the driver marked with a parity or framing error.
    pub line_errors: u32,
}

/// What noise looks like.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum NoiseReason {
    /// A few bytes such as 00 or FF, as a driver makes when it turns on or off.
    Stray,
    /// The shape and length of a frame, with the wrong checksum.
    BadChecksum,
    /// The beginning of a frame, which ends too soon.
    Truncated,
    /// The beginning of a frame, which runs on too long.
    Overlong,
    /// Nothing recognisable.
    Garbage,
}

impl NoiseReason {
    pub fn name(self) -> &'static str {
        match self {
            Self::Stray => "stray",
            Self::BadChecksum => "bad-checksum",
            Self::Truncated => "truncated",
            Self::Overlong => "overlong",
            Self::Garbage => "garbage",
        }
    }
}
