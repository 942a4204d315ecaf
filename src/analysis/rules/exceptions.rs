//! A unit refuses requests.

use super::{Case, Rule};
use crate::analysis::diagnosis::{is_habitual, warning_if};
use crate::analysis::evidence::Tally;
use crate::analysis::line::Line;
use crate::analysis::station_map::StationMap;
use crate::analysis::statistics::request_key;
use crate::analysis::{Diagnosis, codes, wording};
use crate::model::{Frame, Severity};
use crate::protocol::{Message, exception_name};

/// How many different refusals of one unit are told apart.
const MOST_KINDS: usize = 8;
/// "Acknowledge" and "busy" ask the master to come back, which is part of normal work.
const COME_BACK: [u8; 2] = [5, 6];

#[derive(Debug, Default)]
pub struct Exceptions {
    units: StationMap<Vec<Refusal>>,
}

#[derive(Debug)]
struct Refusal {
    code: u8,
    function: u8,
    request: Option<Message>,
    tally: Tally,
}

impl Rule for Exceptions {
    fn reply(&mut self, reply: &Frame, _line: &Line) {
        let Some(code) = reply.message.exception() else { return };
        let Some(refusals) = self.units.entry(reply.station()) else { return };
        let request = reply.request.as_ref().map(|asked| &asked.message);
        let same =
            |known: &Refusal| known.code == code && known.request.as_ref().map(request_key) == request.map(request_key);
        let place = refusals.iter().position(same).unwrap_or_else(|| {
            // The rarest kind makes room, so that a refusal which keeps coming is always named.
            if refusals.len() == MOST_KINDS {
                refusals.sort_by_key(|refusal| std::cmp::Reverse(refusal.tally.count));
                refusals.pop();
            }
            refusals.push(Refusal {
                code,
                function: reply.message.function,
                request: request.cloned(),
                tally: Tally::default(),
            });
            refusals.len() - 1
        });
        refusals[place].tally.add_exchange(reply);
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        for (station, refusals) in self.units.iter() {
            let commonest = refusals.iter().rev().max_by_key(|refusal| refusal.tally.count);
            let (Some(worst), Some(unit)) = (commonest, case.line.statistics.unit(station)) else { continue };
            let (refused, replies, code) = (unit.exceptions, unit.replies, worst.code);
            let poll = worst.request.as_ref().and_then(|request| case.line.polls.get(station, request));
            let always = poll.is_some_and(|poll| poll.refused == poll.answered && poll.refused >= 3);
            let often = refused * 10 >= replies;
            let severity = match refused == replies && refused >= 3 {
                true => Severity::Error,
                false => warning_if(always || often || is_habitual(refused, replies) && !COME_BACK.contains(&code)),
            };
            let message = format!(
                "Unit {station} refused {refused} of {replies} requests: {}{} got exception {code} ({}) {}.",
                if worst.tally.count < refused { "for example, " } else { "" },
                worst.request.as_ref().map_or_else(|| format!("function {}", worst.function), wording::request),
                exception_name(code).unwrap_or("the maker's own"),
                if always { "every time".to_owned() } else { wording::times(worst.tally.count) },
            );
            diagnosis
                .add(codes::EXCEPTIONS, severity, message)
                .unit(station)
                .count("exceptions", refused)
                .count("replies", replies)
                .count("exception", code.into())
                .evidence(&worst.tally.evidence)
                .advice(remedy(code));
        }
    }
}

fn remedy(code: u8) -> &'static str {
    match code {
        1 => {
            "The device lacks this function, or bars it in its present mode. Try 3 for 4, or 16 for 6, or the reverse."
        }
        2 => {
            "Some address in the range does not exist. Manuals often count from 1 or 40001, and the wire counts \
             from 0. Check the start, the count and the table."
        }
        3 => "The count, or the value written, is not allowed. Ask for fewer registers, or check the value's range.",
        4 => "The device could not carry the request out. Look at its own display or log.",
        5 => "The device accepted the request and needs time for it. Let the master wait, or ask again later.",
        6 => {
            "The device is busy with something that takes time. Poll it less often, or let the master try again later."
        }
        7 => "The device cannot do this in its present state. See its manual.",
        8 => "The device found its own memory faulty, and may need repair.",
        10 => "A gateway has no route to this unit. Check the gateway's table of addresses.",
        11 => "A gateway passed the request on and got no reply. The fault is on the line behind it.",
        _ => "The standard does not define this code. See the device's manual.",
    }
}
