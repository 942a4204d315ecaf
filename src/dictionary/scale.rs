//! Scaling that gives 49.9 where binary arithmetic would give 49.900000000000006.

use super::codec::Number;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Linear {
    pub scale: f64,
    pub offset: f64,
    /// The power of ten that makes both whole, if a small one does.
    denominator: Option<f64>,
}

impl Linear {
    pub const IDENTITY: Self = Self { scale: 1.0, offset: 0.0, denominator: Some(1.0) };

    pub fn new(scale: f64, offset: f64) -> Self {
        let makes_whole = |power: f64, number: f64| (number * power).round() / power == number;
        let mut powers = (0..=12).map(|places| 10f64.powi(places));
        Self {
            scale,
            offset,
            denominator: powers.find(|&power| makes_whole(power, scale) && makes_whole(power, offset)),
        }
    }

    pub fn apply(self, raw: Number) -> Number {
        if self == Self::IDENTITY {
            return raw;
        }
        let exact = match (raw, self.denominator) {
            (Number::Integer(raw), Some(denominator)) => self.apply_exactly(raw, denominator),
            _ => None,
        };
        exact.unwrap_or_else(|| Number::Float(tidy(raw.to_f64() * self.scale + self.offset)))
    }

    fn apply_exactly(self, raw: i128, denominator: f64) -> Option<Number> {
        let whole = |number: f64| Some((number * denominator).round()).filter(|n| n.abs() < 1e18).map(|n| n as i128);
        let numerator = raw.checked_mul(whole(self.scale)?)?.checked_add(whole(self.offset)?)?;
        Some(if denominator == 1.0 {
            Number::Integer(numerator)
        } else {
            Number::Float(numerator as f64 / denominator)
        })
    }
}

/// Rounds away the error of a few operations, keeping 14 digits.
pub fn tidy(number: f64) -> f64 {
    let places = 13.0 - number.abs().log10().floor();
    if !(0.0..=22.0).contains(&places) {
        // Adding zero turns -0 into 0.
        return number + 0.0;
    }
    let power = 10f64.powi(places as i32);
    (number * power).round() / power
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimal_scales_give_the_decimal_that_a_person_would_write() {
        let cases =
            [(499, 0.1, 0.0, 49.9), (401, 0.1, -40.0, 0.1), (-27768, 0.1, 3276.8, 500.0), (3, 1.0 / 3.0, 0.0, 1.0)];
        for (raw, scale, offset, expected) in cases {
            assert_eq!(Linear::new(scale, offset).apply(Number::Integer(raw)), Number::Float(expected));
        }
    }

    #[test]
    fn whole_scales_keep_every_digit_of_a_64_bit_counter() {
        let raw = i128::from(u64::MAX);
        assert_eq!(Linear::new(10.0, 0.0).apply(Number::Integer(raw)), Number::Integer(raw * 10));
    }
}
