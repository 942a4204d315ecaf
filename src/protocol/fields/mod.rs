//! A message taken apart for people: each field with its name, its meaning and its bytes.

use std::borrow::Cow;
use std::ops::Range;

use super::pdu::identity_objects;
use super::{Message, Pdu, Protocol, Quirks, Span, crc, exception_name, function_name, mbap};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Field {
    pub name: Cow<'static, str>,
    /// Bytes that are not printable ASCII are escaped.
    pub text: String,
    /// Where it lies in [`Message::bytes`].
    pub bytes: Range<usize>,
}

/// The fields in wire order. Every byte of the message is in exactly one of them.
pub fn fields(message: &Message) -> Vec<Field> {
    let mut cutter = Cutter { message, cut: 0, fields: Vec::new() };
    let bytes = message.bytes();
    let unit = format!("{}{}", message.unit, if message.is_broadcast() { " (broadcast)" } else { "" });
    match message.protocol {
        Protocol::Rtu => {
            cutter.wire("unit", 1, unit);
            cutter.pdu();
            cutter.wire("CRC", 2, crc_verdict(message));
        }
        Protocol::Ascii => {
            cutter.wire("start", 1, ":".into());
            cutter.wire("unit", 2, unit);
            cutter.pdu();
            let lrc = bytes.iter().skip(cutter.wire_end()).take(2).map(|&digit| char::from(digit));
            cutter.wire("LRC", 2, format!("0x{} (correct)", lrc.collect::<String>()));
            cutter.line_end();
        }
        Protocol::Tcp => {
            for (name, word) in ["transaction", "protocol", "length"].into_iter().zip(words(&bytes[..mbap::HEADER])) {
                cutter.wire(name, 2, word.to_string());
            }
            cutter.wire("unit", 1, unit);
            cutter.pdu();
        }
        Protocol::LsiTty => {
            let length = bytes.iter().rposition(|byte| !b"\r\n".contains(byte)).map_or(0, |last| last + 1);
            cutter.wire("text", length, bytes[..length].escape_ascii().to_string());
            cutter.line_end();
        }
    }
    cutter.fields
}

/// Cuts fields off the front of a message.
struct Cutter<'a> {
    message: &'a Message,
    /// How much of the body is in fields.
    cut: usize,
    fields: Vec<Field>,
}

impl<'a> Cutter<'a> {
    fn wire_end(&self) -> usize {
        self.fields.last().map_or(0, |field| field.bytes.end)
    }

    fn wire(&mut self, name: impl Into<Cow<'static, str>>, length: usize, text: String) {
        let start = self.wire_end();
        let end = (start + length).min(self.message.bytes().len());
        if end > start {
            self.fields.push(Field { name: name.into(), text, bytes: start..end });
        }
    }

    fn line_end(&mut self) {
        let end = &self.message.bytes()[self.wire_end()..];
        self.wire("line end", end.len(), end.escape_ascii().to_string());
    }

