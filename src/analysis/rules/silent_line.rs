//! Nothing at all is heard, or nothing any more.

use std::time::Duration;

use super::{Case, Rule};
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Event, Severity, Timestamp};

/// Many masters poll only every ten seconds or so.
const PATIENCE: Duration = Duration::from_secs(15);
/// A line that has spoken may rest this long, or three times as long as it ever has.
const LONGEST_REST: Duration = Duration::from_secs(90);

#[derive(Debug, Default)]
pub struct SilentLine {
    /// The latest read or, before the first, the start of listening.
    since: Option<Timestamp>,
    now: Option<Timestamp>,
    heard: bool,
    longest_silence: Duration,
}

impl Rule for SilentLine {
    fn event(&mut self, event: &Event, _line: &Line) {
        match event {
            Event::Read(read) if !read.bytes.is_empty() => {
                if let Some((now, then)) = read.time.zip(self.since) {
                    self.longest_silence = self.longest_silence.max(now.since(then));
                }
                (self.since, self.heard) = (read.time, true);
            }
            Event::Tick(now) => {
                self.since.get_or_insert(*now);
                self.now = Some(*now);
            }
            _ => {}
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let silence = self.now.zip(self.since).map(|(now, then)| now.since(then));
        if !self.heard && (case.line.reception.concluded || silence >= Some(PATIENCE)) {
            let time = silence.map(|silence| format!(" in {}", wording::duration(silence))).unwrap_or_default();
            diagnosis
                .add(codes::SILENT_LINE, Severity::Error, format!("Not one byte was heard{time}."))
                .seconds("silence", silence)
                .advice(
                    "Either the master is not polling or the tap does not reach the line; any rate would give some \
                     bytes. If the master's transmit lamp blinks, check the port and the wires to A and B. If it \
                     polls rarely, listen for longer.",
                );
        } else if let (Some(since), Some(silence)) = (self.since, silence)
            && self.heard
            && silence >= LONGEST_REST.max(self.longest_silence * 3)
            // Until the round has been seen to repeat, this may be the rest between two rounds.
            && case.line.polls.periods.max().is_some_and(|period| silence > period * 3)
        {
            let message = format!(
                "The line has been silent since {}, for {}.",
                wording::moment(since),
                wording::duration(silence)
            );
            diagnosis
                .add(codes::SILENT_LINE, Severity::Error, message)
                .seconds("silence", silence)
                .advice("The master has stopped polling, or a wire between it and the tap has come off.");
        }
    }
}
