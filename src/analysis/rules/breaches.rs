//! Gathers the frames that break a rule of their device's dictionary.

use super::{Case, Rule};
use crate::analysis::Diagnosis;
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::model::{Breach, Frame};

/// Further rules that a unit breaks under one code are counted with the last of these.
const MOST_RULES_OF_A_CODE: usize = 8;

#[derive(Debug, Default)]
pub struct Breaches {
    /// The first of the gravest breaches of each rule.
    units: StationMap<Vec<(Breach, Tally)>>,
}

impl Rule for Breaches {
    fn frame(&mut self, frame: &Frame, _line: &Line) {
        for breach in &frame.breaches {
            let Some(known) = self.units.entry(frame.station()) else { return };
            // Several rules share a code; the advice tells them apart, while the message varies with the value.
            let same_rule =
                known.iter().position(|(other, _)| other.code == breach.code && other.advice == breach.advice);
            let of_code = || known.iter().enumerate().filter(|(_, (other, _))| other.code == breach.code);
            let last_of_code = of_code().nth(MOST_RULES_OF_A_CODE - 1).map(|(index, _)| index);
            let index = same_rule.or(last_of_code).unwrap_or_else(|| {
                known.push((breach.clone(), Tally::default()));
                known.len() - 1
            });
            let (gravest, tally) = &mut known[index];
            if breach.severity > gravest.severity {
                *gravest = breach.clone();
                tally.evidence.clear();
            }
            tally.add_exchange(frame);
        }
    }

    fn report(&self, _case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, breaches) in self.units.iter() {
            for (breach, tally) in breaches {
                let more = if tally.count > 1 { format!(" (the first of {})", tally.count) } else { String::new() };
                diagnosis
                    .add(
                        breach.code,
                        breach.severity,
                        format!("Unit {station}: {}{more}.", breach.message.trim_end_matches('.')),
                    )
                    .unit(station)
                    .count("breaches", tally.count)
                    .evidence(&tally.evidence)
                    .advice(&breach.advice);
            }
        }
    }
}
