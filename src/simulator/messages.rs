//! Requests with the replies that fit them, as RTU frames.

use fastrand::Rng;

use crate::protocol::pdu::EXCEPTION_BIT;
use crate::protocol::rtu;

pub const PUBLIC_FUNCTIONS: [u8; 19] = [1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 15, 16, 17, 20, 21, 22, 23, 24, 43];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Exchange {
    pub request: Vec<u8>,
    pub response: Vec<u8>,
}

impl Exchange {
    /// From the two PDUs.
    pub fn new(unit: u8, request: &[u8], response: &[u8]) -> Self {
        Self { request: rtu::encode(unit, request), response: rtu::encode(unit, response) }
    }

    /// The same request, answered with an exception.
    pub fn refused(self, code: u8) -> Self {
        Self { response: rtu::encode(self.request[0], &[self.request[1] | EXCEPTION_BIT, code]), ..self }
    }
}

pub fn bytes_of(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// An odd last byte is padded with 00.
pub fn words_of(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)])).collect()
}

/// A function code, some words and then, behind their count, some bytes.
fn pdu(function: u8, words: &[u16], counted: Option<&[u8]>) -> Vec<u8> {
    let mut pdu = Vec::with_capacity(2 + 2 * words.len() + counted.map_or(0, <[u8]>::len));
    pdu.push(function);
    pdu.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    if let Some(bytes) = counted {
        pdu.push(bytes.len() as u8);
        pdu.extend(bytes);
    }
    pdu
}

/// Function 3 or 4.
pub fn read_registers(unit: u8, function: u8, start: u16, values: &[u16]) -> Exchange {
    let request = pdu(function, &[start, values.len() as u16], None);
    Exchange::new(unit, &request, &pdu(function, &[], Some(&bytes_of(values))))
}

/// Function 1 or 2. `packed` holds the first bit in its first byte's lowest place.
pub fn read_bits(unit: u8, function: u8, start: u16, count: u16, packed: &[u8]) -> Exchange {
    Exchange::new(unit, &pdu(function, &[start, count], None), &pdu(function, &[], Some(packed)))
}

pub fn write_coil(unit: u8, address: u16, on: bool) -> Exchange {
    echoed(unit, &pdu(5, &[address, if on { 0xFF00 } else { 0 }], None))
}

pub fn write_register(unit: u8, address: u16, value: u16) -> Exchange {
    echoed(unit, &pdu(6, &[address, value], None))
}

pub fn write_registers(unit: u8, start: u16, values: &[u16]) -> Exchange {
    write_many(unit, 16, [start, values.len() as u16], &bytes_of(values))
}

fn write_many(unit: u8, function: u8, span: [u16; 2], data: &[u8]) -> Exchange {
    Exchange::new(unit, &pdu(function, &span, Some(data)), &pdu(function, &span, None))
}

/// Function 17.
pub fn report_server_id(unit: u8, report: &[u8]) -> Exchange {
    Exchange::new(unit, &[17], &pdu(17, &[], Some(report)))
}

/// Function 43/14: the basic objects, which are vendor, product and version.
pub fn identify(unit: u8, objects: [&str; 3]) -> Exchange {
    let mut response = vec![43, 14, 1, 1, 0, 0, 3];
    for (id, text) in (0..).zip(objects) {
        response.extend([id, text.len() as u8]);
        response.extend(text.bytes());
    }
    Exchange::new(unit, &[43, 14, 1, 0], &response)
}

fn echoed(unit: u8, pdu: &[u8]) -> Exchange {
    Exchange::new(unit, pdu, pdu)
}

/// Register contents as devices hold them: many zeros and small numbers, some of anything.
pub fn random_registers(rng: &mut Rng, count: usize) -> Vec<u16> {
    let register = |_| match rng.u8(..10) {
        0..3 => 0,
        3..5 => rng.u16(..256),
        5..7 => rng.u16(..5000),
        _ => rng.u16(..),
    };
    (0..count).map(register).collect()
}

pub fn random_bytes(rng: &mut Rng, count: usize) -> Vec<u8> {
    (0..count).map(|_| rng.u8(..)).collect()
}

fn random_bits(rng: &mut Rng, count: u16) -> Vec<u8> {
    let mut packed = random_bytes(rng, count.div_ceil(8).into());
    if let Some(last) = packed.last_mut() {
        *last &= 0xFF >> (count.wrapping_neg() % 8);
    }
    packed
}

