//! Reads saved traffic on a thread of its own, a little ahead of the session.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};

use crate::model::{Event, Record};
use crate::pipeline::Recovery;
use crate::source::Source;

/// The batches go round between the threads, so these three figures bound the memory.
const BATCHES: usize = 4;
const MOST_EVENTS: usize = 2048;
const MOST_BYTES: usize = 16 * 1024;

#[derive(Default)]
pub struct Batch {
    pub events: Vec<Event>,
    /// Paired but not decoded. Empty unless the thread frames.
    pub records: Vec<Record>,
    /// For each event, where its records end.
    pub record_ends: Vec<usize>,
    /// The next event has to be waited for, so output should be flushed.
    pub then_idle: bool,
}

pub struct ReadAhead {
    filled: Receiver<Batch>,
    spent: Sender<Batch>,
    thread: JoinHandle<(Option<Recovery>, Result<()>)>,
}

impl ReadAhead {
    /// Given a `recovery`, the thread frames and pairs as well.
    pub fn start(source: Box<dyn Source>, recovery: Option<Recovery>, stop: Arc<AtomicBool>) -> Result<Self> {
        let ((spent, empty), (full, filled)) = (mpsc::channel(), mpsc::channel());
        let mut reader = Reader { source, recovery, stop: Some(stop) };
        let work = move || {
            let outcome = reader.run(std::iter::repeat_with(Batch::default).take(BATCHES).chain(empty), &full);
            (reader.recovery, outcome)
        };
        let thread = thread::Builder::new().name("read-ahead".into()).spawn(work).context("cannot start a thread")?;
        Ok(Self { filled, spent, thread })
    }

    pub fn next(&self) -> Option<Batch> {
        self.filled.recv().ok()
    }

    /// Memory is freed quickest by the thread that took it.
    pub fn give_back(&self, batch: Batch) {
        // After the last batch nobody is there to take it.
        let _ = self.spent.send(batch);
    }

    /// Once [`Self::next`] has given `None`: the recovery that was lent, and how the source ended.
    pub fn join(self) -> (Option<Recovery>, Result<()>) {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

struct Reader {
    source: Box<dyn Source>,
    recovery: Option<Recovery>,
    /// Gone once the source has been told to stop.
    stop: Option<Arc<AtomicBool>>,
}

impl Reader {
    fn run(&mut self, empty: impl Iterator<Item = Batch>, full: &Sender<Batch>) -> Result<()> {
        for mut batch in empty {
            let more = self.fill(&mut batch);
            if full.send(batch).is_err() || !more? {
                break;
            }
        }
        Ok(())
    }

    /// False at the end. What came before an error is in the batch all the same.
    fn fill(&mut self, batch: &mut Batch) -> Result<bool> {
        batch.events.clear();
        batch.records.clear();
        batch.record_ends.clear();
        batch.then_idle = false;
        let mut bytes = 0;
        while batch.events.len() < MOST_EVENTS && bytes < MOST_BYTES && !batch.then_idle {
            if self.stop.take_if(|stop| stop.load(Ordering::Relaxed)).is_some() && !self.source.stop() {
                return Ok(false);
            }
            let Some(event) = self.source.next_event()? else { return Ok(false) };
            if let Some(recovery) = &mut self.recovery {
                recovery.push(&event, &mut batch.records);
                batch.record_ends.push(batch.records.len());
            }
            if let Event::Read(read) = &event {
                bytes += read.bytes.len();
            }
            batch.events.push(event);
            batch.then_idle = self.source.is_idle();
        }
        Ok(true)
    }
}
