//! A fair sample of durations in small memory, with the doubt that a sample leaves.

use std::time::Duration;

use super::report::Evidence;

const MOST_KEPT: usize = 256;
/// Standard deviations on each side of a percentile's rank.
const CONFIDENCE: f64 = 3.0;
/// A new extreme is remembered only if it passes the last by this factor, which bounds their number.
const EXTREME_STEP: f32 = 1.05;

#[derive(Debug, Clone, Default)]
pub struct Samples {
    seen: u64,
    seconds: Vec<f32>,
    /// Each sample that was the longest or the shortest so far, in order: the first beyond any limit is among them.
    extremes: Vec<(f32, Evidence)>,
    range: (f32, f32),
}

/// A percentile, and the least and the most that the true one is likely to be.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub least: Duration,
    pub likely: Duration,
    pub most: Duration,
}

impl Samples {
    pub fn add(&mut self, sample: Duration, evidence: Evidence) {
        let seconds = sample.as_secs_f32();
        let (shortest, longest) = if self.seen == 0 { (f32::MAX, f32::MIN) } else { self.range };
        if seconds > longest * EXTREME_STEP || seconds < shortest / EXTREME_STEP {
            self.extremes.push((seconds, evidence));
            self.range = (shortest.min(seconds), longest.max(seconds));
        }
        self.seen += 1;
        if self.seconds.len() < MOST_KEPT {
            self.seconds.push(seconds);
        } else if let Some(kept) = self.seconds.get_mut(fastrand::Rng::with_seed(self.seen).u64(..self.seen) as usize) {
            *kept = seconds;
        }
    }

    pub fn count(&self) -> u64 {
        self.seen
    }

    /// `fraction` is 0.5 for the median.
    pub fn percentile(&self, fraction: f64) -> Option<Estimate> {
        let mut sorted = self.seconds.clone();
        sorted.sort_by(f32::total_cmp);
        let last = sorted.len().checked_sub(1)?;
        let at = |rank: f64| Duration::from_secs_f32(sorted[(rank as usize).min(last)]);
        let rank = last as f64 * fraction;
        let doubt = CONFIDENCE * (sorted.len() as f64 * fraction * (1.0 - fraction)).sqrt();
        Some(Estimate { least: at(rank - doubt), likely: at(rank.round()), most: at((rank + doubt).ceil()) })
    }

    /// To within 5%.
    pub fn longest(&self) -> Duration {
        Duration::from_secs_f32(self.range.1)
    }

    /// The samples all lie close together, so that a few of them say much.
    pub fn is_steady(&self) -> bool {
        self.range.1 <= self.range.0 * 1.3
    }

    /// The first sample that is `beyond` a limit.
    pub fn first(&self, beyond: impl Fn(Duration) -> bool) -> Option<Evidence> {
        let found = self.extremes.iter().find(|(seconds, _)| beyond(Duration::from_secs_f32(*seconds)));
        found.or(self.extremes.last()).map(|&(_, evidence)| evidence)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_sampled_from_end_to_end() {
        let mut samples = Samples::default();
        (1..=100_000).for_each(|n| samples.add(Duration::from_millis(n), Evidence { n, time: None }));
        let median = samples.percentile(0.5).unwrap();
        assert!((median.least..median.most).contains(&Duration::from_secs(50)), "{median:?}");
        assert!(median.most - median.least < Duration::from_secs(25) && samples.extremes.len() < 250);
        assert_eq!(samples.first(|sample| sample > Duration::from_micros(9500)).unwrap().n, 10);
    }
}
