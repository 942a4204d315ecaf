//! Saving traffic for Wireshark and for `bustap read`. [`crate::recording`] has the layout.

mod blocks;
mod lookback;
mod recorder;
mod rotating;
mod seam;
pub mod series;
pub mod store;
mod trigger;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use recorder::Recorder;
pub use rotating::{Rotating, Rotation};
pub use series::Series;
pub use trigger::{Trigger, Triggered};

use super::News;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
pub enum FileFormat {
    /// Decoded by stock Wireshark; keeps the raw reads, line settings and notes
    #[default]
    Pcapng,
    /// Classic pcap of link type 147 (USER0), for a Wireshark that is set up for it
    Pcap147,
}

#[derive(Debug, Clone, Default)]
pub struct Settings {
    pub format: FileFormat,
    /// Leaves the journal out, for a recorder that is given only some of the records.
    pub packets_only: bool,
    /// The source cannot wait, so a full disk or a stalled pipe is told as news and outlasted.
    pub live: bool,
    /// An existing file may be replaced.
    pub force: bool,
    pub news: News,
    pub progress: Progress,
}

impl Settings {
    /// On a live source a failure to save is news, and the listening goes on.
    fn outlast(&self, error: anyhow::Error) -> anyhow::Result<()> {
        if !self.live {
            return Err(error);
        }
        self.news.tell(format!("{error:#}"));
        Ok(())
    }
}

/// The file being written and its size, for the screen. Clones share one state.
#[derive(Debug, Clone, Default)]
pub struct Progress(Arc<Mutex<Option<(PathBuf, u64)>>>);

impl Progress {
    /// `None` until a file is open.
    pub fn file(&self) -> Option<(PathBuf, u64)> {
        self.state().clone()
    }

    fn set(&self, path: &Path, size: u64) {
        *self.state() = Some((path.into(), size));
    }

    fn state(&self) -> MutexGuard<'_, Option<(PathBuf, u64)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
