//! Whether a log's direction marks can be believed, and which of them is the one that asks.

use super::rows::Data;
use crate::model::Side;
use crate::protocol::Role;
use crate::source::file::evidence;

#[derive(Debug, Default)]
pub struct Sides {
    seen: [bool; 2],
    /// Frames of certain role: those that agree with "the first side asks", and those that do not.
    agreeing: u64,
    disagreeing: u64,
    latest: Vec<u8>,
}

impl Sides {
    pub fn observe(&mut self, data: &Data) {
        let Some(side) = data.label.side else { return };
        self.seen[usize::from(side == Side::Second)] = true;
        // An adapter that hears itself puts each request on both sides.
        if !self.latest.is_empty() && data.bytes.starts_with(&self.latest) {
            return;
        }
        let find = if data.is_network { evidence::adu } else { evidence::serial_frame };
        let Some(frame) = find(&data.bytes) else { return };
        self.latest = data.bytes[..frame.length].to_vec();
        match frame.role {
            Some(role) if (role == Role::Request) == (side == Side::First) => self.agreeing += 1,
            Some(_) => self.disagreeing += 1,
            None => {}
        }
    }

    /// A listener "receives" both ways, and `read` may name a function: such marks tell nothing.
    pub fn believed(&self, side: Option<Side>) -> Option<Side> {
        let is_consistent = self.agreeing.min(self.disagreeing) * 10 <= self.agreeing.max(self.disagreeing);
        side.filter(|_| self.seen == [true; 2] && is_consistent)
    }

    /// On a link, the first side is the client. In a server's log, that is the side received.
    pub fn on_link(&self, side: Option<Side>) -> Option<Side> {
        // Some programs log only the replies.
        let is_one_way = (self.agreeing == 0) != (self.disagreeing == 0);
        let is_first = self.believed(side).or(side.filter(|_| is_one_way))? == Side::First;
        Some(if is_first == (self.agreeing >= self.disagreeing) { Side::First } else { Side::Second })
    }
}
