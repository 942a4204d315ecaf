//! The text protocol of LSI LASTEM data loggers.

use nom::Parser;
use nom::combinator::fail;

use super::Role;
use super::pdu::Parsed;

/// What framing and pairing need to know of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Head {
    pub role: Role,
    /// The logger's address, where the line names it.
    pub unit: Option<u8>,
    /// The command letter that the line gives, or that only it can answer.
    pub command: Option<u8>,
    /// A checksum vouches for the line.
    pub checked: bool,
    /// It continues the data line before it.
    pub continuation: bool,
}

/// Whether a line can begin with `byte`.
pub fn can_begin(_byte: u8) -> bool {
    false
}

/// Parses one whole line, with its line end, off the front of `input`. Streaming: `Incomplete`
/// only while `input` could still become a line.
pub fn head(input: &[u8]) -> Parsed<'_, Head> {
    fail().parse(input)
}

/// Whether the logger answers `command`.
pub fn expects_reply(_command: u8) -> bool {
    true
}
