//! One intact message of any protocol.

use super::storage::Storage;
use super::{Pdu, Quirks, lsi_tty, mbap, pdu};

/// How a message is written on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// Modbus RTU.
    Rtu,
    /// Modbus ASCII.
    Ascii,
    /// Modbus/TCP or Modbus/UDP.
    Tcp,
    /// The text protocol of LSI LASTEM data loggers.
    LsiTty,
}

impl Protocol {
    /// The name used in JSON Lines.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rtu => "rtu",
            Self::Ascii => "ascii",
            Self::Tcp => "tcp",
            Self::LsiTty => "lsi-tty",
        }
    }
}

/// Whether a message asks or answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// Sent by a master.
    Request,
    /// Sent by a device.
    Response,
}

impl Role {
    /// The name used in JSON Lines.
    pub fn name(self) -> &'static str {
        match self {
            Self::Request => "request",
            Self::Response => "response",
        }
    }
}

/// Cheap to clone: the bytes are shared.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Message {
    pub protocol: Protocol,
    pub role: Role,
    pub unit: u8,
    /// Without the exception bit. For `lsi-tty`, the command letter, or 0 where none is known.
    pub function: u8,
    pub quirks: Quirks,
    /// The bytes as sent and, for ASCII, the decoded PDU after them.
    storage: Storage,
    sent: u16,
    body: (u16, u16),
}

impl Message {
    /// An RTU frame of at least four bytes, checksum included.
    #[inline(always)]
    pub fn rtu(frame: &[u8], role: Role, quirks: Quirks) -> Self {
        let sent = frame.len() as u16;
        Self::modbus(Protocol::Rtu, role, frame[0], quirks, frame.into(), sent, (1, sent - 2))
    }

    /// An ASCII frame, with the address and PDU decoded from it.
    pub fn ascii(line: &[u8], decoded: &[u8], role: Role, quirks: Quirks) -> Self {
        let storage = Storage::from(&*[line, &decoded[1..]].concat());
        let body = (line.len() as u16, storage.len() as u16);
        Self::modbus(Protocol::Ascii, role, decoded[0], quirks, storage, body.0, body)
    }

    /// A whole Modbus/TCP ADU.
    pub fn tcp(adu: &[u8], role: Role, quirks: Quirks) -> Self {
        let body = (mbap::HEADER as u16, adu.len() as u16);
        Self::modbus(Protocol::Tcp, role, adu[mbap::HEADER - 1], quirks, adu.into(), body.1, body)
    }

    /// One line of the LSI text protocol, line end included.
    pub fn lsi_tty(line: &[u8], role: Role, unit: u8, command: u8) -> Self {
        let sent = line.len() as u16;
        let (protocol, quirks) = (Protocol::LsiTty, Quirks::empty());
        Self { protocol, role, unit, function: command, quirks, storage: line.into(), sent, body: (0, sent) }
    }

    #[inline(always)]
    fn modbus(
        protocol: Protocol,
        role: Role,
        unit: u8,
        quirks: Quirks,
        storage: Storage,
        sent: u16,
        body: (u16, u16),
    ) -> Self {
        let code = storage[usize::from(body.0)];
        let refusal = role == Role::Response && body.1 - body.0 == 2;
        let function = if refusal { code & !pdu::EXCEPTION_BIT } else { code };
        Self { protocol, role, unit, function, quirks, storage, sent, body }
    }

    /// As sent: checksum, line ends and MBAP header included.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.storage[..usize::from(self.sent)]
    }

    /// The PDU, from its function code on. For `lsi-tty`, the whole line.
    #[inline]
    pub fn body(&self) -> &[u8] {
        &self.storage[usize::from(self.body.0)..usize::from(self.body.1)]
    }

    /// Where byte `offset` of the body begins in [`Self::bytes`].
    pub fn wire_offset(&self, offset: usize) -> usize {
        match self.protocol {
            Protocol::Ascii => 3 + 2 * offset,
            _ => usize::from(self.body.0) + offset,
        }
    }

    #[inline(always)]
    pub fn pdu(&self) -> Pdu<'_> {
        match self.protocol {
            Protocol::LsiTty => Pdu::Opaque(self.body()),
            _ => pdu::interpret(self.body(), self.role, self.quirks),
        }
    }

    #[inline]
    pub fn exception(&self) -> Option<u8> {
        match *self.body() {
            [function, code] if self.protocol != Protocol::LsiTty && function != self.function => Some(code),
            _ => None,
        }
    }

    /// A write to address 0 of a serial line, to which no reply is due.
    pub fn is_broadcast(&self) -> bool {
        self.unit == 0
            && self.role == Role::Request
            && matches!(self.protocol, Protocol::Rtu | Protocol::Ascii)
            && !pdu::only_reads(self.function)
    }

    /// A request that a working device answers.
    pub fn expects_reply(&self) -> bool {
        self.role == Role::Request
            && match self.protocol {
                Protocol::LsiTty => lsi_tty::expects_reply(self.function),
                // Of another protocol, nobody can say.
                _ if self.quirks.contains(Quirks::FOREIGN_SHAPE) => false,
                _ => !self.is_broadcast() && !self.body().starts_with(pdu::FORCE_LISTEN_ONLY),
            }
    }

    /// The Modbus/TCP transaction identifier.
    pub fn transaction(&self) -> Option<u16> {
        (self.protocol == Protocol::Tcp).then(|| u16::from_be_bytes([self.storage[0], self.storage[1]]))
    }
}
