//! How well a reading explains its bytes: in bits, against the same bytes being random.

use super::candidate::{Candidate, Form};
use super::habits::{Habits, Pending, Turn, Wait};
use crate::protocol::{Fit, Quirks, Role};

/// One burst of garbage. A frame in the middle of one splits it in two, so it must be worth more
/// than this; a frame worth less than nothing is still taken where it leaves no garbage at all.
pub const GARBAGE: i32 = -24;
/// A silence inside a frame. Slightly worse than garbage, or a chance match would gain by joining two bursts.
pub const SILENCE_INSIDE: i32 = GARBAGE - 2;
/// Bytes at the end that say nothing yet of the frame that they may begin.
pub const UNFINISHED: i32 = -6;
pub const CHECKSUM: i32 = 16;

const WRONG_SIDE: i32 = -30;
const EXPECTED_REPLY: i32 = 14;
const ORPHAN: i32 = -8;
const UNANSWERED: i32 = -6;
const DIALECTS: Quirks = Quirks::CRC_SWAPPED.union(Quirks::WIDE_BYTE_COUNT).union(Quirks::NO_BYTE_COUNT);
const ODD_ADDRESSES: Quirks = Quirks::ADDRESS_ZERO.union(Quirks::RESERVED_ADDRESS);

pub fn stray(habits: &Habits) -> i32 {
    if habits.has_strays() { 0 } else { -3 }
}

/// Whether a frame's unit, address range and dialect are all ones that this line is known to use.
pub fn is_familiar(frame: &Candidate, habits: &Habits) -> bool {
    let unit = habits.unit(frame.gist.unit);
    unit.heard && unit.dialect.contains(frame.quirks & (DIALECTS | ODD_ADDRESSES))
}

/// What the mere beginning of a frame proves.
pub fn of_header(frame: &Candidate, habits: &Habits) -> i32 {
    if is_familiar(frame, habits) { 8 } else { 0 }
}

/// What a frame is worth by itself. `None` rules it out.
pub fn of_frame(frame: &Candidate, habits: &Habits) -> Option<i32> {
    let unit = habits.unit(frame.gist.unit);
    let novel = |quirks: Quirks| if unit.dialect.contains(frame.quirks & quirks) { 0 } else { -10 };
    let address = if unit.heard { 5 } else { -2 } + novel(ODD_ADDRESSES);
    // Not knowing where it ends costs a free frame half of what its CRC is worth.
    let free = || {
        let known = habits.knows_free_pair(frame.gist.unit, frame.gist.function);
        (if known { 6 } else { unfamiliar(frame.form, habits) }) - i32::from(frame.padded)
            + UNFINISHED * i32::from(frame.open)
    };
    Some(match frame.form {
        // From a sender that computes its CRCs, 0000 is damage.
        _ if frame.quirks.contains(Quirks::CRC_MISSING) && habits.sender_checks(frame) => return None,
        _ if frame.quirks.contains(Quirks::CRC_MISSING) => {
            match (unit.dialect.contains(Quirks::CRC_MISSING), frame.role) {
                (true, _) => -2,
                (false, Role::Request) => -10,
                (false, Role::Response) => GARBAGE - 2,
            }
        }
        Form::Sound(fields) => CHECKSUM + fields + address + novel(DIALECTS),
        Form::Illegal => CHECKSUM - 10 + address,
        Form::Private | Form::Foreign => free(),
        Form::Checked(fields) => 48 + fields,
        Form::Unchecked if frame.role == Role::Request => 16 + address,
        Form::Unchecked => -2,
    })
}

/// A frame with no grammar, of a kind that the line has not carried before.
fn unfamiliar(form: Form, habits: &Habits) -> i32 {
    match form {
        Form::Private => -9,
        // Where frames get damaged, one passes the CRC by chance sooner than another protocol turns up.
        _ if habits.has_damage() => GARBAGE - 1,
        _ => -11,
    }
}

/// What is known around a frame.
#[derive(Debug, Clone, Copy)]
pub struct Setting<'a> {
    pub turn: &'a Turn,
    pub wait: Wait,
    /// The role of the side that it came from.
    pub side: Option<Role>,
}

