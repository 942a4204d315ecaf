//! Taking any message apart into fields.

use crate::protocol::{Message, Quirks, Role, ascii, rtu};

/// A byte of quirks, a unit, then a PDU. In every protocol and role, the fields must tile the message.
pub fn fields(data: &[u8]) {
    let [quirks, unit, pdu @ ..] = data else { return };
    if !(1..=253).contains(&pdu.len()) {
        return;
    }
    let quirks = Quirks::from_bits_truncate((*quirks).into());
    let adu = [&[0, 1, 0, 0, 0, pdu.len() as u8 + 1], &data[1..]].concat();
    for role in [Role::Request, Role::Response] {
        for message in [
            Message::rtu(&rtu::encode(*unit, pdu), role, quirks),
            Message::ascii(&ascii::encode(*unit, pdu), &data[1..], role, quirks),
            Message::tcp(&adu, role, quirks),
            Message::lsi_tty(pdu, role, *unit, 0),
        ] {
            let mut end = 0;
            for field in crate::protocol::fields::fields(&message) {
                assert!(field.bytes.start == end && field.bytes.end > end, "{field:?} in {message:?}");
                assert!(!field.text.contains(char::is_control), "{field:?}");
                end = field.bytes.end;
            }
            assert_eq!(end, message.bytes().len(), "{message:?}");
        }
    }
}
