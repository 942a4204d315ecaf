//! An installation in which masters and devices each act by their own clock.
//!
//! Nothing here scripts a symptom. A timeout, a late reply or a collision comes about as it does on
//! a real line: from who hears what, and who happens to be sending.

mod cable;
mod device;
mod master;
pub mod points;
#[cfg(test)]
pub mod stranger;
pub mod winery;

use std::time::Duration;

pub use cable::Cable;
use cable::Passage;
pub use device::Device;
pub use master::{Ask, Master, Poll};
use points::Moment;

use super::wire::draw;
use super::{Traffic, Truth, Wire};
use crate::model::Timestamp;

#[derive(Debug, Clone)]
pub struct Installation {
    /// Each polls only units that are among the devices.
    pub masters: Vec<Master>,
    pub devices: Vec<Device>,
    pub cable: Cable,
    seed: u64,
    start: Option<Timestamp>,
    /// Replies that devices are about to send.
    replies: Vec<Transmission>,
}

#[derive(Debug, Clone)]
struct Transmission {
    start: Timestamp,
    frame: Vec<u8>,
    sender: Sender,
}

#[derive(Debug, Clone, Copy)]
enum Sender {
    Master { poll: Poll, stalls: bool },
    Device { request: Option<u64>, damages: f64 },
}

impl Installation {
    pub fn new(seed: u64, master: Master, devices: Vec<Device>) -> Self {
        Self { masters: vec![master], devices, cable: Cable::default(), seed, start: None, replies: Vec::new() }
    }

    /// The demo's plant, in good order.
    pub fn winery(seed: u64) -> Self {
        Self::new(seed, winery::master(), winery::devices())
    }

    pub fn device(&mut self, unit: u8) -> &mut Device {
        self.devices.iter_mut().find(|device| device.unit == unit).expect("every polled unit has a device")
    }

    /// The plant as it is at `time`.
    pub fn moment(&self, time: Timestamp) -> Moment {
        let start = self.start.unwrap_or(time);
        Moment { seed: self.seed, start, elapsed: time.since(start) }
    }

    /// The earliest transmission, if it starts before `limit`.
    fn take_next(&mut self, wire: &mut Wire, limit: Timestamp) -> Option<Transmission> {
        let (index, due) = self.masters.iter().map(Master::due).enumerate().min_by_key(|&(_, due)| due)?;
        let reply = (0..self.replies.len()).min_by_key(|&reply| self.replies[reply].start);
        if let Some(reply) = reply.filter(|&reply| self.replies[reply].start < due.min(limit)) {
            return Some(self.replies.swap_remove(reply));
        }
        if due >= limit {
            return None;
        }
        let (poll, now) = (self.masters[index].next_poll(), self.moment(due));
        let retry = self.masters[index].retry().map(<[u8]>::to_vec);
        let frame = retry.unwrap_or_else(|| self.device(poll.unit).exchange(poll.ask, now).request);
        let master = &mut self.masters[index];
        master.sent(frame.clone(), due + wire.time_of(frame.len()));
        let sender = Sender::Master { poll, stalls: wire.rng.f64() < master.stalls };
        Some(Transmission { start: due, frame, sender })
    }

    /// Sends a frame that has the line to itself, after it was `quiet` for so long.
    fn send(&mut self, wire: &mut Wire, Transmission { frame, sender, .. }: Transmission, quiet: Duration) {
        match sender {
            // A device drops a frame with more than 1.5 characters of silence in it.
            Sender::Master { stalls: true, .. } => {
                let (offset, silence) = (wire.rng.usize(1..frame.len()), wire.settings.t1_5() * 5 / 3);
                wire.request(frame);
                wire.stall(offset, silence);
            }
            Sender::Master { poll, .. } => {
                if let Passage::Intact(request) = self.cable.carry(wire, &frame, Truth::Request, 0.0) {
                    self.answer(wire, poll, request, quiet);
                }
            }
            Sender::Device { request, damages } => {
                if let Passage::Intact(_) = self.cable.carry(wire, &frame, Truth::Response { request }, damages) {
                    for master in &mut self.masters {
                        master.hear(&frame, wire.now + draw(&mut wire.rng, &master.pause));
                    }
                }
            }
        }
    }

    fn answer(&mut self, wire: &mut Wire, poll: Poll, request: Option<u64>, quiet: Duration) {
        let now = self.moment(wire.now);
        for device in self.devices.iter().filter(|device| device.unit == poll.unit) {
            if now.elapsed < device.dies_after && quiet >= device.needs_quiet && wire.rng.f64() >= device.misses {
                self.replies.push(Transmission {
                    start: wire.now + draw(&mut wire.rng, &device.latency),
                    frame: device.exchange(poll.ask, now).response,
                    sender: Sender::Device { request, damages: device.damages },
                });
            }
        }
    }
}

impl Traffic for Installation {
    fn step(&mut self, wire: &mut Wire) {
        if self.start.is_none() {
            self.start = Some(wire.now);
            for (index, master) in (0..).zip(&mut self.masters) {
                master.begin(wire.now + master.period * index);
            }
        }
        let Some(first) = self.take_next(wire, Timestamp::from_nanos(i64::MAX)) else { return };
        let quiet = first.start.since(wire.now);
        let mut end = first.start + wire.time_of(first.frame.len());
        let mut overlapping = Vec::new();
        while let Some(other) = self.take_next(wire, end) {
            end = end.max(other.start + wire.time_of(other.frame.len()));
            overlapping.push((other.start.since(first.start), other.frame));
        }
        wire.wait(quiet);
        if overlapping.is_empty() {
            self.send(wire, first, quiet);
        } else {
            overlapping.push((Duration::ZERO, first.frame));
            wire.collide(&overlapping);
        }
    }
}
