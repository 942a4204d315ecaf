//! What the cable and the tap's place on it do to one frame.

use crate::protocol::Role;
use crate::simulator::{Truth, Wire};

#[derive(Debug, Clone, Default)]
pub struct Cable {
    /// The chance that a driver's turning on, or off, is taken for a character.
    pub glitches: f64,
    /// The chance that any one character is hit by interference.
    pub error_rate: f64,
    /// A repeater hands each request back.
    pub echoes: bool,
    /// The tap is on one pair of a four-wire line, and does not hear these.
    pub unheard: Option<Role>,
}

/// What became of a frame.
pub enum Passage {
    /// With its burst's index, if the tap heard it.
    Intact(Option<u64>),
    Damaged,
}

impl Cable {
    /// Sends `frame` at once. `damages` is the chance that its sender's own wiring spoils it.
    pub fn carry(&self, wire: &mut Wire, frame: &[u8], truth: Truth, damages: f64) -> Passage {
        let role = if truth == Truth::Request { Role::Request } else { Role::Response };
        if self.unheard == Some(role) {
            wire.wait(wire.time_of(frame.len()));
            return Passage::Intact(None);
        }
        if wire.rng.f64() >= (1.0 - damages) * (1.0 - self.error_rate).powi(frame.len() as i32) {
            wire.damaged(frame.to_vec());
            return Passage::Damaged;
        }
        // An idle line with no bias floats: a short dip reads as FF or FE, and a long one as a break.
        self.glitch(wire, &[0xFF, 0xFE, 0x00]);
        let index = wire.send(frame, truth);
        self.glitch(wire, &[0x00]);
        if self.echoes && role == Role::Request {
            wire.wait(wire.time_of(1)).request(frame);
        }
        Passage::Intact(Some(index))
    }

    fn glitch(&self, wire: &mut Wire, readings: &[u8]) {
        if wire.rng.f64() < self.glitches {
            let byte = readings[wire.rng.usize(..readings.len())];
            wire.noise([byte]);
            if byte == 0 {
                wire.mark_damaged(0);
            }
        }
    }
}
