//! The time of a live capture: the monotonic clock, anchored once to the wall clock.

use std::time::Instant;

use crate::model::Timestamp;

/// Smaller differences come from being descheduled between two looks at the clocks.
const LEAST_STEP_NANOS: u64 = 2_000_000_000;

#[derive(Debug, Clone, Copy)]
pub struct CaptureClock {
    wall: Timestamp,
    monotonic: Instant,
}

impl CaptureClock {
    pub fn start() -> Self {
        Self { wall: Timestamp::now(), monotonic: Instant::now() }
    }

    pub fn now(&self) -> Timestamp {
        self.wall + self.monotonic.elapsed()
    }
}

/// Notices when the wall clock parts from the capture's.
#[derive(Debug, Default)]
pub struct StepWatch {
    told_nanos: i64,
}

impl StepWatch {
    /// What to tell the user, if the two clocks, read together, have moved apart.
    pub fn compare(&mut self, capture: Timestamp, wall: Timestamp) -> Option<String> {
        let offset = wall.nanos().saturating_sub(capture.nanos());
        if offset.abs_diff(self.told_nanos) < LEAST_STEP_NANOS {
            return None;
        }
        let step = offset.saturating_sub(std::mem::replace(&mut self.told_nanos, offset));
        Some(format!(
            "the wall clock stepped by {:+.3} s; stamps do not follow it, so add {:+.3} s to them from here on",
            step as f64 / 1e9,
            offset as f64 / 1e9
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_step_is_told_once_with_the_total_offset() {
        let mut watch = StepWatch::default();
        let second = |seconds: i64| Timestamp::from_nanos(seconds * 1_000_000_000);
        let mut compare = |capture, wall| watch.compare(second(capture), second(wall));
        assert_eq!(compare(100, 101), None);
        assert!(compare(200, 3800).unwrap().contains("stepped by +3600.000 s"));
        assert_eq!(compare(300, 3900), None);
        let back = compare(400, 390).unwrap();
        assert!(back.contains("stepped by -3610.000 s") && back.contains("add -10.000 s"), "{back}");
    }
}
