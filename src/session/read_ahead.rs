//! Reads saved traffic on a thread of its own, a little ahead of the session.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use anyhow::Result;

use super::batch::{Batch, Worker};
use crate::pipeline::Recovery;
use crate::source::Source;

/// The same few go round and round, which bounds the memory. With records they are several times as large.
const FRAMED_BATCHES: usize = 6;
const PLAIN_BATCHES: usize = 32;
/// Less than the session takes over the plain batches.
const NAP: Duration = Duration::from_micros(2500);

pub struct ReadAhead {
    filled: Receiver<Batch>,
    worker: Worker<(Option<Recovery>, Result<()>)>,
}

impl ReadAhead {
    /// Given a `recovery`, the thread frames and pairs as well. Spent batches go back to it by the sender,
    /// since memory is freed quickest by the thread that took it.
    pub fn start(
        source: Box<dyn Source>,
        recovery: Option<Recovery>,
        stop: Arc<AtomicBool>,
    ) -> Result<(Self, Sender<Batch>)> {
        let ((spent, empty), (full, filled)) = (mpsc::channel(), mpsc::channel());
        let (count, nap) = if recovery.is_some() { (FRAMED_BATCHES, Duration::ZERO) } else { (PLAIN_BATCHES, NAP) };
        let mut reader = Reader { source, recovery, stop: Some(stop) };
        let worker = Worker::start("read-ahead", move || {
            let reused = std::iter::from_fn(|| next_spent(&empty, nap));
            let outcome = reader.run(std::iter::repeat_with(Batch::default).take(count).chain(reused), &full);
            (reader.recovery, outcome)
        })?;
        Ok((Self { filled, worker }, spent))
    }

    pub fn next(&self) -> Option<Batch> {
        self.filled.recv().ok()
    }

    /// Once [`Self::next`] has given `None`: the recovery that was lent, and how the source ended.
    pub fn join(self) -> (Option<Recovery>, Result<()>) {
        self.worker.join()
    }
}

/// During a `nap` many batches come back. To be woken for each one slows the session, most of all in a virtual machine.
fn next_spent(spent: &Receiver<Batch>, nap: Duration) -> Option<Batch> {
    spent.try_recv().ok().or_else(|| {
        std::thread::sleep(nap);
        spent.recv().ok()
    })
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
        batch.clear();
        if self.stop.take_if(|stop| stop.load(Ordering::Relaxed)).is_some() && !self.source.stop() {
            return Ok(false);
        }
        let more = self.source.next_events(&mut batch.events);
        if let Some(recovery) = &mut self.recovery {
            batch.frame(recovery);
        }
        batch.then_idle = self.source.is_idle();
        more
    }
}
