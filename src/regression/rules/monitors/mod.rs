//! One watcher for each kind of expectation. Each works in one pass and flat memory.

mod counts;
mod findings;
mod sequence;
mod timing;
mod values;

pub use counts::{Count, Forbidden};
pub use findings::Findings;
pub use sequence::Sequence;
pub use timing::{Latency, Period};
pub use values::Values;

use crate::conversation::{Entry, Exchange, Outcome};
use crate::dictionary::Decoder;
use crate::filter::NamePattern;
use crate::model::{Finding, Timestamp};
use crate::regression::Poll;
use crate::regression::report::Evidence;

pub trait Monitor {
    /// Is given every entry, before [`Self::observe`] is.
    fn observe_line(&mut self, _entry: &Entry, _decoder: &Decoder) {}

    /// Is given the entries that the rule matches.
    fn observe(&mut self, _entry: &Entry, _decoder: &Decoder) {}

    fn result(&self, ending: &Ending<'_>) -> Ruling;
}

/// What is known only at the end of a capture.
pub struct Ending<'a> {
    pub findings: &'a [Finding],
    pub now: Option<Timestamp>,
}

pub enum Ruling {
    Kept,
    Broken {
        expected: String,
        found: String,
        evidence: Option<Evidence>,
    },
    /// The traffic had none of this.
    Untested(String),
    /// Nothing was seen to break it, but the clock is too coarse to have shown that.
    Unproven {
        expected: String,
        shortfall: String,
    },
}

impl Ruling {
    pub fn no_value(name: &NamePattern) -> Self {
        Self::Untested(format!("a value named \"{name}\" (names come from --device)"))
    }
}

/// The exchange, unless it is only the tap's echo of another.
fn exchange_in(entry: &Entry) -> Option<&Exchange> {
    match entry {
        Entry::Exchange(exchange) if exchange.outcome != Outcome::Echo => Some(exchange),
        _ => None,
    }
}

/// An entry in a few words, and its place.
fn describe(entry: &Entry) -> (String, Option<Evidence>) {
    match entry {
        Entry::Exchange(exchange) => {
            let station = exchange.station();
            let asked = exchange.asked().map_or("a reply".into(), |request| Poll::of(station, request).to_string());
            let (outcome, frame) = match (exchange.outcome, &exchange.response) {
                (Outcome::Exception(code), Some(reply)) => (format!("exception {code}"), reply),
                (outcome, _) => (outcome.name().into(), exchange.first()),
            };
            (format!("unit {station}, {asked}, {outcome}"), Some(frame.into()))
        }
        Entry::Noise(noise) => {
            (format!("noise, {}", noise.reason.name()), Some(Evidence { n: noise.n, time: noise.time }))
        }
        Entry::Notice(notice) => (notice.kind.to_string(), None),
    }
}
