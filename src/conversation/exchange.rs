//! Records gathered into exchanges, for whatever shows or counts a request with its reply.

use std::collections::VecDeque;
use std::time::Duration;

use crate::model::{Frame, Noise, Notice, Record, Station, Timestamp, Unanswered, Value};
use crate::protocol::{Message, Quirks, Span};

/// How many entries may queue behind a request that is still open.
const MOST_WAITING: usize = 4096;

#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "nearly every entry is an exchange")]
pub enum Entry {
    Exchange(Exchange),
    Noise(Noise),
    Notice(Notice),
}

/// A request with its reply. At least one of the two is there.
#[derive(Debug, Clone, PartialEq)]
pub struct Exchange {
    /// Absent for an orphan, and for a reply that is late or continues another: its request has an
    /// entry of its own, and [`Exchange::asked`] gives it.
    pub request: Option<Frame>,
    pub response: Option<Frame>,
    pub outcome: Outcome,
}

/// How an exchange ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The device answered.
    Ok,
    /// The device refused, with this code.
    Exception(u8),
    /// Nothing came before the master moved on.
    Timeout,
    /// Noise stood where the reply should have been.
    Damaged,
    /// The reply came after the master had moved on.
    Late,
    /// A reply whose request was not heard.
    Orphan,
    /// A request to which no reply is due.
    Broadcast,
    /// A frame of another protocol that uses the Modbus CRC, so that no reply can be known to be due.
    Foreign,
    /// A second copy of a request, from an adapter that hears itself.
    Echo,
    /// The reply may yet come, or the capture ended first.
    Pending,
}

impl Outcome {
    /// The name used by filters and on the screen.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Exception(_) => "exception",
            Self::Timeout => "timeout",
            Self::Damaged => "damaged",
            Self::Late => "late",
            Self::Orphan => "orphan",
            Self::Broadcast => "broadcast",
            Self::Foreign => "foreign",
            Self::Echo => "echo",
            Self::Pending => "pending",
        }
    }

    pub(crate) fn of_frame(frame: &Frame) -> Self {
        match (frame.is_request(), frame.message.exception()) {
            (true, _) if frame.is_echo() => Self::Echo,
            (true, _) if frame.message.quirks.contains(Quirks::FOREIGN_SHAPE) => Self::Foreign,
            (true, _) if !frame.message.expects_reply() => Self::Broadcast,
            (true, _) => Self::Pending,
            _ if frame.request.is_none() => Self::Orphan,
            _ if frame.late => Self::Late,
            (_, Some(code)) => Self::Exception(code),
            (_, None) => Self::Ok,
        }
    }

    pub(crate) fn of_unanswered(unanswered: &Unanswered) -> Self {
        match unanswered {
            Unanswered { cut_off: true, .. } => Self::Pending,
            Unanswered { damaged_reply: Some(_), .. } => Self::Damaged,
            _ => Self::Timeout,
        }
    }
}

impl Exchange {
    /// An exchange of one frame, so far.
    pub fn new(frame: Frame) -> Self {
        let outcome = Outcome::of_frame(&frame);
        if frame.is_request() {
            Self { request: Some(frame), response: None, outcome }
        } else {
            Self { request: None, response: Some(frame), outcome }
        }
    }

    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.request.iter().chain(&self.response)
    }

    pub fn first(&self) -> &Frame {
        self.frames().next().expect("an exchange has a frame")
    }

    pub fn time(&self) -> Option<Timestamp> {
        self.first().time
    }

    pub fn station(&self) -> Station {
        self.first().station()
    }

    pub fn function(&self) -> u8 {
        self.asked().unwrap_or(&self.first().message).function
    }

    /// The request, whether it is in this entry or an earlier one.
    pub fn asked(&self) -> Option<&Message> {
        match &self.request {
            Some(request) => Some(&request.message),
            None => Some(&self.response.as_ref()?.request.as_ref()?.message),
        }
    }

    pub fn span(&self) -> Option<Span> {
        self.asked().unwrap_or(&self.first().message).pdu().span()
    }

    pub fn latency(&self) -> Option<Duration> {
        self.response.as_ref()?.latency()
    }

    /// The values written, then the values read.
    pub fn values(&self) -> Vec<Value> {
        self.frames().flat_map(|frame| frame.values().into_owned()).collect()
    }
}

/// Turns records into entries, in the order of their first frames.
#[derive(Debug, Default)]
pub struct Gatherer {
    /// Each with whether a reply could still join it.
    waiting: VecDeque<(Entry, bool)>,
}

impl Gatherer {
    pub fn push(&mut self, record: Record) {
        match record {
            Record::Frame(frame) => self.push_frame(frame),
            Record::Unanswered(unanswered) => {
                if let Some(exchange) = self.close(unanswered.request.n) {
                    exchange.outcome = Outcome::of_unanswered(&unanswered);
                }
            }
            Record::Noise(noise) => self.waiting.push_back((Entry::Noise(noise), false)),
            Record::Notice(notice) => self.waiting.push_back((Entry::Notice(notice), false)),
        }
    }

    fn push_frame(&mut self, frame: Frame) {
        if let Some(exchange) = frame.request.as_ref().and_then(|asked| self.close(asked.n)) {
            exchange.outcome = Outcome::of_frame(&frame);
            exchange.response = Some(frame);
            return;
        }
        // Some devices answer a broadcast, so every request stays open until the next one.
        let open = frame.is_request() && !frame.is_echo();
        if open {
            for (entry, still_open) in self.waiting.iter_mut().rev().take(64) {
                *still_open &=
                    !matches!(entry, Entry::Exchange(Exchange { outcome: Outcome::Broadcast | Outcome::Foreign, .. }));
            }
        }
        self.waiting.push_back((Entry::Exchange(Exchange::new(frame)), open));
    }

    fn close(&mut self, request: u64) -> Option<&mut Exchange> {
        self.waiting.iter_mut().rev().find_map(|(entry, open)| match entry {
            Entry::Exchange(exchange) if *open && exchange.first().n == request => {
                *open = false;
                Some(exchange)
            }
            _ => None,
        })
    }

    /// The next entry that nothing more can change.
    pub fn pop(&mut self) -> Option<Entry> {
        let (_, open) = self.waiting.front()?;
        if *open && self.waiting.len() <= MOST_WAITING {
            return None;
        }
        self.waiting.pop_front().map(|(entry, _)| entry)
    }

    /// The entries that [`Self::pop`] is still holding back, as they stand.
    pub fn waiting(&self) -> impl Iterator<Item = &Entry> {
        self.waiting.iter().map(|(entry, _)| entry)
    }

    /// Lets [`Self::pop`] yield everything.
    pub fn finish(&mut self) {
        for (_, open) in &mut self.waiting {
            *open = false;
        }
    }
}
