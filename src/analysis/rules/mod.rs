//! The doctor's rules, one to a file.

mod breaches;
mod capture_loss;
mod damaged_frames;
mod duplicate_address;
mod echo;
mod exceptions;
mod foreign_protocol;
mod gap_in_frame;
mod garbage;
mod interference;
mod invalid_value;
mod mergeable_reads;
mod missed_replies;
mod missing_bias;
mod needs_pause;
mod off_by_one;
mod poll_budget;
mod quirk;
mod replies_only;
mod requests_only;
mod short_gap;
mod short_timeout;
mod silent_line;
mod silent_unit;
mod stuck_value;
mod swapped_wires;
mod two_masters;
mod word_order;
mod wrong_baud;
mod wrong_parity;

use super::Diagnosis;
use super::line::Line;
use crate::dictionary::Decoder;
use crate::model::{Event, Frame, Unanswered};

/// All that a rule can consult when it reports.
pub struct Case<'a> {
    pub line: &'a Line,
    pub decoder: &'a Decoder,
}

/// Each hook is called once `line` has taken the same record. They run for every frame, so they only count.
pub trait Rule {
    fn event(&mut self, _event: &Event, _line: &Line) {}

    /// Echoes aside.
    fn request(&mut self, _request: &Frame, _line: &Line) {}

    fn reply(&mut self, _reply: &Frame, _line: &Line) {}

    /// Every frame, after [`Self::request`] or [`Self::reply`].
    fn frame(&mut self, _frame: &Frame, _line: &Line) {}

    /// Not for a request that the end of the capture cut off.
    fn unanswered(&mut self, _unanswered: &Unanswered, _line: &Line) {}

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis);
}

/// Makes one rule of many, with no dynamic dispatch. Those after the semicolon judge frames, so they
/// keep quiet on a line whose only frames are chance matches in garbage.
macro_rules! rules {
    ($($first:ident::$First:ident),*; $($rest:ident::$Rest:ident),* $(,)?) => {
        #[derive(Debug, Default)]
        pub struct Rules {
            $($first: $first::$First,)*
            $($rest: $rest::$Rest,)*
        }

        impl Rule for Rules {
            rules!(@forward event Event $($first)* $($rest)*);
            rules!(@forward request Frame $($first)* $($rest)*);
            rules!(@forward reply Frame $($first)* $($rest)*);
            rules!(@forward frame Frame $($first)* $($rest)*);
            rules!(@forward unanswered Unanswered $($first)* $($rest)*);

            fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
                $(self.$first.report(case, diagnosis);)*
                if !case.line.reception.is_all_garbage() {
                    $(self.$rest.report(case, diagnosis);)*
                }
            }
        }
    };
    (@forward $hook:ident $Seen:ident $($rule:ident)*) => {
        fn $hook(&mut self, seen: &$Seen, line: &Line) {
            $(self.$rule.$hook(seen, line);)*
        }
    };
}

rules! {
    silent_line::SilentLine,
    wrong_baud::WrongBaud,
    wrong_parity::WrongParity,
    swapped_wires::SwappedWires,
    foreign_protocol::ForeignProtocol,
    garbage::Garbage,
    capture_loss::CaptureLoss;
    replies_only::RepliesOnly,
    requests_only::RequestsOnly,
    two_masters::TwoMasters,
    missing_bias::MissingBias,
    needs_pause::NeedsPause,
    short_timeout::ShortTimeout,
    duplicate_address::DuplicateAddress,
    interference::Interference,
    damaged_frames::DamagedFrames,
    gap_in_frame::GapInFrame,
    silent_unit::SilentUnit,
    missed_replies::MissedReplies,
    exceptions::Exceptions,
    off_by_one::OffByOne,
    word_order::WordOrder,
    stuck_value::StuckValue,
    invalid_value::InvalidValue,
    breaches::Breaches,
    short_gap::ShortGap,
    echo::Echo,
    quirk::Quirk,
    poll_budget::PollBudget,
    mergeable_reads::MergeableReads,
}
