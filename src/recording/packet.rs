//! Records as packets of link type 252, which stock Wireshark decodes with no preferences set.
//!
//! A packet is a list of tags (type, length, value; big-endian), and then:
//!
//! ```text
//! RTU         transaction, 0, length without the CRC, the frame with its CRC
//! ASCII       transaction, 0, length, the decoded address and PDU, the text as sent
//! Modbus/TCP  the ADU as sent
//! TTY, noise  the bytes as sent
//! notice      nothing: its text is the packet's comment
//! ```
//!
//! Wireshark tells a query from a response by port 502 alone. Where the true ports would not tell
//! it, they are followed by a second pair of port tags that do: it keeps the last, and we the first.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use crate::model::{
    Channel, Clock, Event, Frame, LineSettings, Link, Noise, Notice, NoticeKind, Payload, Read, Side, Timestamp,
    Transport,
};
use crate::protocol::{Protocol, Role};

const END_OF_TAGS: u16 = 0;
const DISSECTOR: u16 = 12;
const IPV4_SOURCE: u16 = 20;
const IPV4_DESTINATION: u16 = 21;
const IPV6_SOURCE: u16 = 22;
const IPV6_DESTINATION: u16 = 23;
const PORT_TYPE: u16 = 24;
const SOURCE_PORT: u16 = 25;
const DESTINATION_PORT: u16 = 26;
const PROTOCOL_COLUMN: u16 = 33;

const TCP: u32 = 2;
const UDP: u32 = 3;
const MODBUS_PORT: u16 = 502;
const MASTER_PORT: u16 = 49152;

const MODBUS: &[u8] = b"mbudp";
const MODBUS_TCP: &[u8] = b"mbtcp";
const PLAIN_DATA: &[u8] = b"data";

const TTY: &[u8] = b"LSI TTY";
const NOISE: &[u8] = b"Noise";
/// Noise on a link that carries Modbus/TCP.
const MBAP_NOISE: &[u8] = b"MBAP noise";
const NOTE: &[u8] = b"Note";
const LOSS: &[u8] = b"Loss";
const STATUS: &[u8] = b"Status";

/// The transaction identifier, protocol and length that go before a unit address.
const PREFIX: usize = 6;
const CRC: usize = 2;

pub fn put_frame(packet: &mut Vec<u8>, frame: &Frame) {
    let (message, link) = (&frame.message, frame.link.as_deref());
    match message.protocol {
        Protocol::LsiTty => put_plain_data(packet, TTY),
        Protocol::Tcp if link.is_some_and(|link| link.transport == Transport::Tcp) => {
            put_tag(packet, DISSECTOR, MODBUS_TCP);
        }
        _ => put_tag(packet, DISSECTOR, MODBUS),
    }
    put_endpoints(packet, link, message.role);
    put_tag(packet, END_OF_TAGS, &[]);
    if matches!(message.protocol, Protocol::Rtu | Protocol::Ascii) {
        let transaction = frame.request.as_ref().map_or(frame.n, |asked| asked.n) as u16;
        for word in [transaction, 0, 1 + message.body().len() as u16] {
            packet.extend(word.to_be_bytes());
        }
    }
    if message.protocol == Protocol::Ascii {
        packet.push(message.unit);
        packet.extend_from_slice(message.body());
    }
    packet.extend_from_slice(message.bytes());
}

pub fn put_noise(packet: &mut Vec<u8>, noise: &Noise) {
    let link = noise.link.as_deref();
    put_plain_data(packet, if link.is_some_and(|link| link.payload == Payload::Mbap) { MBAP_NOISE } else { NOISE });
    if link.is_some() {
        put_endpoints(packet, link, Role::Request);
    }
    put_tag(packet, END_OF_TAGS, &[]);
    packet.extend_from_slice(&noise.bytes);
}

pub fn put_notice(packet: &mut Vec<u8>, notice: &NoticeKind) {
    let column = match notice {
        NoticeKind::Note(_) => NOTE,
        NoticeKind::Loss { .. } => LOSS,
        NoticeKind::LineErrors { .. } | NoticeKind::Status(_) => STATUS,
    };
    put_plain_data(packet, column);
    put_tag(packet, END_OF_TAGS, &[]);
}

