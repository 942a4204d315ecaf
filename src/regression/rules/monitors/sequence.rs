//! `followed_by`, with `within`.

use std::time::Duration;

use super::{Ending, Monitor, Ruling, describe};
use crate::conversation::{Entry, Outcome};
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::model::Timestamp;
use crate::regression::entries::is_loss;
use crate::regression::report::Evidence;
use crate::regression::rules::resolution::Resolution;
use crate::regression::rules::trial::answer;
use crate::regression::words;

/// The time runs from the end of the first exchange to the start of the one that follows it.
pub struct Sequence<'a> {
    then: &'a Filter,
    within: Duration,
    /// The earliest cause that nothing has followed. What follows it in time does so for the later ones too.
    waiting: Option<Cause>,
    followed: u64,
    resolution: Resolution,
    /// The first that was not followed in time, and how long it took.
    breach: Option<(Cause, Duration)>,
}

#[derive(Clone)]
struct Cause {
    end: Timestamp,
    description: (String, Option<Evidence>),
}

impl<'a> Sequence<'a> {
    pub fn new(then: &'a Filter, within: Duration) -> Self {
        Self { then, within, waiting: None, followed: 0, resolution: Resolution::default(), breach: None }
    }
}

fn start_and_end(entry: &Entry) -> Option<(Timestamp, Timestamp)> {
    match entry {
        Entry::Exchange(exchange) if exchange.outcome == Outcome::Echo => None,
        Entry::Exchange(exchange) => exchange.time().zip(exchange.frames().last()?.end),
        Entry::Noise(noise) => noise.time.zip(noise.end),
        Entry::Notice(_) => None,
    }
}

impl Monitor for Sequence<'_> {
    fn observe_line(&mut self, entry: &Entry, decoder: &Decoder) {
        let Some(cause) = &self.waiting else { return };
        let Some((start, _)) = start_and_end(entry) else {
            if is_loss(entry) {
                self.waiting = None;
            }
            return;
        };
        let took = start.since(cause.end);
        match answer(self.then, entry, decoder) {
            Some(true) if took <= self.within => {
                self.followed += 1;
                if let Entry::Exchange(exchange) = entry {
                    self.resolution.add(exchange.first().doubt, self.within);
                }
            }
            Some(true) => _ = self.breach.get_or_insert_with(|| (cause.clone(), took)),
            // The capture ended inside what may have been the exchange that was awaited.
            None if took <= self.within => {}
            _ => return,
        }
        self.waiting = None;
    }

    fn observe(&mut self, entry: &Entry, _: &Decoder) {
        if let (None, Some((_, end))) = (&self.waiting, start_and_end(entry)) {
            self.waiting = Some(Cause { end, description: describe(entry) });
        }
    }

    fn result(&self, ending: &Ending<'_>) -> Ruling {
        let expected = format!("followed within {} by: {}", words::duration(self.within), self.then);
        let overdue =
            self.waiting.as_ref().filter(|cause| ending.now.is_some_and(|now| now.since(cause.end) > self.within));
        let (cause, news) = match (&self.breach, overdue) {
            (Some((cause, took)), _) => (cause, format!("only after {}", words::duration(*took))),
            (None, Some(cause)) => (cause, "never".into()),
            (None, None) if self.followed > 0 => {
                return self
                    .resolution
                    .shortfall()
                    .map_or(Ruling::Kept, |shortfall| Ruling::Unproven { expected, shortfall });
            }
            (None, None) => {
                return Ruling::Untested("a match with time left after it, in a capture that has times".into());
            }
        };
        Ruling::Broken {
            expected,
            found: format!("{news}, following {}", cause.description.0),
            evidence: cause.description.1,
        }
    }
}
