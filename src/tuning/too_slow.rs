//! A receiver that runs too slowly skips most bits, so no frame can be recovered. But it still times them.
//!
//! Most requests are eight bytes long. Heard at half the rate they last about four characters, at a
//! quarter two, and the idle bits that fill the last character give the fraction.

use std::collections::{HashMap, HashSet};
use std::sync::{LazyLock, Mutex, PoisonError};

use fastrand::Rng;

use super::{COMMON_RATES, Sample};
use crate::model::{CharFormat, LineSettings, is_glitch};

/// Bursts of this length or more tell nothing.
const LONG: usize = 12;
const TRIALS: usize = 1200;
const MOST_KEPT: usize = 256;
/// The share of bursts that an adapter may have cut or joined.
const MISCUT: f64 = 0.3;
/// The natural logarithm of the odds that a faster line must have over one at the receiver's rate.
const LEAST_ODDS: f64 = 3.0;

/// The probability of each burst length, with each number of idle bits in the last byte.
type Shapes = [[f64; 9]; LONG + 1];

/// The likeliest rate, if it is above the receiver's.
pub fn test(sample: &Sample, heard: LineSettings) -> Option<u32> {
    // Spikes on an idle line also make short bursts, but of bytes with one low pulse each.
    if sample.bytes().iter().filter(|&&byte| is_glitch(byte)).count() * 4 > sample.bytes().len() * 3 {
        return None;
    }
    // A poll that repeats is no new evidence.
    let distinct: HashSet<&[u8]> = sample.bursts().collect();
    let mut seen = [[0.0; 9]; LONG + 1];
    for burst in distinct {
        let (length, idle) = shape(burst, heard.format);
        seen[length][idle] += 1.0;
    }
    let likelihood = |expected: &Shapes| -> f64 {
        let of = |length: usize, idle: usize| (1.0 - MISCUT) * expected[length][idle] + MISCUT * by_chance(idle);
        (1..LONG)
            .flat_map(|length| (0..9).map(move |idle| (length, idle)))
            .map(|(l, i)| seen[l][i] * of(l, i).ln())
            .sum()
    };
    let at = |baud: u32| likelihood(&expected_shapes(baud, heard));

    let bar = at(heard.baud).max(likelihood(&unrelated_shapes(sample, heard.format))) + LEAST_ODDS;
    let faster = COMMON_RATES.into_iter().filter(|baud| *baud > heard.baud).map(|baud| (baud, at(baud)));
    faster.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, likelihood)| *likelihood > bar).map(|(baud, _)| baud)
}

fn shape(burst: &[u8], format: CharFormat) -> (usize, usize) {
    let last = burst.last().map_or(0, |byte| byte << (8 - format.data_bits));
    (burst.len().min(LONG), last.leading_ones() as usize)
}

/// For a burst of any length that ends in any byte.
fn by_chance(idle: usize) -> f64 {
    0.5f64.powi((idle as i32 + 1).min(8)) / LONG as f64
}

/// For noise or another protocol, whose bursts have any length and end in bytes like their others.
fn unrelated_shapes(sample: &Sample, format: CharFormat) -> Shapes {
    // A few bytes' worth of pure chance stands in where the bursts are too short to have others.
    let mut idles: [f64; 9] = std::array::from_fn(|idle| by_chance(idle) * 100.0);
    for inner in sample.bursts().flat_map(|burst| burst[..burst.len() - 1].chunks(1)) {
        idles[shape(inner, format).1] += 1.0;
    }
    let total = idles.iter().sum::<f64>() * LONG as f64;
    [idles.map(|count| count / total); LONG + 1]
}

/// What becomes of typical frames sent at `baud`. It is kept, since a live run asks again every second.
fn expected_shapes(baud: u32, heard: LineSettings) -> Shapes {
    static KNOWN: LazyLock<Mutex<HashMap<(u32, LineSettings), Shapes>>> = LazyLock::new(Mutex::default);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    // A capture may change its settings without end.
    if known.len() >= MOST_KEPT {
        known.clear();
    }
    *known.entry((baud, heard)).or_insert_with(|| simulate(f64::from(baud) / f64::from(heard.baud), heard.format))
}

/// Typical frames on a line `speed` times as fast as the receiver.
fn simulate(speed: f64, format: CharFormat) -> Shapes {
    let mut rng = Rng::with_seed(1);
    let mut shapes = [[0.0; 9]; LONG + 1];
    for _ in 0..TRIALS {
        let levels = levels_of(&typical_frame(&mut rng), rng.bool());
        let clock_error = 0.995 + rng.f64() / 100.0;
        let (length, idle) = shape(&receive(&levels, speed * clock_error, format), format);
        shapes[length][idle] += 1.0 / TRIALS as f64;
    }
    shapes
}

/// A read request half the time, and otherwise a reply, more often short than long.
fn typical_frame(rng: &mut Rng) -> Vec<u8> {
    let mut frame = vec![rng.u8(1..=247), rng.u8(3..=4)];
    if rng.bool() {
        frame.extend([rng.u8(..32), rng.u8(..), 0, rng.u8(1..64)]);
    } else {
        let most = 1 << rng.u8(..6);
        let bytes = 2 * rng.u8(1..=most);
        frame.push(bytes);
        frame.extend((0..bytes).map(|_| if rng.bool() { 0 } else { rng.u8(..) }));
    }
    frame.extend([rng.u8(..), rng.u8(..)]);
    frame
}

/// The line's level during each bit.
fn levels_of(frame: &[u8], with_parity: bool) -> Vec<bool> {
    let mut levels = Vec::with_capacity(frame.len() * 11);
    for byte in frame {
        levels.push(false);
        levels.extend((0..8).map(|bit| byte >> bit & 1 == 1));
        levels.extend(with_parity.then_some(byte.count_ones() % 2 == 1));
        levels.push(true);
    }
    levels
}

/// The first bytes taken by a receiver whose bits each last `width` of the sender's.
fn receive(levels: &[bool], width: f64, format: CharFormat) -> Vec<u8> {
    let stop_bit = format.bits() as u8 - format.stop_bits;
    let (mut bytes, mut edge) = (Vec::new(), 0);
    while edge < levels.len() && bytes.len() < LONG {
        let middle_of = |bit: u8| edge + ((f64::from(bit) + 0.5) * width) as usize;
        let is_high = |bit: u8| levels.get(middle_of(bit)).is_none_or(|level| *level);
        let started = !is_high(0);
        if started {
            bytes.push((0..format.data_bits).fold(0, |byte, bit| byte | u8::from(is_high(bit + 1)) << bit));
        }
        let ready = middle_of(if started { stop_bit } else { 0 }) + 1;
        edge = (ready..levels.len()).find(|&at| levels[at - 1] && !levels[at]).unwrap_or(levels.len());
    }
    bytes
}
