//! Lawful exchanges that a checksum scan, or a table of lengths, cuts in the wrong place.

use fastrand::Rng;

use super::Wire;
use super::messages::{self, Exchange, random_registers, words_of};
use crate::protocol::{ascii, crc};

/// With the addresses that are also the first character of a text protocol's line.
const UNITS: [u8; 7] = [1, 2, 3, 16, b'1', b':', b'A'];

/// About one try in 256 succeeds.
const MOST_TRIES: usize = 5000;

const CASES: [fn(&mut Rng, u8) -> Exchange; 10] = [
    reply_that_begins_with_a_request,
    request_that_begins_with_a_reply,
    request_that_a_zero_makes_a_reply,
    both_of_eight_bytes,
    write_that_begins_with_its_reply,
    checksum_of_zero,
    frames_in_the_data,
    text_frame_in_the_data,
    longest_and_blank,
    echoed_write,
];

pub(super) fn step(wire: &mut Wire) {
    let rng = &mut wire.rng;
    let unit = UNITS[rng.usize(..UNITS.len())];
    let exchange = CASES[rng.usize(..CASES.len())](rng, unit);
    match rng.u8(..20) {
        0 => wire.exchange(exchange.clone()).exchange(exchange),
        1 => {
            let request = wire.request(exchange.request);
            wire.noise([0]).turn_around().response(exchange.response, request).rest()
        }
        2 => {
            let request = wire.request(exchange.request);
            wire.turn_around().response(exchange.response, request).noise([0]).rest()
        }
        _ => wire.exchange(exchange),
    };
}

fn search(mut make: impl FnMut() -> Exchange, is_wanted: impl Fn(&Exchange) -> bool) -> Exchange {
    std::iter::repeat_with(&mut make).take(MOST_TRIES).find(is_wanted).unwrap_or_else(make)
}

/// A frame that ends in 00 passes its checksum one byte short.
fn reply_that_begins_with_a_request(rng: &mut Rng, unit: u8) -> Exchange {
    search(|| messages::read_registers(unit, 3, 40, &[rng.u16(..), rng.u16(..)]), |it| it.response.ends_with(&[0]))
}

/// The address's high byte reads as a byte count of 2. Not every unit has such a request.
fn request_that_begins_with_a_reply(rng: &mut Rng, _unit: u8) -> Exchange {
    let make =
        || messages::read_registers(rng.u8(1..=8), rng.u8(3..=4), rng.u16(0x200..0x300), &vec![7; rng.usize(1..60)]);
    search(make, |it| it.request.ends_with(&[0]))
}

/// The address's high byte reads as a byte count of 4.
fn request_that_a_zero_makes_a_reply(rng: &mut Rng, unit: u8) -> Exchange {
    messages::read_registers(unit, 3, rng.u16(0x400..0x500), &random_registers(rng, 2))
}

fn both_of_eight_bytes(rng: &mut Rng, unit: u8) -> Exchange {
    messages::read_bits(unit, rng.u8(1..=2), rng.u16(0x300..0x400), 24, &messages::random_bytes(rng, 3))
}

/// The reply's checksum equals the request's byte count and first data byte.
fn write_that_begins_with_its_reply(rng: &mut Rng, unit: u8) -> Exchange {
    let make = || {
        let (start, mut values) = (rng.u16(..60_000), vec![rng.u16(..); rng.usize(1..12)]);
        values[0] = u16::from(messages::write_registers(unit, start, &values).response[7]) << 8;
        messages::write_registers(unit, start, &values)
    };
    search(make, |it| it.request.starts_with(&it.response))
}

/// The last register is the checksum of all before it, so the frame passes at three lengths.
fn checksum_of_zero(rng: &mut Rng, unit: u8) -> Exchange {
    let mut values = random_registers(rng, 5);
    let reply = messages::read_registers(unit, 3, 300, &values).response;
    values[4] = crc::checksum(&reply[..reply.len() - 4]).swap_bytes();
    messages::read_registers(unit, 3, 300, &values)
}

/// As a gateway shows its buffer.
fn frames_in_the_data(rng: &mut Rng, unit: u8) -> Exchange {
    let inner = messages::read_registers(unit, 3, rng.u16(..100), &random_registers(rng, 3));
    let buffer = words_of(&[inner.request, inner.response].concat());
    if rng.bool() {
        messages::read_registers(unit, 3, 9000, &buffer)
    } else {
        messages::write_registers(unit, 9000, &buffer)
    }
}

fn text_frame_in_the_data(rng: &mut Rng, unit: u8) -> Exchange {
    messages::read_registers(unit, 4, 9100, &words_of(&ascii::encode(unit, &[3, 0, rng.u8(..), 0, 1])))
}

fn longest_and_blank(rng: &mut Rng, unit: u8) -> Exchange {
    messages::read_registers(unit, 3, rng.u16(..1000), &[if rng.bool() { 0 } else { 0xFFFF }; 125])
}

/// The reply is a copy of the request.
fn echoed_write(rng: &mut Rng, unit: u8) -> Exchange {
    messages::write_register(unit, rng.u16(..4), rng.u16(..2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cases_pass_a_checksum_at_a_wrong_length() {
        let rng = &mut Rng::with_seed(1);
        for unit in UNITS {
            assert!(crc::is_valid(&reply_that_begins_with_a_request(rng, unit).response[..8]));
            assert!(crc::is_valid(&request_that_begins_with_a_reply(rng, unit).request[..7]));
            assert!(crc::is_valid(&write_that_begins_with_its_reply(rng, unit).request[..8]));
            assert!(checksum_of_zero(rng, unit).response.ends_with(&[0, 0]));
        }
    }
}
