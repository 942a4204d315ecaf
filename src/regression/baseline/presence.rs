//! Units, polls and writes that have gone or appeared.
//!
//! Something has gone only if the new traffic went on long enough to show it. Anything new counts, unless it recurs
//! so seldom that the baseline could have fallen between two of its turns.

use std::collections::{BTreeMap, BTreeSet};

use super::{Aspect, Comparison};
use crate::analysis::wording;
use crate::model::Station;
use crate::regression::profile::{Profile, Rhythm};
use crate::regression::report::{Check, Verdict};
use crate::regression::{Poll, words};

/// Something has paused when it stays away this many times longer than it ever did.
const PAUSE_FACTOR: u64 = 4;
/// So many polls of one function, each made just once, can be a master that works through changing addresses.
const FEWEST_WANDERING: usize = 5;

/// A unit and a function.
type Service = (Station, u8);

impl Comparison<'_> {
    pub(super) fn presence(&self, checks: &mut Vec<Check>) {
        let (overdue, wandering) = (self.overdue(), self.wandering());
        let stations: BTreeSet<Station> = self.old.units.keys().chain(self.new.units.keys()).copied().collect();
        for station in stations {
            let subject = Subject { aspect: Aspect::Units, station, noun: "the unit", what: "polled".into() };
            let [old, new] = [self.old, self.new].map(|side| side.units.get(&station).map(|unit| &unit.rhythm));
            let is_overdue = self.old.polls_of(station).any(|(poll, _)| overdue.contains(poll));
            let writes = self.new.polls_of(station).any(|(poll, _)| poll.writes());
            match self.judge(&subject, old, new, is_overdue, writes) {
                Some(check) => checks.push(check),
                None => self.polls_of_unit(station, &overdue, &wandering, checks),
            }
        }
    }

    fn polls_of_unit(
        &self,
        station: Station,
        overdue: &BTreeSet<Poll>,
        wandering: &BTreeSet<Service>,
        checks: &mut Vec<Check>,
    ) {
        let all = self.old.polls_of(station).chain(self.new.polls_of(station));
        let polls: BTreeSet<Poll> = all.map(|(poll, _)| *poll).collect();
        let mut unpaired: Option<(Poll, bool)> = None;
        for poll in polls.iter().filter(|poll| !wandering.contains(&(station, poll.function))) {
            let [old, new] = [self.old, self.new].map(|side| side.polls.get(poll).map(|poll| &poll.rhythm));
            let subject = Subject::of(poll);
            let Some(check) = self.judge(&subject, old, new, overdue.contains(poll), poll.writes()) else {
                continue;
            };
            let (is_gone, is_one_sided) = (new.is_none(), old.is_none() || new.is_none());
            // One that has gone beside one that has appeared is a single change.
            let pairs = |(other, other_is_gone): (Poll, bool)| other_is_gone != is_gone && other.overlaps(poll);
            if is_one_sided
                && unpaired.take().is_some_and(pairs)
                && let Some(other) = checks.pop()
            {
                let (gone, appeared) = if is_gone { (check, other) } else { (other, check) };
                let what = format!("{} has changed", subject.noun);
                let changed = Check::of_unit(gone.code, station, &what, gone.verdict.min(appeared.verdict));
                checks.push(changed.was(gone.expected, gone.baseline_evidence).is(appeared.found, appeared.evidence));
            } else {
                unpaired = is_one_sided.then_some((*poll, is_gone));
                checks.push(check);
            }
        }
        for &(_, function) in wandering.iter().filter(|service| service.0 == station) {
            let aspect = if crate::protocol::pdu::writes(function) { Aspect::Writes } else { Aspect::Polls };
            let what = format!("the addresses of function {function} do not repeat, so they are not compared");
            checks.push(Check::of_unit(aspect.code(), station, &what, Verdict::Undecided));
        }
    }

    fn judge(
        &self,
        subject: &Subject,
        old: Option<&Rhythm>,
        new: Option<&Rhythm>,
        is_overdue: bool,
        writes: bool,
    ) -> Option<Check> {
        let (old_length, new_length) = (self.old.length(), self.new.length());
        let never = |length| format!("never, in {}", wording::counted(length, "request"));
        match (old, new) {
            (Some(old), None) => {
                let check = if is_overdue || old.is_due_within(new_length, old_length) {
                    subject.check("has gone", Verdict::Failed)
                } else {
                    subject.check("was not seen, but the capture may be too short for it", Verdict::Undecided)
                };
                Some(check.was(subject.describe(old), old.first.evidence).is(never(new_length), None))
            }
            (None, Some(new)) => {
                let baseline_has_cycled = self.old.polls.values().any(|poll| poll.rhythm.count > 1);
                let check = if new.longest_step() > old_length && !(writes && baseline_has_cycled) {
                    subject.check("is new, but the baseline is too short for it", Verdict::Undecided)
                } else {
                    subject.check("has appeared", Verdict::Failed)
                };
                Some(check.was(never(old_length), None).is(subject.describe(new), new.first.evidence))
            }
            (Some(old), Some(new)) => {
                let (usual, absence) = (old.longest_absence(old_length).requests, new.longest_absence(new_length));
                let is_unusual = old.is_regular(old_length) && old.count > PAUSE_FACTOR
                    || old.is_beyond_chance(absence.requests, old_length);
                (absence.requests > PAUSE_FACTOR * (usual + 1) && is_unusual).then(|| {
                    let was = format!("{}, at least once in every {usual} requests", subject.what);
                    let is = format!("not once in {} requests in a row", absence.requests - 1);
                    subject
                        .check("is missing for part of the time", Verdict::Failed)
                        .was(was, None)
                        .is(is, absence.beside)
                })
            }
            (None, None) => None,
        }
    }

    /// The baseline's polls that the new traffic went on long enough to show.
    fn overdue(&self) -> BTreeSet<Poll> {
        let is_due = |old: &Rhythm| old.is_due_within(self.new.length(), self.old.length()) || self.was_waited_for(old);
        let due = self.old.polls.iter().filter(|(_, old)| is_due(&old.rhythm)).map(|(poll, _)| *poll);
        due.chain(self.passed_over()).collect()
    }

    /// By the clock, which on a port runs on when the master has stopped.
    fn was_waited_for(&self, old: &Rhythm) -> bool {
        old.is_regular(self.old.length())
            && old.intervals.count() > 0
            && self.new.listened.is_some_and(|listened| listened > old.intervals.longest() * PAUSE_FACTOR as u32)
    }

    /// In a baseline of only a cycle or two, nothing has a rhythm. There a poll has gone if the new traffic runs from
    /// the poll before it to the poll after it, and one of those was no more frequent than it was.
    fn passed_over(&self) -> BTreeSet<Poll> {
        let known = self.new.polls.keys().filter(|poll| self.old.polls.contains_key(poll)).count();
        if 2 * known < self.new.polls.len() {
            // The two do not follow one order.
            return BTreeSet::new();
        }
        let mut order: Vec<(&Poll, &Rhythm)> = self.old.polls.iter().map(|(poll, old)| (poll, &old.rhythm)).collect();
        order.sort_by_key(|(_, rhythm)| rhythm.first.place);
        let (mut passed_over, mut missing) = (BTreeSet::new(), Vec::<(&Poll, u64)>::new());
        let mut before: Option<(u64, &Rhythm)> = None;
        // Once more round, where the baseline itself came round, for the polls at its two ends.
        let came_round = order.first().is_some_and(|(_, rhythm)| rhythm.count > 1);
        for &(poll, old) in order.iter().chain(order.iter().filter(|_| came_round)) {
            let Some(new) = self.new.polls.get(poll).map(|new| &new.rhythm) else {
                missing.push((poll, old.count));
                continue;
            };
            if let Some((count, _)) = before.filter(|(_, earlier)| earlier.first.place < new.last.place) {
                let is_peer = |own| (old.count.min(count)..=2).contains(&own);
                passed_over.extend(missing.iter().filter(|(_, own)| is_peer(*own)).map(|(poll, _)| **poll));
            }
            missing.clear();
            before = Some((old.count, new));
        }
        passed_over
    }

    /// Where both recordings are mostly requests that neither repeats, as when a log is read out page by page.
    fn wandering(&self) -> BTreeSet<Service> {
        let find = |own: &Profile, other: &Profile| -> BTreeSet<Service> {
            let mut counts: BTreeMap<Service, (usize, u64)> = BTreeMap::new();
            for (poll, activity) in &own.polls {
                let (unique, all) = counts.entry((poll.station, poll.function)).or_default();
                *unique += usize::from(activity.rhythm.count == 1 && !other.polls.contains_key(poll));
                *all += activity.rhythm.count;
            }
            counts.retain(|_, &mut (unique, all)| unique >= FEWEST_WANDERING && 2 * unique as u64 > all);
            counts.into_keys().collect()
        };
        &find(self.old, self.new) & &find(self.new, self.old)
    }
}

/// A unit or a poll, as a report speaks of it.
struct Subject {
    aspect: Aspect,
    station: Station,
    noun: &'static str,
    what: String,
}

impl Subject {
    fn of(poll: &Poll) -> Self {
        let (aspect, noun) = if poll.writes() { (Aspect::Writes, "a write") } else { (Aspect::Polls, "a poll") };
        Self { aspect, station: poll.station, noun, what: poll.to_string() }
    }

    /// A poll is named, so that each test case of a CI report has a name of its own.
    fn check(&self, news: &str, verdict: Verdict) -> Check {
        let name = if self.aspect == Aspect::Units { self.noun } else { &self.what };
        Check::of_unit(self.aspect.code(), self.station, &format!("{name} {news}"), verdict)
    }

    fn describe(&self, rhythm: &Rhythm) -> String {
        let period = rhythm.period().filter(|_| rhythm.count > 2 && self.aspect != Aspect::Units);
        let period = period.map(|period| format!(", about every {}", words::duration(period))).unwrap_or_default();
        format!("{} {}{period}", self.what, wording::times(rhythm.count))
    }
}
