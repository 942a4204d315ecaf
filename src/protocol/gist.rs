//! The little that must be known of two messages to say whether one answers the other.

use super::{Message, Pdu, Protocol, Quirks, Role, pdu};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Gist {
    pub protocol: Protocol,
    pub unit: u8,
    pub function: u8,
    key: Key,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Key {
    Any,
    /// The data bytes that a read asks for, or that its reply carries.
    Size(u32),
    /// What the reply to a write of several items repeats.
    Extent {
        start: u16,
        count: u16,
    },
    /// What a reply repeats that is a copy of its request.
    Copy {
        place: u16,
        content: u32,
    },
}

/// How a reply agrees with a request of the same function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Exact,
    /// Twice the data that was asked for, as registers of four bytes give.
    Doubled,
    OtherSize,
    OtherContent,
    OtherPlace,
}

impl Fit {
    pub fn quirks(self) -> Quirks {
        match self {
            Self::Exact => Quirks::empty(),
            Self::Doubled => Quirks::WIDE_REGISTERS,
            Self::OtherSize => Quirks::SIZE_MISMATCH,
            Self::OtherContent | Self::OtherPlace => Quirks::REPLY_DIFFERS,
        }
    }
}

impl Gist {
    /// `code` is the function code as sent.
    #[inline(always)]
    pub fn new(protocol: Protocol, unit: u8, code: u8, role: Role, pdu: &Pdu<'_>) -> Self {
        let digest = |data: &[u8]| data.iter().fold(0u32, |sum, &byte| sum.wrapping_mul(257).wrapping_add(byte.into()));
        let key = match *pdu {
            Pdu::Read(span) | Pdu::ReadWrite { read: span, .. } => Key::Size(span.data_bytes() as u32),
            Pdu::Data(data) => Key::Size(data.len() as u32),
            Pdu::Write { span, .. } | Pdu::Written(span) => Key::Extent { start: span.start, count: span.count },
            Pdu::WriteOne { span, value } => Key::Copy { place: span.start, content: value.into() },
            Pdu::MaskWrite { address, and, or } => {
                Key::Copy { place: address, content: u32::from(and) << 16 | u32::from(or) }
            }
            Pdu::Diagnostic { sub_function: 0, data } => Key::Copy { place: 0, content: digest(data) },
            // The other sub-functions answer with a counter.
            Pdu::Diagnostic { sub_function, .. } => Key::Copy { place: sub_function, content: 0 },
            Pdu::FileRecords(records) if code == 21 => Key::Copy { place: 0, content: digest(records) },
            _ => Key::Any,
        };
        let refusal = role == Role::Response && matches!(pdu, Pdu::Exception(_));
        Self { protocol, unit, function: if refusal { code & !pdu::EXCEPTION_BIT } else { code }, key }
    }

    #[inline(always)]
    pub fn of(message: &Message) -> Self {
        // Each arm gets a copy of the code, which the compiler cuts down to what a read of registers needs.
        match (message.protocol, message.role, message.body()) {
            (Protocol::Rtu, Role::Request, [3 | 4, _, _, _, _]) => Self::parsed(message),
            (Protocol::Rtu, Role::Response, [3 | 4, ..]) => Self::parsed(message),
            _ => Self::parsed(message),
        }
    }

    #[inline(always)]
    fn parsed(message: &Message) -> Self {
        Self::new(message.protocol, message.unit, message.function, message.role, &message.pdu())
    }

    /// The same, for a message whose fields have not all arrived.
    pub fn vague(self) -> Self {
        Self { key: Key::Any, ..self }
    }

    /// The data bytes that a read asks for, or that its reply carries.
    pub fn size(&self) -> Option<u32> {
        if let Key::Size(bytes) = self.key { Some(bytes) } else { None }
    }

    /// Whether the reply is a copy of the request, so that the bytes alone do not give the role.
    pub fn is_mirrored(&self) -> bool {
        matches!(self.key, Key::Copy { .. })
    }

    /// How `reply` agrees with this request, whatever address it comes from.
    #[inline(always)]
    pub fn answered_by(&self, reply: &Self) -> Option<Fit> {
        let unnamed = reply.protocol == Protocol::LsiTty && reply.function == 0;
        if self.protocol != reply.protocol || (self.function != reply.function && !unnamed) {
            return None;
        }
        Some(match (self.key, reply.key) {
            (Key::Any, _) | (_, Key::Any) => Fit::Exact,
            (asked, given) if asked == given => Fit::Exact,
            (Key::Size(asked), Key::Size(given)) if given == 2 * asked && self.function > 2 => Fit::Doubled,
            (Key::Size(_), _) => Fit::OtherSize,
            (Key::Extent { start: asked, .. }, Key::Extent { start: given, .. }) if asked == given => Fit::OtherSize,
            (Key::Copy { place: asked, .. }, Key::Copy { place: given, .. }) if asked == given => Fit::OtherContent,
            _ => Fit::OtherPlace,
        })
    }

    /// Whether `reply` comes from the address that was asked, and is just what was asked for.
    #[inline]
    pub fn is_met_by(&self, reply: &Self) -> bool {
        self.shares_unit(reply) && self.answered_by(reply) == Some(Fit::Exact)
    }

    /// Whether `reply` comes from the address that was asked. A bare `OK` of the LSI protocol names none.
    #[inline]
    pub fn shares_unit(&self, reply: &Self) -> bool {
        self.unit == reply.unit || (reply.protocol == Protocol::LsiTty && reply.unit == 0)
    }
}
