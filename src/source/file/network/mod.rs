//! Finds the Modbus connections in captured network traffic, and reassembles their streams.

mod flow;
mod recognition;
mod segment;
mod stream;
mod unaddressed;

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;

use flow::Flow;
pub use segment::{Segment, carries_ip, link_type_of_dissector};
pub use unaddressed::Unaddressed;

use super::reader::counted;
use crate::model::{Event, Timestamp, Transport};

const MOST_CONNECTIONS: usize = 4096;
/// Of all connections together: bytes behind holes, and bytes not yet known to be Modbus.
const MOST_WEIGHT: usize = 4 << 20;
const MODBUS_TLS_PORT: u16 = 802;

#[derive(Default)]
pub struct Network {
    flows: HashMap<([SocketAddr; 2], Transport), Flow>,
    weight: usize,
    segments: u64,
}

/// What one file brought.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    pub segments: u64,
    pub links: u64,
    /// Modbus connections that were still open when they had to make room.
    pub forgotten: u64,
    pub encrypted: bool,
}

impl Tally {
    pub fn forgotten_warning(&self) -> String {
        format!(
            "more than the limit of {MOST_CONNECTIONS} connections were open at once, so {} had to be taken as closed: \
             a request that was open on one is shown as cut off, and its reply as unpaired; read fewer servers at a \
             time, as in `tshark -r FILE -Y 'ip.addr == ADDRESS' -w - | bustap read -`",
            counted(self.forgotten, "quiet one")
        )
    }
}

impl Network {
    pub fn push(&mut self, segment: &Segment<'_>, time: Timestamp, tally: &mut Tally, events: &mut VecDeque<Event>) {
        let ends = [segment.source.min(segment.destination), segment.source.max(segment.destination)];
        self.segments += 1;
        tally.segments += 1;
        tally.encrypted |= ends.iter().any(|end| end.port() == MODBUS_TLS_PORT);
        if self.flows.len() == MOST_CONNECTIONS && !self.flows.contains_key(&(ends, segment.transport)) {
            self.make_room(tally, events);
        }
        let flow = self.flows.entry((ends, segment.transport)).or_insert_with(|| Flow::new(ends, segment.transport));
        let was_modbus = flow.is_modbus();
        self.weight -= flow.weight();
        flow.push(segment, time, events);
        flow.last_seen = self.segments;
        self.weight += flow.weight();
        tally.links += u64::from(flow.is_modbus() && !was_modbus);
        if self.weight > MOST_WEIGHT {
            self.stop_waiting(events);
        }
    }

    /// Forgets a quarter of the connections: those that are closed or not Modbus first, then the quietest.
    fn make_room(&mut self, tally: &mut Tally, events: &mut VecDeque<Event>) {
        let mut keys: Vec<_> =
            self.flows.iter().map(|(key, flow)| ((flow.is_open_modbus(), flow.last_seen), *key)).collect();
        keys.sort_unstable_by_key(|(rank, _)| *rank);
        for (_, key) in &keys[..MOST_CONNECTIONS / 4] {
            if let Some(mut flow) = self.flows.remove(key) {
                self.weight -= flow.weight();
                tally.forgotten += u64::from(flow.is_open_modbus() && key.1 == Transport::Tcp);
                flow.close(events);
            }
        }
    }

    /// Gives out all that waits for more traffic, as at the end of the last file.
    pub fn stop_waiting(&mut self, events: &mut VecDeque<Event>) {
        let mut waiting: Vec<_> = self.flows.values_mut().filter(|flow| flow.weight() > 0).collect();
        waiting.sort_unstable_by_key(|flow| flow.last_seen);
        waiting.into_iter().for_each(|flow| flow.stop_waiting(events));
        self.weight = 0;
    }
}
