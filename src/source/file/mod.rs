//! Opens saved traffic, finding its kind from the content.

mod analyser_csv;
#[cfg(test)]
mod cut_tests;
mod evidence;
mod gzip;
mod input;
mod kind;
mod lines;
mod log;
mod network;
mod opening;
mod origin;
mod pcap;
mod pieces;
mod pipe;
mod rates;
mod raw;
mod reader;
mod reads;
#[cfg(test)]
mod samples;
mod sequence;
mod sigrok;
#[cfg(test)]
mod tests;

use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

pub use kind::Kind;
use origin::Origin;
use sequence::Sequence;

use super::Source;
use crate::model::{CharFormat, LineSettings};

/// What the user said about the files, where the files themselves may not say.
#[derive(Debug, Clone, Default)]
pub struct FileOptions {
    pub baud: Option<u32>,
    pub format: Option<CharFormat>,
    /// Overrides what the content suggests.
    pub kind: Option<Kind>,
    /// Names that are no files, but spell bytes, are read as those bytes.
    pub pasted_hex: bool,
    pub watcher: Option<Arc<dyn Watcher>>,
    /// Set it to end a wait on a pipe, as if the pipe had closed.
    pub stop: Arc<AtomicBool>,
}

/// Hears how the reading goes.
pub trait Watcher: Debug + Send + Sync {
    /// What a file turned out to be, or a warning about it.
    fn tell(&self, message: &str);

    /// `done` of the files' `total` bytes have been read.
    fn progress(&self, done: u64, total: u64);
}

impl FileOptions {
    /// A file's own settings, overridden by the user's.
    fn settings(&self, own: Option<LineSettings>) -> Option<LineSettings> {
        let baud = self.baud.or(own.map(|own| own.baud))?;
        Some(LineSettings::new(baud, self.format.or(own.map(|own| own.format)).unwrap_or(CharFormat::N81)))
    }
}

/// Opens several files as one recording, in order. `-` is standard input.
pub fn open(paths: &[PathBuf], options: &FileOptions) -> Result<Box<dyn Source>> {
    Ok(Box::new(Sequence::open(Origin::all(paths, options)?, options)?))
}

/// Opens the content of one file, for tests.
#[cfg(any(test, feature = "internals"))]
pub fn open_bytes(name: &str, bytes: Vec<u8>, options: &FileOptions) -> Result<Box<dyn Source>> {
    Ok(Box::new(Sequence::open(vec![Origin::Memory { name: name.into(), bytes }], options)?))
}
