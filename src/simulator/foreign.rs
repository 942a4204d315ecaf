//! Lines that carry no Modbus.

use std::time::Duration;

use super::{Wire, millis};

pub fn silence(wire: &mut Wire) {
    wire.wait(Duration::from_millis(100));
}

/// One round of a BACnet MS/TP token, and a poll for a new master.
pub fn bacnet_token_ring(wire: &mut Wire) {
    const TOKEN: u8 = 0;
    const POLL_FOR_MASTER: u8 = 1;
    let vacant = wire.rng.u8(13..128);
    for (kind, to, from) in [(TOKEN, 4, 1), (TOKEN, 12, 4), (POLL_FOR_MASTER, vacant, 12), (TOKEN, 1, 12)] {
        let header = [kind, to, from, 0, 0];
        wire.noise([&[0x55, 0xFF], &header[..], &[header_checksum(&header)]].concat());
        wire.wait_within(if kind == TOKEN { millis(4, 15) } else { millis(35, 50) });
    }
}

/// The complement of a CRC-8 over x⁸ + x⁷ + 1.
fn header_checksum(header: &[u8]) -> u8 {
    let shift = |crc: u8, _| (crc >> 1) ^ if crc & 1 == 1 { 0x81 } else { 0 };
    !header.iter().fold(0xFF, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

/// What an input with nothing on it makes of the fields around it.
pub fn pickup(wire: &mut Wire) {
    // Spikes are shorter than a character, so most bits stay at mark.
    let byte = wire.rng.u8(..) | wire.rng.u8(..);
    wire.noise([byte]);
    if wire.rng.u8(..4) == 0 {
        wire.mark_damaged(0);
    }
    let silence = if wire.rng.u8(..8) == 0 { millis(5, 250) } else { millis(0, 1) };
    wire.wait_within(silence);
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_token_from_5_to_16_has_the_checksum_of_the_standards_example() {
        assert_eq!(super::header_checksum(&[0, 0x10, 0x05, 0, 0]), 0x8C);
    }
}
