//! What the records add up to: statistics, and the doctor's findings.

pub mod codes;
mod diagnosis;
mod doctor;
mod evidence;
mod folding;
mod histogram;
mod line;
mod rules;
mod station_map;
mod statistics;
pub mod wording;

pub use diagnosis::Diagnosis;
pub use doctor::Doctor;
pub use histogram::Histogram;
pub use statistics::{Statistics, UnitStatistics};

#[cfg(test)]
mod tests;
