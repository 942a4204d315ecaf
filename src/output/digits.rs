//! Whole numbers as text. They are most of what the outputs write, and their lengths follow no
//! pattern, so the digits are worked out side by side in one word, with no branch to mispredict.

const WORD: usize = 8;
const WORD_LIMIT: u64 = 100_000_000;

/// Up to eight digits, first digit first. What follows them in `bytes` means nothing.
#[derive(Clone, Copy)]
pub struct Digits {
    pub bytes: [u8; WORD],
    pub length: usize,
}

impl Digits {
    #[inline(always)]
    pub fn of(value: u16) -> Self {
        Self::shortest(value.into())
    }

    #[inline(always)]
    fn shortest(value: u64) -> Self {
        let digits = spread(value);
        let zeros = (digits | 1 << (8 * (WORD - 1))).trailing_zeros() as usize / 8;
        Self::last(digits, WORD - zeros)
    }

    #[inline(always)]
    fn last(digits: u64, length: usize) -> Self {
        let text = digits | u64::from_le_bytes([b'0'; WORD]);
        Self { bytes: (text >> (8 * (WORD - length))).to_le_bytes(), length }
    }

    /// Copying all of a fixed array and then cutting is much quicker than a copy of unknown length.
    #[inline(always)]
    fn append_to(self, out: &mut Vec<u8>) {
        let end = out.len() + self.length;
        out.extend_from_slice(&self.bytes);
        out.truncate(end);
    }
}

/// The eight digits of `value`, one to a byte: split into fours, then twos, then ones.
/// Each product and shift divides all the lanes at once, by 100 and then by 10.
#[inline(always)]
fn spread(value: u64) -> u64 {
    let fours = (value / 10_000) | (value % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x0000_007F_0000_007F;
    let twos = hundreds | (fours - hundreds * 100) << 16;
    let tens = (twos * 103) >> 10 & 0x000F_000F_000F_000F;
    tens | (twos - tens * 10) << 8
}

#[inline]
pub fn integer(out: &mut Vec<u8>, value: u64) {
    if value < WORD_LIMIT { Digits::shortest(value).append_to(out) } else { long_integer(out, value) }
}

#[cold]
fn long_integer(out: &mut Vec<u8>, value: u64) {
    integer(out, value / WORD_LIMIT);
    padded(out, value, WORD);
}

/// The last `length` digits of `value`, from one to eight, with leading zeros.
#[inline(always)]
pub fn padded(out: &mut Vec<u8>, value: u64, length: usize) {
    Digits::last(spread(value % WORD_LIMIT), length).append_to(out);
}

/// With spaces before it, to fill at least `width`.
pub fn aligned(out: &mut Vec<u8>, value: u64, width: usize) {
    let length = value.checked_ilog10().unwrap_or(0) as usize + 1;
    out.resize(out.len() + width.saturating_sub(length), b' ');
    integer(out, value);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_the_standard_library_writes_them() {
        let powers = (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]);
        // Every four digits, in both halves of the word.
        for value in (0..10_000).map(|four| four * 10_001).chain(0..10_000).chain(powers).chain([u64::MAX]) {
            let mut out = Vec::new();
            integer(&mut out, value);
            aligned(&mut out, value, 5);
            padded(&mut out, value, 6);
            assert_eq!(String::from_utf8(out).unwrap(), format!("{value}{value:>5}{:06}", value % 1_000_000));
        }
    }
}
