//! The ways in which a value can lie in registers.

use chrono::{NaiveDate, NaiveDateTime};

use crate::drafting::Order;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Unsigned,
    Signed,
    SignMagnitude,
    Float,
    Epoch,
    Text,
    /// One byte each for year, month, day, hour, minute and second.
    Clock,
    BcdClock,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub kind: Kind,
    /// In 16-bit words.
    pub size: usize,
    pub order: Order,
}

impl Layout {
    /// As a dictionary names its type.
    pub fn name(self) -> String {
        let prefix = match self.kind {
            Kind::Unsigned => "u",
            Kind::Signed => "i",
            Kind::SignMagnitude => "sm",
            Kind::Float => "f",
            Kind::Epoch => "epoch",
            Kind::Text => return "text".into(),
            Kind::Clock => return "packed-time".into(),
            Kind::BcdClock => return "bcd-time".into(),
        };
        format!("{prefix}{}", self.bits())
    }

    pub fn is_number(self) -> bool {
        !matches!(self.kind, Kind::Text | Kind::Clock | Kind::BcdClock)
    }

    pub fn has_order(self) -> bool {
        self.size > 1 && self.is_number()
    }

    pub fn bits(self) -> u32 {
        self.size as u32 * 16
    }

    /// The whole number that a bit pattern stands for. For a float, its place among all floats.
    pub fn ordinal(self, pattern: u64) -> i128 {
        let sign = 1 << (self.bits() - 1);
        match self.kind {
            Kind::Signed if pattern >= sign => i128::from(pattern) - 2 * i128::from(sign),
            Kind::SignMagnitude | Kind::Float if pattern >= sign => -i128::from(pattern - sign),
            _ => pattern.into(),
        }
    }

    pub fn float(self, pattern: u64) -> f64 {
        if self.size == 2 { f32::from_bits(pattern as u32).into() } else { f64::from_bits(pattern) }
    }

    pub fn clock(self, words: &[u16]) -> Option<NaiveDateTime> {
        let field = |byte: u8| match self.kind {
            Kind::BcdClock => (byte & 15 < 10).then_some(u32::from(byte >> 4) * 10 + u32::from(byte & 15)),
            _ => Some(byte.into()),
        };
        let fields: Vec<u32> = words.iter().flat_map(|word| word.to_be_bytes()).map(field).collect::<Option<_>>()?;
        let [year @ 0..100, month, day, hour, minute, second] = fields[..] else { return None };
        NaiveDate::from_ymd_opt(2000 + year as i32, month, day)?.and_hms_opt(hour, minute, second)
    }
}

/// The bits of up to four `words`, most significant first.
pub fn pattern(words: &[u16], order: Order) -> u64 {
    let swaps_bytes = matches!(order, Order::Badc | Order::Dcba);
    let join =
        |pattern: u64, word: &u16| pattern << 16 | u64::from(if swaps_bytes { word.swap_bytes() } else { *word });
    if matches!(order, Order::Cdab | Order::Dcba) {
        words.iter().rev().fold(0, join)
    } else {
        words.iter().fold(0, join)
    }
}
