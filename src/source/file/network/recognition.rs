//! Whether a connection carries Modbus, on whatever port, and which end asks.

use std::collections::VecDeque;

use super::stream::{Content, OVERHEAD, Piece};
use crate::model::Payload;
use crate::protocol::{Role, mbap, rtu};
use crate::source::file::evidence::{self, Sighting};

/// Room for the longest request and reply, even if they come a byte at a time.
const MOST_PIECES: usize = 600;
const MOST_BYTES: usize = 4096;

/// The first traffic of a connection, kept until it shows what it is.
#[derive(Debug, Default)]
pub struct Opening {
    /// Each with the end that sent it.
    pub pieces: VecDeque<(usize, Piece)>,
    bytes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Verdict {
    pub payload: Payload,
    /// The end that asks, if the frames tell.
    pub asker: Option<usize>,
    /// The end that asks, going by the order of the frames.
    pub likely_asker: Option<usize>,
}

impl Opening {
    pub fn push(&mut self, from: usize, piece: Piece) {
        self.bytes += bytes_of(&piece).len();
        let is_late = self.sent_by(from).next_back().is_some_and(|last| last.offset > piece.offset);
        let is_after = |(sender, held): &(usize, Piece)| *sender == from && held.offset > piece.offset;
        let place = is_late.then(|| self.pieces.iter().position(is_after)).flatten();
        self.pieces.insert(place.unwrap_or(self.pieces.len()), (from, piece));
    }

    pub fn weight(&self) -> usize {
        self.bytes + self.pieces.len() * OVERHEAD
    }

    pub fn is_full(&self) -> bool {
        self.pieces.len() > MOST_PIECES || self.bytes > MOST_BYTES
    }

    /// Looks at what the end `from` has sent last.
    pub fn verdict(&self, from: usize) -> Option<Verdict> {
        let (bytes, starts) = self.tail(from);
        let verdict = |payload, frame: Sighting| {
            // A write of one register fits both roles, but only as a reply does it copy what came before.
            let by_turn = || {
                let (theirs, _) = self.tail(1 - from);
                let own = bytes.last_chunk::<4>().filter(|_| !theirs.is_empty())?;
                Some(if theirs.ends_with(own) { Role::Response } else { Role::Request })
            };
            let asker = |role| if role == Role::Request { from } else { 1 - from };
            Verdict { payload, asker: frame.role.map(asker), likely_asker: by_turn().map(asker) }
        };
        for start in starts {
            let rest = &bytes[start..];
            // A gateway passes on the stray byte that comes before a frame.
            let after_stray = || rest.strip_prefix(&[0]).or(rest.strip_prefix(&[0xFF])).and_then(evidence::rtu_frame);
            if let Some(frame) = evidence::rtu_frame(rest).or_else(|| evidence::ascii_frame(rest)).or_else(after_stray)
            {
                return Some(verdict(Payload::Serial, frame));
            }
            if let Some(adu) = evidence::adu(rest).filter(|adu| begins_with_header(&rest[adu.length..])) {
                return Some(verdict(Payload::Mbap, adu));
            }
        }
        self.private_exchange(from)
    }

    /// The latest unbroken bytes from one end, and where in them its pieces begin.
    fn tail(&self, from: usize) -> (Vec<u8>, Vec<usize>) {
        let (mut pieces, mut length) = (Vec::new(), 0);
        for bytes in self.sent_by(from).rev().map(bytes_of).take_while(|bytes| !bytes.is_empty()) {
            length += if pieces.is_empty() { 0 } else { bytes.len() };
            if length > 2 * rtu::LONGEST {
                break;
            }
            pieces.push(bytes);
        }
        pieces.reverse();
        let starts = pieces.iter().scan(0, |end, bytes| Some(std::mem::replace(end, *end + bytes.len()))).collect();
        (pieces.concat(), starts)
    }

    /// A function with no public grammar shows by a reply that begins as its request did.
    fn private_exchange(&self, from: usize) -> Option<Verdict> {
        let [reply, request] = [from, 1 - from].map(|end| self.sent_by(end).next_back().map(bytes_of));
        let (reply, request) = (reply?, request?);
        let is_adu = |bytes| matches!(mbap::adu(bytes), Ok(([], _)));
        let payload = if evidence::is_sealed(request) && evidence::is_sealed(reply) {
            Payload::Serial
        } else if is_adu(request) && is_adu(reply) && request[..2] == reply[..2] && request[6..8] == reply[6..8] {
            Payload::Mbap
        } else {
            return None;
        };
        Some(Verdict { payload, asker: None, likely_asker: Some(1 - from) })
    }

    fn sent_by(&self, end: usize) -> impl DoubleEndedIterator<Item = &Piece> {
        self.pieces.iter().filter(move |(sender, _)| *sender == end).map(|(_, piece)| piece)
    }
}

/// Whether `bytes` are, or could become, a Modbus/TCP message.
fn begins_with_header(bytes: &[u8]) -> bool {
    !matches!(mbap::adu(bytes), Err(nom::Err::Error(())))
}

fn bytes_of(piece: &Piece) -> &[u8] {
    match &piece.content {
        Content::Bytes(bytes) => bytes,
        Content::Hole(_) => &[],
    }
}
