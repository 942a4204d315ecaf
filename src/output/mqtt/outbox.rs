//! Messages on their way to the broker, in bounded memory. Each stays until the broker has acknowledged it.

use std::collections::{BTreeMap, VecDeque};

/// Bytes of memory. Past it the oldest messages go, since the newest values matter most.
const CAPACITY: usize = 4 << 20;
const OVERHEAD: usize = 2 * size_of::<Message>() + 32;
/// How many messages may await their acknowledgements.
pub const WINDOW: usize = 64;

#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
}

#[derive(Debug, Default)]
pub struct Outbox {
    waiting: VecDeque<Message>,
    waiting_size: usize,
    unacknowledged: VecDeque<Message>,
    /// By topic. A broker that restarts may forget these, so every connection gets them all.
    retained: BTreeMap<String, String>,
    /// Topics in `retained` that this connection has yet to be sent.
    stale: VecDeque<String>,
    pub dropped: u64,
}

impl Outbox {
    pub fn push(&mut self, message: Message) {
        if message.retain {
            if self.retained.insert(message.topic.clone(), message.payload).is_none()
                || !self.stale.contains(&message.topic)
            {
                self.stale.push_back(message.topic);
            }
            return;
        }
        self.waiting_size += message.size();
        self.waiting.push_back(message);
        while self.waiting_size > CAPACITY && self.pop_waiting().is_some() {
            self.dropped += 1;
        }
    }

    /// The next message to send, unless too many are unacknowledged.
    pub fn next(&mut self) -> Option<&Message> {
        if self.unacknowledged.len() == WINDOW {
            return None;
        }
        let message = match self.stale.pop_front() {
            Some(topic) => Message { payload: self.retained[&topic].clone(), topic, retain: true },
            None => self.pop_waiting()?,
        };
        self.unacknowledged.push_back(message);
        self.unacknowledged.back()
    }

    /// A broker acknowledges in the order in which it received.
    pub fn acknowledge(&mut self) {
        self.unacknowledged.pop_front();
    }

    /// The connection has gone: what it did not acknowledge is to be sent again.
    pub fn rewind(&mut self) {
        for message in self.unacknowledged.drain(..).rev().filter(|message| !message.retain) {
            self.waiting_size += message.size();
            self.waiting.push_front(message);
        }
        self.stale = self.retained.keys().cloned().collect();
    }

    /// How many messages the broker has yet to acknowledge.
    pub fn undelivered(&self) -> usize {
        self.waiting.len() + self.unacknowledged.len() + self.stale.len()
    }

    pub fn is_half_full(&self) -> bool {
        self.waiting_size > CAPACITY / 2
    }

    fn pop_waiting(&mut self) -> Option<Message> {
        self.waiting.pop_front().inspect(|message| self.waiting_size -= message.size())
    }
}

impl Message {
    fn size(&self) -> usize {
        OVERHEAD + self.topic.capacity() + self.payload.capacity()
    }
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;

    fn message(topic: impl ToString, payload: &str, retain: bool) -> Message {
        Message { topic: topic.to_string(), payload: payload.into(), retain }
    }

    fn deliver_all(outbox: &mut Outbox) -> Vec<Message> {
        iter::from_fn(|| outbox.next().cloned().inspect(|_| outbox.acknowledge())).collect()
    }

    #[test]
    fn the_oldest_are_dropped_and_every_one_is_counted() {
        let mut outbox = Outbox::default();
        (0..1000).for_each(|index| outbox.push(message(index, &"x".repeat(10_000), false)));
        let delivered = deliver_all(&mut outbox);
        assert!((300..500).contains(&delivered.len()));
        assert_eq!(delivered.len() as u64 + outbox.dropped, 1000);
        assert_eq!(delivered.last().unwrap().topic, "999");
    }

    #[test]
    fn a_new_connection_gets_the_latest_state_and_all_that_was_unacknowledged() {
        let mut outbox = Outbox::default();
        let [state, first, second] =
            [message("state", "new", true), message("a", "1", false), message("a", "2", false)];
        for message in [message("state", "old", true), first, second.clone(), state.clone()] {
            outbox.push(message);
        }
        while outbox.next().is_some() {}
        (0..2).for_each(|_| outbox.acknowledge());
        outbox.rewind();
        assert_eq!(deliver_all(&mut outbox), [state, second]);
        assert_eq!(outbox.undelivered(), 0);
    }
}
