//! A recording that is started from the screen, and begins with the history in memory.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, bail};

use super::history::{History, Item};
use crate::dictionary::Decoder;
use crate::model::{Event, Record};
use crate::output::Sink;
use crate::output::pcapng::{Recorder, Settings};

/// A sink that does nothing until it is started. Clones share one file.
#[derive(Clone, Default)]
pub struct Recording(Arc<Mutex<Option<Recorder>>>);

impl Recording {
    pub fn start(&self, path: &Path, settings: Settings, history: &History) -> Result<()> {
        if path == "-" {
            bail!("the screen is using standard output: name a file");
        }
        // Not even a pipe is taken, since opening one would hold the capture up.
        if path.symlink_metadata().is_ok() {
            bail!("{} already exists: choose another name", path.display());
        }
        let mut recorder = Recorder::create(path, settings)?;
        history.items().try_for_each(|item| match item {
            Item::Event(event) => recorder.event(&event),
            Item::Record(record) => recorder.put_record(&record),
        })?;
        *self.recorder() = Some(recorder);
        Ok(())
    }

    fn recorder(&self) -> MutexGuard<'_, Option<Recorder>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Sink for Recording {
    fn event(&mut self, event: &Event) -> Result<()> {
        self.recorder().as_mut().map_or(Ok(()), |recorder| recorder.event(event))
    }

    fn record(&mut self, record: &Record, _decoder: &Decoder) -> Result<()> {
        self.recorder().as_mut().map_or(Ok(()), |recorder| recorder.put_record(record))
    }

    fn flush(&mut self) -> Result<()> {
        self.recorder().as_mut().map_or(Ok(()), Sink::flush)
    }

    fn finish(&mut self) -> Result<()> {
        let recorder = self.recorder().take();
        recorder.map_or(Ok(()), |mut recorder| recorder.finish())
    }
}
