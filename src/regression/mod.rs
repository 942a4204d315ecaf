//! Regression tests on traffic: against a good recording, or against rules.

pub mod baseline;
mod edges;
mod entries;
mod exact;
mod poll;
mod profile;
pub mod report;
pub mod rules;
mod samples;
mod suite;
#[cfg(test)]
mod test_bus;
mod words;

pub use entries::Entries;
pub use exact::ExactComparison;
pub use poll::Poll;
pub use profile::Profile;
pub use suite::Suite;
