//! CRC-16/Modbus.

use crc::{CRC_16_MODBUS, Crc, Table};

static MODBUS: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_MODBUS);

pub fn checksum(bytes: &[u8]) -> u16 {
    MODBUS.checksum(bytes)
}

/// Whether `frame` ends in its own checksum, low byte first.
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
    fn a_frame_that_ends_in_zero_also_passes_one_byte_short() {
        let mut running = Running::default();
        let passes = [0x01, 0x03, 0x00, 0x21, 0x00, 0x01, 0xD4, 0x00].map(|byte| running.push(byte));
        assert_eq!(passes, [false, false, false, false, false, false, true, true]);
    }
}
