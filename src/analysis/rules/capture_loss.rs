//! The capture itself has holes, so the line may look worse than it is.

use super::{Case, Rule};
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Event, NoticeKind, Severity};

#[derive(Debug, Default)]
pub struct CaptureLoss {
    holes: u64,
    first_cause: String,
}

impl Rule for CaptureLoss {
    fn event(&mut self, event: &Event, _line: &Line) {
        let Event::Notice(notice) = event else { return };
        let (holes, cause) = match &notice.kind {
            NoticeKind::Loss { cause, .. } => (1, cause.as_str()),
            NoticeKind::LineErrors { overrun: overruns @ 1.., .. } => (*overruns, "the adapter's buffer overran"),
            _ => return,
        };
        if self.holes == 0 {
            cause.clone_into(&mut self.first_cause);
        }
        self.holes += u64::from(holes);
    }

    fn report(&self, _case: &Case<'_>, diagnosis: &mut Diagnosis) {
        if self.holes > 0 {
            let message =
                format!("The capture has {} in it: {}.", wording::counted(self.holes, "hole"), self.first_cause);
            diagnosis.add(codes::CAPTURE_LOSS, Severity::Info, message).count("holes", self.holes).advice(
                "This is no fault of the line, but frames may be missing or cut there. Capture again on a computer \
                 with less to do, or with the adapter on a USB port of its own. If it is another program's log, have \
                 that print whole lines.",
            );
        }
    }
}
