//! The rules file.

use crate::dictionary::Decoder;
use crate::model::encoding::decode_text;
use crate::model::{Event, Read, Timestamp};
use crate::protocol::rtu;
use crate::regression::rules::Rules;
use crate::regression::{Entries, Suite};
use crate::session::Session;

/// A refusal names the file, and a file that is accepted gives a printable verdict on each of its rules.
pub fn rules(data: &[u8]) {
    let rules = match Rules::parse("fuzz.toml", &decode_text(data)) {
        Ok(rules) => [rules],
        Err(error) => return assert!(error.to_string().starts_with("fuzz.toml")),
    };
    let pdus: [&[u8]; 4] = [&[3, 0, 0, 0, 1], &[3, 2, 0, 7], &[3, 0, 0, 0, 1], &[0x83, 2]];
    let read =
        |(pdu, n): (&[u8], i64)| Event::Read(Read::new(Some(Timestamp::from_nanos(n << 26)), rtu::encode(1, pdu)));
    let events: Vec<Event> = pdus.into_iter().zip(1..).map(read).collect();
    let entries = Entries::new(Session::new(Box::new(events.into_iter()), Decoder::default()), None);
    let report = Suite { rules: &rules, ..Suite::default() }.run(entries).expect("the events are in memory");
    assert!(!report.checks.is_empty());
    assert!(!report.to_string().chars().any(|c| c.is_control() && c != '\n'));
}
