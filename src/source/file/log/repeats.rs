//! Logs that show the same bytes twice: as they came, and again as they were processed.

use std::collections::HashMap;
use std::time::Duration;

use super::rows::Data;
use super::words::Hints;
use crate::model::{Side, Timestamp};
use crate::protocol::rtu;
use crate::source::file::evidence;

const REMEMBERED: usize = 1024;
const MOST_LABELS: usize = 1024;
/// A program shows bytes again at once. A second allows for stamps that have no fraction.
const SOON: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub struct Repeats {
    /// The latest bytes, and the label under which each was shown.
    bytes: Vec<u8>,
    labels: Vec<u64>,
    /// Where in them the present speaker began.
    turn: usize,
    side: Option<Side>,
    time: Option<Timestamp>,
    /// Where the turn before began, its side and its time.
    earlier: (usize, Option<Side>, Option<Timestamp>),
    /// For each label, how much oftener it has repeated than brought news.
    habits: HashMap<(u64, Option<Side>), i64, foldhash::fast::RandomState>,
}

impl Repeats {
    /// How many of the row's first bytes have been shown already.
    pub fn known(&mut self, data: &Data, time: Option<Timestamp>) -> usize {
        let label = data.label;
        let is_same_way = label.side.is_none() || self.side.is_none() || label.side == self.side;
        let is_soon = time.zip(self.time).is_none_or(|(now, then)| now.since(then) <= SOON);
        let known = match self.bytes.as_slice() {
            _ if label.words == 0 && !label.is_marked => 0,
            all if label.hints.contains(Hints::STALE) && find(all, &data.bytes).is_some() => data.bytes.len(),
            _ if is_same_way && is_soon && !label.hints.contains(Hints::RETRY) => self.known_in_turn(data),
            _ if self.is_summary(data, time) => data.bytes.len(),
            _ => 0,
        };
        if self.habits.len() < MOST_LABELS {
            *self.habits.entry((label.words, label.side)).or_default() += if known > 0 { 1 } else { -1 };
        }
        if known < data.bytes.len() {
            let is_new_frame =
                (!label.is_marked || self.side.is_none()) && known == 0 && data.is_framed && !data.continues;
            if !is_same_way || !is_soon || is_new_frame {
                self.earlier = (self.turn, self.side, self.time);
                (self.turn, self.side) = (self.bytes.len(), None);
            }
            self.remember(&data.bytes[known..], label.words);
            (self.side, self.time) = (label.side.or(self.side), time);
        }
        known
    }

    fn known_in_turn(&self, data: &Data) -> usize {
        let (bytes, label, turn) = (&data.bytes[..], data.label, &self.bytes[self.turn..]);
        let is_buffer = label.hints.contains(Hints::BUFFER);
        let is_from_other = |end: usize| self.labels[self.turn + end - 1] != label.words;
        if turn.is_empty() || (!is_buffer && self.labels[self.turn..].iter().all(|&other| other == label.words)) {
            return 0;
        }
        if let Some(end) = find(turn, bytes).filter(|&end| is_from_other(end)) {
            let is_no_chance = bytes.len() >= 4
                || (end == turn.len() && (is_buffer || label.side.is_some()))
                || self.unfinished().is_empty();
            if is_no_chance && !self.may_be_reply(data) {
                return bytes.len();
            }
        }
        // A buffer that has grown, or a whole line for what came byte by byte.
        if !(1..=bytes.len().min(2 * rtu::LONGEST))
            .any(|length| turn.last() == bytes.get(length - 1) && turn.ends_with(&bytes[..length]))
        {
            return 0;
        }
        let unfinished = self.unfinished();
        let has_grown = is_buffer || (unfinished.len() >= 4 && is_from_other(turn.len()) && label.side.is_some());
        if has_grown && bytes.starts_with(unfinished) { unfinished.len() } else { 0 }
    }

    /// A request that is shown again after its reply, under a label that has never brought news.
    fn is_summary(&self, data: &Data, time: Option<Timestamp>) -> bool {
        let (start, side, then) = self.earlier;
        side.is_some()
            && side == data.label.side
            && time.zip(then).is_some_and(|(now, then)| now.since(then) <= SOON)
            && self.habit(data) >= 0
            && !data.label.hints.contains(Hints::RETRY)
            && self.bytes[start..self.turn] == data.bytes
            && self.labels.get(start) != Some(&data.label.words)
    }

    fn habit(&self, data: &Data) -> i64 {
        self.habits.get(&(data.label.words, data.label.side)).copied().unwrap_or(0)
    }

    /// The reply to a write of one register is a copy of the request.
    fn may_be_reply(&self, data: &Data) -> bool {
        (data.label.side.is_none() || !data.label.is_marked)
            && self.side != Some(Side::Second)
            && self.bytes[self.turn..]
                .strip_suffix(&data.bytes[..])
                .is_some_and(|before| !before.ends_with(&data.bytes))
            && evidence::serial_frame(&data.bytes).is_some_and(|frame| frame.role.is_none())
            && self.habit(data) <= 0
    }

    /// The bytes of this turn since its last whole frame.
    fn unfinished(&self) -> &[u8] {
        let turn = &self.bytes[self.turn.max(self.bytes.len().saturating_sub(2 * rtu::LONGEST))..];
        let frames = evidence::scan(turn, |bytes| evidence::serial_frame(bytes).or_else(|| evidence::adu(bytes)));
        let end = frames.last().map_or(0, |(start, frame)| start + frame.length);
        if evidence::is_sealed(&turn[end..]) { &[] } else { &turn[end..] }
    }

    fn remember(&mut self, bytes: &[u8], label: u64) {
        self.bytes.extend_from_slice(bytes);
        self.labels.resize(self.bytes.len(), label);
        if self.bytes.len() > 2 * REMEMBERED {
            let forgotten = self.bytes.len() - REMEMBERED;
            self.bytes.drain(..forgotten);
            self.labels.drain(..forgotten);
            self.turn = self.turn.saturating_sub(forgotten);
            self.earlier.0 = self.earlier.0.saturating_sub(forgotten);
        }
    }
}

/// Where the last copy of `part` ends.
pub fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    // The first byte rules out most places without a call to compare the rest.
    let is_copy = |window: &[u8]| window.first() == part.first() && window == part;
    bytes.windows(part.len().max(1)).rposition(is_copy).map(|start| start + part.len())
}
