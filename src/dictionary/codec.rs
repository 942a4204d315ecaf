//! From a register's bytes to a number, a text or a time.

use super::clock::{Epoch, Packed};

#[derive(Debug, Clone, PartialEq)]
pub enum Codec {
    Number(Encoding, usize),
    Bool,
    Text {
        length: usize,
        short: bool,
    },
    Epoch(Epoch),
    Packed(Packed),
    /// Writing it is the message.
    Command,
    /// It exists, but means nothing.
    Reserved,
    /// Its module decodes it.
    Module,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Unsigned,
    Signed,
    SignMagnitude,
    Bcd,
    Float,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Number {
    Integer(i128),
    Float(f64),
}

impl Number {
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Integer(integer) => integer as f64,
            Self::Float(float) => float,
        }
    }

    /// As an integer, if it is one.
    pub fn simplest(float: f64) -> Self {
        if float.fract() == 0.0 && float.abs() < 9e15 { Self::Integer(float as i128) } else { Self::Float(float) }
    }
}

impl Encoding {
    /// The number in `size` bytes of `pattern`, or why there is none.
    pub fn decode(self, pattern: u64, size: usize) -> Result<Number, &'static str> {
        let sign = 1u64 << (8 * size - 1);
        let (negative, magnitude) = (pattern & sign != 0, i128::from(pattern & (sign - 1)));
        match self {
            Self::Unsigned => Ok(Number::Integer(pattern.into())),
            Self::Signed => Ok(Number::Integer(if negative { magnitude - i128::from(sign) } else { magnitude })),
            Self::SignMagnitude => Ok(Number::Integer(if negative { -magnitude } else { magnitude })),
            Self::Bcd => from_bcd(pattern).map(|number| Number::Integer(number.into())).ok_or("not decimal digits"),
            Self::Float => {
                let float = if size == 4 { widen(f32::from_bits(pattern as u32)) } else { f64::from_bits(pattern) };
                if float.is_finite() { Ok(Number::Float(float)) } else { Err("NaN or infinity") }
            }
        }
    }
}

/// The shortest decimal that gives the same 32 bits: 0.1, not 0.10000000149.
pub fn widen(float: f32) -> f64 {
    if float.fract() == 0.0 && float.abs() < 1e15 {
        return float.into();
    }
    float.to_string().parse().unwrap_or(f64::NAN)
}

pub fn from_bcd(pattern: u64) -> Option<u64> {
    (0..16)
        .rev()
        .map(|place| pattern >> (4 * place) & 0xF)
        .try_fold(0, |sum, digit| (digit < 10).then(|| sum * 10 + digit))
}

/// UTF-8 if it is that and otherwise Latin-1, without its padding.
pub fn text(bytes: &[u8]) -> String {
    let length = bytes.iter().rposition(|byte| !matches!(byte, 0 | b' ')).map_or(0, |last| last + 1);
    let bytes = &bytes[..length];
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned)
}

/// The order of a value's bytes on the wire.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Order {
    Swapped {
        bytes: bool,
        words: bool,
    },
    /// For each byte on the wire, its place from the most significant.
    Spelled(Box<[u8]>),
}

impl Order {
    pub const BIG_ENDIAN: Self = Self::Swapped { bytes: false, words: false };

    /// `None` unless `letters` is one of the four usual orders, or names each of `size` bytes once.
    pub fn parse(letters: &str, size: usize) -> Option<Self> {
        let letters = letters.to_ascii_uppercase().replace([' ', '-'], "");
        let (bytes, words) = match letters.as_str() {
            "ABCD" | "AB" => (false, false),
            "CDAB" => (false, true),
            "BADC" | "BA" => (true, false),
            "DCBA" => (true, true),
            _ => {
                let places: Box<[u8]> = letters.bytes().map(|letter| letter.wrapping_sub(b'A')).collect();
                let complete =
                    places.len() == size && size <= 8 && (0..size as u8).all(|place| places.contains(&place));
                return complete.then_some(Self::Spelled(places));
            }
        };
        Some(Self::Swapped { bytes, words })
    }

    fn place(&self, index: usize, size: usize) -> usize {
        match self {
            Self::Spelled(places) => places.get(index).map_or(index, |&place| place.into()),
            Self::Swapped { bytes, words } => {
                let word = if *words { size / 2 - 1 - index / 2 } else { index / 2 };
                2 * word + ((index % 2) ^ usize::from(*bytes))
            }
        }
    }

    /// The bits of two, four or eight bytes.
    pub fn pattern(&self, wire: &[u8]) -> u64 {
        let shift = |index| 8 * (wire.len() - 1 - self.place(index, wire.len()));
        wire.iter().enumerate().fold(0, |pattern, (index, &byte)| pattern | u64::from(byte) << shift(index))
    }

    /// Whole registers of text or time, which are never sent last word first.
    pub fn sequence(&self, wire: &[u8]) -> Vec<u8> {
        let swap = usize::from(matches!(self, Self::Swapped { bytes: true, .. }));
        (0..wire.len()).map(|index| wire[index ^ swap]).collect()
    }

    pub fn letters(&self, size: usize) -> String {
        (0..size).map(|index| char::from(b'A' + self.place(index, size) as u8)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_orders_serve_every_size() {
        let cases: [(&str, &[u8], u64); 8] = [
            ("ABCD", &[1, 2, 3, 4], 0x0102_0304),
            ("CDAB", &[3, 4, 1, 2], 0x0102_0304),
            ("BADC", &[2, 1, 4, 3], 0x0102_0304),
            ("dcba", &[2, 1], 0x0102),
            ("CDAB", &[7, 8, 5, 6, 3, 4, 1, 2], 0x0102_0304_0506_0708),
            ("DCBA", &[8, 7, 6, 5, 4, 3, 2, 1], 0x0102_0304_0506_0708),
            ("CDABGHEF", &[3, 4, 1, 2, 7, 8, 5, 6], 0x0102_0304_0506_0708),
            ("ACBD", &[1, 3, 2, 4], 0x0102_0304),
        ];
        for (letters, wire, pattern) in cases {
            assert_eq!(Order::parse(letters, wire.len()).unwrap().pattern(wire), pattern, "{letters}");
        }
        assert_eq!(Order::parse("AABC", 4), None);
        assert_eq!(Order::parse("CDABGHEF", 4), None);
    }

    #[test]
    fn each_encoding_reads_its_extremes() {
        use Encoding::*;
        let cases = [
            (Unsigned, u64::MAX, 8, i128::from(u64::MAX)),
            (Signed, 0x8000, 2, -32768),
            (Signed, u64::MAX, 8, -1),
            (SignMagnitude, 0x8000_05F0, 4, -1520),
            (SignMagnitude, 0x8000, 2, 0),
            (Bcd, 0x9999_9999_9999_9999, 8, 9_999_999_999_999_999),
        ];
        for (encoding, pattern, size, expected) in cases {
            assert_eq!(encoding.decode(pattern, size), Ok(Number::Integer(expected)));
        }
        assert_eq!(Float.decode(0x42F6_E979, 4), Ok(Number::Float(123.456)));
        assert!(Float.decode(0x7FC0_0000, 4).is_err());
        assert!(Bcd.decode(0x12A4, 2).is_err());
    }
}
