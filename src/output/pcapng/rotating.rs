//! A recording that moves on to a new file by size or time, always between two exchanges.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;

use super::seam::Seam;
use super::{Recorder, Series};
use crate::dictionary::Decoder;
use crate::model::{Channel, Event, Record, Timestamp};
use crate::output::Sink;

/// How long the present file carries on after the next could not be begun.
pub(super) const RETRY_PERIOD: Duration = Duration::from_secs(5);

/// How large or old a file gets. It runs over by the exchange in progress.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Rotation {
    pub size: Option<u64>,
    pub time: Option<Duration>,
}

pub struct Rotating {
    series: Series,
    rotation: Rotation,
    seam: Seam,
    /// Begun by the first event that has a time, or by [`Self::open`].
    file: Option<OpenFile>,
    channel: Option<Channel>,
    now: Timestamp,
    /// When to try again, after a failure to begin a file.
    retry: Option<Timestamp>,
}

struct OpenFile {
    path: PathBuf,
    recorder: Recorder,
    began: Timestamp,
}

impl Rotating {
    pub fn new(series: Series, rotation: Rotation) -> Self {
        Self {
            series,
            rotation,
            seam: Seam::default(),
            file: None,
            channel: None,
            now: Timestamp::default(),
            retry: None,
        }
    }

    /// Begins a new file, and finishes the one before. An error leaves that one open.
    pub(super) fn open(&mut self, began: Timestamp) -> Result<&Path> {
        let (path, mut recorder) = self.series.create(began)?;
        if let Some(channel) = &self.channel {
            recorder.event(&Event::Channel(channel.clone()))?;
        }
        self.finish_file()?;
        Ok(&self.file.insert(OpenFile { path, recorder, began }).path)
    }

    /// Finishes the file. Whatever is given next stands alone.
    pub(super) fn close(&mut self) -> Result<()> {
        self.seam.finish();
        self.hand_on()?;
        (self.seam, self.channel) = (Seam::default(), None);
        self.finish_file()
    }

    fn finish_file(&mut self) -> Result<()> {
        let Some(mut file) = self.file.take() else { return Ok(()) };
        file.recorder.finish().or_else(|error| self.series.settings().outlast(error))
    }

    fn recorder(&mut self) -> Result<&mut Recorder> {
        if self.file.is_none() {
            self.open(self.now)?;
        }
        Ok(&mut self.file.as_mut().expect("just opened").recorder)
    }

    fn hand_on(&mut self) -> Result<()> {
        while let Some(event) = self.seam.pop() {
            if let Event::Channel(channel) = &event {
                self.channel = Some(channel.clone());
                if self.file.is_none() {
                    continue;
                }
            }
            self.recorder()?.event(&event)?;
        }
        Ok(())
    }

    /// What a failing file has not taken waits in its recorder, so that one has to stay.
    fn is_due(&self) -> bool {
        self.file.as_ref().is_some_and(|file| {
            let full = self.rotation.size.is_some_and(|size| file.recorder.size() >= size);
            let old = self.rotation.time.is_some_and(|time| self.now.since(file.began) >= time);
            (full || old) && !file.recorder.is_failing() && self.retry.is_none_or(|retry| self.now >= retry)
        })
    }

    fn rotate(&mut self) -> Result<()> {
        self.hand_on()?;
        let recorder = self.recorder()?;
        recorder.write()?;
        if recorder.is_failing() {
            return Ok(());
        }
        let Err(error) = self.open(self.now) else {
            self.retry = None;
            return Ok(());
        };
        match self.retry.replace(self.now + RETRY_PERIOD) {
            None => self.series.settings().outlast(error.context("cannot begin the next file, so this one carries on")),
            Some(_) => Ok(()),
        }
    }
}

impl Sink for Rotating {
    fn event(&mut self, event: &Event) -> Result<()> {
        self.now = event.time().unwrap_or(self.now);
        self.seam.event(event);
        // With only some of the records, the seam cannot follow the reads, and the file has no use for them.
        if self.series.settings().packets_only {
            self.seam.finish();
        }
        self.hand_on()
    }

    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()> {
        let begins_packets =
            self.series.settings().packets_only && matches!(record, Record::Frame(frame) if frame.is_request());
        if self.is_due() && (begins_packets || self.seam.cut_before(record)) {
            self.rotate()?;
        }
        self.seam.pass(record);
        self.hand_on()?;
        self.recorder()?.record(record, decoder)
    }

    fn flush(&mut self) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), |file| file.recorder.flush())
    }

    fn finish(&mut self) -> Result<()> {
        self.seam.finish();
        self.hand_on()?;
        self.file.take().map_or(Ok(()), |mut file| file.recorder.finish())
    }
}
