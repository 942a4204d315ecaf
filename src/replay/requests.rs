//! Requests that the recording does not have: where they end, and what they ask.

use crate::model::{Station, spaced_hex};
use crate::protocol::{Message, Quirks, Role, ascii, crc, rtu};
use crate::regression::Poll;

/// The intact Modbus request that `bytes` begins with.
pub fn first_in(bytes: &[u8]) -> Option<Message> {
    let (role, quirks) = (Role::Request, Quirks::empty());
    if let Ok((rest, decoded)) = ascii::frame(bytes) {
        return Some(Message::ascii(&bytes[..bytes.len() - rest.len()], &decoded, role, quirks));
    }
    let (rest, _) = rtu::shape(bytes, role, quirks).ok()?;
    let frame = &bytes[..bytes.len() - rest.len()];
    crc::is_valid(frame).then(|| Message::rtu(frame, role, quirks))
}

pub fn describe(bytes: &[u8]) -> String {
    match first_in(bytes) {
        Some(request) => {
            let poll = Poll::of(Station::serial(request.unit), &request);
            format!("unit {}, {poll}: {}", request.unit, spaced_hex(bytes))
        }
        None => spaced_hex(bytes),
    }
}
