//! A device that no dictionary knows: the seed decides its types, byte order and values.

use std::time::Duration;

use fastrand::Rng;

use super::device::Model;
use super::points::{Moment, Point};
use super::{Ask, Device, Installation, Master, Poll};
use crate::simulator::messages::words_of;
use crate::simulator::millis;

const UNIT: u8 = 9;
const VALUES: u64 = 30;
const VALUES_IN_A_BLOCK: usize = 15;

/// The types that each kind of maker uses, the commoner ones more than once.
const STYLES: [&[&str]; 5] = [
    &["f32"],
    &["u16", "u16", "i16", "u32"],
    &["u32", "u32", "i32", "i32", "u64"],
    &["u16", "i16", "f32", "f32", "f32", "f64"],
    &["u16", "u16", "i16", "u32", "i32", "sm32", "f32", "f32", "u64", "f64", "epoch32", "text"],
];

/// One such device, read in two blocks once a second.
pub fn installation(seed: u64) -> Installation {
    let layout = points(Moment { seed, start: Default::default(), elapsed: Duration::ZERO });
    let poll = |block: &[Point]| {
        let count = block.iter().map(|point| point.words.len() as u16).sum();
        Poll { unit: UNIT, ask: Ask::Registers { function: 3, start: block[0].address, count }, every: 1 }
    };
    let master = Master::new(layout.chunks(VALUES_IN_A_BLOCK).map(poll).collect(), Duration::from_secs(1));
    Installation::new(seed, master, vec![Device::new(UNIT, Model { points, identity: None }, millis(5, 30))])
}

fn points(now: Moment) -> Vec<Point> {
    let rng = &mut Rng::with_seed(now.seed);
    let style = STYLES[rng.usize(..STYLES.len())];
    let (reverses_words, swaps_bytes) = (rng.u8(..5) < 2, rng.u8(..8) == 0);
    let mut address = rng.u16(..5000);
    let point = |signal| {
        let mut point = match style[rng.usize(..style.len())] {
            "text" => {
                let words = words_of(format!("SN-{:05}", rng.u32(..100_000)).as_bytes());
                Point { address, kind: "text", words, number: None }
            }
            "epoch32" => Point::new(address, "epoch32", (now.time().nanos() / 1_000_000_000) as f64),
            kind => Point::new(address, kind, value(rng, kind, signal, now)),
        };
        if swaps_bytes && point.words.len() > 1 && point.number.is_some() {
            point.words.iter_mut().for_each(|word| *word = word.swap_bytes());
        }
        address += point.words.len() as u16;
        if reverses_words { point.with_words_reversed() } else { point }
    };
    (0..VALUES).map(point).collect()
}

/// Of twenty values, one is unused, three are settings, three are totals and the rest are measured.
fn value(rng: &mut Rng, kind: &str, signal: u64, now: Moment) -> f64 {
    let decades = match kind {
        "u16" | "i16" => 1.0..4.3,
        "f32" | "f64" => -1.0..5.0,
        "u64" => 4.0..11.0,
        _ => 2.0..7.5,
    };
    let size = 10f64.powf(decades.start + rng.f64() * (decades.end - decades.start));
    let (swing, period) = (size * 10f64.powf(-2.5 + 2.0 * rng.f64()), 3.0 + 60.0 * rng.f64());
    let sign = if !kind.starts_with('u') && rng.u8(..4) == 0 { -1.0 } else { 1.0 };
    let step = 10f64.powf(size.log10().floor() - 2.0);
    let rounded = |value: f64| (value / step).round() * step;
    match rng.u8(..20) {
        0 => 0.0,
        1..4 => rounded(size),
        4..7 => now.total(signal, size, swing / 2000.0),
        7..11 => rounded(sign * now.measure(signal, size, swing, period)),
        _ => sign * now.measure(signal, size, swing, period),
    }
}
