//! A stretch of saved traffic, on its way round the threads that share the work.

use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};

use crate::model::{Event, Record};
use crate::pipeline::Recovery;

#[derive(Default)]
pub struct Batch {
    pub events: Vec<Event>,
    /// The next event has to be waited for, so output should be flushed.
    pub then_idle: bool,
    records: Vec<Record>,
    /// For each event, where its records end.
    record_ends: Vec<usize>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.events.clear();
        self.records.clear();
        self.record_ends.clear();
    }

    pub fn frame(&mut self, recovery: &mut Recovery) {
        for event in &self.events {
            recovery.push(event, &mut self.records);
            self.record_ends.push(self.records.len());
        }
    }

    /// Once framed: each event, with the records that it settled.
    pub fn steps(&mut self) -> impl Iterator<Item = (&Event, &mut [Record])> {
        let (mut rest, mut start) = (&mut self.records[..], 0);
        self.events.iter().zip(&self.record_ends).map(move |(event, &end)| {
            let count = end - std::mem::replace(&mut start, end);
            (event, rest.split_off_mut(..count).unwrap_or_default())
        })
    }
}

/// A thread that works on batches, and gives back what it was lent.
pub struct Worker<T>(JoinHandle<T>);

impl<T: Send + 'static> Worker<T> {
    pub fn start(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<Self> {
        thread::Builder::new().name(name.into()).spawn(work).map(Self).context("cannot start a thread")
    }

    pub fn join(self) -> T {
        self.0.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
