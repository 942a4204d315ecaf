//! What the readers of all kinds of file have in common.

use std::collections::VecDeque;

use anyhow::Result;

use super::log::Calendar;
use super::network::Network;
use crate::model::Event;
pub use crate::model::words::counted;

pub trait Reader: Send {
    /// Reads a little further, which may or may not yield events. False once the file has ended.
    fn advance(&mut self, shared: &mut Shared) -> Result<bool>;

    /// Whether going on would mean waiting for a pipe.
    fn is_idle(&mut self) -> Result<bool> {
        Ok(false)
    }

    /// Asked once, at the end.
    fn account(&self) -> Account;
}

/// What outlives one file, so that the next can take up where it ended.
#[derive(Default)]
pub struct Shared {
    pub events: VecDeque<Event>,
    pub network: Network,
    pub calendar: Calendar,
}

/// What the user is told of a file.
#[derive(Debug, Default)]
pub struct Account {
    /// Its kind, and how much of it was used.
    pub description: String,
    pub warnings: Vec<String>,
    /// The likely cause, should it have held no traffic.
    pub why_empty: String,
    /// It was made by listening to a line, so that a silent one among several is no mistake.
    pub may_be_silent: bool,
}
