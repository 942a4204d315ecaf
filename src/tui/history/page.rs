//! A stretch of the capture, packed: its events and records in the order that the sinks saw them.

use std::sync::Arc;
use std::time::Duration;

use super::decoded::Decoded;
use super::tape::{Reader, Tape};
use crate::model::{Asked, Channel, Event, Frame, Link, Noise, NoiseReason, Read, Record, Side, Timestamp, Unanswered};
use crate::protocol::{Message, Protocol, Quirks, Role};

const READ: u64 = 0;
const FRAME: u64 = 1;
const NOISE: u64 = 2;
const UNANSWERED: u64 = 3;
const UNPACKED: u64 = 4;

const SIDES: [Option<Side>; 3] = [None, Some(Side::First), Some(Side::Second)];
/// How far back an equal link is looked for.
const RECENT_LINKS: usize = 64;
/// Allowed for the text of an item that is kept unpacked.
const TEXT_SIZE: usize = 128;

#[derive(Debug, Clone, PartialEq)]
pub enum Item {
    Event(Event),
    Record(Record),
}

/// Finds a request by its `n`, in this page or an earlier one.
pub type Requests<'a> = &'a dyn Fn(u64) -> Option<Asked>;

#[derive(Debug, Default)]
pub struct Page {
    /// The `n` of its first frame or noise. The rest follow without a gap.
    pub first_n: u64,
    /// Where each of those begins on the tape.
    starts: Vec<u32>,
    tape: Tape,
    /// Times are packed as distances from the first one.
    origin: Option<i64>,
    decoded: Decoded,
    links: Vec<Arc<Link>>,
    reasons: Vec<NoiseReason>,
    /// The rare kinds.
    unpacked: Vec<Item>,
}

impl Page {
    pub fn new(first_n: u64) -> Self {
        Self { first_n, ..Self::default() }
    }

    pub fn next_n(&self) -> u64 {
        self.first_n + self.starts.len() as u64
    }

    /// About how many bytes it takes.
    pub fn size(&self) -> usize {
        let tables = self.links.len() * size_of::<Link>() + self.unpacked.len() * (size_of::<Item>() + TEXT_SIZE);
        self.tape.len() + self.decoded.size() + 4 * self.starts.len() + tables
    }

    /// Gives back the room kept for growth.
    pub fn seal(&mut self) {
        self.tape.shrink();
        self.decoded.seal();
        self.starts.shrink_to_fit();
        self.unpacked.shrink_to_fit();
    }

    pub fn push_event(&mut self, event: &Event) {
        match event {
            Event::Tick(_) => {}
            Event::Read(read) => {
                self.tape.number(READ);
                self.pack_place(read.time, None, read.link.as_ref());
                self.tape.number(SIDES.iter().position(|side| *side == read.side).unwrap_or_default() as u64);
                self.tape.bytes(&read.bytes);
                self.tape.number(read.damaged.len() as u64);
                read.damaged.iter().for_each(|&offset| self.tape.number(offset.into()));
            }
            _ => self.keep_unpacked(Item::Event(event.clone())),
        }
    }

    pub fn push_record(&mut self, record: &Record) {
        match record {
            Record::Frame(frame) => self.pack_frame(frame),
            Record::Noise(noise) => {
                self.starts.push(self.tape.len() as u32);
                self.tape.number(NOISE);
                self.tape.number(noise.n - self.first_n);
                self.pack_place(noise.time, noise.end, noise.link.as_ref());
                self.tape.bytes(&noise.bytes);
                self.tape.number(intern(&mut self.reasons, &noise.reason, usize::MAX));
                self.tape.number(noise.line_errors.into());
            }
            Record::Unanswered(unanswered) => {
                self.tape.number(UNANSWERED);
                self.tape.number(unanswered.request.n);
                self.pack_place(None, None, unanswered.link.as_ref());
                self.tape.optional(unanswered.waited.map(nanos));
                self.tape.optional(unanswered.damaged_reply);
                self.tape.number(unanswered.cut_off.into());
            }
            Record::Notice(_) => self.keep_unpacked(Item::Record(record.clone())),
        }
    }

