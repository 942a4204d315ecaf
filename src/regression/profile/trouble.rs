//! The ways in which traffic goes wrong, counted.

use std::fmt;

use crate::conversation::Outcome;
use crate::protocol::exception_name;
use crate::regression::report::Evidence;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trouble {
    Exception(u8),
    Timeout,
    Late,
    DamagedReply,
    Noise,
    Stray,
    Orphan,
}

impl Trouble {
    pub fn of(outcome: Outcome) -> Option<Self> {
        match outcome {
            Outcome::Exception(code) => Some(Self::Exception(code)),
            Outcome::Timeout => Some(Self::Timeout),
            Outcome::Late => Some(Self::Late),
            Outcome::Damaged => Some(Self::DamagedReply),
            _ => None,
        }
    }

    /// A filter that matches it.
    pub fn filter(self) -> String {
        match self {
            Self::Exception(code) => return format!("exception {code}"),
            Self::Timeout => "timeout",
            Self::Late => "late",
            Self::DamagedReply => "damaged",
            Self::Noise => "noise != stray",
            Self::Stray => "noise stray",
            Self::Orphan => "orphan",
        }
        .into()
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::Exception(code) => {
                return write!(f, "exception {code} ({})", exception_name(code).unwrap_or("not in the standard"));
            }
            Self::Timeout => "timeouts",
            Self::Late => "late replies",
            Self::DamagedReply => "damaged replies",
            Self::Noise => "damaged frames or noise",
            Self::Stray => "stray bytes",
            Self::Orphan => "replies with no request",
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Tally {
    pub count: u64,
    pub first: Evidence,
}

#[derive(Debug, Default)]
pub struct Troubles(Vec<(Trouble, Tally)>);

impl Troubles {
    pub fn add(&mut self, trouble: Trouble, evidence: Evidence) {
        match self.0.iter_mut().find(|(known, _)| *known == trouble) {
            Some((_, tally)) => tally.count += 1,
            None => self.0.push((trouble, Tally { count: 1, first: evidence })),
        }
    }

    pub fn get(&self, trouble: Trouble) -> Option<Tally> {
        self.iter().find_map(|(known, tally)| (known == trouble).then_some(tally))
    }

    pub fn count(&self, trouble: Trouble) -> u64 {
        self.get(trouble).map_or(0, |tally| tally.count)
    }

    /// In the order in which they first showed.
    pub fn iter(&self) -> impl Iterator<Item = (Trouble, Tally)> {
        self.0.iter().copied()
    }
}