    fn rest(&self) -> &'a [u8] {
        &self.message.body()[self.cut..]
    }

    /// Up to `length` bytes of the body.
    fn take(&mut self, name: impl Into<Cow<'static, str>>, length: usize, describe: impl FnOnce(&[u8]) -> String) {
        let bytes = &self.rest()[..length.min(self.rest().len())];
        if !bytes.is_empty() {
            self.cut += bytes.len();
            self.wire(name, self.message.wire_offset(self.cut) - self.wire_end(), describe(bytes));
        }
    }

    /// A big-endian number of `length` bytes.
    fn number(&mut self, name: &'static str, length: usize, describe: impl FnOnce(u16) -> String) {
        self.take(name, length, |bytes| describe(bytes.iter().fold(0, |number, &byte| number << 8 | u16::from(byte))));
    }

    fn count(&mut self, name: &'static str, length: usize) {
        self.number(name, length, |count| count.to_string());
    }

    fn named(&mut self, name: &'static str, length: usize, meaning: impl FnOnce(u16) -> Option<&'static str>) {
        self.number(name, length, |code| with_meaning(code, meaning(code)));
    }

    fn address(&mut self, name: &'static str) {
        self.number(name, 2, decimal_and_hex);
    }

    fn span(&mut self, span: Span, address: &'static str, count: &'static str) {
        self.address(address);
        self.number(count, 2, |count| format!("{count} ({span})"));
    }

    /// Whatever stands before `data`, which in a dialect is two bytes or none, counts it.
    fn counted(&mut self, data: &[u8]) {
        self.count("byte count", self.rest().len().saturating_sub(data.len()));
    }

    fn data(&mut self, length: usize) {
        self.take("data", length, byte_count);
    }

    fn pdu(&mut self) {
        let message = self.message;
        self.number("function", 1, |code| match (function_name(message.function), message.exception()) {
            (Some(name), Some(_)) => format!("0x{code:02x} ({name}, refused)"),
            (None, Some(_)) => format!("0x{code:02x} (function {}, refused)", message.function),
            (name, None) => with_meaning(code, name.or(Some("no public layout"))),
        });
        match message.pdu() {
            Pdu::Read(span) | Pdu::Written(span) => self.span(span, "address", "count"),
            Pdu::Data(data) => self.counted(data),
            Pdu::WriteOne { span, .. } => {
                self.address("address");
                self.number("value", 2, if span.table.holds_bits() { coil_state } else { decimal_and_hex });
            }
            Pdu::Write { span, data } => {
                self.span(span, "address", "count");
                self.counted(data);
            }
            Pdu::MaskWrite { .. } => {
                self.address("address");
                self.number("AND mask", 2, |mask| format!("0x{mask:04x}"));
                self.number("OR mask", 2, |mask| format!("0x{mask:04x}"));
            }
            Pdu::ReadWrite { read, write, data } => {
                self.span(read, "read address", "read count");
                self.span(write, "write address", "write count");
                self.counted(data);
            }
            Pdu::ExceptionStatus(_) => self.number("status", 1, |outputs| format!("0b{outputs:08b}")),
            Pdu::Diagnostic { data, .. } => {
                self.named("sub-function", 2, diagnostic_name);
                if data.len() == 2 {
                    self.number("data", 2, decimal_and_hex);
                }
            }
            Pdu::EventCounter { .. } => self.event_counter(),
            Pdu::EventLog(log) => {
                self.counted(log);
                self.event_counter();
                self.count("message count", 2);
                while !self.rest().is_empty() {
                    self.number("event", 1, |event| format!("0x{event:02x} ({})", event_name(event)));
                }
            }
            Pdu::ServerId(id) => {
                self.counted(id);
                self.take("server ID", id.len(), quoted);
            }
            Pdu::FileRecords(records) => {
                self.counted(records);
                self.file_records();
            }
            Pdu::ReadFifo { .. } => self.address("queue address"),
            Pdu::Fifo(queue) => {
                self.counted(queue);
                self.count("queue length", 2);
                while self.rest().len() >= 2 {
                    self.number("queued", 2, decimal_and_hex);
                }
            }
            Pdu::Identify { .. } => {
                self.identification();
                self.named("object", 1, object_name);
            }
            Pdu::Identity { objects, .. } => self.identity(objects),
            Pdu::Exception(code) => self.named("exception", 1, |_| exception_name(code)),
            Pdu::Query | Pdu::Opaque(_) => {}
        }
        self.data(usize::MAX);
    }

    fn event_counter(&mut self) {
        self.number("status", 2, |status| match status {
            0 => "0x0000 (ready)".into(),
            0xFFFF => "0xffff (busy)".into(),
            _ => format!("0x{status:04x}"),
        });
        self.count("event count", 2);
    }

    /// `6 file record length`, with data after it in a write; `length 6 data` in the reply to a read.
    fn file_records(&mut self) {
        let reading = self.message.function == 20;
        if reading && self.message.role == super::Role::Response {
            while let [length @ 1..=255, _, ..] = *self.rest() {
                self.count("length", 1);
                self.count("reference type", 1);
                self.data(usize::from(length) - 1);
            }
            return;
        }
        while let [_, _, _, _, _, high, low, ..] = *self.rest() {
            self.count("reference type", 1);
            for name in ["file", "record", "registers"] {
                self.count(name, 2);
            }
            if !reading {
                self.data(2 * usize::from(u16::from_be_bytes([high, low])));
            }
        }
    }

    fn identification(&mut self) {
        self.named("MEI type", 1, |_| Some("device identification"));
        self.named("category", 1, |code| {
            ["basic", "regular", "extended", "one object"].get(usize::from(code).checked_sub(1)?).copied()
        });
    }

    fn identity(&mut self, objects: &[u8]) {
        self.identification();
        self.number("conformity", 1, |level| format!("0x{level:02x}"));
        self.named("more follows", 1, |more| Some(if more == 0 { "no" } else { "yes" }));
        self.count("next object", 1);
        self.count("objects", 1);
        for (id, text) in identity_objects(objects) {
            let name = object_name(id.into()).map_or_else(|| format!("object {id}").into(), Cow::Borrowed);
            self.take(name, 2 + text.len(), |_| quoted(text));
        }
    }
}

fn words(bytes: &[u8]) -> impl Iterator<Item = u16> {
    bytes.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]]))
}

fn crc_verdict(message: &Message) -> String {
    let (covered, sent) = message.bytes().split_at(message.bytes().len() - 2);
    let (sent, due) = (u16::from_le_bytes([sent[0], sent[1]]), crc::checksum(covered));
    if sent == due {
        format!("0x{sent:04x} (correct)")
    } else if message.quirks.contains(Quirks::CRC_SWAPPED) {
        format!("0x{due:04x} (correct, but sent high byte first)")
    } else {
        format!("0x{sent:04x} (should be 0x{due:04x})")
    }
}

fn with_meaning(code: u16, meaning: Option<&str>) -> String {
    meaning.map_or_else(|| code.to_string(), |meaning| format!("{code} ({meaning})"))
}

fn decimal_and_hex(number: u16) -> String {
    format!("{number} (0x{number:04x})")
}

fn byte_count(bytes: &[u8]) -> String {
    format!("{} byte{}", bytes.len(), if bytes.len() == 1 { "" } else { "s" })
}

fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii())
}

fn coil_state(value: u16) -> String {
    match value {
        0 => "off (0x0000)".into(),
        0xFF00 => "on (0xff00)".into(),
        _ => format!("0x{value:04x} (neither on nor off)"),
    }
}

fn diagnostic_name(sub_function: u16) -> Option<&'static str> {
    Some(match sub_function {
        0 => "echo the data",
        1 => "restart communications",
        2 => "diagnostic register",
        3 => "change the ASCII delimiter",
        4 => "listen only",
        10 => "clear counters",
        11 => "bus message count",
        12 => "bus error count",
        13 => "exception count",
        14 => "device message count",
        15 => "no-response count",
        16 => "NAK count",
        17 => "busy count",
        18 => "overrun count",
        20 => "clear the overrun count",
        _ => return None,
    })
}

fn event_name(event: u16) -> &'static str {
    match event {
        0 => "communications restarted",
        4 => "began to listen only",
        0x40..=0x7F => "sent",
        0x80.. => "received",
        _ => "not defined",
    }
}

fn object_name(id: u16) -> Option<&'static str> {
    ["vendor", "product code", "revision", "vendor URL", "product", "model", "application"]
        .get(usize::from(id))
        .copied()
}

#[cfg(test)]
mod tests;
