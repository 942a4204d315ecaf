//! The search for a line's settings, kept in step with the port.

use crate::model::{CharFormat, Event, LineSettings};
use crate::tuning::{BaudFinder, Step};

/// Reads that are still in the backlog when the settings change were heard at the old ones. So after each change the
/// finder is given nothing until the port announces it.
pub struct Search {
    finder: BaudFinder,
    wanted: LineSettings,
    announced: Option<LineSettings>,
    waiting: bool,
}

impl Search {
    pub fn start(format: Option<CharFormat>) -> (Self, Step) {
        let (finder, first) = BaudFinder::start(format);
        (Self { finder, wanted: first.settings, announced: None, waiting: false }, first)
    }

    pub fn observe(&mut self, event: &Event) -> Option<Step> {
        if let Event::Channel(channel) = event {
            self.announced = channel.settings;
        }
        self.waiting &= self.announced != Some(self.wanted);
        if self.waiting {
            return None;
        }
        let step = self.finder.observe(event)?;
        self.waiting = std::mem::replace(&mut self.wanted, step.settings) != step.settings;
        Some(step)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::model::{Channel, Read, Timestamp};

    #[test]
    fn a_backlog_of_old_reads_does_not_condemn_the_next_setting() {
        let mut garbage = (0..).map(|index: u64| {
            let time = Timestamp::default() + Duration::from_millis(100 * index);
            let mut random = fastrand::Rng::with_seed(index);
            Event::Read(Read::new(Some(time), (0..60).map(|_| random.u8(..)).collect()))
        });
        let (mut search, _) = Search::start(None);
        let next = garbage.find_map(|event| search.observe(&event)).unwrap();
        assert!(garbage.by_ref().take(100).all(|event| search.observe(&event).is_none()));
        search.observe(&Event::Channel(Channel { settings: Some(next.settings), ..Channel::default() }));
        assert!(garbage.take(100).any(|event| search.observe(&event).is_some()));
    }
}