/// What a frame is worth as the next move in the conversation.
pub fn of_move(frame: &Candidate, setting: Setting<'_>, habits: &Habits) -> i32 {
    let is_text_so_far = frame.open && matches!(frame.form, Form::Checked(_));
    let side = if setting.side.is_some_and(|role| role != frame.role) && !is_text_so_far { WRONG_SIDE } else { 0 };
    // Among thousands of bursts of garbage, one passes the CRC by chance.
    let weak = frame.form.is_free() || frame.quirks.contains(Quirks::CRC_MISSING);
    let lone = if weak && setting.turn.garbled && habits.hears_mostly_garbage() { GARBAGE + 6 } else { 0 };
    // One frame with no grammar may be chance; a chain of them is not.
    let chained = frame.form.is_free() && setting.turn.after_free && !setting.turn.garbled && !frame.open;
    side + lone
        + if chained && !habits.knows_free_pair(frame.gist.unit, frame.gist.function) {
            7 - unfamiliar(frame.form, habits)
        } else {
            0
        }
        + match frame.role {
            Role::Request => of_request(frame, setting, habits),
            Role::Response => of_reply(frame, setting, habits),
        }
}

fn of_request(request: &Candidate, setting: Setting<'_>, habits: &Habits) -> i32 {
    let Some(pending) = &setting.turn.pending else {
        return if habits.hears_replies_only() { ORPHAN } else { 0 };
    };
    if habits.is_echo(pending, request, setting.wait) {
        return if habits.hears_echoes() { EXPECTED_REPLY + 8 } else { 0 };
    }
    let retry = if request.print == pending.print && !pending.one_way { 4 } else { 0 };
    retry
        + match setting.wait {
            _ if pending.one_way || setting.turn.garbled || setting.side.is_some() => 0,
            Wait::Overdue if retry == 0 => -1,
            _ if habits.hears_requests_only() => UNANSWERED / 2,
            Wait::Hasty => 2 * UNANSWERED,
            _ => UNANSWERED,
        }
}

fn of_reply(reply: &Candidate, setting: Setting<'_>, habits: &Habits) -> i32 {
    // Garbage soon after a request is its reply. Any other may have been a request.
    let reply_was_due = setting.turn.pending.is_some_and(|pending| !pending.one_way) && setting.wait != Wait::Overdue;
    let unheard = (setting.turn.garbled && !reply_was_due) || habits.hears_replies_only() || setting.side.is_some();
    // Nothing but its request makes a reply of a frame with no grammar.
    let orphan = match (reply.form.is_free() && setting.side.is_none(), unheard) {
        (true, false) => 2 * ORPHAN,
        (true, true) | (false, false) => ORPHAN,
        (false, true) => 0,
    };
    let Some(pending) = &setting.turn.pending else { return orphan };
    let copy = reply.print == pending.print && !reply.open;
    let agreement = match pending.fit(&reply.gist, habits) {
        None => return orphan,
        Some(Fit::Exact) if pending.one_way => {
            let answers = habits.unit(0).dialect.contains(Quirks::ADDRESS_ZERO);
            return if answers && !setting.turn.garbled { EXPECTED_REPLY } else { orphan };
        }
        Some(Fit::Exact) if copy && !reply.gist.is_mirrored() => {
            if reply.fits_either_role() && setting.wait == Wait::Unknown { -9 } else { 2 }
        }
        Some(Fit::Exact) if reply.form.is_free() => 8,
        Some(Fit::Exact) => EXPECTED_REPLY,
        Some(Fit::Doubled) => 6,
        Some(Fit::OtherSize) => -4,
        Some(Fit::OtherContent) => -10,
        Some(Fit::OtherPlace) => -16,
    };
    // After garbage, the reply has most likely been and gone.
    let spent = if setting.turn.garbled { -12 } else { 0 };
    let worth =
        agreement + spent + if setting.side.is_some() { 0 } else { lateness(pending, copy, setting.wait, habits) };
    if unheard || setting.turn.garbled { worth.max(orphan) } else { worth }
}

/// The clock is all that tells the reply to function 5 or 6 from a retry.
fn lateness(pending: &Pending, copy: bool, wait: Wait, habits: &Habits) -> i32 {
    let mute = habits.has_heard_a_reply() && !habits.unit(pending.gist.unit).has_answered;
    match wait {
        Wait::Unknown | Wait::Hasty | Wait::Usual => 0,
        Wait::Long if copy && pending.gist.is_mirrored() => -14 - 10 * i32::from(mute),
        Wait::Long => 0,
        Wait::Overdue if copy => -24 - 6 * i32::from(mute),
        Wait::Overdue => -16 - 6 * i32::from(mute),
    }
}
