//! What outputs have to say about themselves while a capture runs.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The session takes an item between any two events, so this is only reached if it stands still.
const MOST_WAITING: usize = 64;

/// A full disk, a lost broker, a saved trigger. The session makes a notice of each, which then
/// reaches every output, the screen and the recording included. Clones share one queue.
#[derive(Debug, Clone, Default)]
pub struct News(Arc<Mutex<VecDeque<String>>>);

impl News {
    pub fn tell(&self, text: String) {
        let mut waiting = self.waiting();
        if waiting.len() == MOST_WAITING {
            waiting.pop_front();
        }
        waiting.push_back(text);
    }

    pub fn take(&self) -> Option<String> {
        self.waiting().pop_front()
    }

    fn waiting(&self) -> MutexGuard<'_, VecDeque<String>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
