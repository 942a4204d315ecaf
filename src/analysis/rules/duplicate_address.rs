//! Two devices have one address, so both answer.
//!
//! If one is much the slower, two intact replies are heard. Otherwise they overlap, and the result
//! lasts longer than one reply does.

use super::{Case, Rule};
use crate::analysis::evidence::Tally;
use crate::analysis::line::{Line, UnitDamage};
use crate::analysis::station_map::StationMap;
use crate::analysis::{Diagnosis, codes};
use crate::model::{Frame, Severity};

const LEAST_DOUBLES: u64 = 3;
/// A twin answers every request, though the stronger driver can drown it out much of the time.
const POLLS_PER_DOUBLE: u64 = 10;

#[derive(Debug, Default)]
pub struct DuplicateAddress {
    second_replies: StationMap<Tally>,
}

impl Rule for DuplicateAddress {
    fn reply(&mut self, reply: &Frame, line: &Line) {
        if line.turns.is_second_reply
            && !line.turns.follows_timeout
            && let Some(tally) = self.second_replies.entry(reply.station())
        {
            line.turns.cite_previous(&mut tally.evidence);
            tally.add(reply);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let (none, undamaged) = (Tally::default(), UnitDamage::default());
        for (station, statistics) in case.line.statistics.units() {
            let damage = case.line.damage.unit(station).unwrap_or(&undamaged);
            let seconds = self.second_replies.get(station).unwrap_or(&none);
            let (twice, overlaps, polls) = (seconds.count, damage.overlapped.count, statistics.polls);
            let doubles = twice + overlaps;
            // A tap that misses requests also hears replies in a row, but more of them than there are polls.
            let plausible =
                doubles * POLLS_PER_DOUBLE >= polls && twice <= polls && doubles * 3 >= damage.replies.count;
            // Where everybody's frames are damaged, two of them in a row can pass for one that is too long.
            let is_its_own = twice >= LEAST_DOUBLES
                || doubles * 3 >= polls
                || damage.replies.count == 0
                || case.line.damage.stands_out(damage, case.line.statistics.line.bytes);
            if doubles < LEAST_DOUBLES || !plausible || !is_its_own {
                continue;
            }
            let how = match (overlaps, twice) {
                (_, 0) => format!("{overlaps} of {polls} replies overlap"),
                (0, _) => format!("{twice} of {polls} requests got two replies"),
                _ => format!("of {polls} requests, {overlaps} got overlapping replies and {twice} got two in a row"),
            };
            let otherwise = if twice > 0 {
                ""
            } else {
                " If they stop, the unit is alone and the master talks over it: raise the timeout."
            };
            diagnosis
                .add(
                    codes::DUPLICATE_ADDRESS,
                    Severity::Error,
                    format!("Unit {station} is answered by two devices: {how}."),
                )
                .unit(station)
                .count("overlaps", overlaps)
                .count("second_replies", twice)
                .count("polls", polls)
                .count("after_timeouts", damage.after_timeouts)
                .evidence(&seconds.evidence)
                .evidence(&damage.overlapped.evidence)
                .advice(format!(
                    "Give one of them another address. To find the twin, unplug the device that you know as unit \
                     {station}: the replies that go on are the other's.{otherwise}"
                ));
        }
    }
}
