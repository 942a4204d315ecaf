//! One connection: its two streams, and what they turned out to carry.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;

use super::recognition::{Opening, Verdict};
use super::segment::{Segment, Tcp};
use super::stream::{Content, Piece, Stream};
use crate::model::{Event, Link, Notice, NoticeKind, Payload, Read, Side, Timestamp, Transport};
use crate::protocol::{Role, mbap};
use crate::source::file::evidence;

pub const MODBUS_PORT: u16 = 502;
/// Systems pick the ports of clients from here up.
const FIRST_EPHEMERAL_PORT: u16 = 32768;

pub struct Flow {
    ends: [SocketAddr; 2],
    transport: Transport,
    streams: [Stream; 2],
    /// The end that sent the first SYN.
    opener: Option<usize>,
    finished: [bool; 2],
    opening: Opening,
    link: Option<Arc<Link>>,
    /// The link has had traffic since it was last reset.
    is_open: bool,
    /// For each end, whether what it sent last was one whole Modbus/TCP message.
    is_between_messages: [bool; 2],
    has_sent: [bool; 2],
    /// One end passes on a whole bus, requests and replies alike, as a serial server on a tap does.
    is_tap: bool,
    pub last_seen: u64,
}

impl Flow {
    pub fn new(ends: [SocketAddr; 2], transport: Transport) -> Self {
        Self {
            ends,
            transport,
            streams: Default::default(),
            opener: None,
            finished: [false; 2],
            opening: Opening::default(),
            link: None,
            is_open: false,
            is_between_messages: [true; 2],
            has_sent: [false; 2],
            is_tap: false,
            last_seen: 0,
        }
    }

    pub fn is_modbus(&self) -> bool {
        self.link.is_some()
    }

    pub fn is_open_modbus(&self) -> bool {
        self.is_open
    }

    /// About how much memory its waiting bytes take.
    pub fn weight(&self) -> usize {
        self.opening.weight() + self.streams[0].weight + self.streams[1].weight
    }

    pub fn push(&mut self, segment: &Segment<'_>, time: Timestamp, events: &mut VecDeque<Event>) {
        let from = usize::from(segment.source != self.ends[0]);
        if let Some(tcp) = segment.tcp {
            return self.push_tcp(from, tcp, segment, time, events);
        }
        let bytes = (!segment.payload.is_empty()).then(|| Content::Bytes(segment.payload.to_vec()));
        let hole = (segment.missing > 0).then(|| Content::Hole(Some(segment.missing.into())));
        self.take(from, bytes.into_iter().chain(hole).map(|content| Piece { offset: 0, time, content }), events);
    }

    fn push_tcp(
        &mut self,
        from: usize,
        tcp: Tcp,
        segment: &Segment<'_>,
        time: Timestamp,
        events: &mut VecDeque<Event>,
    ) {
        if tcp.syn {
            if !self.streams[from].fits_syn(tcp.sequence) {
                self.close(events);
                *self = Self::new(self.ends, self.transport);
            }
            self.streams[from].synchronise(tcp.sequence);
            self.opener.get_or_insert(if tcp.acknowledged.is_some() { 1 - from } else { from });
        }
        // What comes with a reset is a remark, not part of the stream.
        if !tcp.rst && (!segment.payload.is_empty() || segment.missing > 0) {
            let mut pieces = Vec::new();
            self.streams[1 - from].answered(tcp.acknowledged, time, &mut pieces);
            self.take(1 - from, pieces.drain(..), events);
            let sequence = tcp.sequence.wrapping_add(tcp.syn.into());
            self.streams[from].push(sequence, segment.payload, segment.missing, time, &mut pieces);
            self.take(from, pieces, events);
        }
        self.finished[from] |= tcp.fin;
        if tcp.rst || self.finished == [true; 2] {
            self.close(events);
        }
    }

    fn take(&mut self, from: usize, pieces: impl IntoIterator<Item = Piece>, events: &mut VecDeque<Event>) {
        for piece in pieces {
            if self.link.is_some() {
                self.emit(from, piece, events);
                continue;
            }
            self.opening.push(from, piece);
            match self.opening.verdict(from) {
                Some(verdict) => self.recognise(verdict, events),
                None if self.opening.is_full() => self.settle_opening(events),
                None => {}
            }
        }
    }

