//! Which frames tell what a device holds, for outputs that pass values on without their context.

use std::collections::VecDeque;

use crate::model::{Frame, Record};
use crate::protocol::Quirks;

/// How many writes may await their replies, as on a network.
const MOST_OPEN: usize = 64;

/// A read counts as it comes, if its addresses are sure, and a write only once the device has accepted it.
#[derive(Debug, Default)]
pub struct Confirmed {
    writes: VecDeque<Frame>,
}

impl Confirmed {
    /// Calls `take` with each frame whose values `record` establishes.
    pub fn observe(&mut self, record: &Record, mut take: impl FnMut(&Frame)) {
        let Record::Frame(frame) = record else { return };
        if frame.is_request() {
            if !frame.is_echo() && frame.block().is_some() {
                if self.writes.len() == MOST_OPEN {
                    self.writes.pop_front();
                }
                self.writes.push_back(frame.clone());
            }
            return;
        }
        let place = frame.request.as_ref().and_then(|asked| self.writes.iter().rposition(|write| write.n == asked.n));
        let write = place.and_then(|place| self.writes.remove(place));
        if frame.message.exception().is_none() && !frame.message.quirks.contains(Quirks::UNSURE_REQUEST) {
            write.iter().chain([frame]).for_each(&mut take);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Message, Role, rtu};

    #[test]
    fn a_write_counts_only_once_it_is_accepted() {
        let frame = |n, pdu: &[u8], role| Frame::new(n, Message::rtu(&rtu::encode(1, pdu), role, Quirks::empty()));
        let [ignored, refused, accepted] = [1, 2, 4].map(|n| frame(n, &[6, 0, 0, 0, n as u8], Role::Request));
        let refusal = Frame { request: Some((&refused).into()), ..frame(3, &[0x86, 2], Role::Response) };
        let acceptance = Frame { request: Some((&accepted).into()), ..frame(5, &[6, 0, 0, 0, 4], Role::Response) };
        let (mut confirmed, mut taken) = (Confirmed::default(), Vec::new());
        for frame in [ignored, refused, refusal, accepted, acceptance] {
            confirmed.observe(&Record::Frame(frame), |frame| taken.push(frame.n));
        }
        assert_eq!(taken, [4, 5]);
    }
}
