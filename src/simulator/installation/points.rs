//! What a simulated device holds: values that move with time, and how each lies in its registers.

use std::time::Duration;

use chrono::{Datelike, Timelike};
use fastrand::Rng;

use crate::model::Timestamp;
use crate::simulator::messages::words_of;

/// One value at its zero-based address.
#[derive(Debug, Clone, PartialEq)]
pub struct Point {
    pub address: u16,
    /// Its type, as a dictionary names it.
    pub kind: &'static str,
    pub words: Vec<u16>,
    /// The number that the words hold, before any scale. A clock or text has none.
    pub number: Option<f64>,
}

impl Point {
    /// With the most significant byte first. An integer type takes the nearest integer.
    pub fn new(address: u16, kind: &'static str, value: f64) -> Self {
        let whole = value.round();
        let (number, bytes) = match kind {
            "f64" => (value, value.to_be_bytes().to_vec()),
            "f32" => (f64::from(value as f32), (value as f32).to_be_bytes().to_vec()),
            "sm32" => (whole, (whole.abs() as u32 | u32::from(whole < 0.0) << 31).to_be_bytes().to_vec()),
            "u64" => (whole, (whole as u64).to_be_bytes().to_vec()),
            "u32" | "i32" | "epoch32" => (whole, (whole as i64 as u32).to_be_bytes().to_vec()),
            _ => (whole, (whole as i64 as u16).to_be_bytes().to_vec()),
        };
        Self { address, kind, words: words_of(&bytes), number: Some(number) }
    }

    /// Values of one type, one after another from `start`.
    pub fn run(start: u16, kind: &'static str, values: impl IntoIterator<Item = f64>) -> impl Iterator<Item = Self> {
        values.into_iter().scan(start, move |address, value| {
            let point = Self::new(*address, kind, value);
            *address += point.words.len() as u16;
            Some(point)
        })
    }

    /// One byte each for year, month, day, hour, minute and second.
    pub fn clock(address: u16, time: Timestamp) -> Self {
        let time = time.to_utc();
        let fields = [time.year_ce().1 % 100, time.month(), time.day(), time.hour(), time.minute(), time.second()];
        Self { address, kind: "packed-time", words: words_of(&fields.map(|field| field as u8)), number: None }
    }

    pub fn with_words_reversed(mut self) -> Self {
        if self.number.is_some() {
            self.words.reverse();
        }
        self
    }
}

/// The `count` registers from `start`, with 0 where no point lies. `None` if `start` is such a place.
pub fn registers(points: &[Point], start: u16, count: u16) -> Option<Vec<u16>> {
    let word_at = |address: u16| {
        points.iter().find_map(|point| point.words.get(usize::from(address.checked_sub(point.address)?)).copied())
    };
    word_at(start)?;
    Some((start..start + count).map(|address| word_at(address).unwrap_or(0)).collect())
}

/// One instant of a plant. Every value is a function of it, so two reads of one quantity agree.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub seed: u64,
    pub start: Timestamp,
    pub elapsed: Duration,
}

impl Moment {
    pub fn time(self) -> Timestamp {
        self.start + self.elapsed
    }

    pub fn seconds(self) -> f64 {
        self.elapsed.as_secs_f64()
    }

    /// A number from -1 to 1 that the seed, `signal` and `knot` fix.
    fn chance(self, signal: u64, knot: u64) -> f64 {
        let stream = Rng::with_seed(self.seed).u64(..) ^ Rng::with_seed(!signal).u64(..);
        2.0 * Rng::with_seed(stream ^ Rng::with_seed(knot).u64(..)).f64() - 1.0
    }

    /// From -1 to 1, taking a new direction every `period` seconds. Each `signal` goes its own way.
    pub fn drift(self, signal: u64, period: f64) -> f64 {
        let position = self.seconds() / period;
        let (knot, along) = (position as u64, position.fract());
        let (from, to) = (self.chance(signal, knot), self.chance(signal, knot + 1));
        from + (to - from) * along * along * (3.0 - 2.0 * along)
    }

    /// A measurement within `swing` of `middle`: mostly a slow drift, with a little flutter.
    pub fn measure(self, signal: u64, middle: f64, swing: f64, period: f64) -> f64 {
        middle + swing * (0.9 * self.drift(signal, period) + 0.1 * self.drift(!signal, 0.7))
    }

    /// A total that began near `from` and rises by about `rate` a second, never falling.
    pub fn total(self, signal: u64, from: f64, rate: f64) -> f64 {
        from * (1.0 + 0.3 * self.chance(!signal, 0)) + rate * (self.seconds() + 2.0 * self.drift(signal, 20.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_lie_in_their_registers_as_the_manuals_show() {
        assert_eq!(Point::new(0, "sm32", -1520.0).words, [0x8000, 0x05F0]);
        assert_eq!(Point::new(0, "f32", 11.0).with_words_reversed().words, [0x0000, 0x4130]);
        assert_eq!(Point::new(0, "i16", -1.0).words, [0xFFFF]);
        let points: Vec<Point> = Point::run(10, "u32", [1.0, 65_538.0]).collect();
        assert_eq!(registers(&points, 11, 4), Some(vec![1, 1, 2, 0]));
        assert_eq!(registers(&points, 14, 1), None);
    }

    #[test]
    fn a_total_never_falls() {
        let at = |tenths| Moment { seed: 5, start: Timestamp::default(), elapsed: Duration::from_millis(100) * tenths };
        assert!((0..5000).map(|tenths| at(tenths).total(1, 1000.0, 3.0)).is_sorted());
    }
}
