//! The single questions that a filter can ask, and their answers.

use std::net::IpAddr;

use super::names::NamePattern;
use super::operands::Set;
use super::time;
use super::values::ValueTest;
use crate::conversation::{Entry, Exchange, Outcome};
use crate::dictionary::Decoder;
use crate::model::{Link, NoiseReason, NoticeKind, Quality, Timestamp};
use crate::protocol::{Pdu, Protocol, Span, Table, pdu};

/// A condition that is one word.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// By [`Outcome::name`].
    Outcome(&'static str),
    Unanswered,
    Error,
    BadChecksum,
    Retry,
    Request,
    Response,
    Read,
    Write,
    Exchange,
    Notice,
    Loss,
    Anything,
    Protocol(Protocol),
    Quality(Quality),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Condition {
    Is(Kind),
    Unit(Set),
    UnitName(NamePattern),
    Function(Set),
    Address(Option<Table>, Set),
    /// What the registers or bits at some addresses hold.
    Content(Option<Table>, Set, Set<f64>),
    Count(Set),
    Length(Set),
    Number(Set),
    Latency(Set),
    Instant(Set),
    TimeOfDay(Set),
    Exception(Set),
    Noise(Option<NoiseReason>),
    Quirk(Option<&'static str>),
    Host(IpAddr, Option<u16>),
    Bytes(Vec<u8>),
    Value(ValueTest),
}

impl Condition {
    pub fn holds(&self, entry: &Entry, decoder: &Decoder) -> bool {
        match (self, entry) {
            (Self::Is(Kind::Anything), _) => true,
            (Self::Instant(set), _) => time_of(entry).is_some_and(|time| set.contains(time.nanos())),
            (Self::TimeOfDay(set), _) => time_of(entry).is_some_and(|time| set.contains(time::since_midnight(time))),
            (_, Entry::Exchange(exchange)) => self.holds_for(exchange, decoder),
            (Self::Is(Kind::Error) | Self::Noise(None), Entry::Noise(_)) => true,
            (Self::Is(Kind::BadChecksum), Entry::Noise(noise)) => noise.reason == NoiseReason::BadChecksum,
            (Self::Noise(Some(reason)), Entry::Noise(noise)) => noise.reason == *reason,
            (_, Entry::Noise(noise)) => self.holds_for_record(noise.n, &noise.bytes, noise.link.as_deref()),
            (Self::Is(Kind::Notice), Entry::Notice(_)) => true,
            (Self::Is(Kind::Loss | Kind::Error), Entry::Notice(notice)) => {
                matches!(notice.kind, NoticeKind::Loss { .. })
            }
            (_, Entry::Notice(_)) => false,
        }
    }

    /// Whether the request alone settles this condition.
    pub fn ignores_reply(&self) -> bool {
        use Kind::*;
        match self {
            Self::Is(kind) => !matches!(kind, Outcome(_) | Unanswered | Error | Response | Quality(_)),
            Self::Unit(_) | Self::UnitName(_) | Self::Function(_) | Self::Address(..) | Self::Count(_) => true,
            Self::Instant(_) | Self::TimeOfDay(_) | Self::Noise(_) | Self::Host(..) => true,
            _ => false,
        }
    }

    fn holds_for(&self, exchange: &Exchange, decoder: &Decoder) -> bool {
        match self {
            Self::Is(kind) => kind.describes(exchange),
            Self::Unit(set) => set.contains(exchange.station().unit.into()),
            Self::UnitName(pattern) => decoder.unit_name(exchange.station()).is_some_and(|name| pattern.matches(name)),
            Self::Function(set) => set.contains(exchange.function().into()),
            Self::Address(table, set) => {
                let wanted = |span: &Span| table.is_none_or(|table| table == span.table);
                let touched = |span: Span| {
                    let last = (i64::from(span.end()) - 1).max(span.start.into());
                    set.touches(span.start.into(), last)
                };
                spans(exchange).filter(wanted).any(touched)
            }
            Self::Content(table, addresses, contents) => exchange
                .frames()
                .filter_map(|frame| frame.block().filter(|block| table.is_none_or(|table| table == block.table)))
                .flat_map(|block| block.items())
                .any(|(address, content)| addresses.contains(address.into()) && contents.contains(content.into())),
            Self::Count(set) => spans(exchange).any(|span| set.contains(span.count.into())),
            Self::Latency(set) => exchange
                .latency()
                .is_some_and(|latency| set.contains(latency.as_nanos().try_into().unwrap_or(i64::MAX))),
            Self::Exception(set) => exception(exchange).is_some_and(|code| set.contains(code.into())),
            Self::Quirk(wanted) => exchange
                .frames()
                .any(|frame| frame.message.quirks.names().any(|name| wanted.is_none_or(|wanted| wanted == name))),
            Self::Value(test) => exchange.frames().any(|frame| test.holds_for(frame)),
            _ => exchange
                .frames()
                .any(|frame| self.holds_for_record(frame.n, frame.message.bytes(), frame.link.as_deref())),
        }
    }

    /// The conditions that frames and noise answer alike.
    fn holds_for_record(&self, n: u64, bytes: &[u8], link: Option<&Link>) -> bool {
        match self {
            Self::Number(set) => set.contains(n.cast_signed()),
            Self::Length(set) => set.contains(bytes.len() as i64),
            Self::Bytes(wanted) => bytes.windows(wanted.len()).any(|window| window == wanted),
            Self::Host(ip, port) => link.is_some_and(|link| {
                [link.client, link.server]
                    .iter()
                    .any(|end| end.ip() == *ip && port.is_none_or(|port| port == end.port()))
            }),
            _ => false,
        }
    }
}

impl Kind {
    fn describes(self, exchange: &Exchange) -> bool {
        let is_modbus = || exchange.first().message.protocol != Protocol::LsiTty;
        match self {
            Self::Outcome(name) => exchange.outcome.name() == name,
            Self::Unanswered => matches!(exchange.outcome, Outcome::Timeout | Outcome::Damaged),
            Self::Error => !matches!(
                exchange.outcome,
                Outcome::Ok | Outcome::Broadcast | Outcome::Foreign | Outcome::Echo | Outcome::Pending
            ),
            Self::Retry => exchange.first().retry_of.is_some(),
            Self::Request => exchange.request.is_some(),
            Self::Response => exchange.response.is_some(),
            Self::Read => is_modbus() && (pdu::only_reads(exchange.function()) || exchange.function() == 23),
            Self::Write => is_modbus() && pdu::writes(exchange.function()),
            Self::Protocol(protocol) => exchange.first().message.protocol == protocol,
            Self::Quality(quality) => {
                exchange.frames().flat_map(|frame| frame.decoded.iter().flatten()).any(|value| value.quality == quality)
            }
            Self::Exchange | Self::Anything => true,
            Self::BadChecksum | Self::Notice | Self::Loss => false,
        }
    }
}

fn time_of(entry: &Entry) -> Option<Timestamp> {
    match entry {
        Entry::Exchange(exchange) => exchange.time(),
        Entry::Noise(noise) => noise.time,
        Entry::Notice(notice) => notice.time,
    }
}

fn exception(exchange: &Exchange) -> Option<u8> {
    exchange.response.as_ref()?.message.exception()
}

/// Function 23 names two runs of addresses.
fn spans(exchange: &Exchange) -> impl Iterator<Item = Span> {
    let pdu = exchange.asked().unwrap_or(&exchange.first().message).pdu();
    let written = if let Pdu::ReadWrite { write, .. } = pdu { Some(write) } else { None };
    pdu.span().into_iter().chain(written)
}
