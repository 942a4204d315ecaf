//! `latency` and `period`.

use std::collections::HashMap;
use std::time::Duration;

use super::{Ending, Monitor, Ruling, exchange_in};
use crate::analysis::Histogram;
use crate::conversation::Entry;
use crate::dictionary::Decoder;
use crate::model::{Frame, Timestamp};
use crate::regression::entries::is_loss;
use crate::regression::profile::{MOST_POLLS, Tally};
use crate::regression::rules::bounds::Timing;
use crate::regression::rules::resolution::Resolution;
use crate::regression::{Poll, words};

/// Counts the samples beyond each limit, which settles a percentile exactly. The histogram is only for the message.
struct Distribution<'a> {
    timing: &'a Timing,
    /// For each limit: the samples below it, and those above it.
    outside: Vec<[Option<Tally>; 2]>,
    resolutions: Vec<Resolution>,
    histogram: Histogram,
}

impl<'a> Distribution<'a> {
    fn new(timing: &'a Timing) -> Self {
        let (outside, resolutions) = (vec![[None; 2]; timing.0.len()], vec![Resolution::default(); timing.0.len()]);
        Self { timing, outside, resolutions, histogram: Histogram::default() }
    }

    fn add(&mut self, sample: Duration, frame: &Frame) {
        let first = frame.into();
        self.histogram.add(sample);
        for ((limit, outside), resolution) in self.timing.0.iter().zip(&mut self.outside).zip(&mut self.resolutions) {
            resolution.add(frame.doubt, limit.bound());
            if !(limit.least..=limit.most).contains(&sample) {
                outside[usize::from(sample > limit.most)].get_or_insert(Tally { count: 0, first }).count += 1;
            }
        }
    }

    fn unproven(&self, what: &str) -> Option<Ruling> {
        self.timing.0.iter().zip(&self.resolutions).find_map(|(limit, resolution)| {
            Some(Ruling::Unproven { shortfall: resolution.shortfall()?, expected: format!("{what}: {limit}") })
        })
    }

    fn broken(&self, what: &str) -> Option<Ruling> {
        let all = self.histogram.count();
        self.timing.0.iter().zip(&self.outside).zip(&self.resolutions).find_map(
            |((limit, [below, above]), resolution)| {
                let rank = ((all as f64 * limit.percent / 100.0).ceil() as u64).max(1);
                let below = below.filter(|below| below.count >= rank).map(|tally| (tally, "shorter"));
                let (tally, how) =
                    below.or(above.filter(|above| all - above.count < rank).map(|tally| (tally, "longer")))?;
                let figure = words::duration(self.histogram.percentile(limit.percent)?);
                let caveat = resolution.shortfall().map(|shortfall| format!(", but {shortfall}")).unwrap_or_default();
                Some(Ruling::Broken {
                    expected: format!("{what}: {limit}"),
                    found: format!(
                        "{} about {figure}; {} are {how}{caveat}",
                        limit.name,
                        words::share(tally.count, all)
                    ),
                    evidence: Some(tally.first),
                })
            },
        )
    }
}

pub struct Latency<'a>(Distribution<'a>);

impl<'a> Latency<'a> {
    pub fn new(timing: &'a Timing) -> Self {
        Self(Distribution::new(timing))
    }
}

impl Monitor for Latency<'_> {
    fn observe(&mut self, entry: &Entry, _: &Decoder) {
        if let Some(reply) = exchange_in(entry).and_then(|exchange| exchange.response.as_ref())
            && let Some(latency) = reply.latency()
        {
            self.0.add(latency, reply);
        }
    }

    fn result(&self, _: &Ending<'_>) -> Ruling {
        match self.0.histogram.count() {
            0 => Ruling::Untested("a reply, in a capture that has times".into()),
            _ => self.0.broken("latency").or_else(|| self.0.unproven("latency")).unwrap_or(Ruling::Kept),
        }
    }
}

/// Each poll has its own period, and each must keep to the limits.
pub struct Period<'a> {
    timing: &'a Timing,
    polls: HashMap<Poll, (Option<Timestamp>, Distribution<'a>)>,
}

impl<'a> Period<'a> {
    pub fn new(timing: &'a Timing) -> Self {
        Self { timing, polls: HashMap::new() }
    }
}

impl Monitor for Period<'_> {
    fn observe_line(&mut self, entry: &Entry, _: &Decoder) {
        if is_loss(entry) {
            self.polls.values_mut().for_each(|(last, _)| *last = None);
        }
    }

    fn observe(&mut self, entry: &Entry, _: &Decoder) {
        let request = exchange_in(entry).and_then(|exchange| exchange.request.as_ref());
        let Some(request) = request.filter(|request| request.retry_of.is_none()) else { return };
        if self.polls.len() > MOST_POLLS {
            return;
        }
        let poll = Poll::of(request.station(), &request.message);
        let (last, intervals) = self.polls.entry(poll).or_insert_with(|| (None, Distribution::new(self.timing)));
        if let Some((before, now)) = std::mem::replace(last, request.time).zip(request.time) {
            intervals.add(now.since(before), request);
        }
    }

    fn result(&self, _: &Ending<'_>) -> Ruling {
        if self.polls.len() > MOST_POLLS {
            let expected = format!("a match that takes in at most {MOST_POLLS} different polls");
            return Ruling::Broken { expected, found: "more".into(), evidence: None };
        }
        let mut polls: Vec<_> =
            self.polls.iter().filter(|(_, (_, intervals))| intervals.histogram.count() > 0).collect();
        if polls.is_empty() {
            return Ruling::Untested("a poll that repeats, in a capture that has times".into());
        }
        polls.sort_by_key(|(poll, _)| **poll);
        let named = || polls.iter().map(|(poll, (_, it))| (format!("period of unit {}, {poll}", poll.station), it));
        let broken = named().find_map(|(what, intervals)| intervals.broken(&what));
        broken.or_else(|| named().find_map(|(what, intervals)| intervals.unproven(&what))).unwrap_or(Ruling::Kept)
    }
}
