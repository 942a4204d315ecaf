//! Recognises the other protocols that share RS485 with Modbus, by their own framing and checksums.

use std::collections::HashSet;

use crc::{CRC_16_DNP, Crc};

use super::Sample;

const LEAST_MESSAGES: usize = 3;
/// A protocol must show one message in this many bytes.
const BYTES_PER_MESSAGE: usize = 600;
const LEAST_TEXT: usize = 24;

type Signature = fn(&[u8]) -> bool;

const SIGNATURES: [(&str, Signature); 4] = [
    ("BACnet MS/TP", begins_mstp),
    ("Profibus, M-Bus or IEC 60870-5", begins_ft12),
    ("DL/T 645", begins_dlt645),
    ("DNP3", begins_dnp3),
];

/// The protocol's name or description, if the sample is intact traffic of one.
pub fn test(sample: &Sample) -> Option<String> {
    let bytes = sample.bytes();
    let due = LEAST_MESSAGES.max(bytes.len() / BYTES_PER_MESSAGE);
    let named =
        SIGNATURES.iter().find(|(_, begins)| (0..bytes.len()).filter(|&at| begins(&bytes[at..])).count() >= due);
    named.map(|(name, _)| (*name).to_owned()).or_else(|| text(bytes)).or_else(|| checksummed(sample))
}

fn text(bytes: &[u8]) -> Option<String> {
    // Text protocols also use STX, ETX, ENQ, ACK and NAK.
    let is_text = |byte: &&u8| matches!(byte, b' '..=b'~' | b'\r' | b'\n' | b'\t' | 2..=6 | 0x15);
    let lines = || bytes.split(|byte| !(b' '..=b'~').contains(byte));
    let varied = bytes.iter().collect::<HashSet<_>>().len() >= 8;
    if bytes.len() < LEAST_TEXT || !varied || bytes.iter().filter(is_text).count() * 100 < bytes.len() * 97 {
        return None;
    }
    let line = lines().take(8).max_by_key(|line| line.len())?;
    Some(format!("text, such as \"{}\"", String::from_utf8_lossy(&line[..line.len().min(40)])))
}

/// Most bursts end in the sum or the exclusive or of their bytes, a start byte aside.
fn checksummed(sample: &Sample) -> Option<String> {
    let bursts: HashSet<&[u8]> = sample.bursts().collect();
    let holds = |burst: &[u8]| match burst {
        [first, rest @ .., check] if rest.len() >= 2 => {
            let xor = rest.iter().fold(0, |xor, byte| xor ^ byte);
            let sums = [sum(rest), sum(rest).wrapping_add(*first)];
            [xor, xor ^ first].contains(check) || sums.contains(check) || sums.contains(&check.wrapping_neg())
        }
        _ => false,
    };
    let count = bursts.iter().filter(|burst| holds(burst)).count();
    (count > LEAST_MESSAGES && count * 2 > bursts.len()).then(|| "binary messages with a one-byte checksum".to_owned())
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// Whether `bytes` has, after `length` of them, their sum and the end mark 16.
fn is_summed(bytes: &[u8], length: usize) -> bool {
    bytes.get(length..length + 2).is_some_and(|end| end == [sum(&bytes[..length]), 0x16])
}

/// `55 ff type destination source length crc`
fn begins_mstp(bytes: &[u8]) -> bool {
    let shift = |crc: u8, _| if crc & 1 == 1 { crc >> 1 ^ 0x81 } else { crc >> 1 };
    let header = bytes.strip_prefix(&[0x55, 0xFF]).and_then(|rest| rest.get(..6));
    header.is_some_and(|header| header.iter().fold(0xFF, |crc, byte| (0..8).fold(crc ^ byte, shift)) == 0x55)
}

/// `68 length length 68 data sum 16`, or `10 data sum 16` with two or three bytes of data.
fn begins_ft12(bytes: &[u8]) -> bool {
    match bytes {
        [0x68, length, again, 0x68, data @ ..] => length == again && is_summed(data, usize::from(*length)),
        [0x10, data @ ..] => is_summed(data, 2) || is_summed(data, 3),
        _ => false,
    }
}

/// `68 address(6) 68 control length data sum 16`
fn begins_dlt645(bytes: &[u8]) -> bool {
    matches!(bytes, [0x68, _, _, _, _, _, _, 0x68, _, length, ..] if is_summed(bytes, 10 + usize::from(*length)))
}

/// `05 64 length control destination source crc`
fn begins_dnp3(bytes: &[u8]) -> bool {
    static DNP: Crc<u16> = Crc::<u16>::new(&CRC_16_DNP);
    bytes.starts_with(&[5, 0x64]) && bytes.get(8..10).is_some_and(|crc| crc == DNP.checksum(&bytes[..8]).to_le_bytes())
}
