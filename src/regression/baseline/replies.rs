//! Replies whose shape or identification has changed.

use super::{Aspect, Comparison};
use crate::regression::profile::{Identity, Shape, Tally, Trouble};
use crate::regression::report::{Check, Verdict};
use crate::regression::words;

/// A private function's replies have a fixed size if so many of them all had the same.
const FEWEST_OF_FIXED_SIZE: u64 = 3;
/// On a line with damage, a shape as rare as one reply in this many may be a reply to a request that was destroyed.
const RAREST_AMID_DAMAGE: u64 = 10;

impl Comparison<'_> {
    pub(super) fn replies(&self, checks: &mut Vec<Check>) {
        for (poll, new) in &self.new.polls {
            let Some((old, new)) = self.old.polls.get(poll).map(|old| (&old.shapes, &new.shapes)) else { continue };
            let Some((usual, usual_tally)) = old.iter().max_by_key(|(_, tally)| tally.count) else { continue };
            if let Some((shape, tally)) = self.new_shape(old, new) {
                let what = format!("the reply to {poll} has changed");
                let check = Check::of_unit(Aspect::Replies.code(), poll.station, &what, Verdict::Failed);
                let is = format!("{shape}, in {}", words::share_of(tally.count, total(new), " replies"));
                checks.push(check.was(usual.to_string(), usual_tally.first).is(is, tally.first));
            }
        }
        for (&station, Identity(new)) in &self.new.identities {
            let Some(Identity(old)) = self.old.identities.get(&station) else { continue };
            for (name, old, new) in old.iter().filter_map(|(name, old)| Some((name, old, new.get(name)?))) {
                let check = |news, verdict| {
                    Check::of_unit(Aspect::Identification.code(), station, &format!("the {name} {news}"), verdict)
                };
                let changed = [&new.first].into_iter().chain(&new.other).find(|(text, _)| *text != old.first.0);
                if old.other.is_some() {
                    checks.push(check("varies within the baseline, so it is not compared", Verdict::Undecided));
                } else if let Some((text, evidence)) = changed {
                    checks
                        .push(check("has changed", Verdict::Failed).was(&old.first.0, old.first.1).is(text, *evidence));
                }
            }
        }
    }

    /// The earliest shape that the baseline does not have.
    fn new_shape(&self, old: &[(Shape, Tally)], new: &[(Shape, Tally)]) -> Option<(Shape, Tally)> {
        let size_may_vary = old.iter().any(|(shape, _)| shape.has_unknown_layout())
            && (old.len() > 1 || total(old) < FEWEST_OF_FIXED_SIZE);
        let has_damage = self.new.line.troubles.count(Trouble::Noise) > 0;
        let is_chance = |shape: &Shape, tally: &Tally| {
            2 * tally.count <= total(new)
                && old.iter().any(|(known, _)| known.apart_from_checksum() == shape.apart_from_checksum())
        };
        new.iter()
            .filter(|(shape, tally)| !is_chance(shape, tally))
            .filter(|(shape, _)| {
                !(old.iter().any(|(known, _)| known == shape) || size_may_vary && shape.has_unknown_layout())
            })
            .find(|(_, tally)| !has_damage || tally.count > 1 && tally.count * RAREST_AMID_DAMAGE > total(new))
            .copied()
    }
}

fn total(shapes: &[(Shape, Tally)]) -> u64 {
    shapes.iter().map(|(_, tally)| tally.count).sum()
}
