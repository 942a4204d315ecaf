//! Where bytes come from: ports, serial servers and saved files, all as one stream of events.

pub mod file;
pub mod live;

use anyhow::Result;

use crate::model::Event;

pub trait Source: Send {
    /// `None` at the end. A live source blocks, but no longer than its next [`Event::Tick`].
    fn next_event(&mut self) -> Result<Option<Event>>;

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
