//! From journal blocks to events.

use std::collections::VecDeque;
use std::str::FromStr;
use std::sync::Arc;

use super::{HEADER, MAGIC, VERSION, tag};
use crate::model::{
    Channel, Clock, Event, LineSettings, Link, Notice, NoticeKind, Payload, Read, ReadBytes, Side, Timestamp, Transport,
};

/// Several times what the writer puts in one block.
const MOST_EVENTS: usize = 100_000;
const BLANK_READ: Event =
    Event::Read(Read { time: None, bytes: ReadBytes::new_const(), damaged: Vec::new(), side: None, link: None });

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum JournalError {
    #[error("the recording has format version {0}, and this bustap reads up to version {VERSION}: install a newer one")]
    Newer(u32),
    #[error("a block of raw reads is damaged")]
    Damaged,
    #[error("one block holds more than the limit of {MOST_EVENTS} reads: the file is damaged")]
    Crowded,
}

/// Appends the events in the body of one block. Those before any damage are appended all the same.
pub fn decode(body: &[u8], events: &mut VecDeque<Event>) -> Result<(), JournalError> {
    let (header, entries) = body.split_first_chunk::<HEADER>().ok_or(JournalError::Damaged)?;
    let word = |at: usize| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]);
    let (version, length) = (word(4), word(8) as usize);
    if !header.starts_with(MAGIC) {
        return Err(JournalError::Damaged);
    }
    if version > VERSION {
        return Err(JournalError::Newer(version));
    }
    let mut block = Block { rest: entries.get(..length).unwrap_or(entries), previous_time: 0, links: Vec::new() };
    let most = events.len() + MOST_EVENTS;
    while !block.rest.is_empty() {
        if events.len() == most {
            return Err(JournalError::Crowded);
        }
        block.append_event(events).ok_or(JournalError::Damaged)?;
    }
    if length > entries.len() { Err(JournalError::Damaged) } else { Ok(()) }
}

/// Every method gives `None` for damage.
struct Block<'a> {
    rest: &'a [u8],
    previous_time: i64,
    links: Vec<Arc<Link>>,
}

impl<'a> Block<'a> {
    #[inline(always)]
    fn append_event(&mut self, events: &mut VecDeque<Event>) -> Option<()> {
        let [tag::TIMED, rest @ ..] = self.rest else { return self.event().map(|event| events.push_back(event)) };
        self.rest = rest;
        let (time, length) = (self.time()?, self.small_number()? as usize);
        let padded = self.rest.first_chunk();
        let bytes = self.rest.split_off(..length)?;
        // Nearly every entry is such a read. Filling it in where it lies is quicker than moving it there.
        if let Event::Read(read) = events.push_back_mut(BLANK_READ) {
            read.time = Some(time);
            match padded {
                // Copying a fixed array is much quicker than a copy of unknown length.
                Some(&padded) if length <= size_of_val(&padded) => {
                    read.bytes = ReadBytes::from_buf_and_len(padded, length)
                }
                _ => read.bytes.extend_from_slice(bytes),
            }
        }
        Some(())
    }

    #[inline(never)]
    fn event(&mut self) -> Option<Event> {
        loop {
            match self.byte()? {
                flags @ ..=tag::LAST_READ => return self.read(flags).map(Event::Read),
                tag::CHANNEL => return self.channel().map(Event::Channel),
                tag::LINK => self.define_link()?,
                tag::LINK_RESET => return self.link().map(Event::LinkReset),
                kind => return self.notice(kind).map(Event::Notice),
            }
        }
    }

    fn read(&mut self, flags: u8) -> Option<Read> {
        let has = |flag: u8| flags & flag != 0;
        let time = self.when(has(tag::TIMED), Self::time)?;
        let link = self.when(has(tag::LINKED), Self::link)?;
        let bytes = ReadBytes::from_slice(self.bytes()?);
        let mut damaged = Vec::new();
        for _ in 0..self.when(has(tag::DAMAGED), Self::number)?.unwrap_or(0) {
            damaged.push(self.small_number().filter(|&offset| (offset as usize) < bytes.len())?);
        }
        let side = has(tag::FIRST_SIDE).then_some(Side::First).or(has(tag::SECOND_SIDE).then_some(Side::Second));
        Some(Read { time, bytes, damaged, side, link })
    }

    fn channel(&mut self) -> Option<Channel> {
        let name = self.text()?;
        let clock = *[Clock::Adapter, Clock::Exact, Clock::Log].get(usize::from(self.byte()?))?;
        let duplex = self.flag()?;
        let settings = self
            .optional(|block| Some(LineSettings::new(block.small_number().filter(|&baud| baud > 0)?, block.text()?)))?;
        Some(Channel { name, settings, clock, duplex })
    }

    fn notice(&mut self, kind: u8) -> Option<Notice> {
        let time = self.optional(Self::time)?;
        let kind = match kind {
            tag::LOSS => NoticeKind::Loss { bytes: self.optional(Self::number)?, cause: self.text()? },
            tag::LINE_ERRORS => NoticeKind::LineErrors {
                framing: self.small_number()?,
                parity: self.small_number()?,
                overrun: self.small_number()?,
                breaks: self.small_number()?,
            },
            tag::NOTE => NoticeKind::Note(self.text()?),
            tag::STATUS => NoticeKind::Status(self.text()?),
            _ => return None,
        };
        Some(Notice { time, kind })
    }

    fn define_link(&mut self) -> Option<()> {
        let link = Link {
            client: self.text()?,
            server: self.text()?,
            transport: if self.flag()? { Transport::Udp } else { Transport::Tcp },
            payload: if self.flag()? { Payload::Serial } else { Payload::Mbap },
        };
        self.links.push(Arc::new(link));
        Some(())
    }

    fn link(&mut self) -> Option<Arc<Link>> {
        let number = self.small_number()?;
        self.links.get(number as usize).cloned()
    }

    fn optional<T>(&mut self, field: impl FnOnce(&mut Self) -> Option<T>) -> Option<Option<T>> {
        let present = self.flag()?;
        self.when(present, field)
    }

    fn when<T>(&mut self, present: bool, field: impl FnOnce(&mut Self) -> Option<T>) -> Option<Option<T>> {
        if present { field(self).map(Some) } else { Some(None) }
    }

    #[inline(always)]
    fn time(&mut self) -> Option<Timestamp> {
        let zigzag = self.number()?;
        let step = (zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed();
        self.previous_time = self.previous_time.wrapping_add(step);
        Some(Timestamp::from_nanos(self.previous_time))
    }

    fn text<T: FromStr>(&mut self) -> Option<T> {
        str::from_utf8(self.bytes()?).ok()?.parse().ok()
    }

    #[inline(always)]
    fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.small_number()? as usize;
        self.rest.split_off(..length)
    }

    #[inline(always)]
    fn small_number(&mut self) -> Option<u32> {
        self.number()?.try_into().ok()
    }

    #[inline(always)]
    fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    fn flag(&mut self) -> Option<bool> {
        self.byte().map(|byte| byte != 0)
    }

    #[inline(always)]
    fn byte(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }
}
