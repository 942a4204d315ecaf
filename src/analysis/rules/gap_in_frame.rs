//! A sender pauses inside a frame for longer than t1.5, where a strict receiver throws the frame away.

use std::time::Duration;

use super::{Case, Rule};
use crate::analysis::diagnosis::warning_if;
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Frame, Station, Unanswered};
use crate::protocol::Protocol;

const LEAST_FAILURES: u64 = 3;

#[derive(Debug, Default)]
pub struct GapInFrame {
    master: Sender,
    units: StationMap<Sender>,
    /// The latest frame, if it had a pause.
    paused: Option<Frame>,
}

#[derive(Debug, Default)]
struct Sender {
    frames: Tally,
    longest: Duration,
    /// Requests with a pause that went unanswered, or replies with one whose request was sent again.
    failures: u64,
}

impl GapInFrame {
    fn sender(&mut self, frame: &Frame) -> Option<&mut Sender> {
        if frame.is_request() { Some(&mut self.master) } else { self.units.entry(frame.station()) }
    }
}

impl Rule for GapInFrame {
    fn frame(&mut self, frame: &Frame, line: &Line) {
        if self.paused.is_some()
            && let Some(reply) = self.paused.take()
            && reply.request.as_ref().is_some_and(|asked| asked.message == frame.message)
            && line.polls.iter().nth(1).is_some()
            && let Some(sender) = self.sender(&reply)
        {
            sender.failures += 1;
        }
        if frame.pause.is_zero() || frame.message.protocol != Protocol::Rtu || frame.link.is_some() {
            return;
        }
        if line.statistics.settings.is_some_and(|settings| frame.pause > settings.t1_5())
            && let Some(sender) = self.sender(frame)
        {
            sender.frames.add(frame);
            sender.longest = sender.longest.max(frame.pause);
            self.paused = Some(frame.clone());
        }
    }

    fn unanswered(&mut self, unanswered: &Unanswered, _line: &Line) {
        self.master.failures += u64::from(self.paused.as_ref().is_some_and(|frame| frame.n == unanswered.request.n));
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let counts = case.line.statistics.line;
        let Sender { frames, failures, .. } = &self.master;
        // The pauses are to blame only if the requests without one fare much better.
        let (other_failures, others) =
            (counts.timeouts.saturating_sub(*failures), counts.polls.saturating_sub(frames.count));
        let fares_worse = others > 0
            && *failures as f64 / frames.count.max(1) as f64 > 4.0 * (other_failures + 1) as f64 / others as f64;
        self.master.report(None, fares_worse, case.line, diagnosis);
        for (station, unit) in self.units.iter() {
            unit.report(Some(station), unit.failures * 2 > unit.frames.count, case.line, diagnosis);
        }
    }
}

impl Sender {
    fn report(&self, station: Option<Station>, to_blame: bool, line: &Line, diagnosis: &mut Diagnosis) {
        let Some(settings) = line.statistics.settings.filter(|_| self.frames.count > 0) else { return };
        let harmful = to_blame && self.failures >= LEAST_FAILURES;
        let harm = match station {
            _ if !harmful => "No harm from that was seen.".to_owned(),
            None => format!("{} of those went unanswered.", self.failures),
            Some(_) => format!("The master asked again after {} of those.", self.failures),
        };
        let message = format!(
            "{} paused inside {} for up to {}, where the standard allows {}. {harm}",
            station.map_or("The master".to_owned(), |station| format!("Unit {station}")),
            wording::counted(self.frames.count, "frame"),
            wording::duration(self.longest),
            wording::duration(settings.t1_5()),
        );
        let mut draft = diagnosis.add(codes::GAP_IN_FRAME, warning_if(harmful), message);
        draft
            .count("frames", self.frames.count)
            .count("failures", self.failures)
            .seconds("longest", self.longest)
            .evidence(&self.frames.evidence)
            .advice(
                "A strict receiver drops such a frame. Make the sender write each frame in one piece, or raise the \
                 receiver's character timeout. A listening computer that stalls can also make pauses appear.",
            );
        if let Some(station) = station {
            draft.unit(station);
        }
    }
}
