//! Kinds of healthy and noisy traffic, each endless.

use std::time::Duration;

use fastrand::Rng;

use super::messages::{self, Exchange, PUBLIC_FUNCTIONS};
use super::wire::millis;
use super::{Scenario, Truth, Wire, hard};
use crate::model::{CharFormat, LineSettings, Parity};

/// Whoever talks on a wire.
pub trait Traffic: Send {
    /// Sends the next few frames. Time must pass.
    fn step(&mut self, wire: &mut Wire);
}

impl<F: FnMut(&mut Wire) + Send> Traffic for F {
    fn step(&mut self, wire: &mut Wire) {
        self(wire);
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum TrafficKind {
    /// Six meters polled in turn, at 9600 8E1
    Meters,
    /// A saturated line at 115200 8N1, which turns around sooner than the standard allows
    Fast,
    /// Every public function, with exceptions, broadcasts, retries and a dead unit, at 19200 8E1
    Mixed,
    /// The same, with damaged frames and stray bytes
    Noisy,
    /// Private function codes among ordinary reads, at 9600 8N1
    Private,
    /// Lawful frames that pass their checksum at a wrong length or hold other frames, at 38400 8N1
    Hard,
    /// The mixed line in Modbus ASCII, at 9600 7E1
    Ascii,
}

impl TrafficKind {
    pub fn settings(self) -> LineSettings {
        match self {
            Self::Meters => LineSettings::new(9600, CharFormat::E81),
            Self::Fast => LineSettings::new(115_200, CharFormat::N81),
            Self::Mixed | Self::Noisy => LineSettings::new(19_200, CharFormat::E81),
            Self::Private => LineSettings::new(9600, CharFormat::N81),
            Self::Hard => LineSettings::new(38_400, CharFormat::N81),
            Self::Ascii => LineSettings::new(9600, CharFormat::new(7, Parity::Even, 1)),
        }
    }

    pub fn scenario(self, seed: u64) -> Scenario {
        self.scenario_at(seed, self.settings())
    }

    /// This traffic at other settings than its usual ones.
    pub fn scenario_at(self, seed: u64, settings: LineSettings) -> Scenario {
        let mut wire = Wire::new(seed, settings);
        let units = distinct_units(&mut wire.rng, 6);
        let mut polls = PollList::new(&mut wire.rng, &units);
        let traffic: Box<dyn Traffic> = match self {
            Self::Meters | Self::Fast => Box::new(move |wire: &mut Wire| {
                let exchange = polls.next(&mut wire.rng);
                wire.exchange(exchange);
            }),
            Self::Mixed | Self::Noisy | Self::Ascii => Box::new(EveryFunction { units, noisy: self == Self::Noisy }),
            Self::Hard => Box::new(hard::step),
            Self::Private => Box::new(move |wire: &mut Wire| {
                let mut exchange = polls.next(&mut wire.rng);
                if wire.rng.bool() {
                    let function = if wire.rng.bool() { wire.rng.u8(65..=72) } else { wire.rng.u8(100..=110) };
                    exchange = messages::random_exchange(&mut wire.rng, exchange.request[0], function);
                }
                wire.exchange(exchange);
            }),
        };
        wire.ascii = self == Self::Ascii;
        if self == Self::Fast {
            wire.latency = wire.time_of(2)..wire.time_of(20);
            wire.pause = wire.latency.clone();
        }
        Scenario::new(wire, Some(traffic))
    }
}

pub(super) fn distinct_units(rng: &mut Rng, count: usize) -> Vec<u8> {
    rng.choose_multiple(1..=247, count)
}

/// A master's fixed round of three register reads for each unit, answered with fresh values.
#[derive(Debug, Clone)]
pub(super) struct PollList {
    /// Unit, function, start and count.
    polls: Vec<(u8, u8, u16, usize)>,
    next: usize,
}

impl PollList {
    pub fn new(rng: &mut Rng, units: &[u8]) -> Self {
        const COUNTS: [usize; 6] = [1, 2, 2, 6, 12, 40];
        let poll = |unit| (unit, rng.u8(3..=4), rng.u16(..4000), COUNTS[rng.usize(..COUNTS.len())]);
        Self { polls: units.iter().flat_map(|&unit| [unit; 3]).map(poll).collect(), next: 0 }
    }

    pub fn next(&mut self, rng: &mut Rng) -> Exchange {
        let (unit, function, start, count) = self.polls[self.next];
        self.next = (self.next + 1) % self.polls.len();
        messages::read_registers(unit, function, start, &messages::random_registers(rng, count))
    }
}

struct EveryFunction {
    /// The first of them is dead.
    units: Vec<u8>,
    noisy: bool,
}

impl Traffic for EveryFunction {
    fn step(&mut self, wire: &mut Wire) {
        let rng = &mut wire.rng;
        let (unit, function) = (self.units[rng.usize(1..self.units.len())], rng.usize(..PUBLIC_FUNCTIONS.len()));
        let exchange = messages::random_exchange(rng, unit, PUBLIC_FUNCTIONS[function]);
        match rng.u8(..100) {
            0..2 => {
                let write = [5, 6, 15, 16][rng.usize(..4)];
                let request = messages::random_exchange(rng, 0, write).request;
                wire.broadcast(request)
            }
            2..4 => {
                let request = messages::random_exchange(rng, self.units[0], 3).request;
                wire.unanswered(request)
            }
            4..7 => wire.unanswered(exchange.request.clone()).exchange(exchange),
            7..15 => {
                let code = [1, 2, 3, 4, 6][rng.usize(..5)];
                wire.exchange(exchange.refused(code))
            }
            15..30 if self.noisy => disturbed(wire, exchange),
            _ => wire.exchange(exchange),
        };
    }
}

/// An exchange with a damaged frame, or with stray bytes beside it.
fn disturbed(wire: &mut Wire, exchange: Exchange) -> &mut Wire {
    let stray = [0x00, 0x00, 0xFF, 0xFE, 0xF8][wire.rng.usize(..5)];
    match wire.rng.u8(..6) {
        0 => wire.damaged(exchange.request).time_out(),
        1 => {
            // Only the tap's end of the cable saw the damage, so the device answers.
            wire.damaged(exchange.request).turn_around().send(exchange.response, Truth::Response { request: None });
            wire.rest()
        }
        2 => {
            wire.request(exchange.request.clone());
            wire.turn_around().damaged(exchange.response.clone()).wait_within(millis(20, 100)).exchange(exchange)
        }
        3 => {
            let request = wire.request(exchange.request);
            wire.turn_around().noise([stray]).response(exchange.response, request).rest()
        }
        4 => {
            let request = wire.request(exchange.request);
            wire.turn_around()
                .response(exchange.response, request)
                .wait(Duration::from_micros(50))
                .noise([stray])
                .rest()
        }
        _ => {
            let length = wire.rng.usize(1..12);
            let garbage = messages::random_bytes(&mut wire.rng, length);
            wire.noise(garbage).rest().exchange(exchange)
        }
    }
}