/// Mostly a few items, and now and then up to the `most` that the function allows.
fn random_count(rng: &mut Rng, most: u16) -> u16 {
    let most = if rng.u8(..10) == 0 { most } else { most.min(24) };
    rng.u16(1..=most)
}

fn random_data(rng: &mut Rng, count: u16) -> Vec<u8> {
    bytes_of(&random_registers(rng, count.into()))
}

/// A lawful exchange of `function`. One that is not public gets payloads with no grammar.
pub fn random_exchange(rng: &mut Rng, unit: u8, function: u8) -> Exchange {
    let address = if rng.u8(..4) == 0 { rng.u16(..63_000) } else { rng.u16(..1000) };
    let count = match function {
        1 | 2 => random_count(rng, 2000),
        3 | 4 => random_count(rng, 125),
        15 => random_count(rng, 1968),
        16 => random_count(rng, 123),
        20 | 21 | 23 => random_count(rng, 120),
        _ => random_count(rng, 31),
    };
    let pair = |request: &[u8], response: &[u8]| Exchange::new(unit, request, response);
    match function {
        1 | 2 => read_bits(unit, function, address, count, &random_bits(rng, count)),
        3 | 4 => read_registers(unit, function, address, &random_registers(rng, count.into())),
        5 => write_coil(unit, address, rng.bool()),
        6 => write_register(unit, address, random_registers(rng, 1)[0]),
        7 => pair(&[7], &[7, rng.u8(..)]),
        8 if rng.bool() => echoed(unit, &pdu(8, &[0, rng.u16(..)], None)),
        8 => {
            let counter = rng.u16(11..=18);
            pair(&pdu(8, &[counter, 0], None), &pdu(8, &[counter, rng.u16(..)], None))
        }
        11 => pair(&[11], &pdu(11, &[0, rng.u16(..)], None)),
        12 => {
            let log = [bytes_of(&[0, rng.u16(..), rng.u16(..)]), random_bytes(rng, count.into())].concat();
            pair(&[12], &pdu(12, &[], Some(&log)))
        }
        15 => write_many(unit, 15, [address, count], &random_bits(rng, count)),
        16 => write_registers(unit, address, &random_registers(rng, count.into())),
        17 => report_server_id(unit, &[vec![rng.u8(..), 0xFF], random_bytes(rng, count.into())].concat()),
        20 | 21 => {
            let reference = pdu(6, &[rng.u16(1..100), address % 9000, count], None);
            let data = random_data(rng, count);
            if function == 21 {
                return echoed(unit, &pdu(21, &[], Some(&[reference, data].concat())));
            }
            let record = [vec![data.len() as u8 + 1, 6], data].concat();
            pair(&pdu(20, &[], Some(&reference)), &pdu(20, &[], Some(&record)))
        }
        22 => echoed(unit, &pdu(22, &[address, rng.u16(..), rng.u16(..)], None)),
        23 => {
            let written = random_count(rng, 121);
            let request = pdu(23, &[address, count, rng.u16(..1000), written], Some(&random_data(rng, written)));
            pair(&request, &pdu(23, &[], Some(&random_data(rng, count))))
        }
        24 => {
            let queue = [pdu(24, &[2 + 2 * count, count], None), random_data(rng, count)].concat();
            pair(&pdu(24, &[address], None), &queue)
        }
        43 => identify(unit, ["Example Instruments", &format!("EX-{address}"), &format!("{count}.0")]),
        _ => {
            let asked = rng.usize(..8);
            let request = [vec![function], random_bytes(rng, asked)].concat();
            pair(&request, &[vec![function], random_bytes(rng, count.into())].concat())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Quirks, Role};

    #[test]
    fn a_read_is_the_textbook_frame() {
        assert_eq!(read_registers(0x11, 3, 0x6B, &[555, 0, 100]).request, [0x11, 3, 0, 0x6B, 0, 3, 0x76, 0x87]);
    }

    #[test]
    fn every_public_exchange_follows_its_grammar_to_the_last_byte() {
        let mut rng = Rng::with_seed(1);
        for function in PUBLIC_FUNCTIONS.repeat(200) {
            let Exchange { request, response } = random_exchange(&mut rng, 7, function);
            for (frame, role) in [(request, Role::Request), (response, Role::Response)] {
                let rest = rtu::shape(&frame, role, Quirks::empty()).map(|(rest, _)| rest.len());
                assert!(rest == Ok(0) && frame.len() <= 256, "{role:?} {frame:02x?}");
            }
        }
    }
}
