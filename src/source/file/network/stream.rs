//! One direction of a TCP connection, put back in order.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::time::Duration;

use crate::model::Timestamp;

/// A segment further than this from the expected place belongs to a new connection on the same ports.
const FARTHEST: i64 = 16 << 20;
/// How much may wait behind a hole, and for how long, before the hole is taken to be for good.
const MOST_WAITING: usize = 128 << 10;
const PATIENCE: Duration = Duration::from_secs(10);
/// A first segment that is further ahead of the peer's expectation has not just overtaken another.
const ONE_MESSAGE: u32 = 260;
const HOLES_REMEMBERED: usize = 4;
/// What it takes to keep a piece, beside its bytes.
pub const OVERHEAD: usize = 96;

#[derive(Debug, Clone, PartialEq)]
pub struct Piece {
    /// Where in the stream it belongs.
    pub offset: i64,
    pub time: Timestamp,
    pub content: Content,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Content {
    Bytes(Vec<u8>),
    /// This many bytes were sent but not captured.
    Hole(Option<u64>),
}

#[derive(Debug, Default)]
pub struct Stream {
    /// The sequence number of offset 0.
    origin: Option<u32>,
    /// Until the stream begins: the number that the peer expects next.
    expected: Option<u32>,
    next: i64,
    waiting: BTreeMap<i64, (Timestamp, Vec<u8>)>,
    pub weight: usize,
    /// What was given up on, in case it comes after all.
    holes: VecDeque<Range<i64>>,
}

impl Stream {
    /// Whether the stream began with a SYN of this number, or has not begun.
    pub fn fits_syn(&self, sequence: u32) -> bool {
        self.origin.is_none_or(|origin| origin == sequence.wrapping_add(1))
    }

    pub fn synchronise(&mut self, sequence: u32) {
        self.origin.get_or_insert(sequence.wrapping_add(1));
    }

    fn offset_of(&self, sequence: u32) -> Option<i64> {
        let distance = i64::from(sequence.wrapping_sub(self.origin?.wrapping_add(self.next as u32)).cast_signed());
        (distance.abs() <= FARTHEST).then_some(self.next + distance)
    }

    pub fn push(&mut self, sequence: u32, bytes: &[u8], missing: u32, time: Timestamp, out: &mut Vec<Piece>) {
        let offset = self.offset_of(sequence).unwrap_or_else(|| self.restart(sequence, time, out));
        let end = offset + bytes.len() as i64;
        // One byte is more likely a keep-alive probe than news.
        if offset < self.next && bytes.len() > 1 {
            self.fill_hole(offset, bytes, time, out);
        }
        if offset <= self.next {
            self.deliver(offset, bytes, time, out);
            self.release(Some(time), out);
        } else if self.waiting.get(&offset).is_none_or(|(_, known)| known.len() < bytes.len()) {
            self.weight += bytes.len() + OVERHEAD;
            let replaced = self.waiting.insert(offset, (time, bytes.to_vec()));
            self.weight -= replaced.map_or(0, |(_, known)| known.len() + OVERHEAD);
        }
        if missing > 0 && end == self.next {
            self.skip_to(end + i64::from(missing), time, out);
        }
        let is_overdue = self.waiting.first_key_value().is_some_and(|(_, (since, _))| time.since(*since) > PATIENCE);
        if is_overdue || self.weight > MOST_WAITING {
            self.give_up(out);
        }
    }

    /// The peer speaks, having heard this stream up to `acknowledged`: what the capture lacks of
    /// that will not be sent again. With no number to go by, it is taken to have heard everything.
    pub fn answered(&mut self, acknowledged: Option<u32>, time: Timestamp, out: &mut Vec<Piece>) {
        self.expected = acknowledged;
        match acknowledged.and_then(|number| self.offset_of(number)) {
            // A FIN takes one number.
            Some(heard) if heard > self.next + 1 || (heard > self.next && !self.waiting.is_empty()) => {
                self.skip_to(heard, time, out);
            }
            Some(_) => {}
            None => self.give_up(out),
        }
    }

    /// Gives out all that waits behind holes.
    pub fn give_up(&mut self, out: &mut Vec<Piece>) {
        if let Some((&offset, &(time, _))) = self.waiting.last_key_value() {
            self.skip_to(offset, time, out);
        }
    }

    fn restart(&mut self, sequence: u32, time: Timestamp, out: &mut Vec<Piece>) -> i64 {
        self.give_up(out);
        self.holes.clear();
        if self.origin.is_some() {
            out.push(Piece { offset: self.next, time, content: Content::Hole(None) });
        } else {
            // With no handshake, the first segment seen need not be the first sent.
            self.holes.push_back(-(MOST_WAITING as i64)..0);
        }
        let ahead = self.expected.map(|expected| sequence.wrapping_sub(expected));
        let offset =
            self.next + ahead.filter(|&ahead| self.origin.is_none() && ahead <= ONE_MESSAGE).map_or(0, i64::from);
        self.origin = Some(sequence.wrapping_sub(offset as u32));
        offset
    }

