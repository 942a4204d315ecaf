//! From a captured packet to its TCP segment or UDP datagram.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};

use crate::model::Transport;

const BSD_LOOPBACK: u16 = 0;
const ETHERNET: u16 = 1;
const OPENBSD_LOOPBACK: u16 = 108;
const RAW_IP: u16 = 101;
/// As the BSDs number raw IP, then as the two versions are numbered apart.
const OTHER_RAW_IP: [u16; 4] = [12, 14, 228, 229];
const LINUX_COOKED: u16 = 113;
const LINUX_COOKED_2: u16 = 276;

/// Stands for an end whose address the file does not give.
pub const NOWHERE: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);

pub fn carries_ip(link_type: u16) -> bool {
    matches!(link_type, BSD_LOOPBACK | ETHERNET | OPENBSD_LOOPBACK | RAW_IP | LINUX_COOKED | LINUX_COOKED_2)
        || OTHER_RAW_IP.contains(&link_type)
}

/// The link type of what Wireshark exported for the dissector of this name.
pub fn link_type_of_dissector(name: &[u8]) -> Option<u16> {
    match name {
        b"ip" | b"ipv6" => Some(RAW_IP),
        _ => name.starts_with(b"eth").then_some(ETHERNET),
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Segment<'a> {
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub transport: Transport,
    /// `None` for UDP, and for a stream that another tool has already put in order.
    pub tcp: Option<Tcp>,
    pub payload: &'a [u8],
    /// How many bytes the capture left off the payload's end.
    pub missing: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Tcp {
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    pub syn: bool,
    pub fin: bool,
    pub rst: bool,
}

impl<'a> Segment<'a> {
    pub fn of_packet(link_type: u16, data: &'a [u8], missing: u32) -> Option<Self> {
        let cooked = |type_at: usize, length: usize| {
            let ether_type = u16::from_be_bytes(*data.get(type_at..)?.first_chunk()?);
            Some(LaxSlicedPacket::from_ether_type(EtherType(ether_type), data.get(length..)?))
        };
        let packet = match link_type {
            ETHERNET => LaxSlicedPacket::from_ethernet(data).ok()?,
            LINUX_COOKED => cooked(14, 16)?,
            LINUX_COOKED_2 => cooked(0, 20)?,
            BSD_LOOPBACK | OPENBSD_LOOPBACK => LaxSlicedPacket::from_ip(data.get(4..)?).ok()?,
            _ => LaxSlicedPacket::from_ip(data).ok()?,
        };
        // What was cut off may have been no more than the padding of a short Ethernet frame.
        let missing = if packet.ip_payload()?.incomplete { missing } else { 0 };
        let (source, destination): (IpAddr, IpAddr) = match packet.net? {
            LaxNetSlice::Ipv4(ip) => (ip.header().source_addr().into(), ip.header().destination_addr().into()),
            LaxNetSlice::Ipv6(ip) => (ip.header().source_addr().into(), ip.header().destination_addr().into()),
            LaxNetSlice::Arp(_) => return None,
        };
        let (ports, transport, tcp, payload) = match packet.transport? {
            TransportSlice::Udp(udp) => {
                ((udp.source_port(), udp.destination_port()), Transport::Udp, None, udp.payload())
            }
            TransportSlice::Tcp(tcp) => {
                let header = Tcp {
                    sequence: tcp.sequence_number(),
                    // Made-up captures leave it at zero.
                    acknowledged: Some(tcp.acknowledgment_number()).filter(|&number| tcp.ack() && number != 0),
                    syn: tcp.syn(),
                    fin: tcp.fin(),
                    rst: tcp.rst(),
                };
                ((tcp.source_port(), tcp.destination_port()), Transport::Tcp, Some(header), tcp.payload())
            }
            _ => return None,
        };
        let (source, destination) = (SocketAddr::new(source, ports.0), SocketAddr::new(destination, ports.1));
        Some(Self { source, destination, transport, tcp, payload, missing })
    }

    /// A payload that Wireshark exported, with as much of its source and destination as it kept.
    pub fn exported(ends: [(Option<IpAddr>, Option<u16>); 2], transport: Transport, payload: &'a [u8]) -> Self {
        let [source, destination] = ends.map(|(ip, port)| SocketAddr::new(ip.unwrap_or(NOWHERE), port.unwrap_or(0)));
        Self { source, destination, transport, tcp: None, payload, missing: 0 }
    }
}
