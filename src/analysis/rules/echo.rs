//! Each request is heard twice, because an adapter listens while it sends.

use super::{Case, Rule};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes};
use crate::model::{Frame, Severity};

#[derive(Debug, Default)]
pub struct Echo {
    echoes: Tally,
}

impl Rule for Echo {
    fn frame(&mut self, frame: &Frame, line: &Line) {
        if frame.is_echo() {
            line.turns.cite_previous(&mut self.echoes.evidence);
            self.echoes.add(frame);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let (echoes, requests) = (self.echoes.count, case.line.statistics.units().map(|(_, unit)| unit.polls).sum());
        if echoes > 0 {
            diagnosis
                .add(
                    codes::ECHO,
                    Severity::Info,
                    format!(
                        "{echoes} of {requests} requests are heard twice: an adapter or repeater echoes what it \
                         sends."
                    ),
                )
                .count("echoes", echoes)
                .count("requests", requests)
                .evidence(&self.echoes.evidence)
                .advice(
                    "Nothing, if the master works. If it reports bad replies, it takes the echo for one: switch \
                     echo off in the adapter, or switch on the master's setting for local echo.",
                );
        }
    }
}
