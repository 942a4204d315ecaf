//! The streams of network connections, each framed by itself.

use std::collections::HashMap;
use std::sync::Arc;

use super::habits::Habits;
use super::search::Horizon;
use super::wire::Wire;
use crate::model::{
    Channel, Clock, Frame, Link, Noise, NoiseReason, Payload, Read, Record, Side, Timestamp, Transport,
};
use crate::protocol::{Message, Pdu, Quirks, Role, mbap, pdu};

/// Beyond this many connections with something open, all are settled.
const MOST_LINKS: usize = 4096;
const LONGEST_NOISE: usize = 1024;

#[derive(Debug)]
enum Stream {
    /// The client's bytes, then the server's.
    Mbap([AduStream; 2]),
    Serial(Box<(Wire, Habits)>),
}

#[derive(Debug, Default)]
pub struct Network {
    /// Each with its place in the order of opening, so that they are settled in a fixed order.
    streams: HashMap<Arc<Link>, (u64, Stream)>,
    opened: u64,
}

impl Network {
    pub fn push(&mut self, link: &Arc<Link>, read: &Read, records: &mut Vec<Record>) {
        if self.streams.len() >= MOST_LINKS && !self.streams.contains_key(link) {
            self.finish(records);
        }
        let first = records.len();
        self.opened += 1;
        let (_, stream) = self.streams.entry(Arc::clone(link)).or_insert_with(|| (self.opened, Stream::new(link)));
        match stream {
            Stream::Mbap(sides) => {
                let role = if read.side == Some(Side::Second) { Role::Response } else { Role::Request };
                sides[role as usize].push(read, role, records);
                // A datagram stands alone, and a stream with nothing open needs no memory.
                if link.transport == Transport::Udp || sides.iter().all(AduStream::is_idle) {
                    self.reset(link, records);
                }
            }
            Stream::Serial(serial) => {
                let (wire, habits) = &mut **serial;
                wire.push(read, habits, records);
                wire.settle(Horizon::Lull, habits, records);
            }
        }
        assign(link, &mut records[first..]);
    }

    pub fn reset(&mut self, link: &Arc<Link>, records: &mut Vec<Record>) {
        let first = records.len();
        match self.streams.remove(link) {
            Some((_, Stream::Mbap(sides))) => sides.into_iter().for_each(|side| side.finish(records)),
            Some((_, Stream::Serial(mut serial))) => serial.0.settle(Horizon::End, &mut serial.1, records),
            None => {}
        }
        assign(link, &mut records[first..]);
    }

    pub fn finish(&mut self, records: &mut Vec<Record>) {
        let mut links: Vec<_> = self.streams.iter().map(|(link, (place, _))| (*place, Arc::clone(link))).collect();
        links.sort_unstable_by_key(|(place, _)| *place);
        links.iter().for_each(|(_, link)| self.reset(link, records));
    }
}

impl Stream {
    fn new(link: &Link) -> Self {
        match link.payload {
            Payload::Mbap => Self::Mbap(Default::default()),
            Payload::Serial => {
                let wire = Wire::new(&Channel { clock: Clock::Log, ..Channel::default() });
                Self::Serial(Box::new((wire, Habits::with_first_side_asking())))
            }
        }
    }
}

fn assign(link: &Arc<Link>, records: &mut [Record]) {
    for record in records {
        match record {
            Record::Frame(frame) => frame.link = Some(Arc::clone(link)),
            Record::Noise(noise) => noise.link = Some(Arc::clone(link)),
            Record::Unanswered(_) | Record::Notice(_) => {}
        }
    }
}

/// One direction of a Modbus/TCP connection.
#[derive(Debug, Default)]
struct AduStream {
    bytes: Vec<u8>,
    /// How many of them begin no ADU.
    skipped: usize,
    since: Option<Timestamp>,
}

impl AduStream {
    fn is_idle(&self) -> bool {
        self.bytes.is_empty()
    }

    fn push(&mut self, read: &Read, role: Role, records: &mut Vec<Record>) {
        if self.is_idle() {
            self.since = read.time;
        }
        self.bytes.extend_from_slice(&read.bytes);
        let mut done = 0;
        loop {
            let at = done + self.skipped;
            match mbap::adu(&self.bytes[at..]).map(|(_, adu)| message(adu, role)) {
                // There is no checksum, so after noise a header counts only with a known layout behind it.
                Ok(message) if self.skipped == 0 || !matches!(message.pdu(), Pdu::Opaque(_)) => {
                    self.emit_noise(done..at, NoiseReason::Garbage, records);
                    (done, self.skipped) = (at + message.bytes().len(), 0);
                    records.push(Record::Frame(Frame { time: self.since, end: read.time, ..Frame::new(0, message) }));
                    self.since = read.time;
                }
                Err(nom::Err::Incomplete(_)) => break,
                _ if self.skipped < LONGEST_NOISE => self.skipped += 1,
                _ => {
                    self.emit_noise(done..at, NoiseReason::Garbage, records);
                    (done, self.skipped, self.since) = (at, 1, read.time);
                }
            }
        }
        self.bytes.drain(..done);
    }

    fn finish(self, records: &mut Vec<Record>) {
        let reason = if self.skipped == 0 { NoiseReason::Truncated } else { NoiseReason::Garbage };
        self.emit_noise(0..self.bytes.len(), reason, records);
    }

    fn emit_noise(&self, range: std::ops::Range<usize>, reason: NoiseReason, records: &mut Vec<Record>) {
        if !range.is_empty() {
            let (time, bytes) = (self.since, self.bytes[range].to_vec());
            records.push(Record::Noise(Noise { n: 0, time, end: time, link: None, bytes, reason, line_errors: 0 }));
        }
    }
}

fn message(adu: &[u8], role: Role) -> Message {
    let mut message = Message::tcp(adu, role, Quirks::empty());
    message.quirks = pdu::size_quirks(&message.pdu());
    message
}
