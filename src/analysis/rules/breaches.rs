//! Gathers the frames that break a rule of their device's dictionary.

use super::{Case, Rule};
use crate::analysis::Diagnosis;
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::model::{Breach, Frame};

/// How many different codes one unit can be reported under.
const MOST_CODES: usize = 32;

#[derive(Debug, Default)]
pub struct Breaches {
    /// The first of the gravest breaches of each code.
    units: StationMap<Vec<(Breach, Tally)>>,
}

impl Rule for Breaches {
    fn frame(&mut self, frame: &Frame, _line: &Line) {
        for breach in &frame.breaches {
            let Some(known) = self.units.entry(frame.station()) else { return };
            if known.len() < MOST_CODES && known.iter().all(|(other, _)| other.code != breach.code) {
                known.push((breach.clone(), Tally::default()));
            }
            if let Some((gravest, tally)) = known.iter_mut().find(|(other, _)| other.code == breach.code) {
                if breach.severity > gravest.severity {
                    *gravest = breach.clone();
                    tally.evidence.clear();
                }
                tally.add_exchange(frame);
            }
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
