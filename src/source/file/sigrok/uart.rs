//! A UART receiver that is driven by the edges of one wire.

use crate::model::{CharFormat, Parity};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tuning {
    pub samples_a_bit: f64,
    pub format: CharFormat,
    /// The wire idles low.
    pub inverted: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Character {
    /// The sample at which its start bit begins.
    pub start: u64,
    pub value: u8,
    /// Its parity or its stop bit is wrong.
    pub damaged: bool,
}

#[derive(Debug)]
pub struct Uart {
    tuning: Tuning,
    /// `None` until the first sample.
    is_mark: Option<bool>,
    open: Option<Open>,
    /// Over all sound characters: from the start bit to the last falling edge, in samples and in bits.
    measured: (u64, u64),
}

#[derive(Debug, Default)]
struct Open {
    start: u64,
    bits: u16,
    count: u32,
    last_fall: (u64, u64),
}

impl Uart {
    pub fn new(tuning: Tuning) -> Self {
        Self { tuning, is_mark: None, open: None, measured: (0, 0) }
    }

    /// The wire is at `level` from sample `at` on. Call it with the same level to let time pass.
    pub fn set(&mut self, at: u64, level: bool) -> Option<Character> {
        let character = self.pass(at);
        let is_mark = level != self.tuning.inverted;
        if self.is_mark.replace(is_mark) == Some(true) && !is_mark {
            let open = self.open.get_or_insert(Open { start: at, ..Open::default() });
            open.last_fall = (at - open.start, open.count.into());
        }
        character
    }

    /// Reads each bit whose middle lies before sample `now`.
    pub fn pass(&mut self, now: u64) -> Option<Character> {
        let Tuning { samples_a_bit, format, .. } = self.tuning;
        // As a real receiver does, it looks at the first stop bit only.
        let length = CharFormat { stop_bits: 1, ..format }.bits();
        let (open, is_mark) = (self.open.as_mut()?, self.is_mark?);
        while open.count < length {
            if open.start + ((f64::from(open.count) + 0.5) * samples_a_bit) as u64 >= now {
                return None;
            }
            if open.count == 0 && is_mark {
                self.open = None;
                return None;
            }
            open.bits |= u16::from(is_mark) << open.count;
            open.count += 1;
        }
        let Open { start, bits, last_fall, .. } = self.open.take()?;
        let is_odd = (bits & !(1 << (length - 1))).count_ones() % 2 == 1;
        let damaged = !is_mark || (format.parity != Parity::None && is_odd != (format.parity == Parity::Odd));
        if !damaged && last_fall.1 > 0 {
            self.measured = (self.measured.0 + last_fall.0, self.measured.1 + last_fall.1);
        }
        Some(Character { start, value: (bits >> 1 & ((1 << format.data_bits) - 1)) as u8, damaged })
    }

    /// Measured between falling edges only, since a driver may rise more slowly than it falls.
    pub fn samples_a_bit(&self) -> Option<f64> {
        (self.measured.1 > 0).then(|| self.measured.0 as f64 / self.measured.1 as f64)
    }
}
