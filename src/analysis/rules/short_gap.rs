//! Frames follow one another by less than t3.5. Healthy lines do that, so by itself it is only a note.

use std::time::Duration;

use super::{Case, Rule};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Event, Frame, Severity};
use crate::protocol::Protocol;

#[derive(Debug, Default)]
pub struct ShortGap {
    t3_5: Duration,
    frames: Tally,
    requests: u64,
    shortest: Option<Duration>,
}

impl Rule for ShortGap {
    fn event(&mut self, event: &Event, _line: &Line) {
        if let Event::Channel(channel) = event {
            self.t3_5 = channel.settings.map_or(Duration::ZERO, |settings| settings.t3_5());
        }
    }

    fn frame(&mut self, frame: &Frame, line: &Line) {
        if let Some((gap, doubt)) = line.turns.gap
            && gap.saturating_add(doubt) < self.t3_5
            && frame.message.protocol == Protocol::Rtu
            && !frame.is_echo()
        {
            line.turns.cite_previous(&mut self.frames.evidence);
            self.frames.add(frame);
            self.requests += u64::from(frame.is_request());
            self.shortest = Some(self.shortest.map_or(gap, |shortest| shortest.min(gap)));
        }
    }

    fn report(&self, _case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let Some(shortest) = self.shortest else { return };
        let replies = self.frames.count - self.requests;
        let kinds = [(self.requests, "request"), (replies, "reply")];
        let message = format!(
            "The silence before {} is as short as {}, where the standard asks for {}.",
            wording::list(
                kinds.into_iter().filter(|kind| kind.0 > 0).map(|(count, noun)| wording::counted(count, noun))
            ),
            wording::duration(shortest),
            wording::duration(self.t3_5),
        );
        diagnosis
            .add(codes::SHORT_GAP, Severity::Info, message)
            .count("requests", self.requests)
            .count("replies", replies)
            .seconds("shortest", shortest)
            .evidence(&self.frames.evidence)
            .advice(
                "Nothing, while all is answered. A strict device added later may need a delay set in the master or \
                 the units.",
            );
    }
}
