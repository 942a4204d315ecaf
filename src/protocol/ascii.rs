//! Modbus ASCII: a colon, then address, PDU and LRC in hex, then CR LF.

use nom::Parser;
use nom::bytes::streaming::{tag, take_while_m_n};
use nom::combinator::map_opt;
use nom::sequence::delimited;

use super::pdu::Parsed;

const MOST_DIGITS: usize = 2 * 267;

/// Parses a frame whose LRC holds, to its address and PDU.
pub fn frame(input: &[u8]) -> Parsed<'_, Vec<u8>> {
    let digits = take_while_m_n(6, MOST_DIGITS, |byte: u8| byte.is_ascii_hexdigit());
    delimited(tag(":"), map_opt(digits, decode), line_end).parse(input)
}

/// CR LF, or the lone LF that is left when a log has been through a text tool.
fn line_end(input: &[u8]) -> Parsed<'_, &[u8]> {
    tag("\n").or(tag("\r\n")).parse(input)
}

fn decode(digits: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = vec![0; digits.len() / 2];
    faster_hex::hex_decode(digits, &mut bytes).ok()?;
    (bytes.pop()? == lrc(&bytes)).then_some(bytes)
}

fn lrc(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte))
}

/// The frame that carries `pdu` to or from `unit`.
pub fn encode(unit: u8, pdu: &[u8]) -> Vec<u8> {
    let mut bytes = [&[unit], pdu].concat();
    bytes.push(lrc(&bytes));
    format!(":{}\r\n", faster_hex::hex_string_upper(&bytes)).into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standards_example_parses_and_encodes() {
        let line = b":1103006B00037E\r\n";
        assert_eq!(frame(line), Ok((&[][..], vec![0x11, 3, 0, 0x6B, 0, 3])));
        assert_eq!(encode(0x11, &[3, 0, 0x6B, 0, 3]), line);
    }

    #[test]
    fn an_unfinished_frame_differs_from_a_wrong_one() {
        assert!(matches!(frame(b":1103006B00037E\r"), Err(nom::Err::Incomplete(_))));
        assert!(matches!(frame(b":1103006B00037F\r\n"), Err(nom::Err::Error(()))));
        assert!(matches!(frame(b":1103006B00037E0\r\n"), Err(nom::Err::Error(()))));
    }
}