    /// Frame or noise number `n`. Leaving the values out makes it several times quicker.
    pub fn record(&self, n: u64, requests: Requests, with_values: bool) -> Option<Record> {
        let start = *self.starts.get(usize::try_from(n.checked_sub(self.first_n)?).ok()?)?;
        match self.unpack(&mut self.tape.reader(start as usize), requests, with_values)? {
            Item::Record(record) => Some(record),
            Item::Event(_) => None,
        }
    }

    pub fn items<'a>(&'a self, requests: impl Fn(u64) -> Option<Asked> + 'a) -> impl Iterator<Item = Item> + 'a {
        let mut reader = self.tape.reader(0);
        std::iter::from_fn(move || (!reader.is_empty()).then(|| self.unpack(&mut reader, &requests, true))).flatten()
    }

    pub fn last_channel(&self) -> Option<Channel> {
        self.unpacked.iter().rev().find_map(|item| match item {
            Item::Event(Event::Channel(channel)) => Some(channel.clone()),
            _ => None,
        })
    }

    fn keep_unpacked(&mut self, item: Item) {
        self.tape.number(UNPACKED);
        self.tape.number(self.unpacked.len() as u64);
        self.unpacked.push(item);
    }

    fn pack_place(&mut self, time: Option<Timestamp>, end: Option<Timestamp>, link: Option<&Arc<Link>>) {
        let link = link.map_or(0, |link| 1 + intern(&mut self.links, link, RECENT_LINKS));
        self.tape.number(link << 2 | u64::from(end.is_some()) << 1 | u64::from(time.is_some()));
        let mut from = None;
        for nanos in [time, end].into_iter().flatten().map(Timestamp::nanos) {
            self.tape.signed(nanos.wrapping_sub(from.unwrap_or(*self.origin.get_or_insert(nanos))));
            from = Some(nanos);
        }
    }

    fn unpack_place(&self, reader: &mut Reader) -> (Option<Timestamp>, Option<Timestamp>, Option<Arc<Link>>) {
        let (head, mut from) = (reader.index(), self.origin.unwrap_or_default());
        let [time, end] = [1, 2].map(|bit| {
            (head & bit != 0).then(|| {
                from = from.wrapping_add(reader.signed());
                Timestamp::from_nanos(from)
            })
        });
        (time, end, (head >> 2).checked_sub(1).map(|link| Arc::clone(&self.links[link])))
    }

    fn pack_frame(&mut self, frame: &Frame) {
        // Every field is named, so that a new one cannot be left out unnoticed.
        let Frame {
            n,
            time,
            end,
            doubt,
            pause,
            link,
            message,
            request,
            late,
            role_guessed,
            retry_of,
            decoded: _,
            breaches: _,
        } = frame;
        self.starts.push(self.tape.len() as u32);
        self.tape.number(FRAME);
        self.tape.number(n - self.first_n);
        pack_message(&mut self.tape, message);
        self.pack_place(*time, *end, link.as_ref());
        self.tape.number(nanos(*doubt));
        self.tape.number(nanos(*pause));
        self.tape.number(u64::from(*role_guessed) << 1 | u64::from(*late));
        for earlier in [request.as_ref().map(|asked| asked.n), *retry_of] {
            self.tape.optional(earlier.map(|earlier| n.saturating_sub(earlier)));
        }
        self.tape.optional(self.decoded.pack(frame));
    }

