//! Writing dictionaries: from a spreadsheet's register table, or from the traffic of an unknown device.

mod draft;
pub mod import;
pub mod learn;

pub use draft::{Addressing, Order};
