//! One value that a frame carries.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::protocol::Table;

#[derive(Debug, Clone, PartialEq)]
pub struct Value {
    pub name: Arc<str>,
    pub table: Option<Table>,
    /// Zero-based, as on the wire.
    pub address: Option<u16>,
    pub reading: Reading,
    /// The engineering unit.
    pub unit: Option<Arc<str>>,
    /// The meaning of an enumeration's number.
    pub label: Option<Arc<str>>,
    pub quality: Quality,
    /// Why the quality is not good, or what context is missing.
    pub note: Option<Arc<str>>,
    /// Where its bytes lie in [`Message::body`](crate::protocol::Message::body).
    pub bytes: Option<Range<u16>>,
}

impl Value {
    /// A good value with no place, unit or label.
    pub fn new(name: impl Into<Arc<str>>, reading: Reading) -> Self {
        Self {
            name: name.into(),
            table: None,
            address: None,
            reading,
            unit: None,
            label: None,
            quality: Quality::Good,
            note: None,
            bytes: None,
        }
    }

    /// A register or bit that no dictionary names.
    pub fn raw(table: Table, address: u16, content: u32) -> Self {
        let reading = if table.holds_bits() { Reading::Bool(content != 0) } else { Reading::Integer(content.into()) };
        Self {
            table: Some(table),
            address: Some(address),
            quality: Quality::Raw,
            ..Self::new(format!("{} {address}", table.name()), reading)
        }
    }
}

/// The reading with its unit or label, such as `-1520 W`.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reading.fmt(f)?;
        match (&self.label, &self.unit) {
            (Some(label), _) => write!(f, " ({label})"),
            (None, Some(unit)) if self.reading != Reading::Invalid => write!(f, " {unit}"),
            _ => Ok(()),
        }
    }
}

/// What a value reads.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Reading {
    /// A whole number.
    Integer(i128),
    /// A finite number in engineering units.
    Number(f64),
    /// A flag or a coil.
    Bool(bool),
    /// Text, as the device sent it.
    Text(String),
    /// An ISO 8601 time, which ends in `Z` only where the device keeps UTC.
    Time(String),
    /// A sentinel or a fault status stands in its place.
    Invalid,
}

impl Reading {
    /// The reading as a number; a flag counts as 0 or 1.
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Integer(integer) => Some(integer as f64),
            Self::Number(number) => Some(number),
            Self::Bool(flag) => Some(f64::from(u8::from(flag))),
            Self::Text(_) | Self::Time(_) | Self::Invalid => None,
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(integer) => write!(f, "{integer}"),
            Self::Number(number) if *number != 0.0 && !(1e-6..1e15).contains(&number.abs()) => write!(f, "{number:e}"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Bool(flag) => f.write_str(if *flag { "on" } else { "off" }),
            Self::Text(text) | Self::Time(text) => f.write_str(text),
            Self::Invalid => f.write_str("invalid"),
        }
    }
}

/// How far a value can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// Decoded in full.
    Good,
    /// The device itself doubts it.
    Uncertain,
    /// The device is repeating an old reading.
    Stale,
    /// A sentinel or a fault status.
    Invalid,
    /// As on the wire: no dictionary covers it, or its scale has not been seen.
    Raw,
    /// The read cut the value, so only some of its registers are here.
    Partial,
}

impl Quality {
    /// The name used in JSON Lines and CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Uncertain => "uncertain",
            Self::Stale => "stale",
            Self::Invalid => "invalid",
            Self::Raw => "raw",
            Self::Partial => "partial",
        }
    }
}
