//! Where bytes come from: ports, serial servers and saved files, all as one stream of events.

pub mod file;
pub mod live;

use anyhow::Result;

use crate::model::Event;

/// These bound what [`Source::next_events`] gives, and so the memory for its records.
const MOST_EVENTS_AT_ONCE: usize = 2048;
const MOST_BYTES_AT_ONCE: usize = 16 * 1024;

pub trait Source: Send {
    /// `None` at the end. A live source blocks, but no longer than its next [`Event::Tick`].
    fn next_event(&mut self) -> Result<Option<Event>>;

    /// Fills the empty `events` with the next event and those that follow it without a wait. False at the end.
    /// What came before an error is there all the same.
    fn next_events(&mut self, events: &mut Vec<Event>) -> Result<bool> {
        while events.len() < MOST_EVENTS_AT_ONCE {
            let Some(event) = self.next_event()? else { return Ok(false) };
            events.push(event);
            if self.is_idle() {
                break;
            }
        }
        Ok(true)
    }

    /// Whether the next event has to be waited for, as from a pipe, so that output should be flushed.
    fn is_idle(&mut self) -> bool {
        false
    }

    /// Asks a live source to stop listening. It still yields what it has heard, and then ends.
    /// Returns false if the source has no such backlog and can simply be dropped.
    fn stop(&mut self) -> bool {
        false
    }
}

/// Events that are already in memory.
impl Source for std::vec::IntoIter<Event> {
    fn next_event(&mut self) -> Result<Option<Event>> {
        Ok(self.next())
    }
}
