//! A receiver that runs too fast samples each bit several times, so only a few byte values can occur.

use super::{COMMON_RATES, Cause, RARE_RATES, Sample};
use crate::model::LineSettings;

/// Below this ratio of the rates, nearly every value can occur.
const LEAST_RATIO: f64 = 1.3;
/// How far a sample may land from the middle of the receiver's bit, in bits.
const JITTER: f64 = 0.08;
/// A pause between two characters shifts the edges, so a few bytes may break the pattern.
const LEAST_SHARE: f64 = 0.92;
/// The odds against chance that are asked for, as a power of two.
const LEAST_PROOF: f64 = 24.0;
/// A poll that repeats is no new evidence, so each value counts only this often.
const MOST_REPEATS: usize = 4;
const LEAST_ZEROS: usize = 16;
/// Random bytes have about this many falling edges to a bit, and Modbus, with its zeros, down to half of it.
const MOST_EDGES: f64 = 0.27;

pub fn test(sample: &Sample, heard: LineSettings) -> Option<Cause> {
    let bytes = sample.bytes();
    let mut counts = [0usize; 256];
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    // 00 fits every rate, and is the commonest byte at the right one too.
    let telling = bytes.len() - counts[0];
    let data_bits = heard.format.data_bits;
    if counts[0] >= LEAST_ZEROS && telling * 50 <= bytes.len() {
        let at_most = heard.baud / (u32::from(data_bits) + 1);
        // Each falling edge gives one byte, so their pace follows the rate.
        let possible = || COMMON_RATES.into_iter().filter(|baud| *baud <= at_most);
        let likely = sample
            .pace()
            .and_then(|pace| possible().find(|baud| f64::from(*baud) * MOST_EDGES >= pace).or(possible().next_back()));
        return Some(Cause::FarSlower { at_most, likely });
    }
    let fits = COMMON_RATES.into_iter().chain(RARE_RATES).chain([300, 600]).filter_map(|baud| {
        let ratio = f64::from(heard.baud) / f64::from(baud);
        let values = (ratio >= LEAST_RATIO).then(|| possible_values(ratio, data_bits))?;
        let seen = || values.iter().filter(|value| **value != 0).map(|&value| counts[usize::from(value)]);
        let share = seen().sum::<usize>() as f64 / telling.max(1) as f64;
        let witnesses: usize = seen().map(|count| count.min(MOST_REPEATS)).sum();
        let proof = witnesses as f64 * (f64::from(data_bits) - (values.len() as f64).log2());
        (share >= LEAST_SHARE && proof >= LEAST_PROOF).then_some((values.len(), baud, share))
    });
    // The values of a quarter of the rate are among those of half of it, so the narrowest set wins.
    fits.min_by_key(|(values, ..)| *values).map(|(_, baud, share)| Cause::Slower { baud, share })
}

/// Every byte that a receiver `ratio` times too fast can take from a falling edge on.
fn possible_values(ratio: f64, data_bits: u8) -> Vec<u8> {
    let mut values = Vec::new();
    // The first of the sender's bits is the low one after the edge.
    for levels in (0..=u8::MAX).step_by(2) {
        let [early, late] = [-JITTER, JITTER].map(|jitter| {
            let sampled = |bit: u8| levels >> ((f64::from(bit) + 1.5 + jitter) / ratio) as u8 & 1;
            (0..data_bits).fold(0, |value, bit| value | sampled(bit) << bit)
        });
        // A sample that falls on an edge can go either way.
        let unsure = early ^ late;
        let flips = std::iter::successors(Some(unsure), |flips| Some(flips.checked_sub(1)? & unsure));
        values.extend(flips.map(|flips| early ^ flips));
    }
    values.sort_unstable();
    values.dedup();
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_faster_the_receiver_the_fewer_the_values() {
        assert_eq!(possible_values(2.0, 8).len(), 16);
        assert_eq!(possible_values(4.0, 8), [0x00, 0x78, 0x80, 0xF8]);
        assert_eq!(possible_values(8.0, 8), [0x00, 0x80]);
        assert_eq!(possible_values(12.0, 8), [0x00]);
    }
}
