//! Pairing on a Modbus/TCP connection, by transaction identifier, with several requests in flight.

use std::collections::VecDeque;

use super::open::Open;
use crate::model::{Frame, Record, Timestamp};
use crate::protocol::{Fit, Gist, Quirks};

const MOST_IN_FLIGHT: usize = 256;
const MOST_ABANDONED: usize = 16;

#[derive(Debug, Default)]
pub struct Transactions {
    /// Oldest first.
    in_flight: VecDeque<Open>,
    abandoned: VecDeque<Open>,
}

impl Transactions {
    pub fn is_idle(&self) -> bool {
        self.in_flight.is_empty() && self.abandoned.is_empty()
    }

    /// Pairs `frame`, and appends the records that must come before it.
    pub fn observe_frame(&mut self, frame: &mut Frame, records: &mut Vec<Record>) {
        let gist = Gist::of(&frame.message);
        let same_transaction = |open: &Open| open.asked.message.transaction() == frame.message.transaction();
        if frame.is_request() {
            // Some clients never change the identifier, and some of those send different requests at once.
            let repeated = |open: &Open| open.asked.message.bytes() == frame.message.bytes();
            if let Some(open) = take(&mut self.in_flight, repeated) {
                records.push(open.unanswered(frame.time, false));
                frame.retry_of = Some(open.asked.n);
            } else if self.in_flight.len() >= MOST_IN_FLIGHT {
                self.abandon_oldest(records);
            }
            self.in_flight.push_back(Open::new(frame));
            return;
        }
        let fits = |open: &Open| same_transaction(open) && open.gist.answered_by(&gist).is_some();
        let fits_exactly = |open: &Open| same_transaction(open) && open.gist.is_met_by(&gist);
        let in_time = take(&mut self.in_flight, fits_exactly).or_else(|| take(&mut self.in_flight, fits));
        let late = in_time.is_none();
        if let Some(open) = in_time.or_else(|| take(&mut self.abandoned, fits_exactly)) {
            frame.late = late;
            frame.message.quirks |= open.gist.answered_by(&gist).map_or(Quirks::empty(), Fit::quirks);
            frame.message.quirks.set(Quirks::OTHER_ADDRESS, !open.gist.shares_unit(&gist));
            open.answer(frame);
        }
    }

    pub fn advance(&mut self, now: Timestamp, records: &mut Vec<Record>) {
        while self.in_flight.front().is_some_and(|open| open.has_expired(now)) {
            self.abandon_oldest(records);
        }
    }

    fn abandon_oldest(&mut self, records: &mut Vec<Record>) {
        if let Some(open) = self.in_flight.pop_front() {
            records.extend(open.expects_reply().then(|| open.unanswered(None, false)));
            self.abandoned.truncate(MOST_ABANDONED - 1);
            self.abandoned.push_front(open);
        }
    }

    /// The connection ends, or has a hole.
    pub fn break_off(&mut self, records: &mut Vec<Record>) {
        records.extend(self.in_flight.drain(..).filter(Open::expects_reply).map(|open| open.unanswered(None, true)));
    }
}

fn take(requests: &mut VecDeque<Open>, wanted: impl Fn(&Open) -> bool) -> Option<Open> {
    requests.iter().position(wanted).and_then(|index| requests.remove(index))
}
