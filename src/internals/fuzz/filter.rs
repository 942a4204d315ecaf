//! The filter language.

use crate::conversation::{Entry, Exchange, Outcome};
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::model::Frame;
use crate::protocol::{Message, Quirks, Role, rtu};

/// A mistake points into the text, and what a filter foresees of a request holds however the exchange ends.
pub fn filter(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let filter = match Filter::parse(&text) {
        Ok(filter) => filter,
        Err(error) => {
            assert!((1..=text.chars().count() + 1).contains(&error.column));
            assert!(!error.to_string().chars().any(|c| c.is_control() && c != '\n'));
            return;
        }
    };
    let frame = |n, pdu: &[u8], role| Frame::new(n, Message::rtu(&rtu::encode(1, pdu), role, Quirks::empty()));
    let request = frame(1, &[3, 0, 16, 0, 1], Role::Request);
    let reply = Frame { request: Some((&request).into()), ..frame(2, &[3, 2, 0, 7], Role::Response) };
    let decoder = Decoder::default();
    let foreseen = filter.foresee(&Entry::Exchange(Exchange::new(request.clone())), &decoder);
    for (response, outcome) in [(Some(reply), Outcome::Ok), (None, Outcome::Timeout)] {
        let ended = Entry::Exchange(Exchange { request: Some(request.clone()), response, outcome });
        let matches = filter.matches(&ended, &decoder);
        assert_eq!(foreseen.unwrap_or(matches), matches);
    }
}
