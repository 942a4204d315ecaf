//! The source's events, ticks apart, in pcapng local blocks.
//!
//! ```text
//! block    "BTAP", version (u32), length of the entries (u32), entries; little-endian in any file
//! entry    a tag byte, then the fields that the tag names
//! number   seven bits a byte, lowest first, with the top bit set on all bytes but the last
//! time     a zigzag number: nanoseconds after the block's previous time, or after zero
//! bytes    a number, then that many bytes; text is UTF-8 bytes
//! ```
//!
//! Times and link numbers start afresh in every block, so each block decodes alone.

mod decode;
mod encode;

pub use decode::{JournalError, decode};
pub use encode::Encoder;

/// In the range that pcapng leaves to local use, for which Wireshark shows no row.
pub const BLOCK_TYPE: u32 = 0x8000_B057;

const MAGIC: &[u8; 4] = b"BTAP";
const VERSION: u32 = 1;
const HEADER: usize = 12;

/// The first byte of each entry.
mod tag {
    /// Tags up to here are reads, and the sum of the flags below:
    /// `[time] [link number] bytes [count of damaged bytes, their offsets]`.
    pub const LAST_READ: u8 = 0x1F;
    pub const TIMED: u8 = 1;
    pub const FIRST_SIDE: u8 = 1 << 1;
    pub const SECOND_SIDE: u8 = 1 << 2;
    pub const LINKED: u8 = 1 << 3;
    pub const DAMAGED: u8 = 1 << 4;

    /// `name, clock, duplex, has settings, [baud, format as text]`
    pub const CHANNEL: u8 = 0x20;
    /// Defines the next link number: `client as text, server as text, is UDP, carries serial frames`
    pub const LINK: u8 = 0x21;
    /// `link number`
    pub const LINK_RESET: u8 = 0x22;

    // Notices go on with `has time, [time]`, and then:
    /// `has count, [count], cause`
    pub const LOSS: u8 = 0x30;
    /// `framing, parity, overrun, breaks`
    pub const LINE_ERRORS: u8 = 0x31;
    /// `text`
    pub const NOTE: u8 = 0x32;
    /// `text`
    pub const STATUS: u8 = 0x33;
}

/// Whether a pcapng block is a journal block. Other programs may use the same local type.
pub fn is_journal(block_type: u32, body: &[u8]) -> bool {
    block_type == BLOCK_TYPE && body.starts_with(MAGIC)
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;
    use std::sync::Arc;

    use super::*;
    use crate::model::{
        Channel, CharFormat, Clock, Event, LineSettings, Link, Notice, NoticeKind, Payload, Read, Side, Timestamp,
        Transport,
    };

    fn every_kind_of_event() -> Vec<Event> {
        let at = |nanos| Some(Timestamp::from_nanos(nanos));
        let link = Arc::new(Link {
            client: "[fe80::1%3]:40000".parse().unwrap(),
            server: "10.0.0.2:5020".parse().unwrap(),
            transport: Transport::Udp,
            payload: Payload::Serial,
        });
        let settings = Some(LineSettings::new(3_000_000, CharFormat::E81));
        let notice = |time, kind| Event::Notice(Notice { time, kind });
        vec![
            Event::Channel(Channel { name: "Più".into(), settings, clock: Clock::Exact, duplex: true }),
            Event::Channel(Channel::default()),
            Event::Read(Read::new(None, vec![0; 300])),
            Event::Read(Read { damaged: vec![0, 2], side: Some(Side::Second), ..Read::new(at(i64::MAX), vec![1; 3]) }),
            Event::Read(Read { link: Some(link.clone()), side: Some(Side::First), ..Read::new(at(i64::MIN), vec![2]) }),
            Event::LinkReset(link),
            notice(at(5), NoticeKind::Loss { bytes: Some(7), cause: "full".into() }),
            notice(None, NoticeKind::Loss { bytes: None, cause: "unplugged".into() }),
            notice(at(-5), NoticeKind::LineErrors { framing: 1, parity: 2, overrun: u32::MAX, breaks: 4 }),
            notice(at(6), NoticeKind::Note("pump on".into())),
            notice(at(6), NoticeKind::Status("reopened".into())),
        ]
    }

    fn block_of(encoder: &mut Encoder, events: &[Event]) -> Vec<u8> {
        events.iter().for_each(|event| encoder.push(event));
        encoder.take_block()
    }

    #[test]
    fn every_event_comes_back_from_each_block_alone() {
        let (events, mut encoder) = (every_kind_of_event(), Encoder::default());
        for _ in 0..2 {
            encoder.push(&Event::Tick(Timestamp::from_nanos(1)));
            let mut block = block_of(&mut encoder, &events);
            block.extend([0; 3]);
            assert!(is_journal(BLOCK_TYPE, &block));
            let mut decoded = VecDeque::new();
            decode(&block, &mut decoded).unwrap();
            assert_eq!(decoded, events);
        }
    }

    #[test]
    fn a_cut_block_gives_the_events_before_the_cut() {
        let events = every_kind_of_event();
        let block = block_of(&mut Encoder::default(), &events);
        let mut decoded = VecDeque::new();
        assert_eq!(decode(&block[..block.len() - 1], &mut decoded), Err(JournalError::Damaged));
        assert_eq!(decoded, &events[..events.len() - 1]);
    }

    #[test]
    fn a_newer_version_is_refused() {
        let mut block = Encoder::default().take_block();
        block[4] = 2;
        assert_eq!(decode(&block, &mut VecDeque::new()), Err(JournalError::Newer(2)));
    }
}
