//! One unbroken stretch of noise between frames, and whose frame it was meant to be.

use crate::analysis::evidence::Exhibit;
use crate::model::Station;
use crate::protocol::pdu::EXCEPTION_BIT;
use crate::protocol::{Message, Pdu, Protocol};

/// The length of the commonest requests, and of the replies to writes.
pub const PLAIN_FRAME: usize = 8;

#[derive(Debug, Clone, Copy)]
pub struct Incident {
    pub kind: Kind,
    pub noise: Exhibit,
    /// The frame before it.
    pub after: Exhibit,
    pub length: usize,
    /// A unit that timed out just before, whose late reply may be the cause.
    pub owing: Option<Station>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A byte or two such as 00 or FF, as an undriven line makes.
    Stray,
    /// A unit's reply. Noise changes bytes and loses them, but only a second sender makes it `overlong`.
    Reply { station: Station, overlong: bool, resembles: bool },
    /// Bytes that run on from the end of a unit's intact reply.
    Tail { station: Station },
    /// A request of the master's.
    Request { overlong: bool },
    /// It begins as other noise has, and not as Modbus does.
    Foreign,
    /// Nobody's, as far as can be told.
    Burst,
}

/// The reply that is due to a request.
#[derive(Debug, Clone, Copy)]
pub struct Expected {
    station: Station,
    /// How it begins on the wire.
    head: [u8; 2],
    /// In bytes on the wire, where the request decides that.
    length: Option<usize>,
}

impl Expected {
    pub fn after(request: &Message) -> Self {
        let rtu_length = match request.pdu() {
            Pdu::Read(span) | Pdu::ReadWrite { read: span, .. } => Some(5 + span.data_bytes()),
            Pdu::WriteOne { .. } | Pdu::Write { .. } => Some(PLAIN_FRAME),
            _ => None,
        };
        let length =
            if request.protocol == Protocol::Ascii { rtu_length.map(|length| 2 * length + 1) } else { rtu_length };
        let head = request.bytes().first_chunk().copied().unwrap_or_default();
        Self { station: Station::serial(request.unit), head, length }
    }

    /// `Kind::Reply` if noise that begins with `head` and has `length` bytes can be this reply.
    pub fn judge(&self, head: &[u8], length: usize) -> Option<Kind> {
        let resembles = head.first() == Some(&self.head[0])
            || head.get(1).is_some_and(|code| code & !EXCEPTION_BIT == self.head[1]);
        let Some(due) = self.length else {
            return resembles.then_some(Kind::Reply { station: self.station, overlong: false, resembles });
        };
        // When a unit stays silent, what comes next may be a damaged request.
        let is_request = length == PLAIN_FRAME
            && due.abs_diff(length) > 1
            && head.get(2).map(|count| 5 + usize::from(*count)) != Some(due);
        let fits = !is_request && (resembles || (due / 2..=due * 2).contains(&length));
        fits.then_some(Kind::Reply { station: self.station, overlong: length > due, resembles })
    }
}
