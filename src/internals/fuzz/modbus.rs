//! The Modbus parsers: a frame is unfinished until its last byte, and what is encoded parses back.

use crate::protocol::{Quirks, Role, ascii, mbap, rtu};

/// Any bytes, as RTU in each role and dialect, as ASCII and as Modbus/TCP.
pub fn modbus(data: &[u8]) {
    for role in [Role::Request, Role::Response] {
        for dialect in [Quirks::empty(), Quirks::WIDE_BYTE_COUNT, Quirks::NO_BYTE_COUNT] {
            streams(data, |input| rtu::shape(input, role, dialect).map(|(rest, _)| rest.len()));
        }
    }
    streams(data, |input| ascii::frame(input).map(|(rest, _)| rest.len()));
    streams(data, |input| mbap::adu(input).map(|(rest, _)| rest.len()));
    if let [unit, pdu @ ..] = data
        && (1..=253).contains(&pdu.len())
    {
        assert_eq!(ascii::frame(&ascii::encode(*unit, pdu)), Ok((&[][..], data.to_vec())));
    }
}

/// `parse` gives how many bytes are left over.
fn streams(data: &[u8], parse: impl Fn(&[u8]) -> Result<usize, nom::Err<()>>) {
    if let Ok(left) = parse(data) {
        let frame = &data[..data.len() - left];
        assert_eq!(parse(frame), Ok(0));
        assert!((0..frame.len()).all(|cut| parse(&frame[..cut]).is_err_and(|error| error.is_incomplete())));
    }
}
