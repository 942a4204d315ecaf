//! A distribution of durations in fixed memory.

use std::time::Duration;

/// Each doubling is cut into this many buckets, so a percentile is good to about 3%.
const STEPS: u64 = 16;
/// Microseconds up to 2^32, which is 71 minutes. Anything longer lands in the last bucket.
const BUCKETS: usize = 29 * STEPS as usize;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Histogram {
    /// Empty until the first sample.
    buckets: Vec<u32>,
    count: u64,
    sum_nanos: u128,
    least_nanos: u64,
    most_nanos: u64,
}

impl Histogram {
    pub fn add(&mut self, sample: Duration) {
        let nanos = u64::try_from(sample.as_nanos()).unwrap_or(u64::MAX);
        if self.count == 0 {
            self.buckets = vec![0; BUCKETS];
            self.least_nanos = nanos;
        }
        let bucket = &mut self.buckets[bucket_of(nanos / 1000)];
        *bucket = bucket.saturating_add(1);
        self.count += 1;
        self.sum_nanos += u128::from(nanos);
        self.least_nanos = self.least_nanos.min(nanos);
        self.most_nanos = self.most_nanos.max(nanos);
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn sum(&self) -> Duration {
        Duration::from_nanos(u64::try_from(self.sum_nanos).unwrap_or(u64::MAX))
    }

    pub fn min(&self) -> Option<Duration> {
        (self.count > 0).then(|| Duration::from_nanos(self.least_nanos))
    }

    pub fn max(&self) -> Option<Duration> {
        (self.count > 0).then(|| Duration::from_nanos(self.most_nanos))
    }

    pub fn median(&self) -> Option<Duration> {
        self.percentile(50.0)
    }

    /// The duration that `percent` of the samples do not exceed.
    pub fn percentile(&self, percent: f64) -> Option<Duration> {
        let rank = ((self.count as f64 * percent / 100.0).ceil() as u64).max(1);
        if rank >= self.count {
            return self.max();
        }
        let mut seen = 0;
        let reached = self.buckets().find(|&(_, count)| {
            seen += count;
            seen >= rank
        });
        reached.map(|(middle, _)| middle).or(self.max())
    }

    /// The middle of each bucket that holds samples, with their number, shortest first.
    pub fn buckets(&self) -> impl Iterator<Item = (Duration, u64)> {
        self.buckets.iter().enumerate().filter(|(_, count)| **count > 0).map(|(index, &count)| {
            let middle = (floor_of(index) + floor_of(index + 1)) * 500;
            (Duration::from_nanos(middle.clamp(self.least_nanos, self.most_nanos)), u64::from(count))
        })
    }

    /// The samples counted into `count` equal bins from the shortest to the longest, for drawing.
    pub fn bins(&self, count: usize) -> Vec<u64> {
        let mut bins = vec![0; count];
        let range = (self.most_nanos - self.least_nanos).max(1) as f64;
        for (middle, samples) in self.buckets() {
            let place = (middle.as_nanos() as f64 - self.least_nanos as f64) / range;
            if let Some(bin) = bins.get_mut(((place * count as f64) as usize).min(count.saturating_sub(1))) {
                *bin += samples;
            }
        }
        bins
    }
}

fn bucket_of(micros: u64) -> usize {
    let shift = (micros | STEPS).ilog2() - STEPS.ilog2();
    ((u64::from(shift) * STEPS + (micros >> shift)) as usize).min(BUCKETS - 1)
}

/// The fewest microseconds that land in `bucket`.
fn floor_of(bucket: usize) -> u64 {
    let shift = (bucket as u64 / STEPS).saturating_sub(1);
    (bucket as u64 - shift * STEPS) << shift
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_tile_the_range() {
        for bucket in 0..BUCKETS {
            assert_eq!(bucket_of(floor_of(bucket)), bucket);
            assert_eq!(bucket_of(floor_of(bucket + 1) - 1), bucket);
        }
        assert_eq!(bucket_of(u64::MAX), BUCKETS - 1);
    }

    #[test]
    fn percentiles_are_good_to_three_percent() {
        let mut histogram = Histogram::default();
        assert_eq!(histogram.median(), None);
        (1..=1000).for_each(|millis| histogram.add(Duration::from_millis(millis)));
        for percent in [10.0, 50.0, 99.0] {
            let found = histogram.percentile(percent).unwrap().as_secs_f64();
            assert!((found / (percent / 100.0) - 1.0).abs() < 0.032, "{percent}: {found}");
        }
        assert_eq!(histogram.percentile(100.0), Some(Duration::from_secs(1)));
        assert_eq!(histogram.bins(4).iter().sum::<u64>(), 1000);
    }
}
