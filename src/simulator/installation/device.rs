//! A device on the line: what it holds, how soon it answers, and what may be wrong with it.

use std::ops::Range;
use std::time::Duration;

use super::master::Ask;
use super::points::{self, Moment, Point};
use crate::simulator::messages::{self, Exchange};

const ILLEGAL_FUNCTION: u8 = 1;
const ILLEGAL_ADDRESS: u8 = 2;

#[derive(Debug, Clone, Copy)]
pub struct Model {
    pub points: fn(Moment) -> Vec<Point>,
    pub identity: Option<fn(u8) -> Exchange>,
}

#[derive(Debug, Clone)]
pub struct Device {
    pub unit: u8,
    pub model: Model,
    pub latency: Range<Duration>,
    /// Added to the plant's seed, so that a twin measures something else.
    pub place: u64,
    /// It answers nothing from this time on.
    pub dies_after: Duration,
    /// Its values stand still from this time on.
    pub freezes_after: Duration,
    /// It misses a request that comes sooner than this after another frame.
    pub needs_quiet: Duration,
    /// The share of requests that it misses for no reason.
    pub misses: f64,
    /// The share of its replies that arrive damaged.
    pub damages: f64,
    pub swaps_checksum: bool,
    /// Changes each value on its way out.
    pub distortion: fn(Point) -> Point,
}

impl Device {
    /// In good order.
    pub fn new(unit: u8, model: Model, latency: Range<Duration>) -> Self {
        Self {
            unit,
            model,
            latency,
            place: 0,
            dies_after: Duration::MAX,
            freezes_after: Duration::MAX,
            needs_quiet: Duration::ZERO,
            misses: 0.0,
            damages: 0.0,
            swaps_checksum: false,
            distortion: |point| point,
        }
    }

    pub fn points(&self, now: Moment) -> Vec<Point> {
        let now =
            Moment { seed: now.seed.wrapping_add(self.place), elapsed: now.elapsed.min(self.freezes_after), ..now };
        (self.model.points)(now).into_iter().map(self.distortion).collect()
    }

    /// The request for `ask`, with this device's reply to it.
    pub fn exchange(&self, ask: Ask, now: Moment) -> Exchange {
        let unit = self.unit;
        let mut exchange = match ask {
            Ask::Registers { function, start, count } => {
                let read = |values: &[u16]| messages::read_registers(unit, function, start, values);
                match points::registers(&self.points(now), start, count) {
                    Some(values) => read(&values),
                    None => read(&vec![0; count.into()]).refused(ILLEGAL_ADDRESS),
                }
            }
            Ask::Coils { count } => {
                let mut packed = vec![0; count.div_ceil(8).into()];
                packed[0] = u8::from(now.drift(0, 30.0) > 0.0);
                messages::read_bits(unit, 1, 0, count, &packed)
            }
            Ask::Identity => match self.model.identity {
                Some(identity) => identity(unit),
                None => messages::report_server_id(unit, &[]).refused(ILLEGAL_FUNCTION),
            },
            Ask::Write(write) => write(unit, now),
        };
        if self.swaps_checksum {
            let length = exchange.response.len();
            exchange.response.swap(length - 2, length - 1);
        }
        exchange
    }
}
