//! The fast path: nearly every frame is the expected one, and has no other reading.

use super::backlog::{Backlog, Timing};
use super::candidate::{Candidate, Form};
use super::habits::{Habits, Pending, Wait};
use crate::model::is_glitch;
use crate::protocol::Fit;
use crate::protocol::{Quirks, Role, crc, pdu, rtu};

const READ_REQUEST: usize = 8;

/// Why no frame can be taken at once.
#[derive(Debug, Clone, Copy)]
pub enum Obstacle {
    /// The expected frame has begun, and nothing casts doubt on it yet. It has at least this length.
    Unfinished(usize),
    Doubtful,
}

/// The function code of the next frame, and the role that the conversation gives it.
#[inline(always)]
pub fn expect(backlog: &Backlog, habits: &Habits) -> Result<(u8, Role), Obstacle> {
    let [unit, code, _, _, ..] = *backlog.bytes() else { return Err(Obstacle::Unfinished(rtu::SHORTEST)) };
    let answered = |pending: &Pending| pending.gist.unit == unit && pending.gist.function == code & !pdu::EXCEPTION_BIT;
    Ok((code, if habits.turn.pending.as_ref().is_some_and(answered) { Role::Response } else { Role::Request }))
}

/// `role` is what [`expect`] gave.
#[inline(always)]
pub fn examine(backlog: &Backlog, habits: &Habits, role: Role) -> Result<(Candidate, Timing), Obstacle> {
    let input = backlog.bytes();
    let pending = habits.turn.pending.as_ref().filter(|_| role == Role::Response);
    let (frame, shape) = match rtu::shape(input, role, Quirks::empty()) {
        Ok((rest, shape)) => (&input[..input.len() - rest.len()], shape),
        Err(nom::Err::Incomplete(_)) if input.len() < READ_REQUEST => {
            return Err(Obstacle::Unfinished(input.len() + 1));
        }
        Err(nom::Err::Incomplete(_)) if is_long_reply(backlog, pending) => {
            return Err(Obstacle::Unfinished(5 + usize::from(input[2])));
        }
        Err(_) => return Err(Obstacle::Doubtful),
    };
    if habits.turn.garbled || frame.len() > rtu::LONGEST || !crc::is_valid(frame) {
        return Err(Obstacle::Doubtful);
    }
    let candidate = Candidate::shaped(frame, role, &shape.pdu);
    let timing = backlog.timing(0..frame.len());
    let plain = matches!(candidate.form, Form::Sound(_))
        && habits.unit(frame[0]).dialect.contains(candidate.quirks)
        && habits.role_of(timing.side).is_none_or(|side| side == role)
        && !input.get(frame.len()).is_some_and(|&next| may_be_stray(next, habits))
        && match pending {
            Some(pending) => is_expected_reply(&candidate, pending, &timing, backlog, habits),
            None => !could_be_reply(&candidate, input, habits)?,
        };
    if plain { Ok((candidate, timing)) } else { Err(Obstacle::Doubtful) }
}

/// Whether a byte after a frame may be a stray one, which the frame should be labelled with.
#[inline]
pub fn may_be_stray(byte: u8, habits: &Habits) -> bool {
    byte == 0 || (is_glitch(byte) && !habits.unit(byte).heard)
}

/// Whether the unfinished bytes announce the size that was asked for, and came without a break.
#[inline(always)]
fn is_long_reply(backlog: &Backlog, pending: Option<&Pending>) -> bool {
    let input = backlog.bytes();
    let Some(pending) = pending else { return false };
    pending.gist.size() == Some(input[2].into())
        && !input.starts_with(&pending.print.head.to_le_bytes())
        && backlog.boundaries(input.len()).next().is_none()
}

#[inline(always)]
fn is_expected_reply(
    reply: &Candidate,
    pending: &Pending,
    timing: &Timing,
    backlog: &Backlog,
    habits: &Habits,
) -> bool {
    if pending.one_way || pending.gist.answered_by(&reply.gist) != Some(Fit::Exact) {
        return false;
    }
    let like_a_retry = reply.print.head == pending.print.head;
    // Only a reply of about a request's length can be a request in disguise.
    if !like_a_retry && reply.length > READ_REQUEST + 1 && !reply.gist.is_mirrored() {
        return true;
    }
    match habits.wait(pending, timing.start, backlog.clock.doubt()) {
        Wait::Overdue => false,
        _ if !like_a_retry => true,
        Wait::Hasty | Wait::Usual => reply.gist.is_mirrored() && (pending.doubled || !habits.hears_echoes()),
        Wait::Unknown | Wait::Long => false,
    }
}

/// Whether a request also passes as a reply, give or take a final zero.
#[inline(always)]
fn could_be_reply(request: &Candidate, input: &[u8], habits: &Habits) -> Result<bool, Obstacle> {
    if request.gist.is_mirrored() {
        return Ok(habits.hears_replies_only()
            || habits.turn.pending.is_some_and(|pending| pending.fit(&request.gist, habits).is_some()));
    }
    let near = &input[..input.len().min(request.length + 1)];
    match rtu::shape(near, Role::Response, Quirks::empty()) {
        Ok((rest, _)) => Ok(rest.len() <= 2 && crc::is_valid(&near[..near.len() - rest.len()])),
        // The next byte will tell.
        Err(_) if near.len() == request.length && (input[1] == 7 || (input[1] <= 4 && input[2] == 4)) => {
            Err(Obstacle::Unfinished(request.length + 1))
        }
        Err(_) => Ok(false),
    }
}
