//! One exchange, and the values that it carries.

use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::conversation::{self, Outcome};
use crate::model::{self, Reading};

/// A request with its reply. At least one of the two was heard.
#[derive(Debug, Clone)]
pub struct Exchange(pub(super) conversation::Exchange);

impl Exchange {
    /// The number of its first frame, as `bustap read` shows it.
    pub fn frame(&self) -> u64 {
        self.0.first().n
    }

    /// When it began, if the capture has times. A recording with no date counts from 1970.
    pub fn time(&self) -> Option<SystemTime> {
        let nanos = self.0.time()?.nanos();
        let distance = Duration::from_nanos(nanos.unsigned_abs());
        if nanos < 0 { UNIX_EPOCH.checked_sub(distance) } else { UNIX_EPOCH.checked_add(distance) }
    }

    /// The address of the unit that was asked.
    pub fn unit(&self) -> u8 {
        self.0.station().unit
    }

    /// The function code, without the exception bit.
    pub fn function(&self) -> u8 {
        self.0.function()
    }

    /// How it ended.
    pub fn outcome(&self) -> Outcome {
        self.0.outcome
    }

    /// From the end of the request to the start of the reply.
    pub fn latency(&self) -> Option<Duration> {
        self.0.latency()
    }

    /// The request as it was sent, checksum included.
    pub fn request(&self) -> Option<&[u8]> {
        self.0.asked().map(|request| request.bytes())
    }

    /// The reply as it was sent, checksum included.
    pub fn response(&self) -> Option<&[u8]> {
        self.0.response.as_ref().map(|reply| reply.message.bytes())
    }

    /// The values written, then the values read. With no dictionary they are the raw registers.
    pub fn values(&self) -> impl Iterator<Item = Value> + use<> {
        self.0.values().into_iter().map(Value)
    }
}

/// A named value, or a raw register or bit. It displays with its unit or label, as in `50.02 Hz`.
#[derive(Debug, Clone)]
pub struct Value(model::Value);

impl Value {
    /// The dictionary's name for it, or one such as `holding 7`.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its first register or bit: zero-based, as on the wire.
    pub fn address(&self) -> Option<u16> {
        self.0.address
    }

    /// What it reads, in engineering units.
    pub fn reading(&self) -> &Reading {
        &self.0.reading
    }

    /// The engineering unit, such as `Hz`.
    pub fn unit(&self) -> Option<&str> {
        self.0.unit.as_deref()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
