//! The registers or bits that a frame carries, at their addresses.

use std::ops::Range;

use super::{Message, Pdu, Quirks, Span, Table};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Block<'a> {
    pub table: Table,
    pub start: u16,
    /// How many registers or bits are really here: no more than were asked for or sent.
    pub count: u16,
    pub data: &'a [u8],
    /// Bytes in a register: 2, or 4 in the Enron dialect.
    pub width: u8,
    /// The data is being written, not read.
    pub written: bool,
    /// Where `data` begins in the message's body.
    pub offset: u16,
}

impl<'a> Block<'a> {
    /// `None` for a frame with no data, or for a reply whose request, and so its addresses, is unknown.
    pub fn carried_by(message: &'a Message, request: Option<&Message>) -> Option<Self> {
        let body = message.body();
        let written = message.role == super::Role::Request;
        let (span, data): (Span, &[u8]) = match message.pdu() {
            Pdu::Data(data) => (request?.pdu().span()?, data),
            Pdu::Write { span, data } | Pdu::ReadWrite { write: span, data, .. } => (span, data),
            Pdu::WriteOne { span, .. } if written && span.table == Table::Holding => (span, &body[3..]),
            // A coil is switched by FF00 or 0000, so its state is the lowest bit of the first byte.
            Pdu::WriteOne { span, value: 0 | 0xFF00 } if written => (span, &body[3..]),
            _ => return None,
        };
        let width = if message.quirks.contains(Quirks::WIDE_REGISTERS) { 4 } else { 2 };
        let present = if span.table.holds_bits() { data.len() * 8 } else { data.len() / usize::from(width) };
        let count = present.min(span.count.into()).min(0x1_0000 - usize::from(span.start)) as u16;
        let offset = (body.len() - data.len()) as u16;
        Some(Self { table: span.table, start: span.start, count, data, width, written, offset })
    }

    pub fn span(&self) -> Span {
        Span { table: self.table, start: self.start, count: self.count }
    }

    /// Each address with its content: 0 or 1 for a bit.
    pub fn items(self) -> impl Iterator<Item = (u16, u32)> {
        (0..self.count).map(move |index| (self.start + index, self.item(usize::from(index))))
    }

    /// The content of the `index`th register or bit.
    #[inline]
    pub fn item(&self, index: usize) -> u32 {
        if self.table.holds_bits() {
            return u32::from(self.data[index / 8] >> (index % 8) & 1);
        }
        match self.width {
            2 => u16::from_be_bytes(self.data.as_chunks().0[index]).into(),
            _ => u32::from_be_bytes(self.data.as_chunks().0[index]),
        }
    }

    /// Where `count` items from `address`, which must lie in the block, are in the message's body.
    pub fn bytes_of(&self, address: u16, count: u16) -> Range<u16> {
        let (first, width) = (address - self.start, u16::from(self.width));
        if self.table.holds_bits() {
            self.offset + first / 8..self.offset + (first + count).div_ceil(8)
        } else {
            self.offset + first * width..self.offset + (first + count) * width
        }
    }
}
