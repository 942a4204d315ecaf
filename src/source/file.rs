//! Opens saved traffic, finding its kind from the content.

use std::path::PathBuf;

use anyhow::Result;

use super::{Source, reads};
use crate::model::{CharFormat, Event, Read};

/// What the user said about the files, where the files themselves may not say.
#[derive(Debug, Clone, Default)]
pub struct FileOptions {
    pub baud: Option<u32>,
    pub format: Option<CharFormat>,
}

/// Opens several files as one recording, in order. `-` is standard input.
pub fn open(paths: &[PathBuf], _options: &FileOptions) -> Result<Box<dyn Source>> {
    let mut events = Vec::new();
    for path in paths {
        let bytes = std::fs::read(path)?;
        if bytes.starts_with(b"# line") {
            events.extend(reads::parse(&String::from_utf8_lossy(&bytes))?);
        } else {
            events.push(Event::Read(Read::new(None, bytes)));
        }
    }
    Ok(Box::new(events.into_iter()))
}
