//! What garbled bytes reveal about a line's true settings, and the search for those settings.
//!
//! A UART at the wrong settings still follows the wire by fixed rules, so each mistake leaves its
//! own mark on the bytes. Every test here asks what Modbus would look like through this receiver.

mod finder;
mod foreign;
mod intact;
mod sample;
mod too_fast;
mod too_slow;
mod unscramble;

pub use finder::{BaudFinder, Step};
pub use sample::Sample;
pub use unscramble::Recovered;

use crate::model::LineSettings;

/// The rates that nearly every line uses.
const COMMON_RATES: [u32; 9] = [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400];
const RARE_RATES: [u32; 3] = [14_400, 28_800, 76_800];

/// Why a sample holds no frames.
#[derive(Debug, Clone, PartialEq)]
pub enum Cause {
    /// The line is slower than the receiver. `share` of the bytes have the stretched bits of `baud`.
    Slower {
        baud: u32,
        share: f64,
    },
    /// Nothing but 00: each start bit outlasts a whole character, so the rate is `at_most` this.
    FarSlower {
        at_most: u32,
        likely: Option<u32>,
    },
    /// The line is faster than the receiver: the bursts are as short as frames at `baud` would be.
    Faster {
        baud: u32,
    },
    /// The rate is right, and the bytes are frames in another character format or polarity.
    Scrambled(Recovered),
    /// The settings are right, and the line speaks what is described here.
    Foreign(String),
    Unknown,
}

/// Tests each hypothesis on `sample`, which a receiver set to `heard` took. Proofs come before estimates.
pub fn explain(sample: &Sample, heard: LineSettings) -> Cause {
    too_fast::test(sample, heard)
        .or_else(|| foreign::test(sample).map(Cause::Foreign))
        .or_else(|| unscramble::test(sample, heard.format).map(Cause::Scrambled))
        .or_else(|| too_slow::test(sample, heard).map(|baud| Cause::Faster { baud }))
        .unwrap_or(Cause::Unknown)
}

#[cfg(test)]
mod tests;
