//! What outputs have to say about themselves while a capture runs.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// The session takes an item between any two events, so this is only reached if it stands still.
const MOST_WAITING: usize = 64;

/// A full disk, a lost broker, a saved trigger. The session makes a notice of each, which then
/// reaches every output, the screen and the recording included. Clones share one queue.
#[derive(Debug, Clone, Default)]
pub struct News(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    waiting: Mutex<VecDeque<String>>,
    /// Spares the session a lock for each event.
    any_waiting: AtomicBool,
    dropped: Dropped,
    failure: OnceLock<String>,
}

/// What the outputs have had to leave out so far.
#[derive(Debug, Default)]
pub struct Dropped {
    pub recording_bytes: AtomicU64,
    pub output_lines: AtomicU64,
    pub mqtt_messages: AtomicU64,
}

impl News {
    pub fn tell(&self, text: String) {
        let mut waiting = self.waiting();
        if waiting.len() == MOST_WAITING {
            waiting.pop_front();
        }
        waiting.push_back(text);
        self.0.any_waiting.store(true, Ordering::Relaxed);
    }

    pub fn take(&self) -> Option<String> {
        if !self.0.any_waiting.load(Ordering::Relaxed) {
            return None;
        }
        let mut waiting = self.waiting();
        self.0.any_waiting.store(waiting.len() > 1, Ordering::Relaxed);
        waiting.pop_front()
    }

    /// For an output that learns of a failure only as it is dropped.
    pub fn fail(&self, text: String) {
        self.0.failure.get_or_init(|| text);
    }

    pub fn outcome(&self) -> anyhow::Result<()> {
        self.0.failure.get().map_or(Ok(()), |text| Err(anyhow::anyhow!("{text}")))
    }

    pub fn dropped(&self) -> &Dropped {
        &self.0.dropped
    }

    fn waiting(&self) -> MutexGuard<'_, VecDeque<String>> {
        self.0.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
