//! The last few minutes of events, kept as compactly as the journal keeps them.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use crate::model::{Channel, Event, Timestamp};
use crate::recording::journal;

/// Bytes of memory: ten minutes of a saturated 115200-baud line, and hours of most lines.
const CAPACITY: usize = 8 << 20;
/// The past is dropped in stretches of about this time or size.
const STRETCH_TIME: Duration = Duration::from_secs(1);
const STRETCH_SIZE: usize = 64 << 10;

#[derive(Default)]
pub struct Lookback {
    sealed: VecDeque<Stretch>,
    sealed_size: usize,
    open: journal::Encoder,
    /// When the open stretch began, and the channel then.
    opened: Option<(Timestamp, Option<Arc<Channel>>)>,
    channel: Option<Arc<Channel>>,
    /// Where the past begins, if memory ran out before the time did.
    pub cut_short_at: Option<Timestamp>,
}

pub struct Stretch {
    pub began: Timestamp,
    /// What described the line when it began.
    pub channel: Option<Arc<Channel>>,
    block: Vec<u8>,
}

impl Lookback {
    pub fn push(&mut self, event: &Event, now: Timestamp) {
        if matches!(event, Event::Tick(_)) {
            return;
        }
        self.follow(event);
        if self.opened.is_some() || !matches!(event, Event::Channel(_)) {
            self.opened.get_or_insert_with(|| (event.time().unwrap_or(now), self.channel.clone()));
            self.open.push(event);
        }
        // With no records to cut between, as in a long run of notices.
        if self.open.size() >= 4 * STRETCH_SIZE {
            self.seal();
        }
    }

    /// Takes note of an event that went elsewhere.
    pub fn follow(&mut self, event: &Event) {
        if let Event::Channel(channel) = event {
            self.channel = Some(Arc::new(channel.clone()));
        }
    }

    pub fn channel(&self) -> Option<Arc<Channel>> {
        self.channel.clone()
    }

    pub fn wants_sealing(&self, now: Timestamp) -> bool {
        let is_old = self.opened.as_ref().is_some_and(|(began, _)| now.since(*began) >= STRETCH_TIME);
        is_old || self.open.size() >= STRETCH_SIZE
    }

    /// Ends the open stretch, so that the past may begin here.
    pub fn seal(&mut self) {
        let Some((began, channel)) = self.opened.take() else { return };
        let stretch = Stretch { began, channel, block: self.open.take_block() };
        self.sealed_size += stretch.size();
        self.sealed.push_back(stretch);
        while self.sealed_size > CAPACITY {
            self.drop_oldest();
            self.cut_short_at = self.began();
        }
    }

    /// Drops the stretches that ended before `time`.
    pub fn forget_before(&mut self, time: Timestamp) {
        while self.sealed.get(1).is_some_and(|next| next.began <= time) {
            self.drop_oldest();
        }
    }

    pub fn began(&self) -> Option<Timestamp> {
        self.sealed.front().map(|stretch| stretch.began)
    }

    /// All that is sealed, oldest first.
    pub fn take(&mut self) -> VecDeque<Stretch> {
        (self.sealed_size, self.cut_short_at) = (0, None);
        mem::take(&mut self.sealed)
    }

    fn drop_oldest(&mut self) {
        self.sealed_size -= self.sealed.pop_front().map_or(0, |stretch| stretch.size());
    }
}

impl Stretch {
    pub fn events(&self) -> Result<VecDeque<Event>, journal::JournalError> {
        let mut events = VecDeque::new();
        journal::decode(&self.block, &mut events).map(|()| events)
    }

    fn size(&self) -> usize {
        2 * size_of::<Self>() + self.block.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Read;

    #[test]
    fn the_oldest_goes_when_memory_is_full_and_that_is_known() {
        let mut lookback = Lookback::default();
        for second in 0..200 {
            let now = Timestamp::default() + Duration::from_secs(second);
            lookback.push(&Event::Read(Read::new(Some(now), vec![0; STRETCH_SIZE])), now);
            assert!(lookback.wants_sealing(now));
            lookback.seal();
        }
        assert_eq!(lookback.cut_short_at, Some(Timestamp::default() + Duration::from_secs(200 - 127)));
        assert_eq!(lookback.take().len(), 127);
    }
}
