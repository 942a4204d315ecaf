//! Saving the raw reads as a `.reads` text recording.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::Sink;
use super::pcapng::Settings;
use super::pcapng::store::{Store, explained};
use crate::dictionary::Decoder;
use crate::model::{Channel, Event, Read, Record, hex};

const MOST_HELD: usize = 1 << 16;

/// The format keeps the line settings and the timed reads, and nothing else.
pub struct ReadsFile {
    path: PathBuf,
    store: Store,
    lines: String,
}

impl ReadsFile {
    /// `force` lets it replace a file.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let store = Store::open(path, &Settings { force, ..Settings::default() })?;
        Ok(Self { path: path.into(), store, lines: String::new() })
    }
}

impl Sink for ReadsFile {
    fn event(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::Channel(Channel { settings: Some(settings), .. }) => writeln!(self.lines, "# line {settings}")?,
            Event::Read(Read { time: Some(time), bytes, .. }) => {
                let (seconds, nanos) = (time.nanos() / 1_000_000_000, time.nanos() % 1_000_000_000);
                writeln!(self.lines, "{seconds}.{nanos:09} {}", hex(bytes))?;
            }
            Event::Notice(notice) => writeln!(self.lines, "# {}", notice.kind)?,
            _ => {}
        }
        if self.lines.len() >= MOST_HELD { self.flush() } else { Ok(()) }
    }

    fn record(&mut self, _record: &Record, _decoder: &Decoder) -> Result<()> {
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let lines = std::mem::take(&mut self.lines);
        self.store.append(lines.as_bytes()).map_err(|error| explained(&self.path, error))
    }
}
