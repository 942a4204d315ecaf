//! Modbus/TCP: `transaction, protocol 0, length, unit`, then the PDU.

use nom::Parser;
use nom::bytes::streaming::tag;
use nom::combinator::{recognize, verify};
use nom::multi::length_data;
use nom::number::streaming::be_u16;

use super::pdu::Parsed;

/// Bytes before the PDU.
pub const HEADER: usize = 7;
/// The standard stops at 254; a byte count of 255 in a write is read all the same.
const LENGTHS: std::ops::RangeInclusive<u16> = 2..=266;

/// Parses one whole ADU off the front of `input`.
pub fn adu(input: &[u8]) -> Parsed<'_, &[u8]> {
    let length = verify(be_u16, |length| LENGTHS.contains(length));
    recognize((be_u16, tag(&[0u8, 0][..]), length_data(length))).parse(input)
}
