//! The tap listens at another rate than the line has.

use super::{Case, Rule};
use crate::analysis::{Diagnosis, codes, wording};
use crate::tuning::Cause;

#[derive(Debug, Default)]
pub struct WrongBaud;

impl Rule for WrongBaud {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let reception = &case.line.reception;
        let rate = |baud: u32| match reception.settings {
            Some(_) => format!("{baud} baud"),
            None => format!("1/{:.1} of the receiver's rate", reception.speed_over(baud)).replace(".0", ""),
        };
        let (reason, likely, caveat) = match reception.trouble() {
            Some(&Cause::Slower { baud, share }) => {
                let share = wording::percent(share);
                (format!("the line runs at {}, whose longer bits show in {share} of them", rate(baud)), Some(baud), "")
            }
            Some(&Cause::Faster { baud }) => (
                format!("the line is faster, probably {}, to judge by how short its bursts are", rate(baud)),
                Some(baud),
                " A receiver that is too slow skips most bits, so this rate is an estimate.",
            ),
            Some(&Cause::FarSlower { at_most, likely }) => {
                let estimate = likely.map(|baud| format!(", and their pace suggests {baud}")).unwrap_or_default();
                (
                    format!("they are all 00, as on a line that runs at {} or less{estimate}", rate(at_most)),
                    likely,
                    " A line without bias also makes 00 with nobody talking: if no rate gives frames, check that.",
                )
            }
            _ => return,
        };
        let likely = likely.filter(|_| reception.settings.is_some());
        let option = likely.map(|baud| format!("--baud {baud}, or with ")).unwrap_or_default();
        reception
            .report(diagnosis, codes::WRONG_BAUD, &reason)
            .baud(likely)
            .advice(format!("Listen again with {option}--baud auto.{caveat}"));
    }
}
