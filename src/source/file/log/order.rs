//! Notices a log that lists its newest line first, in which each reply would answer the wrong request.

use std::cmp::Ordering;

use anyhow::{Result, bail};

use super::clock::DAY;
use super::rows::Data;
use super::stamp::{Date, Stamp};
use crate::protocol::Role;
use crate::source::file::evidence;

/// Fewer steps back than this may be a clock that was set, or excerpts pasted together.
const LEAST_STEPS: u64 = 3;

#[derive(Debug, Default)]
pub struct Order {
    latest: Option<Stamp>,
    forward: u64,
    back: u64,
    begins_with_reply: bool,
    /// Never so where whole exchanges are listed newest first, each with its request on top.
    steps_back_to_reply: bool,
}

impl Order {
    pub fn observe(&mut self, data: &Data) {
        let Some(stamp) = data.stamp else { return };
        match self.latest.replace(stamp).map(|latest| compare(stamp, latest)) {
            None => self.begins_with_reply = is_reply(data),
            Some(Ordering::Greater) => self.forward += 1,
            Some(Ordering::Less) => {
                self.back += 1;
                self.steps_back_to_reply |= is_reply(data);
            }
            Some(Ordering::Equal) => {}
        }
    }

    pub fn runs_backwards(&self) -> bool {
        self.back > 4 * self.forward && (self.back >= LEAST_STEPS || self.begins_with_reply)
    }

    pub fn check(&self) -> Result<()> {
        if self.runs_backwards() && self.steps_back_to_reply {
            bail!(
                "its times run backwards, so the newest line is first and replies would be paired with the wrong \
                 requests: save it oldest first, or turn it over with `tac FILE | bustap read -`"
            );
        }
        Ok(())
    }
}

fn is_reply(data: &Data) -> bool {
    let find = if data.is_network { evidence::adu } else { evidence::serial_frame };
    find(&data.bytes).is_some_and(|frame| frame.role == Some(Role::Response))
}

/// `Equal` also where it cannot be told.
fn compare(stamp: Stamp, other: Stamp) -> Ordering {
    let over_midnight = |a: i64, b: i64| if (a - b).abs() > DAY / 2 { b.cmp(&a) } else { a.cmp(&b) };
    match (stamp, other) {
        (Stamp::Elapsed(a), Stamp::Elapsed(b)) => a.cmp(&b),
        (Stamp::Digits(a), Stamp::Digits(b)) => over_midnight(a, b),
        (Stamp::Civil { date, nanos_of_day: a, .. }, Stamp::Civil { date: other_date, nanos_of_day: b, .. }) => {
            match (date, other_date) {
                (Some(Date::Known(date)), Some(Date::Known(other_date))) => (date, a).cmp(&(other_date, b)),
                (None, None) => over_midnight(a, b),
                _ if date == other_date => a.cmp(&b),
                _ => Ordering::Equal,
            }
        }
        _ => Ordering::Equal,
    }
}
