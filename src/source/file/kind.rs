//! The kinds of file, and telling them by their content.

use super::reads;
use crate::model::encoding::decode_text;

/// How much of a file is looked at.
pub const HEAD: usize = 16 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    /// A time in seconds and hex on each line
    Reads,
    /// The bytes as they were on the wire
    Raw,
}

impl Kind {
    pub fn of(head: &[u8]) -> Self {
        if reads::is_reads(&decode_text(head)) { Self::Reads } else { Self::Raw }
    }
}
