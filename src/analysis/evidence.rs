//! The first few records that show a fault, kept so that a report can print them.

use crate::model::{Asked, Frame, Noise, Timestamp, spaced_hex};
use crate::protocol::Message;

const MOST_EXHIBITS: usize = 6;
const MOST_BYTES: usize = 16;

/// The beginning of one record.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exhibit {
    pub n: u64,
    pub time: Option<Timestamp>,
    /// `request`, `response` or `noise`.
    pub kind: &'static str,
    length: usize,
    head: [u8; MOST_BYTES],
}

impl Exhibit {
    fn new(n: u64, time: Option<Timestamp>, kind: &'static str, bytes: &[u8]) -> Self {
        let (mut head, kept) = ([0; MOST_BYTES], bytes.len().min(MOST_BYTES));
        head[..kept].copy_from_slice(&bytes[..kept]);
        Self { n, time, kind, length: bytes.len(), head }
    }

    pub(super) fn of_message(n: u64, time: Option<Timestamp>, message: &Message) -> Self {
        Self::new(n, time, message.role.name(), message.bytes())
    }

    pub fn hex(&self) -> String {
        match self.head.get(..self.length) {
            Some(whole) => spaced_hex(whole),
            None => format!("{} … {} bytes", spaced_hex(&self.head), self.length),
        }
    }
}

impl From<&Frame> for Exhibit {
    fn from(frame: &Frame) -> Self {
        Self::of_message(frame.n, frame.time, &frame.message)
    }
}

impl From<&Asked> for Exhibit {
    fn from(asked: &Asked) -> Self {
        Self::of_message(asked.n, asked.time, &asked.message)
    }
}

impl From<&Noise> for Exhibit {
    fn from(noise: &Noise) -> Self {
        Self::new(noise.n, noise.time, "noise", &noise.bytes)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Evidence(Vec<Exhibit>);

impl Evidence {
    /// Costs next to nothing once there is enough.
    pub fn add(&mut self, record: impl Into<Exhibit>) {
        if self.0.len() < MOST_EXHIBITS {
            self.0.push(record.into());
        }
    }

    /// Adds a reply together with its request.
    pub fn add_exchange(&mut self, frame: &Frame) {
        if let Some(asked) = &frame.request {
            self.add(asked);
        }
        self.add(frame);
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn exhibits(&self) -> &[Exhibit] {
        &self.0
    }
}

/// How often something happened, with its first few records.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub count: u64,
    pub evidence: Evidence,
}

impl Tally {
    pub fn add(&mut self, record: impl Into<Exhibit>) {
        self.count += 1;
        self.evidence.add(record);
    }

    pub fn add_exchange(&mut self, frame: &Frame) {
        self.count += 1;
        self.evidence.add_exchange(frame);
    }

    pub fn clear(&mut self) {
        self.count = 0;
        self.evidence.clear();
    }
}
