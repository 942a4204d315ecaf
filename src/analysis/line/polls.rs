//! The master's poll list, as learnt from its requests.

use std::collections::HashMap;
use std::time::Duration;

use crate::analysis::Histogram;
use crate::analysis::statistics::request_key;
use crate::model::{Asked, Frame, Station, Timestamp, Unanswered};
use crate::protocol::Message;

/// Further distinct requests are counted for their unit only.
const MOST_POLLS: usize = 4096;

type Key = (Station, u64);

#[derive(Debug, Default)]
pub struct Polls {
    list: Vec<Poll>,
    places: HashMap<Key, usize>,
    /// The latest request's `n` and place.
    current: Option<(u64, usize)>,
    /// The times between repeats of each poll.
    pub periods: Histogram,
    /// Polls that came after the same poll as the time before, and polls that did not.
    in_order: u64,
    out_of_order: u64,
}

/// One request that the master repeats.
#[derive(Debug)]
pub struct Poll {
    /// Its first occurrence.
    pub first: Asked,
    /// Retries aside.
    pub rounds: u64,
    pub asked: u64,
    pub answered: u64,
    pub refused: u64,
    pub missed: u64,
    /// The sum of its replies' latencies.
    pub latency: Duration,
    key: Key,
    latest: Option<Timestamp>,
    next: Option<usize>,
}

impl Poll {
    pub fn station(&self) -> Station {
        self.key.0
    }

    pub fn mean_period(&self) -> Option<Duration> {
        (self.rounds > 1).then_some(self.latest?.since(self.first.time?).div_f64(self.rounds.max(2) as f64 - 1.0))
    }
}

impl Polls {
    pub fn ask(&mut self, request: &Frame) {
        let key = (request.station(), request_key(&request.message));
        let previous = self.current.take().map(|(_, place)| place);
        // A master goes round a list, so the next poll is nearly always known without a look-up.
        let foreseen = previous.and_then(|place| self.list[place].next);
        let Some(place) = foreseen.filter(|&place| self.list[place].key == key).or_else(|| self.place_of(key, request))
        else {
            return;
        };
        self.current = Some((request.n, place));
        let poll = &mut self.list[place];
        poll.asked += 1;
        if request.retry_of.is_some() {
            return;
        }
        poll.rounds += 1;
        if let Some((then, now)) = std::mem::replace(&mut poll.latest, request.time).zip(request.time) {
            self.periods.add(now.since(then));
        }
        self.in_order += u64::from(foreseen == Some(place));
        self.out_of_order += u64::from(foreseen.is_some_and(|foreseen| foreseen != place));
        if let Some(previous) = previous {
            self.list[previous].next = Some(place);
        }
    }

    /// Gives the place in the list of the poll that was answered.
    pub fn answer(&mut self, reply: &Frame) -> Option<usize> {
        let asked = reply.request.as_ref()?;
        let place = self.find(reply.station(), asked.n, &asked.message)?;
        let poll = &mut self.list[place];
        poll.answered += 1;
        poll.refused += u64::from(reply.message.exception().is_some());
        poll.latency = poll.latency.saturating_add(reply.latency().unwrap_or_default());
        Some(place)
    }

    pub fn miss(&mut self, unanswered: &Unanswered) {
        if let Some(place) = self.find(unanswered.station(), unanswered.request.n, &unanswered.request.message) {
            self.list[place].missed += u64::from(unanswered.damaged_reply.is_none());
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Poll> {
        self.list.iter()
    }

    pub fn get(&self, station: Station, request: &Message) -> Option<&Poll> {
        self.places.get(&(station, request_key(request))).map(|&place| &self.list[place])
    }

    /// How long the master usually takes to come round to a poll again. `None` unless most polls do come round.
    pub fn cycle(&self) -> Option<Duration> {
        self.periods.median().filter(|cycle| !cycle.is_zero() && self.periods.count() >= self.list.len().max(2) as u64)
    }

    /// The share of the polls that broke the order of the round before.
    pub fn disorder(&self) -> f64 {
        self.out_of_order as f64 / (self.in_order + self.out_of_order).max(1) as f64
    }

    fn find(&self, station: Station, n: u64, request: &Message) -> Option<usize> {
        match self.current {
            Some((current, place)) if current == n => Some(place),
            _ => self.places.get(&(station, request_key(request))).copied(),
        }
    }

    fn place_of(&mut self, key: Key, request: &Frame) -> Option<usize> {
        let known = self.places.get(&key).copied();
        if known.is_some() || self.list.len() == MOST_POLLS {
            return known;
        }
        let (first, latency) = (request.into(), Duration::ZERO);
        self.list.push(Poll {
            first,
            rounds: 0,
            asked: 0,
            answered: 0,
            refused: 0,
            missed: 0,
            latency,
            key,
            latest: None,
            next: None,
        });
        self.places.insert(key, self.list.len() - 1);
        Some(self.list.len() - 1)
    }
}
