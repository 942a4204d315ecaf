//! From registers to named values, by device dictionaries.

use crate::model::{Record, Station};

/// Decodes frames in wire order, keeping each device's state apart.
#[derive(Debug, Clone, Default)]
pub struct Decoder {}

impl Decoder {
    /// Fills in a frame's values and breaches, and follows what the device confirmed.
    pub fn decode(&mut self, _record: &mut Record) {}

    /// Gives one unit, or all, a dictionary by built-in name or by path.
    pub fn assign(&mut self, _unit: Option<u8>, _dictionary: &str) -> anyhow::Result<()> {
        Ok(())
    }

    /// The name that the site file gives a unit, or else the name of its dictionary.
    pub fn unit_name(&self, _station: Station) -> Option<&str> {
        None
    }
}

/// The names that [`Decoder::assign`] takes: the built-in dictionaries and the user's own.
pub fn available() -> Vec<String> {
    Vec::new()
}