    /// On Modbus's own port, even what fits nothing is shown. Elsewhere it is another protocol.
    fn settle_opening(&mut self, events: &mut VecDeque<Event>) {
        if !self.opening.pieces.is_empty() && self.end_on(|port| port == MODBUS_PORT).is_some() {
            self.recognise(Verdict { payload: Payload::Mbap, asker: None, likely_asker: None }, events);
        }
        self.opening = Opening::default();
    }

    fn recognise(&mut self, verdict: Verdict, events: &mut VecDeque<Event>) {
        let pieces = std::mem::take(&mut self.opening).pieces;
        let client = (verdict.asker)
            .or(self.end_on(|port| port != MODBUS_PORT).filter(|_| self.end_on(|port| port == MODBUS_PORT).is_some()))
            .or(self.opener)
            .or(verdict.likely_asker)
            .or(self.end_on(|port| port >= FIRST_EPHEMERAL_PORT))
            .or(pieces.front().map(|(from, _)| *from))
            .unwrap_or(0);
        let (client, server) = (self.ends[client], self.ends[1 - client]);
        self.link = Some(Arc::new(Link { client, server, transport: self.transport, payload: verdict.payload }));
        for (from, piece) in pieces {
            self.emit(from, piece, events);
        }
    }

    /// The end whose port passes `test`, if only one does.
    fn end_on(&self, test: impl Fn(u16) -> bool) -> Option<usize> {
        match self.ends.map(|end| test(end.port())) {
            [true, false] => Some(0),
            [false, true] => Some(1),
            _ => None,
        }
    }

    fn emit(&mut self, from: usize, piece: Piece, events: &mut VecDeque<Event>) {
        let Some(link) = self.link.clone() else { return };
        let time = Some(piece.time);
        match piece.content {
            Content::Bytes(bytes) => {
                self.is_open = true;
                self.is_between_messages[from] = matches!(mbap::adu(&bytes), Ok(([], _)));
                let side = if self.ends[from] == link.client { Side::First } else { Side::Second };
                self.has_sent[from] = true;
                let other_role = Some(if side == Side::First { Role::Response } else { Role::Request });
                let has_other_role =
                    || evidence::scan(&bytes, evidence::serial_frame).any(|(_, frame)| frame.role == other_role);
                self.is_tap =
                    link.payload == Payload::Serial && !self.has_sent[1 - from] && (self.is_tap || has_other_role());
                let side = (!self.is_tap).then_some(side);
                events.push_back(Event::Read(Read { side, link: Some(link), ..Read::new(time, bytes) }));
            }
            Content::Hole(bytes) => {
                // A reset also gives up on the requests in flight, so it is spared where it can be.
                if !self.is_between_messages[from] {
                    self.reset(events);
                }
                let cause =
                    format!("the capture lacks part of what {} sent to {}", self.ends[from], self.ends[1 - from]);
                events.push_back(Event::Notice(Notice { time, kind: NoticeKind::Loss { bytes, cause } }));
            }
        }
    }

    fn reset(&mut self, events: &mut VecDeque<Event>) {
        if std::mem::take(&mut self.is_open) {
            events.extend(self.link.clone().map(Event::LinkReset));
        }
    }

    /// Gives out or drops all that waits.
    pub fn stop_waiting(&mut self, events: &mut VecDeque<Event>) {
        let mut waiting = Vec::new();
        for (from, stream) in self.streams.iter_mut().enumerate() {
            let mut pieces = Vec::new();
            stream.give_up(&mut pieces);
            let mut latest = Timestamp::default();
            waiting.extend(pieces.into_iter().map(|piece| {
                latest = latest.max(piece.time);
                (latest, from, piece)
            }));
        }
        waiting.sort_by_key(|(time, ..)| *time);
        for (_, from, piece) in waiting {
            self.take(from, [piece], events);
        }
        self.settle_opening(events);
    }

    /// The sequence numbers are kept, so that a segment repeated after the end is known as such.
    pub fn close(&mut self, events: &mut VecDeque<Event>) {
        self.stop_waiting(events);
        self.reset(events);
    }
}
