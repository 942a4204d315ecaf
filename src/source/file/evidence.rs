//! Quick looks for frames, to tell whether a reading of a file is right. Framing proper comes later.

use crate::protocol::{Quirks, Role, ascii, crc, lsi_tty, mbap, pdu, rtu};

/// A frame at the front of some bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sighting {
    pub length: usize,
    /// `None` if it fits both.
    pub role: Option<Role>,
}

fn by_role(length_as: impl Fn(Role) -> Option<usize>) -> Option<Sighting> {
    match (length_as(Role::Request), length_as(Role::Response)) {
        (Some(length), None) => Some(Sighting { length, role: Some(Role::Request) }),
        (None, Some(length)) => Some(Sighting { length, role: Some(Role::Response) }),
        (request, response) => request.max(response).map(|length| Sighting { length, role: None }),
    }
}

/// A PDU that fills `body` and follows the grammar of its function.
fn whole_pdu(body: &[u8], length: usize) -> Option<Sighting> {
    by_role(|role| matches!(pdu::parse(body, role, Quirks::empty()), Ok(([], _))).then_some(length))
}

/// An RTU frame whose grammar and CRC both hold, in either order of the CRC's bytes.
pub fn rtu_frame(bytes: &[u8]) -> Option<Sighting> {
    by_role(|role| {
        let (rest, shape) = rtu::shape(bytes, role, Quirks::empty()).ok()?;
        let length = bytes.len() - rest.len();
        let sum = crc::checksum(&bytes[..length - 2]);
        (sum == shape.checksum || sum.swap_bytes() == shape.checksum).then_some(length)
    })
}

pub fn ascii_frame(bytes: &[u8]) -> Option<Sighting> {
    let (rest, content) = ascii::frame(bytes).ok()?;
    whole_pdu(content.get(1..)?, bytes.len() - rest.len())
}

/// A line of Modbus ASCII, of any function, or of the LSI text protocol.
pub fn text_line(bytes: &[u8]) -> Option<Sighting> {
    let (rest, role) = match *bytes.first()? {
        b':' => ascii::frame(bytes).ok().map(|(rest, _)| (rest, ascii_frame(bytes).and_then(|frame| frame.role)))?,
        first if lsi_tty::can_begin(first) => {
            // A bare `OK` could be anyone's.
            let (rest, head) = lsi_tty::head(bytes).ok().filter(|(_, head)| head.unit.is_some())?;
            (rest, Some(head.role))
        }
        _ => return None,
    };
    Some(Sighting { length: bytes.len() - rest.len(), role })
}

/// As [`text_line`], but only where a checksum and the grammar vouch for the line.
pub fn checked_text_line(bytes: &[u8]) -> Option<Sighting> {
    let is_checked = || lsi_tty::head(bytes).is_ok_and(|(_, head)| head.checked || head.role == Role::Request);
    ascii_frame(bytes).or_else(|| text_line(bytes).filter(|_| is_checked()))
}

pub fn serial_frame(bytes: &[u8]) -> Option<Sighting> {
    rtu_frame(bytes).or_else(|| text_line(bytes))
}

/// Whether a CRC holds over all of `bytes`, as it does on a private function.
pub fn is_sealed(bytes: &[u8]) -> bool {
    // FF FF 00 00 passes, and so does any frame with zeros after it.
    (rtu::SHORTEST..=rtu::LONGEST).contains(&bytes.len()) && !matches!(bytes[1], 0 | 0xFF) && crc::is_valid(bytes)
}

/// A Modbus/TCP message whose length and grammar agree.
pub fn adu(bytes: &[u8]) -> Option<Sighting> {
    let (_, adu) = mbap::adu(bytes).ok()?;
    whole_pdu(&adu[mbap::HEADER..], adu.len())
}

/// Every frame that `find` sees in `bytes`, as its offset and itself.
pub fn scan<'a>(
    bytes: &'a [u8],
    find: impl Fn(&[u8]) -> Option<Sighting> + 'a,
) -> impl Iterator<Item = (usize, Sighting)> + 'a {
    let mut next = 0;
    std::iter::from_fn(move || {
        let (start, frame) = (next..bytes.len()).find_map(|start| Some((start, find(&bytes[start..])?)))?;
        next = start + frame.length;
        Some((start, frame))
    })
}

/// How many of `bytes` lie in frames.
pub fn covered(bytes: &[u8], find: impl Fn(&[u8]) -> Option<Sighting>) -> usize {
    scan(bytes, find).map(|(_, frame)| frame.length).sum()
}

/// Whether the last of `bytes` is the last of a serial frame.
pub fn ends_in_frame(bytes: &[u8]) -> bool {
    scan(bytes, serial_frame).last().is_some_and(|(start, frame)| start + frame.length == bytes.len())
}
