//! One function for each fuzz target. Each takes any bytes and panics only on a fault of ours.

mod filter;

pub use filter::filter;
