//! How strongly the fields of a PDU speak for it, since the standard allows few of their values.

use crate::protocol::{Pdu, Role, Span, function_name, pdu};

/// Bits of evidence in the function code and fields, or `None` if the standard forbids them.
#[inline(always)]
pub fn evidence(code: u8, role: Role, pdu: &Pdu<'_>) -> Option<i32> {
    let (allowed, bits) = match *pdu {
        Pdu::Read(span) => (is_legal(span), if span.table.holds_bits() { 10 } else { 14 }),
        Pdu::Data(data) => ((1..=252).contains(&data.len()) && (code <= 2 || data.len() % 2 == 0), 5),
        Pdu::WriteOne { value, .. } if code == 5 => (matches!(value, 0 | 0xFF00), 18),
        Pdu::Write { span, data } => (is_legal(span) && carries(span, data), 22),
        Pdu::Written(span) => (is_legal(span), 10),
        Pdu::ReadWrite { read, write, data } => (is_legal(read) && is_legal(write) && carries(write, data), 28),
        Pdu::Diagnostic { sub_function, .. } => (sub_function <= 21, 14),
        Pdu::EventCounter { status, .. } => (matches!(status, 0 | 0xFFFF), 18),
        Pdu::EventLog(log) => ((6..=70).contains(&log.len()), 7),
        Pdu::ServerId(identity) => (!identity.is_empty(), 5),
        Pdu::FileRecords(records) => (are_file_records(code, role, records), 14),
        Pdu::Fifo(queue) => (matches!(queue, [0, count, values @ ..] if values.len() == 2 * usize::from(*count)), 22),
        Pdu::Identify { code, .. } | Pdu::Identity { code, .. } => ((1..=4).contains(&code), 18),
        Pdu::Exception(reason) => {
            let function = code & !pdu::EXCEPTION_BIT;
            ((1..=11).contains(&reason) && (function_name(function).is_some() || pdu::is_private(function)), 5)
        }
        Pdu::Opaque(_) => (false, 0),
        _ => (true, 5),
    };
    allowed.then_some(bits)
}

fn is_legal(span: Span) -> bool {
    (1..=250).contains(&span.data_bytes())
}

/// Twice the size is the Enron dialect.
fn carries(span: Span, data: &[u8]) -> bool {
    data.len() == span.data_bytes() || (!span.table.holds_bits() && data.len() == 2 * span.data_bytes())
}

/// Every sub-request and sub-response has reference type 6.
fn are_file_records(code: u8, role: Role, records: &[u8]) -> bool {
    match (code, role, records) {
        (20, Role::Request, [6, ..]) => records.len().is_multiple_of(7),
        (20, Role::Response, [length, 6, ..]) => length % 2 == 1 && usize::from(*length) < records.len(),
        (21, _, [6, ..]) => records.len() >= 9,
        _ => false,
    }
}

/// How many bytes of an RTU frame must be there before its fields can be judged.
pub fn header_length(code: u8, role: Role) -> usize {
    match (code, role) {
        (1..=4 | 12 | 17 | 23 | pdu::EXCEPTION_BIT.., Role::Response) => 3,
        (21 | 22, _) => usize::MAX,
        (23, _) => 11,
        (15 | 16, Role::Request) => 7,
        _ => 6,
    }
}
