//! A scenario heard through an adapter, as a stream of events in flat memory.

use std::time::Duration;

use anyhow::Result;

use super::adapter::Delivery;
use super::installation::{Installation, winery};
use super::uart::{Character, Receiver};
use super::{Adapter, Burst, Traffic, Truth, Wire};
use crate::model::{Channel, Event, LineSettings, Notice, NoticeKind, Timestamp};
use crate::source::Source;

/// A line that stays silent for this long yields a tick, so that time is seen to pass.
const LONGEST_WITHOUT_EVENT: Duration = Duration::from_secs(1);
const READS_BETWEEN_OVERFLOWS: u32 = 100;

/// A line, who talks on it, and how the tap is set and wired.
pub struct Scenario {
    pub wire: Wire,
    /// With none, the simulation ends after what is on the wire already.
    pub traffic: Option<Box<dyn Traffic>>,
    /// What the tap's receiver is set to.
    pub heard_at: LineSettings,
    /// The tap's A and B are swapped.
    pub inverted: bool,
    /// The listening computer stalls now and then, and reads are lost.
    pub overflows: bool,
}

impl Scenario {
    /// With a tap that is set and wired rightly.
    pub fn new(wire: Wire, traffic: Option<Box<dyn Traffic>>) -> Self {
        Self { heard_at: wire.settings, wire, traffic, inverted: false, overflows: false }
    }

    /// The demo's installation, in good order.
    pub fn winery(seed: u64) -> Self {
        Self::new(Wire::new(seed, winery::SETTINGS), Some(Box::new(Installation::winery(seed))))
    }
}

/// Yields events as fast as it is asked, and for ever unless it is given an end.
pub struct Simulation {
    wire: Wire,
    traffic: Option<Box<dyn Traffic>>,
    /// Only a tap that is set or wired wrongly has to be followed bit by bit.
    receiver: Option<Receiver>,
    delivery: Delivery,
    timed: bool,
    /// How many reads will still arrive before the next overflow.
    until_overflow: Option<u32>,
    start: Timestamp,
    end: Timestamp,
    frames_left: u64,
    last_event: Timestamp,
    finished: bool,
    truth: Option<Vec<Burst>>,
}

impl Simulation {
    pub fn new(scenario: Scenario, adapter: Adapter) -> Self {
        let Scenario { wire, traffic, heard_at, inverted, overflows } = scenario;
        let start = wire.bursts.first().map_or(wire.now, |burst| burst.start);
        // The adapter draws from a generator of its own, so that every adapter hears the same traffic.
        let mut delivery = Delivery::new(adapter, heard_at, start, wire.rng.clone().fork());
        let channel = Channel { name: "demo".into(), settings: Some(heard_at), clock: adapter.clock(), duplex: false };
        delivery.events.push_back(Event::Channel(channel));
        Self {
            receiver: (inverted || heard_at != wire.settings).then(|| Receiver::new(heard_at, inverted)),
            wire,
            traffic,
            delivery,
            timed: adapter != Adapter::Untimed,
            until_overflow: overflows.then_some(READS_BETWEEN_OVERFLOWS),
            start,
            end: Timestamp::from_nanos(i64::MAX),
            frames_left: u64::MAX,
            last_event: start,
            finished: false,
            truth: None,
        }
    }

    /// Ends once this many intact frames have been sent.
    pub fn frames(self, count: u64) -> Self {
        Self { frames_left: count, ..self }
    }

    /// Ends after this much simulated time, once the exchange under way is over.
    pub fn lasting(self, duration: Duration) -> Self {
        Self { end: self.start + duration, ..self }
    }

    pub fn start(&self) -> Timestamp {
        self.start
    }

    /// Runs to the end, and gives the events with every burst that was sent.
    #[cfg(any(test, feature = "internals"))]
    pub fn record(mut self) -> (Vec<Event>, Vec<Burst>) {
        self.truth = Some(Vec::new());
        (self.by_ref().collect(), self.truth.unwrap_or_default())
    }

    fn step(&mut self) {
        match &mut self.traffic {
            Some(traffic) => traffic.step(&mut self.wire),
            None => self.finished = true,
        }
        let mut bursts = std::mem::take(&mut self.wire.bursts);
        for burst in bursts.drain(..) {
            if self.frames_left == 0 || (burst.start >= self.end && burst.truth == Truth::Request) {
                break;
            }
            self.frames_left -= u64::from(burst.truth != Truth::Noise);
            self.hear(&burst);
            if let Some(truth) = &mut self.truth {
                truth.push(burst);
            }
        }
        self.wire.bursts = bursts;
        self.finished |= self.frames_left == 0 || self.wire.now >= self.end;
        self.deliver();
    }

