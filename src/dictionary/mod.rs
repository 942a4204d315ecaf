//! From registers to named values, by device dictionaries.

use crate::model::{Record, Station};
use crate::protocol::Block;

/// Another way to read a block. The default is the dictionary's own.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Trial {
    /// Added to the block's addresses.
    pub shift: i16,
    /// Reverses the words of each number that has several.
    pub swap_words: bool,
}

/// How well a block suits a dictionary, in values.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Fit {
    /// Within their declared range; or, with none declared, a listed label, a real date or a float of ordinary size.
    pub plausible: u32,
    /// The others of those that can be judged.
    pub implausible: Vec<crate::model::Value>,
    /// Sentinels and fault statuses.
    pub invalid: u32,
    /// Cut by an end of the block.
    pub cut: u32,
    /// Registers that the dictionary does not cover.
    pub undefined: u32,
}

/// Whether `text` is a sound dictionary. The error has one `origin:line: cause` for each mistake.
pub fn check(_origin: &str, _text: &str) -> anyhow::Result<()> {
    Ok(())
}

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

    /// Gives one unit, or all, the dictionary that `text` holds. `origin` names it in messages.
    pub fn assign_text(&mut self, _unit: Option<u8>, _origin: &str, _text: &str) -> anyhow::Result<()> {
        Ok(())
    }

    /// How `block` would decode under `trial`, changing no state. `None` without a dictionary.
    pub fn fit(&self, _station: Station, _block: &Block<'_>, _trial: Trial) -> Option<Fit> {
        None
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
