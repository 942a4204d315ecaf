//! Modbus RTU: `address, PDU, CRC`.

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

#[inline(always)]
pub fn shape(input: &[u8], role: Role, dialect: Quirks) -> Parsed<'_, Shape<'_>> {
    let (input, _address) = be_u8(input)?;
    let (input, pdu) = pdu::parse(input, role, dialect)?;
    let (input, checksum) = le_u16(input)?;
    Ok((input, Shape { pdu, checksum }))
}

/// The frame that carries `pdu` to or from `unit`.
pub fn encode(unit: u8, pdu: &[u8]) -> Vec<u8> {
    let mut frame = [&[unit], pdu].concat();
    frame.extend(crc::checksum(&frame).to_le_bytes());
    frame
}
