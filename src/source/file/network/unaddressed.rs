//! Modbus/TCP from a file that does not say who spoke to whom.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;

use super::flow::MODBUS_PORT;
use super::segment::NOWHERE;
use crate::model::{Event, Link, Payload, Read, Side, Transport};
use crate::protocol::{Role, mbap};
use crate::source::file::evidence;

#[derive(Debug, Default)]
pub struct Unaddressed {
    link: Option<Arc<Link>>,
    /// The side and the transaction number of the latest message.
    latest: Option<(Side, Vec<u8>)>,
}

impl Unaddressed {
    pub fn is_in_use(&self) -> bool {
        self.link.is_some()
    }

    /// Puts `read` on a made-up link. Its side, if it has one, is first for the client.
    pub fn push(&mut self, read: &Read, events: &mut VecDeque<Event>) {
        let [client, server] = [0, MODBUS_PORT].map(|port| SocketAddr::new(NOWHERE, port));
        self.link.get_or_insert_with(|| {
            Arc::new(Link { client, server, transport: Transport::Tcp, payload: Payload::Mbap })
        });
        let mut rest = &read.bytes[..];
        while !rest.is_empty() {
            let (message, after) = rest.split_at(mbap::adu(rest).map_or(rest.len(), |(_, adu)| adu.len()));
            let side = read.side.unwrap_or_else(|| self.side_of(message));
            self.latest = Some((side, message.iter().copied().take(2).collect()));
            let part = Read { side: Some(side), link: self.link.clone(), ..Read::new(read.time, message.to_vec()) };
            events.push_back(Event::Read(part));
            rest = after;
        }
    }

    /// Bytes are missing, so what comes next must not complete the message before.
    pub fn break_off(&mut self, events: &mut VecDeque<Event>) {
        self.latest = None;
        events.extend(self.link.clone().map(Event::LinkReset));
    }

    /// By the grammar, or else a reply is what has the transaction number of the request before it.
    fn side_of(&self, message: &[u8]) -> Side {
        match (evidence::adu(message).and_then(|adu| adu.role), &self.latest) {
            (Some(Role::Response), _) => Side::Second,
            (None, Some((Side::First, transaction))) if message.starts_with(transaction) => Side::Second,
            // The rest of a message.
            (None, Some((side, _))) if matches!(mbap::adu(message), Err(nom::Err::Error(()))) => *side,
            _ => Side::First,
        }
    }
}