/// A packet's stamp: the start of its first byte. Zero stands for a source with no clock.
pub fn stamp(time: Option<Timestamp>) -> Duration {
    time.map_or(Duration::ZERO, |time| time.since(Timestamp::default()).max(Duration::from_nanos(1)))
}

fn put_plain_data(packet: &mut Vec<u8>, column: &[u8]) {
    put_tag(packet, DISSECTOR, PLAIN_DATA);
    put_tag(packet, PROTOCOL_COLUMN, column);
}

fn put_endpoints(packet: &mut Vec<u8>, link: Option<&Link>, role: Role) {
    fn in_direction<T>(role: Role, client: T, server: T) -> [T; 2] {
        if role == Role::Request { [client, server] } else { [server, client] }
    }
    let put_ports = |packet: &mut Vec<u8>, client: u16, server: u16| {
        for (tag, port) in [SOURCE_PORT, DESTINATION_PORT].into_iter().zip(in_direction(role, client, server)) {
            put_tag(packet, tag, &u32::from(port).to_be_bytes());
        }
    };
    let over_tcp = link.is_some_and(|link| link.transport == Transport::Tcp);
    put_tag(packet, PORT_TYPE, &if over_tcp { TCP } else { UDP }.to_be_bytes());
    let Some(Link { client, server, .. }) = link else { return put_ports(packet, MASTER_PORT, MODBUS_PORT) };
    let tags = [(IPV4_SOURCE, IPV6_SOURCE), (IPV4_DESTINATION, IPV6_DESTINATION)];
    for ((ipv4, ipv6), address) in tags.into_iter().zip(in_direction(role, client.ip(), server.ip())) {
        match address {
            IpAddr::V4(address) => put_tag(packet, ipv4, &address.octets()),
            IpAddr::V6(address) => put_tag(packet, ipv6, &address.octets()),
        }
    }
    put_ports(packet, client.port(), server.port());
    if server.port() != MODBUS_PORT || client.port() == MODBUS_PORT {
        put_ports(packet, if client.port() == MODBUS_PORT { MASTER_PORT } else { client.port() }, MODBUS_PORT);
    }
}

fn put_tag(packet: &mut Vec<u8>, tag: u16, value: &[u8]) {
    let padded = value.len().next_multiple_of(4);
    packet.extend(tag.to_be_bytes());
    packet.extend((padded as u16).to_be_bytes());
    packet.extend_from_slice(value);
    packet.resize(packet.len() + padded - value.len(), 0);
}

const DESCRIPTION: &str = "bustap";

/// The interface's description, which keeps the line settings when the journal is stripped.
pub fn describe(settings: Option<LineSettings>) -> String {
    settings.map_or(DESCRIPTION.into(), |settings| format!("{DESCRIPTION} {settings}"))
}

/// The channel for the packets of an interface, if [`describe`] wrote its description.
pub fn channel(name: &str, description: &str) -> Option<Channel> {
    let settings = match description.split(' ').collect::<Vec<_>>()[..] {
        [DESCRIPTION] => None,
        [DESCRIPTION, baud, format] => {
            Some(LineSettings::new(baud.parse().ok().filter(|&baud| baud > 0)?, format.parse().ok()?))
        }
        _ => return None,
    };
    Some(Channel { name: name.into(), settings, clock: Clock::Log, duplex: false })
}

