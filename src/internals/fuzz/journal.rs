//! Whatever a journal block or a packet decodes to survives being saved again.

use std::collections::VecDeque;
use std::time::Duration;

use crate::recording::journal::{Encoder, decode};
use crate::recording::packet;

/// `data` is tried both as a journal block and as a packet.
pub fn journal(data: &[u8]) {
    let mut events = VecDeque::new();
    let _ = decode(data, &mut events);
    events.extend(packet::event(data, Duration::from_secs(1), Some("a comment"), None));
    let mut encoder = Encoder::default();
    events.iter().for_each(|event| encoder.push(event));
    let mut again = VecDeque::new();
    assert_eq!(decode(&encoder.take_block(), &mut again), Ok(()));
    assert_eq!(again, events);
}
