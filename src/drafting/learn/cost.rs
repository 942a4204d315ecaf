//! How well a layout explains some registers, as the bits needed to write their readings down.
//!
//! Real values are small or of ordinary size, often round, and move a little from one reading to the
//! next. Under the right layout that makes them cheap to describe; under a wrong one they look random.

use std::collections::BTreeMap;

use super::history::Sample;
use super::layout::{Kind, Layout, pattern};
use crate::model::Timestamp;

/// Readings follow from one another, so even many steps count as no more than this many.
const MOST_STEPS: f64 = 3.0;
/// A word of zeros says nothing about its type, so it costs the same in all.
const ZERO_WORD: f64 = 2.0;
const DAY: u64 = 86_400;

/// `None` if the words at `offset` cannot have this layout, or a plainer one reads them the same.
pub fn cost(samples: &[Sample], offset: usize, layout: Layout) -> Option<f64> {
    let readings = samples.iter().map(|sample| (sample.time, &sample.words[offset..offset + layout.size]));
    let (mut alone, mut ordinals) = (0.0, Vec::with_capacity(samples.len()));
    for (time, words) in readings {
        let (bits, ordinal) = one_reading(layout, words, time)?;
        alone += bits / samples.len() as f64;
        ordinals.push(ordinal);
    }
    let is_possible = match layout.kind {
        Kind::Signed | Kind::SignMagnitude => ordinals.iter().any(|&ordinal| ordinal < 0),
        Kind::Epoch | Kind::Clock | Kind::BcdClock => keeps_time(samples, &ordinals),
        _ => true,
    };
    let steps = (samples.len() as f64 - 1.0).min(MOST_STEPS);
    is_possible.then(|| alone + steps * step(&ordinals, layout).min(alone))
}

/// The bits for one reading by itself, and a number that moves as the reading does.
fn one_reading(layout: Layout, words: &[u16], time: Option<Timestamp>) -> Option<(f64, i128)> {
    let date = |seconds: i64, otherwise: f64| {
        let is_today = time.is_some_and(|time| (time.nanos() / 1_000_000_000).abs_diff(seconds) < DAY);
        (if is_today { 14.0 } else { otherwise }, seconds.into())
    };
    match layout.kind {
        Kind::Text => {
            Some((text(words)?, words.iter().fold(0, |sum, &word| (sum * 31 + i128::from(word)) % (1 << 61))))
        }
        Kind::Clock | Kind::BcdClock => Some(date(layout.clock(words)?.and_utc().timestamp(), 30.0)),
        Kind::Epoch => {
            const YEARS_2000_TO_2050: std::ops::Range<u64> = 946_684_800..2_524_608_000;
            let seconds = Some(pattern(words, layout.order)).filter(|seconds| YEARS_2000_TO_2050.contains(seconds))?;
            Some(date(seconds as i64, 30.0))
        }
        _ => {
            let pattern = pattern(words, layout.order);
            let bits = match layout.kind {
                _ if pattern == 0 => ZERO_WORD * layout.size as f64,
                Kind::Float => float(layout, pattern),
                Kind::Unsigned => integer(pattern.into(), layout),
                _ => integer(layout.ordinal(pattern).unsigned_abs(), layout) + 1.0,
            };
            Some((bits, layout.ordinal(pattern)))
        }
    }
}

fn length(number: u128) -> u32 {
    u128::BITS - number.leading_zeros()
}

/// Every length is as likely as any other, except those that nearly fill a long type.
fn integer(magnitude: u128, layout: Layout) -> f64 {
    let unusual = match (layout.size, length(magnitude)) {
        (2, 29..) => 3.0,
        (4, 49..) => 12.0,
        _ => 0.0,
    };
    f64::from(layout.bits()).log2() + f64::from(length(magnitude).saturating_sub(1)) + unusual
}

fn float(layout: Layout, pattern: u64) -> f64 {
    let (value, fraction) = (layout.float(pattern), if layout.size == 2 { 23 } else { 52 });
    let significant = fraction - pattern.trailing_zeros().min(fraction);
    // The usual markers for "no value": a plain NaN or infinity, or every bit set.
    if !value.is_finite() && (significant <= 1 || pattern.count_ones() + 1 >= layout.bits()) {
        return 10.0;
    }
    let exponent = match value.abs() {
        1e-2..1e6 => 5.0,
        1e-5..1e10 => 9.0,
        _ => return f64::from(layout.bits()) + 16.0,
    };
    let shortest = if layout.size == 2 { format!("{:e}", value as f32) } else { format!("{value:e}") };
    let digits = shortest.bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
    let (as_decimal, as_binary) = (3.0 + 10f64.log2() * digits as f64, 6.0 + f64::from(significant));
    exponent + if value < 0.0 { 3.0 } else { 0.2 } + as_decimal.min(as_binary).min(f64::from(fraction) + 1.0)
}

/// At least four characters, and then only padding.
fn text(words: &[u16]) -> Option<f64> {
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    let used = bytes.iter().rposition(|byte| !b"\0 ".contains(byte)).filter(|&last| last >= 3)? + 1;
    let character = |byte: &u8| match byte {
        b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b' ' | b'.' | b'-' => Some(5.5),
        b'!'..=b'~' => Some(11.0),
        _ => None,
    };
    Some(bytes[..used].iter().map(character).sum::<Option<f64>>()? + (bytes.len() - used) as f64 * ZERO_WORD / 2.0)
}

/// A clock never runs back, and runs as fast as the capture's. One that stands must show today.
fn keeps_time(samples: &[Sample], seconds: &[i128]) -> bool {
    let (first, last) = (&samples[0], &samples[samples.len() - 1]);
    let advance = seconds[seconds.len() - 1] - seconds[0];
    let fits = |(began, ended): (Timestamp, Timestamp)| {
        let elapsed = i128::from(ended.since(began).as_secs());
        let is_today = seconds[0].abs_diff((began.nanos() / 1_000_000_000).into()) < DAY.into();
        is_today || elapsed >= 3 && (advance - elapsed).abs() <= 1 + elapsed / 20
    };
    seconds.is_sorted() && first.time.zip(last.time).is_some_and(fits)
}

/// The mean bits for going from one reading to the next: which size of step, and then its digits.
fn step(ordinals: &[i128], layout: Layout) -> f64 {
    let steps: Vec<i128> = ordinals.windows(2).map(|two| two[1] - two[0]).collect();
    // A float that holds only whole numbers never moves its lowest bits.
    let still = steps.iter().map(|step| step.trailing_zeros()).min().filter(|_| layout.kind == Kind::Float);
    let mut sizes: BTreeMap<(bool, u32), f64> = BTreeMap::new();
    for step in &steps {
        let size = length(step.unsigned_abs()).saturating_sub(still.unwrap_or(0));
        *sizes.entry((*step < 0, size)).or_default() += 1.0 / steps.len() as f64;
    }
    sizes.into_iter().map(|((_, size), share)| share * (f64::from(size.saturating_sub(1)) - share.log2())).sum()
}