    fn unpack_frame(&self, reader: &mut Reader, requests: Requests, with_values: bool) -> Frame {
        let n = self.first_n + reader.number();
        let mut frame = Frame::new(n, unpack_message(reader));
        (frame.time, frame.end, frame.link) = self.unpack_place(reader);
        frame.doubt = Duration::from_nanos(reader.number());
        frame.pause = Duration::from_nanos(reader.number());
        let flags = reader.number();
        (frame.role_guessed, frame.late) = (flags & 2 != 0, flags & 1 != 0);
        frame.request = reader.optional().and_then(|back| requests(n - back));
        frame.retry_of = reader.optional().map(|back| n - back);
        if let Some(place) = reader.optional().filter(|_| with_values) {
            self.decoded.unpack(place, &mut frame);
        }
        frame
    }

    /// `None` for word of a request that has itself been dropped.
    fn unpack(&self, reader: &mut Reader, requests: Requests, with_values: bool) -> Option<Item> {
        Some(match reader.number() {
            READ => {
                let (time, _, link) = self.unpack_place(reader);
                let (side, bytes) = (SIDES[reader.index()], reader.bytes().to_vec());
                let damaged = (0..reader.number()).map(|_| reader.number() as u32).collect();
                Item::Event(Event::Read(Read { damaged, side, link, ..Read::new(time, bytes) }))
            }
            FRAME => Item::Record(Record::Frame(self.unpack_frame(reader, requests, with_values))),
            NOISE => {
                let n = self.first_n + reader.number();
                let (time, end, link) = self.unpack_place(reader);
                let (bytes, reason) = (reader.bytes().to_vec(), self.reasons[reader.index()]);
                let line_errors = reader.number() as u32;
                Item::Record(Record::Noise(Noise { n, time, end, link, bytes, reason, line_errors }))
            }
            UNANSWERED => {
                let (request, (_, _, link)) = (requests(reader.number()), self.unpack_place(reader));
                let (waited, damaged_reply) = (reader.optional().map(Duration::from_nanos), reader.optional());
                let cut_off = reader.number() != 0;
                Item::Record(Record::Unanswered(Unanswered { request: request?, link, waited, damaged_reply, cut_off }))
            }
            _ => self.unpacked[reader.index()].clone(),
        })
    }
}

fn pack_message(tape: &mut Tape, message: &Message) {
    let protocol = match message.protocol {
        Protocol::Rtu => 0,
        Protocol::Ascii => 1,
        Protocol::Tcp => 2,
        Protocol::LsiTty => 3,
    };
    tape.number(u64::from(message.quirks.bits()) << 3 | protocol << 1 | u64::from(message.role == Role::Response));
    tape.bytes(message.bytes());
    match message.protocol {
        Protocol::Ascii => tape.bytes(&[&[message.unit], message.body()].concat()),
        Protocol::LsiTty => [message.unit, message.function].into_iter().for_each(|byte| tape.number(byte.into())),
        Protocol::Rtu | Protocol::Tcp => {}
    }
}

fn unpack_message(reader: &mut Reader) -> Message {
    let (head, bytes) = (reader.number(), reader.bytes());
    let role = if head & 1 == 0 { Role::Request } else { Role::Response };
    let quirks = Quirks::from_bits_retain((head >> 3) as _);
    let mut message = match head >> 1 & 3 {
        0 => Message::rtu(bytes, role, quirks),
        1 => Message::ascii(bytes, reader.bytes(), role, quirks),
        2 => Message::tcp(bytes, role, quirks),
        _ => Message::lsi_tty(bytes, role, reader.number() as u8, reader.number() as u8),
    };
    message.quirks = quirks;
    message
}

/// The index of `item` among the last `recent` of `table`, to which it is added if need be.
fn intern<T: Clone + PartialEq>(table: &mut Vec<T>, item: &T, recent: usize) -> u64 {
    let known = table.iter().enumerate().rev().take(recent).find(|(_, known)| *known == item);
    known.map(|(index, _)| index).unwrap_or_else(|| {
        table.push(item.clone());
        table.len() - 1
    }) as u64
}

fn nanos(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}
