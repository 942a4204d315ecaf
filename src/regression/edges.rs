//! Takes out what only looks like a fault because the recording began or ended in the middle of an exchange.

use anyhow::Result;

use super::entries::{Entries, is_loss};
use crate::conversation::{Entry, Exchange, Outcome};
use crate::dictionary::Decoder;
use crate::protocol::{Pdu, Protocol, Role, pdu, rtu};

/// A cut leaves no more than part of one frame, and one reply without its request.
const MOST_CUT_BYTES: usize = 2 * rtu::LONGEST;

#[derive(Debug, Default)]
pub struct Edges {
    /// An exchange has been heard since the start, or since traffic was lost.
    under_way: bool,
    /// Noise since the start or since the latest exchange.
    noise_bytes: usize,
    /// What the end would explain, if it came now.
    held: Vec<Entry>,
}

impl Edges {
    /// Gives `observe` every entry that no cut explains.
    pub fn trim(entries: &mut Entries, observe: impl FnMut(&Entry, &Decoder) -> Result<()>) -> Result<()> {
        Self::trim_after(entries, |_| Ok(()), observe)
    }

    /// As [`Self::trim`], but first gives every entry to `observe_all`.
    pub fn trim_after(
        entries: &mut Entries,
        mut observe_all: impl FnMut(&Entry) -> Result<()>,
        mut observe: impl FnMut(&Entry, &Decoder) -> Result<()>,
    ) -> Result<()> {
        let (mut edges, mut sound) = (Self::default(), Vec::new());
        while let Some(entry) = entries.next().transpose()? {
            observe_all(&entry)?;
            edges.push(entry, &mut sound);
            sound.drain(..).try_for_each(|entry| observe(&entry, entries.decoder()))?;
        }
        edges.finish(&mut sound);
        sound.iter().try_for_each(|entry| observe(entry, entries.decoder()))
    }

    fn push(&mut self, entry: Entry, sound: &mut Vec<Entry>) {
        match &entry {
            Entry::Notice(_) if is_loss(&entry) => {
                self.finish(sound);
                sound.push(entry);
            }
            Entry::Notice(_) => sound.push(entry),
            Entry::Noise(noise) => {
                self.noise_bytes += noise.bytes.len();
                self.held.push(entry);
                if self.noise_bytes > MOST_CUT_BYTES {
                    sound.append(&mut self.held);
                }
            }
            Entry::Exchange(exchange) => {
                self.noise_bytes = 0;
                if !std::mem::replace(&mut self.under_way, true) {
                    self.held.clear();
                    if may_be_lone_reply(exchange) {
                        return;
                    }
                }
                sound.append(&mut self.held);
                if exchange.outcome == Outcome::Damaged { self.held.push(entry) } else { sound.push(entry) }
            }
        }
    }

    fn finish(&mut self, sound: &mut Vec<Entry>) {
        for entry in std::mem::take(self).held {
            if let Entry::Exchange(exchange) = entry {
                sound.push(Entry::Exchange(Exchange { outcome: Outcome::Pending, ..exchange }));
            }
        }
    }
}

/// The reply to a write of one register, or to a private function, looks just like an unanswered request.
fn may_be_lone_reply(exchange: &Exchange) -> bool {
    let message = &exchange.first().message;
    let reads_as_reply = || matches!(pdu::parse(message.body(), Role::Response, message.quirks), Ok(([], _)));
    match exchange.outcome {
        Outcome::Orphan => true,
        Outcome::Timeout => {
            matches!(message.protocol, Protocol::Rtu | Protocol::Ascii)
                && (reads_as_reply() || matches!(message.pdu(), Pdu::Opaque(_)))
        }
        _ => false,
    }
}
