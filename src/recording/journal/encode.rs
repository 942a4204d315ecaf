//! From events to journal blocks.

use std::collections::HashMap;
use std::sync::Arc;

use super::{HEADER, MAGIC, VERSION, tag};
use crate::model::{Channel, Clock, Event, Link, Notice, NoticeKind, Payload, Read, Side, Timestamp, Transport};

/// Gathers events into the body of one block at a time.
#[derive(Debug, Default)]
pub struct Encoder {
    entries: Vec<u8>,
    previous_time: i64,
    link_numbers: HashMap<Arc<Link>, u64>,
}

impl Encoder {
    pub fn push(&mut self, event: &Event) {
        match event {
            Event::Read(read) => self.read(read),
            Event::Channel(channel) => self.channel(channel),
            Event::Notice(notice) => self.notice(notice),
            Event::LinkReset(link) => {
                let number = self.link_number(link);
                self.entries.push(tag::LINK_RESET);
                self.number(number);
            }
            Event::Tick(_) => {}
        }
    }

    /// Bytes gathered since the last block.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// The body of a block with all that has been gathered.
    pub fn take_block(&mut self) -> Vec<u8> {
        let mut block = Vec::with_capacity(HEADER + self.entries.len());
        block.extend(MAGIC);
        block.extend(VERSION.to_le_bytes());
        block.extend((self.entries.len() as u32).to_le_bytes());
        block.append(&mut self.entries);
        self.previous_time = 0;
        self.link_numbers.clear();
        block
    }

    fn read(&mut self, read: &Read) {
        let link = read.link.as_ref().map(|link| self.link_number(link));
        let flags = [
            (tag::TIMED, read.time.is_some()),
            (tag::FIRST_SIDE, read.side == Some(Side::First)),
            (tag::SECOND_SIDE, read.side == Some(Side::Second)),
            (tag::LINKED, link.is_some()),
            (tag::DAMAGED, !read.damaged.is_empty()),
        ];
        self.entries.push(flags.into_iter().map(|(flag, set)| flag * u8::from(set)).sum());
        if let Some(time) = read.time {
            self.time(time);
        }
        if let Some(link) = link {
            self.number(link);
        }
        self.bytes(&read.bytes);
        if !read.damaged.is_empty() {
            self.number(read.damaged.len() as u64);
            read.damaged.iter().for_each(|&offset| self.number(offset.into()));
        }
    }

    fn channel(&mut self, channel: &Channel) {
        self.entries.push(tag::CHANNEL);
        self.bytes(channel.name.as_bytes());
        let clock = match channel.clock {
            Clock::Adapter => 0,
            Clock::Exact => 1,
            Clock::Log => 2,
        };
        self.entries.extend([clock, channel.duplex.into()]);
        self.optional(channel.settings, |encoder, settings| {
            encoder.number(settings.baud.into());
            encoder.bytes(settings.format.to_string().as_bytes());
        });
    }

    fn notice(&mut self, notice: &Notice) {
        self.entries.push(match notice.kind {
            NoticeKind::Loss { .. } => tag::LOSS,
            NoticeKind::LineErrors { .. } => tag::LINE_ERRORS,
            NoticeKind::Note(_) => tag::NOTE,
            NoticeKind::Status(_) => tag::STATUS,
        });
        self.optional(notice.time, Self::time);
        match &notice.kind {
            NoticeKind::Loss { bytes, cause } => {
                self.optional(*bytes, Self::number);
                self.bytes(cause.as_bytes());
            }
            NoticeKind::LineErrors { framing, parity, overrun, breaks } => {
                [framing, parity, overrun, breaks].into_iter().for_each(|&count| self.number(count.into()));
            }
            NoticeKind::Note(text) | NoticeKind::Status(text) => self.bytes(text.as_bytes()),
        }
    }

    /// Defines the link if this block has not seen it yet.
    fn link_number(&mut self, link: &Arc<Link>) -> u64 {
        if let Some(&number) = self.link_numbers.get(link) {
            return number;
        }
        self.entries.push(tag::LINK);
        self.bytes(link.client.to_string().as_bytes());
        self.bytes(link.server.to_string().as_bytes());
        self.entries.extend([link.transport == Transport::Udp, link.payload == Payload::Serial].map(u8::from));
        let number = self.link_numbers.len() as u64;
        self.link_numbers.insert(Arc::clone(link), number);
        number
    }

    fn optional<T>(&mut self, value: Option<T>, put: impl FnOnce(&mut Self, T)) {
        self.entries.push(value.is_some().into());
        if let Some(value) = value {
            put(self, value);
        }
    }

    fn time(&mut self, time: Timestamp) {
        let step = time.nanos().wrapping_sub(self.previous_time);
        self.previous_time = time.nanos();
        self.number(((step << 1) ^ (step >> 63)).cast_unsigned());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.entries.extend_from_slice(bytes);
    }

    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.entries.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.entries.push(number as u8);
    }
}
