//! What a master asks, apart from the data that it sends.

use std::fmt;

use crate::model::Station;
use crate::protocol::{Message, Pdu, Protocol, Span, function_name, pdu};

/// Requests that differ only in the values written are one poll.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Poll {
    pub station: Station,
    pub function: u8,
    pub target: Target,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    /// The function takes no address, or its layout is not public.
    Whole,
    Addresses(Span),
    ReadAndWrite(Span, Span),
    SubFunction(u16),
    Objects(u8, u8),
    /// The function is a letter of a text protocol.
    Command,
}

impl Poll {
    pub fn of(station: Station, request: &Message) -> Self {
        let target = match request.pdu() {
            _ if request.protocol == Protocol::LsiTty => Target::Command,
            Pdu::ReadWrite { read, write, .. } => Target::ReadAndWrite(read, write),
            Pdu::Diagnostic { sub_function, .. } => Target::SubFunction(sub_function),
            Pdu::Identify { code, object } => Target::Objects(code, object),
            other => other.span().map_or(Target::Whole, Target::Addresses),
        };
        Self { station, function: request.function, target }
    }

    pub fn writes(&self) -> bool {
        if self.target == Target::Command { self.function == b'T' } else { pdu::writes(self.function) }
    }

    /// Whether `other` asks the same unit in the same way for some of the same addresses.
    pub fn overlaps(&self, other: &Self) -> bool {
        let (Target::Addresses(ours), Target::Addresses(theirs)) = (self.target, other.target) else { return false };
        (self.station, self.function) == (other.station, other.function)
            && u32::from(ours.start) <= theirs.end()
            && u32::from(theirs.start) <= ours.end()
    }

    /// A filter that matches this poll.
    pub fn filter(&self) -> String {
        let addresses = match self.target {
            Target::Addresses(Span { start, count: count @ 0..=1, .. }) => {
                format!(" and address {start} and count {count}")
            }
            Target::Addresses(span) => {
                let last = (span.end() - 1).min(u16::MAX.into());
                format!(" and address {} and address {last} and count {}", span.start, span.count)
            }
            _ => String::new(),
        };
        format!("{} and fc {}{addresses}", station_filter(self.station), self.function)
    }
}

pub fn station_filter(station: Station) -> String {
    match station.server {
        Some(server) => format!("host {server} and unit {}", station.unit),
        None => format!("unit {}", station.unit),
    }
}

/// Without the unit: `read holding 4-7 (fc 3)`.
impl fmt::Display for Poll {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = function_name(self.function).unwrap_or("private function");
        match self.target {
            Target::Command => return write!(f, "command {}", self.function.escape_ascii()),
            Target::Whole => f.write_str(name),
            Target::Addresses(span) => write!(f, "{} {span}", if self.writes() { "write" } else { "read" }),
            Target::ReadAndWrite(read, written) => write!(f, "read {read} and write {written}"),
            Target::SubFunction(code) => write!(f, "{name} {code}"),
            Target::Objects(code, object) => write!(f, "{name} {code} from object {object}"),
        }?;
        write!(f, " (fc {})", self.function)
    }
}
