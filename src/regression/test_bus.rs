//! A simulated installation that tests can record many times, and change between recordings.

use std::ops::Range;

use fastrand::Rng;

use super::Entries;
use crate::dictionary::Decoder;
use crate::model::{CharFormat, Event, LineSettings};
use crate::session::Session;
use crate::simulator::messages::{self, Exchange};
use crate::simulator::{Adapter, Wire, millis};

pub fn entries(events: Vec<Event>) -> Entries {
    Entries::new(Session::new(Box::new(events.into_iter()), Decoder::default()), None)
}

/// One step of the poll cycle. A change may alter it, or send something else and clear `exchange`.
pub struct Step<'a> {
    pub wire: &'a mut Wire,
    pub cycle: usize,
    /// Its place in the cycle.
    pub index: usize,
    pub exchange: Option<Exchange>,
}

pub const STEPS: usize = 8;

/// Units 1 to 3 are read twice each, unit 2 is given a set point, and unit 3 is asked who it is.
fn exchange(index: usize, rng: &mut Rng) -> Exchange {
    let unit = (index / 2 + 1) as u8;
    match index {
        6 => messages::write_register(2, 50, rng.u16(..)),
        7 => messages::identify(3, ["Example", "EX-1", "1.0"]),
        _ if index.is_multiple_of(2) => messages::read_registers(unit, 3, 0, &messages::random_registers(rng, 4)),
        _ => messages::read_registers(unit, 4, 100, &messages::random_registers(rng, 12)),
    }
}

/// `steps` counts from the beginning of a cycle, so its start chooses the start point.
pub fn record(seed: u64, adapter: Adapter, steps: Range<usize>, mut change: impl FnMut(&mut Step<'_>)) -> Vec<Event> {
    let mut wire = Wire::new(seed, LineSettings::new(19_200, CharFormat::E81));
    for step in steps {
        (wire.latency, wire.pause) = (millis(8, 30), millis(5, 30));
        let exchange = Some(exchange(step % STEPS, &mut wire.rng));
        let mut step = Step { wire: &mut wire, cycle: step / STEPS, index: step % STEPS, exchange };
        change(&mut step);
        if let Some(exchange) = step.exchange {
            wire.exchange(exchange);
        }
    }
    wire.events(adapter)
}
