//! The limits that rules put on counts and times.

use std::fmt;
use std::time::Duration;

use serde::Deserialize;
use toml::Value;

use crate::filter::parse_duration;
use crate::regression::baseline::Share;
use crate::regression::words;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub enum Amount {
    Count(u64),
    Share(Share),
}

impl Amount {
    pub fn out_of(self, whole: u64) -> f64 {
        match self {
            Self::Count(count) => count as f64,
            // Rounded, so that 7% of 100 is not a hair more than 7.
            Self::Share(Share(share)) => (share * whole as f64 * 1e6).round() / 1e6,
        }
    }

    pub fn exceeds(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other) && self.out_of(100) > other.out_of(100)
    }
}

impl TryFrom<Value> for Amount {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let amount = text.trim().parse().map(Self::Count).or_else(|_| text.parse().map(Self::Share));
        amount.map_err(|_| "give a count such as 10, or a percentage such as \"2%\"")
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => count.fmt(f),
            Self::Share(share) => share.fmt(f),
        }
    }
}

/// Limits on a distribution of times.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Value")]
pub struct Timing(pub Vec<Limit>);

/// The range in which one percentile must lie.
#[derive(Debug, Clone)]
pub struct Limit {
    pub name: String,
    pub percent: f64,
    pub least: Duration,
    pub most: Duration,
}

impl TryFrom<Value> for Timing {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match value {
            Value::Table(limits) if !limits.is_empty() => {
                limits.into_iter().map(|(name, range)| Limit::new(name, &range)).collect::<Result<_, _>>().map(Self)
            }
            _ => Err("give limits by percentile, as in { median = \"0.9s..1.1s\", p99 = \"2s\" }".into()),
        }
    }
}

impl Limit {
    /// The time that a clock must be able to show.
    pub fn bound(&self) -> Duration {
        if self.most == Duration::MAX { self.least } else { self.most }
    }

    fn new(name: String, range: &Value) -> Result<Self, String> {
        let percent = match (name.as_str(), name.strip_prefix('p').map(str::parse)) {
            ("min", _) => 0.0,
            ("median", _) => 50.0,
            ("max", _) => 100.0,
            (_, Some(Ok(percent @ 0.0..=100.0))) if !range.is_table() => percent,
            _ => return Err(format!("{name:?} is no limit: write min, median, max, p99 or, in quotes, \"p99.9\"")),
        };
        let text = range.as_str().map_or_else(|| range.to_string(), str::to_owned);
        let (least, most) = match text.split_once("..") {
            Some((least, most)) => (parse_duration(least)?, parse_duration(most)?),
            None if name == "min" => (parse_duration(&text)?, Duration::MAX),
            None => (Duration::ZERO, parse_duration(&text)?),
        };
        if least > most {
            return Err(format!("{text:?} ends before it begins"));
        }
        Ok(Self { name, percent, least, most })
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, least, most) = (&self.name, words::duration(self.least), words::duration(self.most));
        match (self.least, self.most) {
            (Duration::ZERO, _) => write!(f, "{name} at most {most}"),
            (_, Duration::MAX) => write!(f, "{name} at least {least}"),
            _ => write!(f, "{name} from {least} to {most}"),
        }
    }
}
