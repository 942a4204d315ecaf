//! Modbus RTU: `address, PDU, CRC`.

use nom::Parser;
use nom::number::streaming::{be_u8, le_u16};

use super::pdu::{self, Parsed};
use super::{Pdu, Quirks, Role, crc};

pub const SHORTEST: usize = 4;
/// The standard stops at 256 bytes, but a byte count of 255 in a write is read all the same.
pub const LONGEST: usize = 268;

/// A frame by its grammar alone: the checksum is read, not checked.
#[derive(Debug, Clone, Copy)]
pub struct Shape<'a> {
    pub pdu: Pdu<'a>,
    pub checksum: u16,
}

#[inline]
pub fn shape(input: &[u8], role: Role, dialect: Quirks) -> Parsed<'_, Shape<'_>> {
    (be_u8, |input| pdu::parse(input, role, dialect), le_u16)
        .map(|(_, pdu, checksum)| Shape { pdu, checksum })
        .parse(input)
}

/// The frame that carries `pdu` to or from `unit`.
pub fn encode(unit: u8, pdu: &[u8]) -> Vec<u8> {
    let mut frame = [&[unit], pdu].concat();
    frame.extend(crc::checksum(&frame).to_le_bytes());
    frame
}
