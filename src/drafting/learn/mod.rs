//! A draft dictionary for an unknown device, from its traffic alone.
//!
//! ```text
//! Survey  ->  History        ->  cost          ->  inference       ->  describe
//! by unit     of each block      of a layout       the best tiling     a draft
//! ```

#[cfg(test)]
mod accuracy;
mod cost;
mod describe;
mod history;
mod inference;
mod layout;
mod survey;

pub use survey::{Survey, Unit};
