//! The bytes that a receiver makes of a spike on an idle line.

/// Whether a receiver makes `byte` of one low pulse: zeros from the start bit on, then ones.
#[inline]
pub fn is_glitch(byte: u8) -> bool {
    byte.leading_ones() + byte.trailing_zeros() >= 8
}

/// The glitches that a driver makes as it takes a line without bias. The others are too likely to be a unit's address.
pub fn is_turnaround_glitch(byte: u8) -> bool {
    matches!(byte, 0x00 | 0xFE | 0xFF)
}
