//! Serial line settings, and the character times that follow from them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// The shape of one character, written `8E1`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct CharFormat {
    pub data_bits: u8,
    pub parity: Parity,
    pub stop_bits: u8,
}

impl CharFormat {
    pub const N81: Self = Self::new(8, Parity::None, 1);
    pub const E81: Self = Self::new(8, Parity::Even, 1);

    pub const fn new(data_bits: u8, parity: Parity, stop_bits: u8) -> Self {
        Self { data_bits, parity, stop_bits }
    }

    /// Bits on the wire, start bit included.
    pub fn bits(self) -> u32 {
        1 + u32::from(self.data_bits) + u32::from(self.parity != Parity::None) + u32::from(self.stop_bits)
    }
}

impl FromStr for CharFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let refusal = || {
            format!(
                "{text:?} is not a character format: give data bits (5-8), parity (N, E or O) \
                 and stop bits (1 or 2), as in 8E1"
            )
        };
        let marks: Vec<u8> = text.bytes().filter(u8::is_ascii_alphanumeric).collect();
        let [data @ b'5'..=b'8', parity, stop @ (b'1' | b'2')] = marks[..] else {
            return Err(refusal());
        };
        let parity = match parity.to_ascii_uppercase() {
            b'N' => Parity::None,
            b'E' => Parity::Even,
            b'O' => Parity::Odd,
            _ => return Err(refusal()),
        };
        Ok(Self::new(data - b'0', parity, stop - b'0'))
    }
}

impl fmt::Display for CharFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{}{parity}{}", self.data_bits, self.stop_bits)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct LineSettings {
    pub baud: u32,
    pub format: CharFormat,
}

impl LineSettings {
    pub const fn new(baud: u32, format: CharFormat) -> Self {
        Self { baud, format }
    }

    pub fn char_time(self) -> Duration {
        Duration::from_nanos(u64::from(self.format.bits()) * 1_000_000_000 / u64::from(self.baud.max(1)))
    }

    /// The longest silence allowed inside an RTU frame. The standard fixes it above 19200 baud.
    pub fn t1_5(self) -> Duration {
        if self.baud > 19_200 { Duration::from_micros(750) } else { self.char_time() * 3 / 2 }
    }

    /// The shortest silence allowed between RTU frames. The standard fixes it above 19200 baud.
    pub fn t3_5(self) -> Duration {
        if self.baud > 19_200 { Duration::from_micros(1750) } else { self.char_time() * 7 / 2 }
    }
}

impl fmt::Display for LineSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.baud, self.format)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_read_as_people_type_them() {
        for text in ["8E1", "8e1", "8-E-1", "8,E,1", " 8E1 "] {
            assert_eq!(text.parse(), Ok(CharFormat::E81));
        }
        assert!("9N1".parse::<CharFormat>().unwrap_err().contains("as in 8E1"));
    }

    #[test]
    fn silences_follow_the_standard() {
        assert_eq!(LineSettings::new(9600, CharFormat::E81).t3_5().as_micros(), 4010);
        assert_eq!(LineSettings::new(115_200, CharFormat::N81).t3_5().as_micros(), 1750);
    }
}
