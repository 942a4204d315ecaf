//! How a bus behaves, gathered in one pass: who is asked what and how often, and how they answer.

mod replies;
mod rhythm;
mod trouble;

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Result, bail};

pub use replies::{Identity, Shape};
pub use rhythm::Rhythm;
pub use trouble::{Tally, Trouble, Troubles};

use super::edges::Edges;
use super::entries::is_loss;
use super::report::Evidence;
use super::samples::Samples;
use super::{Entries, Poll};
use crate::conversation::{Entry, Exchange, Outcome};
use crate::model::{Frame, NoiseReason, Station};

pub const MOST_POLLS: usize = 10_000;
const MOST_SHAPES: usize = 8;

#[derive(Debug, Default)]
pub struct Profile {
    pub line: Activity,
    pub units: BTreeMap<Station, Activity>,
    pub polls: BTreeMap<Poll, Box<Activity>>,
    pub identities: BTreeMap<Station, Identity>,
    pub listened: Option<Duration>,
    /// Why traffic is missing, the first time that some is.
    pub loss: Option<String>,
    /// The sum of the clock's doubt over every latency.
    doubt: Duration,
}

/// What the line, a unit or a poll did.
#[derive(Debug, Default)]
pub struct Activity {
    /// Of requests, without retries.
    pub rhythm: Rhythm,
    /// Requests whose end is known, retries included.
    pub attempts: u64,
    pub troubles: Troubles,
    pub latency: Samples,
    /// Of a poll's replies, in the order in which they first showed.
    pub shapes: Vec<(Shape, Tally)>,
}

impl Profile {
    pub fn of(mut entries: Entries) -> Result<Self> {
        let mut profile = Self::default();
        Edges::trim(&mut entries, |entry, _| profile.observe(entry))?;
        profile.listened = entries.listened();
        Ok(profile)
    }

    /// How many requests were made, without retries.
    pub fn length(&self) -> u64 {
        self.line.rhythm.count
    }

    /// How far the recording's latencies may be off, on average.
    pub fn doubt(&self) -> Duration {
        self.doubt.div_f64(self.line.latency.count().max(1) as f64)
    }

    pub fn polls_of(&self, station: Station) -> impl Iterator<Item = (&Poll, &Activity)> {
        let first = Poll { station, function: 0, target: super::poll::Target::Whole };
        self.polls
            .range(first..)
            .take_while(move |(poll, _)| poll.station == station)
            .map(|(poll, activity)| (poll, &**activity))
    }

    pub fn observe(&mut self, entry: &Entry) -> Result<()> {
        match entry {
            Entry::Exchange(exchange) => self.observe_exchange(exchange),
            Entry::Noise(noise) => {
                let trouble = if noise.reason == NoiseReason::Stray { Trouble::Stray } else { Trouble::Noise };
                self.line.troubles.add(trouble, Evidence { n: noise.n, time: noise.time });
            }
            Entry::Notice(notice) if is_loss(entry) => {
                self.loss.get_or_insert_with(|| notice.kind.to_string());
                let all = self
                    .units
                    .values_mut()
                    .chain(self.polls.values_mut().map(|poll| &mut **poll))
                    .chain([&mut self.line]);
                all.for_each(|activity| activity.rhythm.interrupt());
            }
            Entry::Notice(_) => {}
        }
        if self.polls.len() > MOST_POLLS {
            bail!("the traffic has more than {MOST_POLLS} different polls: choose a part of it with --filter");
        }
        Ok(())
    }

    fn observe_exchange(&mut self, exchange: &Exchange) {
        let Some(request) = exchange.asked() else {
            return self.line.troubles.add(Trouble::Orphan, exchange.first().into());
        };
        if exchange.outcome == Outcome::Echo {
            return;
        }
        let (poll, place) = (Poll::of(exchange.station(), request), self.length());
        let (unit, own) = (self.units.entry(poll.station).or_default(), self.polls.entry(poll).or_default());
        // A lone poll that is never answered looks like one endless run of retries.
        let is_fresh = |request: &Frame| request.retry_of.is_none() || own.rhythm.count == 0;
        let fresh = exchange.request.as_ref().filter(|request| is_fresh(request));
        for activity in [&mut self.line, unit, &mut **own] {
            if let Some(request) = fresh {
                activity.rhythm.add(place, request.into());
            }
            activity.observe_outcome(exchange);
        }
        let Some(reply) = &exchange.response else { return };
        if exchange.request.is_some() && reply.latency().is_some() {
            self.doubt = self.doubt.saturating_add(reply.doubt);
        }
        if exchange.outcome == Outcome::Ok {
            self.identities.entry(poll.station).or_default().observe(reply);
            own.observe_shape(Shape::of(request, &reply.message), reply);
        }
    }

    /// Forgets the server's address, which a test rig seldom keeps from run to run.
    pub fn forget_server(&mut self) {
        fn rekey<K: Ord, V>(map: &mut BTreeMap<K, V>, key: impl Fn(K) -> K) {
            *map = std::mem::take(map).into_iter().map(|(old, value)| (key(old), value)).collect();
        }
        let station = |station: Station| Station::serial(station.unit);
        let poll = |poll: Poll| Poll { station: station(poll.station), ..poll };
        rekey(&mut self.units, station);
        rekey(&mut self.identities, station);
        rekey(&mut self.polls, poll);
    }

    pub fn has_one_server_at_most(&self) -> bool {
        self.units.keys().next().map(|first| first.server) == self.units.keys().next_back().map(|last| last.server)
    }
}

impl Activity {
    fn observe_shape(&mut self, shape: Shape, reply: &Frame) {
        if let Some((_, tally)) = self.shapes.iter_mut().find(|(known, _)| *known == shape) {
            tally.count += 1;
        } else if self.shapes.len() < MOST_SHAPES {
            self.shapes.reserve_exact(1);
            self.shapes.push((shape, Tally { count: 1, first: reply.into() }));
        }
    }

    fn observe_outcome(&mut self, exchange: &Exchange) {
        let evidence = exchange.response.as_ref().unwrap_or(exchange.first()).into();
        if exchange.request.is_some() {
            self.attempts += u64::from(exchange.outcome != Outcome::Pending);
            if let Some(latency) = exchange.latency() {
                self.latency.add(latency, evidence);
            }
        }
        if let Some(trouble) = Trouble::of(exchange.outcome) {
            self.troubles.add(trouble, evidence);
        }
    }
}
