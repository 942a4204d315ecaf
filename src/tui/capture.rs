//! All that the screen shows. The engine's thread writes it, and the screen's reads it.

use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use anyhow::Result;

use super::history::History;
use super::values::Values;
use crate::analysis::Statistics;
use crate::conversation::Entry;
use crate::dictionary::Decoder;
use crate::model::{Channel, Event, Finding, Notice, NoticeKind, Record, Timestamp};
use crate::output::Sink;
use crate::output::pcapng::Progress;

#[derive(Debug)]
pub struct Capture {
    pub history: History,
    pub summary: Summary,
    /// For the units' names.
    pub decoder: Decoder,
    pub channel: Option<Channel>,
    pub live: bool,
    pub phase: Phase,
    /// The file of `--write`.
    pub written: Progress,
    /// The file that was started from the screen, while it is open.
    pub recording: Option<Progress>,
    /// Rises whenever there is something new to draw, but for the passing of time.
    pub revision: u64,
    /// Rises whenever the history has been decoded anew.
    pub decoding: u64,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Phase {
    Running,
    Ended,
    Failed(String),
}

/// What the history adds up to. A paused screen keeps a copy.
#[derive(Debug, Clone, Default)]
pub struct Summary {
    pub statistics: Statistics,
    pub values: Values,
    pub findings: Vec<Finding>,
    /// One past the last row.
    pub rows_end: u64,
    /// By the source's clock.
    pub began: Option<Timestamp>,
    pub now: Option<Timestamp>,
    pub last_heard: Option<Timestamp>,
    /// The latest news from the source or an output, if nothing has been heard since.
    pub status: Option<String>,
}

impl Capture {
    pub fn new(history_limit: usize, decoder: Decoder, live: bool, written: Progress) -> Self {
        Self {
            history: History::new(history_limit),
            summary: Summary::default(),
            decoder,
            channel: None,
            live,
            phase: Phase::Running,
            written,
            recording: None,
            revision: 0,
            decoding: 0,
        }
    }

    /// The file that traffic is going to, and its size.
    pub fn file(&self) -> Option<(PathBuf, u64)> {
        self.recording.as_ref().unwrap_or(&self.written).file()
    }

    pub fn is_listening(&self) -> bool {
        self.live && self.phase == Phase::Running
    }

    pub fn push_event(&mut self, event: &Event) {
        let summary = &mut self.summary;
        summary.statistics.observe_event(event);
        summary.began = summary.began.or(event.time());
        summary.now = event.time().or(summary.now);
        match event {
            Event::Tick(_) => return,
            Event::Read(read) => (summary.last_heard, summary.status) = (read.time, None),
            Event::Channel(channel) => {
                self.channel = Some(channel.clone());
                self.revision += 1;
            }
            Event::Notice(Notice { kind: NoticeKind::Status(text), .. }) => summary.status = Some(text.clone()),
            Event::Notice(_) | Event::LinkReset(_) => {}
        }
        self.history.push_event(event);
    }

    pub fn push_record(&mut self, record: Record) {
        self.summary.statistics.observe(&record);
        self.history.push_record(record);
        self.settle(false);
    }

    /// With `last`, requests that are still open are given up on.
    pub fn settle(&mut self, last: bool) {
        self.history.settle(last, |row, entry| {
            if let Entry::Exchange(exchange) = entry {
                self.summary.values.observe(row, exchange);
            }
        });
        self.history.lend(self.summary.values.size());
        self.summary.rows_end = self.history.rows().end;
        self.revision += 1;
    }
}

/// The screen holds its lock only to compute, never while it waits for the terminal.
#[derive(Debug, Clone)]
pub struct SharedCapture(Arc<RwLock<Capture>>);

impl SharedCapture {
    pub fn new(capture: Capture) -> Self {
        Self(Arc::new(RwLock::new(capture)))
    }

    pub fn read(&self) -> RwLockReadGuard<'_, Capture> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self) -> RwLockWriteGuard<'_, Capture> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Sink for SharedCapture {
    fn event(&mut self, event: &Event) -> Result<()> {
        self.write().push_event(event);
        Ok(())
    }

    fn record(&mut self, record: &Record, _decoder: &Decoder) -> Result<()> {
        let record = record.clone();
        self.write().push_record(record);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.write().settle(true);
        Ok(())
    }
}
