//! The rates that serial lines are set to.

pub const STANDARD: [u32; 23] = [
    300, 600, 1200, 2400, 4800, 9600, 14_400, 19_200, 28_800, 38_400, 57_600, 76_800, 115_200, 128_000, 230_400,
    250_000, 460_800, 500_000, 921_600, 1_000_000, 1_500_000, 2_000_000, 3_000_000,
];

/// The rate that a device measured at `baud` was presumably set to.
pub fn nominal(baud: f64) -> Option<u32> {
    let error = |standard: &u32| (baud / f64::from(*standard) - 1.0).abs();
    STANDARD.into_iter().min_by(|a, b| error(a).total_cmp(&error(b))).filter(|standard| error(standard) <= 0.07)
}
