//! The live screen.
//!
//! ```text
//! Session -> Engine -> Capture  ->  state (what is selected, what keys do)  ->  draw (one file a pane)
//!              ^--------------- commands ---'
//! ```
//!
//! The engine has a thread of its own, so a slow terminal never holds up capture or recording.

mod capture;
mod draw;
mod engine;
mod event_loop;
mod history;
#[cfg(all(test, unix))]
#[path = "../../tests/cli/terminal.rs"]
#[expect(dead_code, reason = "the tests of the program use the rest")]
mod pseudo_terminal;
mod recording;
#[cfg(any(test, feature = "internals"))]
pub mod rig;
mod state;
mod terminal;
#[cfg(test)]
mod tests;
mod values;
mod words;

pub use event_loop::run;
pub use terminal::is_available;

use crate::filter::Filter;

/// The history of a live source leaves the whole process under 32 MB.
const LIVE_HISTORY: usize = 12 << 20;
const FILE_HISTORY: usize = 1 << 30;

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// What the traffic is narrowed to at first.
    pub filter: Option<Filter>,
    /// How many bytes the history may take.
    pub history: Option<usize>,
}

impl Options {
    fn history_limit(&self, live: bool) -> usize {
        self.history.unwrap_or(if live { LIVE_HISTORY } else { FILE_HISTORY })
    }
}
