//! How far behaviour may stray from the baseline's.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::filter::parse_duration;
use crate::regression::words;

#[derive(Debug, Clone, Copy)]
pub struct Tolerances {
    pub latency: Tolerance,
    pub period: Tolerance,
    /// The share of requests that may go wrong, beyond the baseline's.
    pub errors: Share,
}

impl Default for Tolerances {
    fn default() -> Self {
        let margin = Duration::from_millis(5);
        Self {
            latency: Tolerance { share: Share(0.5), margin },
            period: Tolerance { share: Share(0.2), margin },
            errors: Share(0.0),
        }
    }
}

/// A fraction, written as a percentage.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Share(pub f64);

impl FromStr for Share {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().strip_suffix('%').map(|number| number.trim().parse()) {
            Some(Ok(percent @ 0.0..=1e6)) => Ok(Self(percent / 100.0)),
            _ => Err(format!("{text:?} is not a percentage: write it as in 2% or 0.5%")),
        }
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", (self.0 * 1e8).round() / 1e6)
    }
}

/// A share of the baseline's figure, plus a fixed margin.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Tolerance {
    share: Share,
    margin: Duration,
}

impl Tolerance {
    pub fn above(self, figure: Duration) -> Duration {
        figure.saturating_add(self.around(figure))
    }

    pub fn below(self, figure: Duration) -> Duration {
        figure.saturating_sub(self.around(figure))
    }

    fn around(self, figure: Duration) -> Duration {
        Duration::try_from_secs_f64(figure.as_secs_f64() * self.share.0)
            .unwrap_or(Duration::MAX)
            .saturating_add(self.margin)
    }
}

impl FromStr for Tolerance {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut tolerance = Self::default();
        for part in text.split('+') {
            match (part.parse(), parse_duration(part)) {
                (Ok(share), _) => tolerance.share = share,
                (_, Ok(margin)) => tolerance.margin = margin,
                _ => return Err("give a percentage, a time or both, as in 30%, 10ms or 30%+10ms"),
            }
        }
        Ok(tolerance)
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}+{}", self.share, words::duration(self.margin))
    }
}
