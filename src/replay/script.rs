//! What the recorded devices answered to each request.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Result, bail};

use crate::conversation::{Entry, Exchange, Outcome};
use crate::protocol::{Message, Protocol, rtu};
use crate::regression::Entries;

/// Past this much, only the first reply to each new request is kept, and past twice as much the recording is refused.
const MOST_BYTES: usize = 8 << 20;
/// What keeping a request or a reply costs beyond its bytes.
const OVERHEAD: usize = 96;
/// For a recording with no times.
const USUAL_LATENCY: Duration = Duration::from_millis(5);

#[derive(Default)]
pub struct Script {
    /// By the request's bytes.
    parts: BTreeMap<Vec<u8>, Part>,
    size: usize,
}

/// The replies to one request, given in turn and then from the first again.
#[derive(Default)]
struct Part {
    turns: Vec<Turn>,
    next: usize,
}

pub struct Turn {
    /// Empty where the device was silent.
    pub reply: Vec<u8>,
    pub latency: Duration,
    request: u64,
}

impl Script {
    pub fn learn(entries: Entries) -> Result<Self> {
        let mut script = Self::default();
        for entry in entries {
            if let Entry::Exchange(exchange) = entry? {
                script.add(&exchange);
            }
            if script.size > 2 * MOST_BYTES {
                bail!(
                    "the recording has too many different requests: cut a part out with `bustap read --filter --write`"
                );
            }
        }
        if script.parts.values().flat_map(|part| &part.turns).all(|turn| turn.reply.is_empty()) {
            bail!("the recording has no answered request, so there is no device to stand in for");
        }
        Ok(script)
    }

    /// How many different requests it knows.
    pub fn requests(&self) -> usize {
        self.parts.len()
    }

    /// Some replies were left out for lack of room.
    pub fn is_abridged(&self) -> bool {
        self.size >= MOST_BYTES
    }

    fn add(&mut self, exchange: &Exchange) {
        // A damaged reply was a reply, so silence would not stand for it.
        let is_telling = !matches!(exchange.outcome, Outcome::Echo | Outcome::Pending | Outcome::Damaged);
        let Some(request) = exchange.asked().filter(|_| is_telling).map(serial_form) else { return };
        let is_full = self.is_abridged();
        let part = self.parts.entry(request.to_vec()).or_default();
        if part.turns.is_empty() {
            self.size += request.len() + OVERHEAD;
        } else if is_full {
            return;
        }
        let reply = exchange.response.as_ref().map(|reply| serial_form(&reply.message)).unwrap_or_default();
        let latency = exchange.latency().unwrap_or(USUAL_LATENCY);
        let n = exchange.first().request.as_ref().map_or(exchange.first().n, |asked| asked.n);
        self.size += reply.len() + OVERHEAD;
        // A reply that is late, or that continues another, joins the turn of its request.
        match part.turns.iter_mut().rev().take(4).find(|turn| turn.request == n) {
            Some(turn) if turn.reply.is_empty() => (turn.reply, turn.latency) = (reply.into_owned(), latency),
            Some(turn) => turn.reply.extend_from_slice(&reply),
            None => part.turns.push(Turn { reply: reply.into_owned(), latency, request: n }),
        }
    }

    /// The length of the longest known request that `bytes` begins with.
    pub(super) fn known_start(&self, bytes: &[u8]) -> Option<usize> {
        (1..=bytes.len().min(2 * rtu::LONGEST)).rev().find(|&length| self.parts.contains_key(&bytes[..length]))
    }

    /// Whether more bytes could make a known request of these.
    pub(super) fn could_become_known(&self, bytes: &[u8]) -> bool {
        self.parts.range(bytes.to_vec()..).next().is_some_and(|(request, _)| request.starts_with(bytes))
    }

    pub(super) fn next_turn(&mut self, request: &[u8]) -> Option<&Turn> {
        let part = self.parts.get_mut(request)?;
        let turn = &part.turns[part.next];
        part.next = (part.next + 1) % part.turns.len();
        Some(turn)
    }
}

/// As it was sent or, for Modbus/TCP, as RTU.
pub(super) fn serial_form(message: &Message) -> Cow<'_, [u8]> {
    match message.protocol {
        Protocol::Tcp => rtu::encode(message.unit, message.body()).into(),
        _ => message.bytes().into(),
    }
}
