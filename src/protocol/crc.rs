//! CRC-16/Modbus.

use crc::{CRC_16_MODBUS, Crc, Table};

const STEP: usize = 8;

static MODBUS: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_MODBUS);

/// Frames are short, and the crate goes byte by byte through what is left after its last full step.
/// Here the odd bytes come first, behind zeros, which leave an empty register as it is.
#[inline(always)]
pub fn checksum(bytes: &[u8]) -> u16 {
    let Some(&first) = bytes.first_chunk() else { return MODBUS.checksum(bytes) };
    let odd = (bytes.len() - 1) % STEP + 1;
    let initial = u64::from(CRC_16_MODBUS.init);
    let head = (u64::from_le_bytes(first) ^ initial) << (8 * (STEP - odd));
    let mut register = step(head) ^ if odd == 1 { CRC_16_MODBUS.init >> 8 } else { 0 };
    for &word in bytes[odd..].as_chunks().0 {
        register = step(u64::from_le_bytes(word) ^ u64::from(register));
    }
    register
}

#[inline(always)]
fn step(word: u64) -> u16 {
    let mut register = 0;
    for index in 0..STEP {
        register ^= MODBUS.table()[STEP - 1 - index][usize::from((word >> (8 * index)) as u8)];
    }
    register
}

/// Whether `frame` ends in its own checksum, low byte first.
#[inline(always)]
pub fn is_valid(frame: &[u8]) -> bool {
    checksum(frame) == 0
}

/// The checksum of a growing prefix, for finding where a frame with no grammar could end.
#[derive(Debug, Clone, Copy)]
pub struct Running(u16);

impl Default for Running {
    fn default() -> Self {
        Self(CRC_16_MODBUS.init)
    }
}

impl Running {
    /// Adds a byte, and says whether the bytes so far end in their own checksum.
    pub fn push(&mut self, byte: u8) -> bool {
        self.0 = (self.0 >> 8) ^ MODBUS.table()[0][usize::from(self.0.to_le_bytes()[0] ^ byte)];
        self.0 == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_value_is_the_published_one() {
        assert_eq!(checksum(b"123456789"), 0x4B37);
    }

    #[test]
    fn every_length_agrees_with_the_crate() {
        let mut bytes = [0; 300];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        for length in 0..=bytes.len() {
            assert_eq!(checksum(&bytes[..length]), MODBUS.checksum(&bytes[..length]), "{length} bytes");
        }
    }

    #[test]
    fn a_frame_that_ends_in_zero_also_passes_one_byte_short() {
        let mut running = Running::default();
        let passes = [0x01, 0x03, 0x00, 0x21, 0x00, 0x01, 0xD4, 0x00].map(|byte| running.push(byte));
        assert_eq!(passes, [false, false, false, false, false, false, true, true]);
    }
}