/// The event that stands for one packet, or `None` if it has none of our layouts.
pub fn event(packet: &[u8], stamp: Duration, comment: Option<&str>, settings: Option<LineSettings>) -> Option<Event> {
    let (tags, content) = Tags::parse(packet)?;
    let start = (!stamp.is_zero()).then(|| Timestamp::default() + stamp);
    let notice = |kind: fn(String) -> NoticeKind| {
        Some(Event::Notice(Notice { time: start, kind: kind(comment.unwrap_or_default().into()) }))
    };
    let (bytes, payload) = match (tags.dissector, tags.column) {
        (MODBUS | MODBUS_TCP, _) => as_sent(content)?,
        (PLAIN_DATA, TTY | NOISE) => (content, Payload::Serial),
        (PLAIN_DATA, MBAP_NOISE) => (content, Payload::Mbap),
        (PLAIN_DATA, NOTE) => return notice(NoticeKind::Note),
        (PLAIN_DATA, STATUS) => return notice(NoticeKind::Status),
        (PLAIN_DATA, LOSS) => return notice(loss),
        _ => return None,
    };
    let link = tags.link(payload).map(Arc::new);
    // A read is stamped when its last byte has come.
    let char_time = settings.filter(|_| link.is_none()).map_or(Duration::ZERO, LineSettings::char_time);
    let time = start.map(|start| start + char_time.saturating_mul(bytes.len() as u32));
    Some(Event::Read(Read { side: tags.side(), link, ..Read::new(time, bytes.to_vec()) }))
}

/// Undoes the wording of [`NoticeKind::Loss`].
fn loss(comment: String) -> NoticeKind {
    let (amount, cause) = comment.split_once(": ").unwrap_or(("", &comment));
    NoticeKind::Loss { bytes: amount.split(' ').next().and_then(|count| count.parse().ok()), cause: cause.into() }
}

/// What follows the announced length tells the three Modbus layouts apart.
fn as_sent(content: &[u8]) -> Option<(&[u8], Payload)> {
    let ([.., high, low], frame) = content.split_first_chunk::<PREFIX>()?;
    Some(match frame.get(usize::from(u16::from_be_bytes([*high, *low]))..)? {
        [] => (content, Payload::Mbap),
        trailer if trailer.len() == CRC => (frame, Payload::Serial),
        text @ [b':', ..] => (text, Payload::Serial),
        _ => return None,
    })
}

/// The tags before a packet's content, whichever tool wrote them.
#[derive(Default)]
pub struct Tags<'a> {
    pub dissector: &'a [u8],
    column: &'a [u8],
    port_type: u32,
    /// Source, then destination.
    addresses: [Option<IpAddr>; 2],
    true_ports: [Option<u16>; 2],
    shown_destination_port: Option<u16>,
}

impl<'a> Tags<'a> {
    pub fn parse(mut packet: &'a [u8]) -> Option<(Self, &'a [u8])> {
        let mut tags = Self::default();
        loop {
            let (&[a, b, c, d], rest) = packet.split_first_chunk()?;
            let (value, rest) = rest.split_at_checked(u16::from_be_bytes([c, d]).into())?;
            packet = rest;
            let text = || value.split(|&byte| byte == 0).next();
            let number = || value.try_into().ok().map(u32::from_be_bytes);
            match u16::from_be_bytes([a, b]) {
                END_OF_TAGS => return Some((tags, packet)),
                DISSECTOR => tags.dissector = text()?,
                PROTOCOL_COLUMN => tags.column = text()?,
                PORT_TYPE => tags.port_type = number()?,
                tag @ (IPV4_SOURCE | IPV4_DESTINATION) => {
                    tags.addresses[usize::from(tag - IPV4_SOURCE)] = Some(<[u8; 4]>::try_from(value).ok()?.into());
                }
                tag @ (IPV6_SOURCE | IPV6_DESTINATION) => {
                    tags.addresses[usize::from(tag - IPV6_SOURCE)] = Some(<[u8; 16]>::try_from(value).ok()?.into());
                }
                tag @ (SOURCE_PORT | DESTINATION_PORT) => {
                    let port = u16::try_from(number()?).ok()?;
                    tags.true_ports[usize::from(tag - SOURCE_PORT)].get_or_insert(port);
                    if tag == DESTINATION_PORT {
                        tags.shown_destination_port = Some(port);
                    }
                }
                _ => {}
            }
        }
    }

    /// The address and port of the source and of the destination, as far as they are given.
    pub fn ends(&self) -> [(Option<IpAddr>, Option<u16>); 2] {
        [0, 1].map(|end| (self.addresses[end], self.true_ports[end]))
    }

    pub fn transport(&self) -> Transport {
        if self.port_type == TCP { Transport::Tcp } else { Transport::Udp }
    }

