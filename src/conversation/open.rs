//! A request that waits for its reply.

use std::sync::Arc;
use std::time::Duration;

use crate::model::{Asked, Frame, Link, Noise, Record, Timestamp, Unanswered, is_turnaround_glitch};
use crate::protocol::{Gist, Protocol, pdu};

/// Longer than masters wait. A reply that comes later still is paired, as a late one.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

#[derive(Debug, Clone)]
pub struct Open {
    pub asked: Asked,
    pub gist: Gist,
    /// The first garbage since the request.
    pub damaged_reply: Option<u64>,
    link: Option<Arc<Link>>,
}

impl Open {
    #[inline(always)]
    pub fn new(request: &Frame) -> Self {
        Self {
            asked: request.into(),
            gist: Gist::of(&request.message),
            damaged_reply: None,
            link: request.link.clone(),
        }
    }

    pub fn expects_reply(&self) -> bool {
        self.asked.message.expects_reply()
    }

    #[inline]
    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.asked.end.is_some_and(|end| now > end + LONGEST_WAIT)
    }

    /// With no clock to put it in the reply's place, noise must begin somewhat as the reply would.
    pub fn could_be_answered_by(&self, noise: &Noise) -> bool {
        noise.time.is_some() || self.gist.protocol != Protocol::Rtu || self.begins_like(noise)
    }

    /// Whether noise begins with this request's unit or function, stray bytes aside.
    pub fn begins_like(&self, noise: &Noise) -> bool {
        let alike = |pair: &[u8]| pair[0] == self.gist.unit || pair[1] & !pdu::EXCEPTION_BIT == self.gist.function;
        let strays = noise.bytes.iter().take(2).take_while(|byte| is_turnaround_glitch(**byte)).count();
        noise.bytes.windows(2).take(strays + 1).any(alike)
    }

    pub fn forget_damage(&mut self) {
        self.damaged_reply = None;
    }

    #[inline]
    pub fn answer(self, reply: &mut Frame) {
        // A bare `OK` names neither.
        if self.gist.protocol == Protocol::LsiTty {
            (reply.message.unit, reply.message.function) = (self.gist.unit, self.gist.function);
        }
        reply.request = Some(self.asked);
    }

    /// `moved_on` is when the master was seen to give up.
    pub fn unanswered(&self, moved_on: Option<Timestamp>, cut_off: bool) -> Record {
        Record::Unanswered(Unanswered {
            request: self.asked.clone(),
            link: self.link.clone(),
            waited: moved_on.zip(self.asked.end).map(|(moved_on, end)| moved_on.since(end)),
            damaged_reply: self.damaged_reply,
            cut_off,
        })
    }
}
