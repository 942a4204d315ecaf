//! The ledger of incidents: whose frames are damaged, and in what way.

use super::incident::{Incident, Kind};
use crate::analysis::evidence::Tally;
use crate::analysis::station_map::StationMap;
use crate::model::{Frame, Station};

#[derive(Debug, Default)]
pub struct Damage {
    pub strays: Tally,
    pub requests: Tally,
    /// Those of the damaged requests that are longer than any request is.
    pub overlong_requests: Tally,
    pub foreign: Tally,
    pub bursts: Tally,
    units: StationMap<UnitDamage>,
}

#[derive(Debug, Default)]
pub struct UnitDamage {
    pub replies: Tally,
    /// Damaged replies that are too long, and intact ones that run on into noise.
    pub overlapped: Tally,
    /// Those of its damaged replies that came just after another unit had timed out.
    pub after_timeouts: u64,
    /// Anybody's frames that were damaged just after it had timed out, and how many of those were too long.
    pub aftermath: Tally,
    pub overlong_aftermath: u64,
    /// The bytes of all its replies: the more it sends, the more chance interference has.
    pub bytes: u64,
}

impl Damage {
    pub fn count_reply(&mut self, reply: &Frame) {
        if let Some(unit) = self.units.entry(reply.station()).filter(|_| reply.link.is_none()) {
            unit.bytes += reply.message.bytes().len() as u64;
        }
    }

    pub fn count(&mut self, incident: &Incident) {
        let note = |tally: &mut Tally| {
            tally.evidence.add(incident.after);
            tally.add(incident.noise);
        };
        if let Kind::Reply { overlong, .. } | Kind::Request { overlong } = incident.kind
            && let Some(unit) = incident.owing.and_then(|station| self.units.entry(station))
        {
            note(&mut unit.aftermath);
            unit.overlong_aftermath += u64::from(overlong);
        }
        match incident.kind {
            Kind::Stray => note(&mut self.strays),
            Kind::Foreign => self.foreign.add(incident.noise),
            Kind::Burst => self.bursts.add(incident.noise),
            Kind::Request { overlong } => {
                self.requests.add(incident.noise);
                if overlong {
                    self.overlong_requests.add(incident.noise);
                }
            }
            Kind::Reply { station, overlong, .. } => {
                let Some(unit) = self.units.entry(station) else { return };
                unit.bytes += incident.length as u64;
                unit.after_timeouts += u64::from(incident.owing.is_some());
                note(&mut unit.replies);
                if overlong {
                    note(&mut unit.overlapped);
                }
            }
            Kind::Tail { station } => self.units.entry(station).into_iter().for_each(|unit| note(&mut unit.overlapped)),
        }
    }

    pub fn unit(&self, station: Station) -> Option<&UnitDamage> {
        self.units.get(station)
    }

    pub fn units(&self) -> impl Iterator<Item = (Station, &UnitDamage)> {
        self.units.iter()
    }

    /// Damaged requests and replies together.
    pub fn frames(&self) -> u64 {
        self.requests.count + self.units().map(|(_, unit)| unit.replies.count).sum::<u64>()
    }

    /// Whether a unit has more damaged replies than its share of the line's `bytes` can account for.
    pub fn stands_out(&self, unit: &UnitDamage, bytes: u64) -> bool {
        let (own, others) = (unit.replies.count, self.frames() - unit.replies.count);
        let due = (others + 1) as f64 * unit.bytes as f64 / bytes.saturating_sub(unit.bytes).max(1) as f64;
        // Three times what is due, and well beyond the scatter of a small count.
        own > 0 && (others == 0 || own as f64 > 3.0 * due + 3.0 * due.sqrt() + 1.0)
    }
}