    fn side(&self) -> Option<Side> {
        self.shown_destination_port.map(|port| if port == MODBUS_PORT { Side::First } else { Side::Second })
    }

    fn link(&self, payload: Payload) -> Option<Link> {
        let end = |index: usize| Some(SocketAddr::new(self.addresses[index]?, self.true_ports[index]?));
        let (client, server) = if self.side()? == Side::First { (end(0)?, end(1)?) } else { (end(1)?, end(0)?) };
        Some(Link { client, server, transport: self.transport(), payload })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{CharFormat, NoiseReason, hex};
    use crate::protocol::{Message, Quirks};

    const RTU: &[u8] = &[0x11, 3, 0, 0x6B, 0, 3, 0x76, 0x87];

    fn read_back(packet: &[u8]) -> Read {
        match event(packet, Duration::ZERO, None, None) {
            Some(Event::Read(read)) => read,
            other => panic!("not a read: {other:?}"),
        }
    }

    fn packet_of(frame: &Frame) -> Vec<u8> {
        let mut packet = Vec::new();
        put_frame(&mut packet, frame);
        packet
    }

    #[test]
    fn an_rtu_request_has_the_layout_that_wireshark_decodes() {
        let packet = packet_of(&Frame::new(1, Message::rtu(RTU, Role::Request, Quirks::empty())));
        let tags = "000c00086d627564700000000018000400000003001900040000c000001a0004000001f600000000";
        assert_eq!(hex(&packet), format!("{tags}0001000000061103006b00037687"));
    }

    #[test]
    fn every_protocol_comes_back_with_its_side_and_link() {
        let link = |client: &str, server: &str, transport, payload| {
            Some(Arc::new(Link {
                client: client.parse().unwrap(),
                server: server.parse().unwrap(),
                transport,
                payload,
            }))
        };
        for (role, side) in [(Role::Request, Side::First), (Role::Response, Side::Second)] {
            let rtu = Message::rtu(RTU, role, Quirks::empty());
            let tcp = Message::tcp(&[0xAB, 0xCD, 0, 0, 0, 2, 1, 7], role, Quirks::empty());
            for (message, link) in [
                (rtu.clone(), None),
                (Message::ascii(b":1103006B00037E\r\n", &RTU[..6], role, Quirks::empty()), None),
                (Message::lsi_tty(b"?01\r\n", role, 1, 0), None),
                (rtu, link("10.0.0.1:502", "10.0.0.2:502", Transport::Udp, Payload::Serial)),
                (tcp, link("[::1]:40000", "[::2]:5020", Transport::Tcp, Payload::Mbap)),
            ] {
                let frame = Frame { link: link.clone(), ..Frame::new(1, message) };
                let expected = Read { side: Some(side), link, ..Read::new(None, frame.message.bytes().to_vec()) };
                assert_eq!(read_back(&packet_of(&frame)), expected);
            }
        }
    }

    #[test]
    fn noise_and_notices_come_back() {
        let mut packet = Vec::new();
        let reason = NoiseReason::Stray;
        put_noise(
            &mut packet,
            &Noise { n: 1, time: None, end: None, link: None, bytes: vec![0], reason, line_errors: 0 },
        );
        assert_eq!(read_back(&packet), Read::new(None, vec![0]));

        let losses = [Some(12), None].map(|bytes| NoticeKind::Loss { bytes, cause: "disk: full".into() });
        for kind in losses.into_iter().chain([NoticeKind::Note("pump on".into())]) {
            packet.clear();
            put_notice(&mut packet, &kind);
            let read = event(&packet, Duration::from_nanos(7), Some(&kind.to_string()), None);
            assert_eq!(read, Some(Event::Notice(Notice { time: Some(Timestamp::from_nanos(7)), kind })));
        }
    }

    #[test]
    fn the_description_keeps_the_settings() {
        for settings in [None, Some(LineSettings::new(19_200, CharFormat::E81))] {
            assert_eq!(channel("tap", &describe(settings)).unwrap().settings, settings);
        }
        assert_eq!(channel("eth0", "Ethernet"), None);
    }
}