    fn deliver(&mut self, offset: i64, bytes: &[u8], time: Timestamp, out: &mut Vec<Piece>) {
        if let Some(new @ [_, ..]) = bytes.get((self.next - offset) as usize..) {
            out.push(Piece { offset: self.next, time, content: Content::Bytes(new.to_vec()) });
            self.next += new.len() as i64;
        }
    }

    /// Gives out what no longer waits. It could be read no sooner than the hole was `filled`.
    fn release(&mut self, filled: Option<Timestamp>, out: &mut Vec<Piece>) {
        while let Some(entry) = self.waiting.first_entry().filter(|entry| *entry.key() <= self.next) {
            let (offset, (time, bytes)) = entry.remove_entry();
            self.weight -= bytes.len() + OVERHEAD;
            self.deliver(offset, &bytes, filled.unwrap_or(time), out);
        }
    }

    fn skip_to(&mut self, target: i64, now: Timestamp, out: &mut Vec<Piece>) {
        while self.next < target {
            let waiting = self.waiting.first_key_value().filter(|(offset, _)| **offset <= target);
            let (end, time) = waiting.map_or((target, now), |(&offset, &(time, _))| (offset, time));
            out.push(Piece { offset: self.next, time, content: Content::Hole(Some(end.abs_diff(self.next))) });
            self.remember(self.next..end);
            self.next = end;
            self.release(None, out);
        }
    }

    fn remember(&mut self, hole: Range<i64>) {
        if !hole.is_empty() {
            self.holes.push_front(hole);
            self.holes.truncate(HOLES_REMEMBERED);
        }
    }

    /// Bytes that come too late for their place are still shown, and only once.
    fn fill_hole(&mut self, offset: i64, bytes: &[u8], time: Timestamp, out: &mut Vec<Piece>) {
        let end = offset + bytes.len() as i64;
        let place = self.holes.iter().position(|hole| hole.start < end && offset < hole.end);
        let Some(hole) = place.and_then(|place| self.holes.remove(place)) else { return };
        let (from, to) = (hole.start.max(offset), hole.end.min(end));
        let late = bytes[(from - offset) as usize..(to - offset) as usize].to_vec();
        out.push(Piece { offset: from, time, content: Content::Bytes(late) });
        self.remember(hole.start..from);
        self.remember(to..hole.end);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn text(pieces: &[Piece]) -> String {
        let show = |piece: &Piece| match &piece.content {
            Content::Bytes(bytes) => String::from_utf8_lossy(bytes).into_owned(),
            Content::Hole(length) => format!("<{}>", length.unwrap_or(0)),
        };
        pieces.iter().map(show).collect()
    }

    #[test]
    fn a_hole_is_told_once_the_peer_has_heard_past_it_and_late_bytes_still_show() {
        let (mut stream, mut out, time) = (Stream::default(), Vec::new(), Timestamp::default());
        stream.push(100, b"ab", 0, time, &mut out);
        stream.push(105, b"fg", 0, time, &mut out);
        stream.answered(Some(102), time, &mut out);
        assert_eq!(text(&out), "ab");
        stream.answered(Some(107), time, &mut out);
        assert_eq!(text(&out), "ab<3>fg");
        for _ in 0..2 {
            stream.push(101, b"bcdef", 0, time, &mut out);
        }
        assert_eq!(text(&out), "ab<3>fgcde");
    }

    proptest! {
        #[test]
        fn any_order_overlap_and_repetition_gives_the_stream_once(
            origin in prop_oneof![any::<u32>(), u32::MAX - 30..],
            extra in prop::collection::vec((0..26usize, 1..8usize), 0..20),
            order in Just((0..26usize).collect::<Vec<_>>()).prop_shuffle(),
        ) {
            let alphabet = b"abcdefghijklmnopqrstuvwxyz";
            let (mut stream, mut out) = (Stream::default(), Vec::new());
            stream.synchronise(origin);
            for (start, length) in extra.into_iter().chain(order.into_iter().map(|start| (start, 1))) {
                let bytes = &alphabet[start..alphabet.len().min(start + length)];
                stream.push(origin.wrapping_add(1 + start as u32), bytes, 0, Timestamp::default(), &mut out);
            }
            prop_assert_eq!(text(&out).into_bytes(), alphabet);
            prop_assert_eq!(stream.weight, 0);
        }
    }
}
