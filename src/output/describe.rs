//! Frames in a few words. What comes from the bus is made printable here.

use crate::model::{Frame, printable, spaced_hex};
use crate::protocol::{Message, Pdu, Protocol, Table, exception_name, function_name, pdu};

/// `read holding registers`, `private function 65`, `command I`.
pub fn function(message: &Message) -> String {
    match (message.protocol, message.function) {
        (Protocol::LsiTty, 0) => "text line".into(),
        (Protocol::LsiTty, letter) => format!("command {}", char::from(letter)),
        (_, code) if pdu::is_private(code) => format!("private function {code}"),
        (_, code) => function_name(code).map_or_else(|| format!("function {code}"), String::from),
    }
}

/// `exception 2 (illegal data address)`.
pub fn exception(code: u8) -> String {
    exception_name(code).map_or_else(|| format!("exception {code}"), |name| format!("exception {code} ({name})"))
}

/// The fields of a frame, apart from the registers or bits that it carries at known addresses.
pub fn fields(frame: &Frame) -> String {
    let message = &frame.message;
    if message.protocol == Protocol::LsiTty {
        return quoted(message.body().trim_ascii_end());
    }
    if let Some(block) = frame.block().filter(|block| !block.written) {
        let spare = block.data.len().saturating_sub(block.bytes_of(block.start, block.count).len());
        let rest = &block.data[block.data.len() - spare..];
        return format!("{}{}", block.span(), if spare > 0 { format!(", then {}", data(rest)) } else { String::new() });
    }
    match message.pdu() {
        Pdu::WriteOne { span, value: value @ (1..=0xFEFF | 0xFF01..) } if span.table == Table::Coil => {
            format!("{span} = {value:#06x}")
        }
        Pdu::WriteOne { span, value } if !frame.is_request() && span.table == Table::Holding => {
            format!("{span} = {value}")
        }
        Pdu::Write { span, data: bytes }
            if bytes.len() > span.data_bytes() && frame.block().is_some_and(|block| block.width == 2) =>
        {
            format!("{span}, then {}", data(&bytes[span.data_bytes()..]))
        }
        Pdu::Read(span) | Pdu::Written(span) | Pdu::Write { span, .. } | Pdu::WriteOne { span, .. } => span.to_string(),
        Pdu::MaskWrite { address, and, or } => format!("holding {address} and {and:#06x} or {or:#06x}"),
        Pdu::ReadWrite { read, write, .. } => format!("read {read}, write {write}"),
        Pdu::Query => String::new(),
        Pdu::ExceptionStatus(status) => format!("status {status:#010b}"),
        Pdu::Diagnostic { sub_function, data: bytes } => format!("sub-function {sub_function}, {}", data(bytes)),
        Pdu::EventCounter { status, events } => format!("{events} events, status {status:#06x}"),
        Pdu::ReadFifo { address } => format!("holding {address}"),
        Pdu::Identify { code, object } => format!("code {code}, from object {object}"),
        Pdu::Identity { objects, .. } => {
            let texts = pdu::identity_objects(objects).map(|(id, text)| format!("{id}={}", quoted(text)));
            texts.collect::<Vec<_>>().join(" ")
        }
        Pdu::Exception(code) => exception(code),
        Pdu::Data(bytes)
        | Pdu::EventLog(bytes)
        | Pdu::ServerId(bytes)
        | Pdu::FileRecords(bytes)
        | Pdu::Fifo(bytes)
        | Pdu::Opaque(bytes) => data(bytes),
    }
}

/// `2 bytes: 01 ff`.
pub fn data(bytes: &[u8]) -> String {
    match bytes.len() {
        0 => "no data".into(),
        1 => format!("1 byte: {}", spaced_hex(bytes)),
        length => format!("{length} bytes: {}", spaced_hex(bytes)),
    }
}

/// Bytes that are not UTF-8 are escaped, not replaced, so that none is hidden.
fn quoted(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => format!("\"{}\"", printable(text)),
        Err(_) => format!("\"{}\"", bytes.escape_ascii()),
    }
}
