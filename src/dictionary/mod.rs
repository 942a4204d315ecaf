//! From registers to named values, by device dictionaries.
//!
//! `load` turns a file into a `definition`. For each frame the `decoder` finds the unit's `device`, whose
//! `reader` names the values, `requests` checks the rules and `memory` follows what the device confirmed.

mod breach;
mod clock;
mod codec;
mod decoder;
mod definition;
mod device;
pub mod document;
mod expression;
mod fit;
mod interpret;
mod library;
mod load;
mod map;
mod memory;
mod modules;
mod reader;
mod recognise;
mod requests;
mod scale;
mod site;
mod table;
#[cfg(test)]
mod tests;
mod units;

pub use breach::UNDEFINED_ADDRESS;
pub use decoder::Decoder;
pub use fit::Trial;
pub use library::{Source, available, user_folder};
pub use site::is_site;
pub use table::{align, describe};

/// Whether `text` is a sound dictionary. The error has one `origin:line: cause` for each mistake.
pub fn check(origin: &str, text: &str) -> anyhow::Result<()> {
    load::load(origin, text).map(drop)
}
