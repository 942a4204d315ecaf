//! Whether a capture's clock is fine enough to show that a limit on time was kept.

use std::time::Duration;

use crate::regression::words;

/// A doubt below this is an adapter's jitter, in spite of which limits of its own order are judged.
const COARSE: Duration = Duration::from_millis(100);
const JITTER_PER_LIMIT: u32 = 4;

pub fn is_too_coarse(doubt: Duration, limit: Duration) -> bool {
    doubt > if doubt < COARSE { limit.saturating_mul(JITTER_PER_LIMIT) } else { limit }
}

/// The clock's doubt over the samples that were held against one limit.
#[derive(Debug, Clone, Copy, Default)]
pub struct Resolution {
    samples: u64,
    too_coarse: u64,
    doubt: Duration,
}

impl Resolution {
    pub fn add(&mut self, doubt: Duration, limit: Duration) {
        self.samples += 1;
        if is_too_coarse(doubt, limit) {
            self.too_coarse += 1;
            self.doubt = doubt;
        }
    }

    /// In words, if most samples could not show the limit. One stall of the host does not spoil a capture.
    pub fn shortfall(&self) -> Option<String> {
        (self.too_coarse * 2 > self.samples)
            .then(|| format!("the capture's times are good only to {}", words::duration(self.doubt)))
    }
}