    fn hear(&mut self, burst: &Burst) {
        if let Some(receiver) = &mut self.receiver {
            return receiver.drive(burst.start, &burst.bytes, self.wire.settings);
        }
        let (character, mut end) = (self.wire.settings.char_time(), burst.start);
        for (offset, &byte) in burst.bytes.iter().enumerate() {
            end =
                end + character + burst.stall.filter(|stall| stall.0 == offset).map_or(Duration::ZERO, |stall| stall.1);
            self.delivery.push(Character { end, byte, damaged: burst.damaged.contains(&offset) });
        }
    }

    fn deliver(&mut self) {
        let now = self.wire.now;
        let until = if self.finished { Timestamp::from_nanos(i64::MAX) } else { now };
        while let Some(character) = self.receiver.as_mut().and_then(|receiver| receiver.receive(until)) {
            self.delivery.push(character);
        }
        if self.finished {
            return self.delivery.finish();
        }
        self.delivery.advance(now);
        if let Some(event) = self.delivery.events.back() {
            self.last_event = event.time().unwrap_or(now);
        } else if self.timed && now.since(self.last_event) >= LONGEST_WITHOUT_EVENT {
            self.last_event = now;
            self.delivery.events.push_back(Event::Tick(now));
        }
    }
}

impl Iterator for Simulation {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        while self.delivery.events.is_empty() && !self.finished {
            self.step();
        }
        match (self.delivery.events.pop_front()?, &mut self.until_overflow) {
            (Event::Read(read), Some(left @ 0)) => {
                *left = READS_BETWEEN_OVERFLOWS;
                let (bytes, cause) = (Some(read.bytes.len() as u64), "the adapter's buffer overflowed".into());
                Some(Event::Notice(Notice { time: read.time, kind: NoticeKind::Loss { bytes, cause } }))
            }
            (event, left) => {
                *left = left.map(|left| left.saturating_sub(1));
                Some(event)
            }
        }
    }
}

impl Source for Simulation {
    fn next_event(&mut self) -> Result<Option<Event>> {
        Ok(self.next())
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;
    use crate::protocol::{ascii, crc};
    use crate::simulator::TrafficKind;

    #[test]
    fn every_adapter_delivers_every_byte_in_order_and_never_early() {
        for (&kind, adapter) in TrafficKind::value_variants().iter().flat_map(|kind| Adapter::ALL.map(|a| (kind, a))) {
            let (events, bursts) = Simulation::new(kind.scenario(3), adapter).frames(300).record();
            assert_eq!(bursts.iter().filter(|burst| burst.truth != Truth::Noise).count(), 300);
            let is_frame = |bytes| crc::is_valid(bytes) || ascii::frame(bytes).is_ok();
            assert!(bursts.iter().all(|burst| burst.truth == Truth::Noise || is_frame(&burst.bytes)));
            assert!(events.iter().filter_map(Event::time).is_sorted());
            let character = kind.settings().char_time();
            let mut sent =
                bursts.iter().flat_map(|burst| burst.bytes.iter().zip((1..).map(|n| burst.start + character * n)));
            for event in &events {
                let Event::Read(read) = event else { continue };
                for byte in &read.bytes {
                    let (sent_byte, ended) = sent.next().unwrap();
                    assert!(byte == sent_byte && read.time.is_none_or(|time| time >= ended), "{kind:?} {adapter:?}");
                }
            }
            assert_eq!(sent.next(), None);
        }
    }

    #[test]
    fn the_seed_alone_decides_the_traffic() {
        let run = |seed, adapter| Simulation::new(TrafficKind::Noisy.scenario(seed), adapter).frames(100).record();
        assert_eq!(run(1, Adapter::BusyHost), run(1, Adapter::BusyHost));
        assert_eq!(run(1, Adapter::BusyHost).1, run(1, Adapter::Analyser).1);
        assert_ne!(run(1, Adapter::BusyHost).1, run(2, Adapter::BusyHost).1);
    }

    #[test]
    fn a_duration_ends_between_exchanges() {
        let simulation =
            Simulation::new(TrafficKind::Meters.scenario(1), Adapter::Ftdi).lasting(Duration::from_secs(5));
        let start = simulation.start();
        let last = simulation.record().1.pop().unwrap();
        assert!(matches!(last.truth, Truth::Response { .. }));
        assert!((4.8..5.2).contains(&last.start.since(start).as_secs_f64()));
    }
}
