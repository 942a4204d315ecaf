use proptest::prelude::*;

use super::*;
use crate::protocol::Role::{Request, Response};
use crate::protocol::{Role, ascii, rtu};

fn listing(message: &Message) -> Vec<String> {
    fields(message).iter().map(|field| format!("{:?} {}: {}", field.bytes, field.name, field.text)).collect()
}

/// The fields after the function code and before the CRC.
fn inner(role: Role, quirks: Quirks, pdu: &[u8]) -> String {
    let all = fields(&Message::rtu(&rtu::encode(1, pdu), role, quirks));
    let inner: Vec<_> = all[2..all.len() - 1].iter().map(|field| format!("{} {}", field.name, field.text)).collect();
    inner.join("; ")
}

#[test]
fn one_request_in_each_envelope() {
    let (pdu, plain) = ([3, 0, 0x6B, 0, 3], Quirks::empty());
    assert_eq!(
        listing(&Message::rtu(&rtu::encode(17, &pdu), Request, plain)),
        [
            "0..1 unit: 17",
            "1..2 function: 3 (read holding registers)",
            "2..4 address: 107 (0x006b)",
            "4..6 count: 3 (holding 107-109)",
            "6..8 CRC: 0x8776 (correct)"
        ]
    );
    let text = listing(&Message::ascii(&ascii::encode(17, &pdu), &[17, 3, 0, 0x6B, 0, 3], Request, plain));
    assert_eq!(text[3], "5..9 address: 107 (0x006b)");
    assert_eq!(text[5..], ["13..15 LRC: 0x7E (correct)", r"15..17 line end: \r\n"]);
    let network = listing(&Message::tcp(&[1, 2, 0, 0, 0, 6, 17, 3, 0, 0x6B, 0, 3], Request, plain));
    assert_eq!(network[..4], ["0..2 transaction: 258", "2..4 protocol: 0", "4..6 length: 6", "6..7 unit: 17"]);
}

#[test]
fn every_public_function_is_taken_apart() {
    let cases: &[(Role, &[u8], &str)] = &[
        (Response, &[1, 1, 5], "byte count 1; data 1 byte"),
        (Request, &[5, 0, 9, 0xFF, 0], "address 9 (0x0009); value on (0xff00)"),
        (Response, &[6, 0, 1, 1, 0], "address 1 (0x0001); value 256 (0x0100)"),
        (Response, &[7, 0x6D], "status 0b01101101"),
        (Response, &[8, 0, 12, 0, 7], "sub-function 12 (bus error count); data 7 (0x0007)"),
        (Response, &[11, 0xFF, 0xFF, 1, 8], "status 0xffff (busy); event count 264"),
        (
            Response,
            &[12, 7, 0, 0, 0, 1, 0, 2, 0x80],
            "byte count 7; status 0x0000 (ready); event count 1; message count 2; event 0x80 (received)",
        ),
        (Request, &[15, 0, 2, 0, 3, 1, 5], "address 2 (0x0002); count 3 (coil 2-4); byte count 1; data 1 byte"),
        (Response, &[17, 3, b'A', 0x1B, 0xFF], r#"byte count 3; server ID "A\x1b\xff""#),
        (Request, &[20, 7, 6, 0, 4, 0, 1, 0, 2], "byte count 7; reference type 6; file 4; record 1; registers 2"),
        (Response, &[20, 4, 3, 6, 0, 1], "byte count 4; length 3; reference type 6; data 2 bytes"),
        (
            Request,
            &[21, 9, 6, 0, 4, 0, 1, 0, 1, 0, 0],
            "byte count 9; reference type 6; file 4; record 1; registers 1; data 2 bytes",
        ),
        (Request, &[22, 0, 4, 0, 0xF2, 0, 0x25], "address 4 (0x0004); AND mask 0x00f2; OR mask 0x0025"),
        (
            Request,
            &[23, 0, 3, 0, 2, 0, 9, 0, 1, 2, 0, 0],
            "read address 3 (0x0003); read count 2 (holding 3-4); write address 9 (0x0009); \
             write count 1 (holding 9); byte count 2; data 2 bytes",
        ),
        (Response, &[24, 0, 4, 0, 1, 0, 9], "byte count 4; queue length 1; queued 9 (0x0009)"),
        (
            Response,
            &[43, 14, 1, 1, 0, 0, 1, 0, 2, b'H', b'i'],
            "MEI type 14 (device identification); category 1 (basic); conformity 0x01; more follows 0 (no); \
             next object 0; objects 1; vendor \"Hi\"",
        ),
        (Response, &[0x83, 2], "exception 2 (illegal data address)"),
        (Request, &[65, 1, 2, 3], "data 3 bytes"),
    ];
    for (role, pdu, expected) in cases {
        assert_eq!(inner(*role, Quirks::empty(), pdu), *expected);
    }
}

#[test]
fn dialects_are_shown_as_sent() {
    assert_eq!(inner(Response, Quirks::WIDE_BYTE_COUNT, &[3, 0, 2, 1, 2]), "byte count 2; data 2 bytes");
    let write = inner(Request, Quirks::NO_BYTE_COUNT, &[16, 0, 1, 0, 1, 0, 5]);
    assert_eq!(write, "address 1 (0x0001); count 1 (holding 1); data 2 bytes");
    let unchecked = listing(&Message::rtu(&[17, 3, 0, 0x6B, 0, 3, 0, 0], Request, Quirks::CRC_ZERO));
    assert_eq!(unchecked[4], "6..8 CRC: 0x0000 (should be 0x8776)");
}

proptest! {
    #[test]
    fn every_byte_is_in_one_field(function in 0u8..45, data in prop::collection::vec(0u8..16, 0..14), dialect: u8) {
        crate::internals::fuzz::fields(&[&[dialect, 1, function], &data[..]].concat());
    }
}
