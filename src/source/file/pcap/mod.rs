//! pcap and pcapng: bustap's own recordings, other sniffers' files, and network captures.

mod container;
mod serial;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};

use anyhow::Result;

pub use container::is_capture;
use container::{Container, Format, Item, Packet};
use serial::Wires;

use super::evidence;
use super::input::Input;
use super::network::{self, Segment, Tally, Unaddressed};
use super::reader::{Account, Reader, Shared, counted};
use crate::model::{Channel, Clock, Event, LineSettings, Notice, NoticeKind, Read, Side, Timestamp};
use crate::recording::journal::{self, JournalError};
use crate::recording::packet::{self, Tags};

const USER_TYPES: std::ops::RangeInclusive<u16> = 147..=162;
const RTAC_SERIAL: u16 = 250;
const UPPER_PDU: u16 = 252;
const USB_TYPES: [u16; 4] = [186, 189, 220, 249];

/// So many blocks are passed over at most before the caller gets its turn.
const BLOCKS_A_TURN: usize = 4096;

pub struct Capture {
    container: Container,
    packets: Packets,
    has_journal: bool,
    damaged_blocks: u64,
}

/// Turns packets of any link type into events.
#[derive(Default)]
struct Packets {
    count: u64,
    /// The interface whose channel was announced last, and its settings.
    announced: Option<(u64, Option<LineSettings>)>,
    wires: Wires,
    unaddressed: Unaddressed,
    own: u64,
    serial: u64,
    network: Tally,
    shortened: u64,
    /// Packets by the link type that kept them from being read.
    unknown: BTreeMap<u16, u64>,
}

impl Capture {
    pub fn new(input: Input) -> Result<Self> {
        Ok(Self {
            container: Container::new(input)?,
            packets: Packets::default(),
            has_journal: false,
            damaged_blocks: 0,
        })
    }
}

impl Reader for Capture {
    fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        for _ in 0..BLOCKS_A_TURN {
            match self.container.next() {
                Ok(Some(Item::Other)) => continue,
                Ok(Some(Item::Packet(packet))) => self.packets.take(&packet, shared),
                Ok(Some(Item::Journal(body))) => {
                    self.has_journal = true;
                    self.packets.announced = None;
                    self.packets.wires.finish(&mut shared.events);
                    if !read_journal(body, &mut shared.events)? && !self.container.cut {
                        self.damaged_blocks += 1;
                        shared.events.push_back(loss(None, None, "a block of the recording is damaged"));
                    }
                }
                ended => {
                    self.packets.wires.finish(&mut shared.events);
                    return ended.map(|_| false);
                }
            }
            break;
        }
        Ok(true)
    }

    fn is_idle(&mut self) -> Result<bool> {
        self.container.is_idle()
    }

    fn account(&self) -> Account {
        let Packets { count, own, serial, network, shortened, .. } = self.packets;
        let format = if self.container.format == Format::Pcap { "pcap" } else { "pcapng" };
        let mut parts = Vec::new();
        if self.has_journal {
            parts.push("bustap recording with its raw reads".into());
        }
        if count > 0 || !self.has_journal {
            parts.push(counted(count, "packet"));
        }
        let used = [(own, "saved by bustap without the raw reads"), (serial, "of serial traffic")];
        parts.extend(used.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")));
        if network.segments > 0 {
            parts.push(format!(
                "{} of TCP or UDP, with Modbus on {}",
                network.segments,
                counted(network.links, "connection")
            ));
        }
        let unknown: u64 = self.packets.unknown.values().sum();
        parts.extend((unknown > 0).then(|| format!("{unknown} of other link types skipped")));

        let warnings = [
            (self.container.cut, "it is cut short; all before the cut was read".into()),
            (self.damaged_blocks > 0, format!("damage in {} of raw reads", counted(self.damaged_blocks, "block"))),
            (
                shortened > 0,
                format!("{} saved only in part: capture with a snap length of 0", counted(shortened, "packet")),
            ),
            (self.packets.wires.are_several(), "its serial interfaces are read as one bus".into()),
            (network.forgotten > 0, network.forgotten_warning()),
        ];
        Account {
            description: format!("{format}, {}", parts.join(", ")),
            warnings: warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect(),
            why_empty: self.packets.why_empty(),
            may_be_silent: self.has_journal || count == 0 || network.segments > 0,
        }
    }
}

/// False if the block is damaged.
fn read_journal(body: &[u8], events: &mut VecDeque<Event>) -> Result<bool> {
    match journal::decode(body, events) {
        Ok(()) => Ok(true),
        Err(JournalError::Damaged) => Ok(false),
        Err(refusal) => Err(refusal.into()),
    }
}

fn loss(time: Option<Timestamp>, bytes: Option<u64>, cause: &str) -> Event {
    Event::Notice(Notice { time, kind: NoticeKind::Loss { bytes, cause: cause.into() } })
}

impl Packets {
    fn take(&mut self, packet: &Packet<'_>, shared: &mut Shared) {
        self.count += 1;
        self.shortened += u64::from(packet.missing > 0);
        let link_type = packet.interface.link_type;
        self.announce(packet, shared);
        match link_type {
            _ if USER_TYPES.contains(&link_type) => self.take_serial(packet, packet.data, packet.side, shared),
            RTAC_SERIAL => self.take_rtac(packet, shared),
            UPPER_PDU => self.take_upper_pdu(packet, shared),
            _ if network::carries_ip(link_type) => {
                self.take_segment(packet, Segment::of_packet(link_type, packet.data, packet.missing), shared);
            }
            _ => *self.unknown.entry(link_type).or_default() += 1,
        }
    }

    /// Other tools' interfaces all count as one channel, since nothing is known of any.
    fn announce(&mut self, packet: &Packet<'_>, shared: &mut Shared) {
        let interface = packet.interface;
        if self.announced.is_some_and(|(id, _)| id == interface.id) {
            return;
        }
        let channel = packet::channel(&interface.name, &interface.description)
            .unwrap_or(Channel { clock: Clock::Log, ..Channel::default() });
        let before = self.announced.replace((interface.id, channel.settings));
        if before.is_none_or(|(_, settings)| settings != channel.settings) {
            shared.events.push_back(Event::Channel(channel));
        }
    }

    fn take_serial(&mut self, packet: &Packet<'_>, bytes: &[u8], side: Option<Side>, shared: &mut Shared) {
        self.serial += 1;
        let time = Timestamp::default() + packet.stamp;
        // The user link types may stand for Modbus/TCP as well.
        let is_mbap = self.unaddressed.is_in_use()
            || (self.serial <= 2 && evidence::covered(bytes, evidence::adu) == bytes.len().max(1));
        if is_mbap && !is_serial(bytes) {
            self.unaddressed.push(&Read::new(Some(time), bytes.to_vec()), &mut shared.events);
        } else if !bytes.is_empty() {
            let read = Read { side, ..Read::new(Some(time), bytes.to_vec()) };
            self.wires.push(packet.interface.index, read, &mut shared.events);
        }
        if packet.missing > 0 {
            self.wires.finish(&mut shared.events);
            shared.events.push_back(loss(
                Some(time),
                Some(packet.missing.into()),
                "the capture's snap length cut a packet",
            ));
        }
    }

    /// Seconds, microseconds, the kind of event, the control lines, two spare bytes, then the data.
    fn take_rtac(&mut self, packet: &Packet<'_>, shared: &mut Shared) {
        let Some((header, data)) = packet.data.split_first_chunk::<12>() else { return };
        let side = match header[8] {
            1 | 3 => Some(Side::First),
            2 | 4 => Some(Side::Second),
            _ => None,
        };
        self.take_serial(packet, data, side, shared);
        let count = |event| u32::from(header[8] == event);
        let kind = match header[8] {
            5 => NoticeKind::Loss { bytes: None, cause: "the capturing device lost data".into() },
            7..=10 => {
                NoticeKind::LineErrors { framing: count(7), parity: count(8), breaks: count(9), overrun: count(10) }
            }
            _ => return,
        };
        self.wires.finish(&mut shared.events);
        shared.events.push_back(Event::Notice(Notice { time: Some(Timestamp::default() + packet.stamp), kind }));
    }

    fn take_upper_pdu(&mut self, packet: &Packet<'_>, shared: &mut Shared) {
        let Some((tags, content)) = Tags::parse(packet.data) else { return };
        let is_mbap = matches!(tags.dissector, b"mbtcp" | b"mbudp");
        let is_own = packet::channel("", &packet.interface.description).is_some();
        let settings = self.announced.and_then(|(_, settings)| settings);
        match packet::event(packet.data, packet.stamp, packet.comment, settings) {
            // Another tool's Modbus/TCP has our layout too, but its ports need not tell who asks.
            Some(Event::Read(read)) if is_mbap && !is_own && (*read.bytes == *content || !is_serial(&read.bytes)) => {}
            Some(event) => {
                self.own += 1;
                return shared.events.push_back(event);
            }
            None => {}
        }
        let [source, destination] = tags.ends();
        match (tags.dissector, network::link_type_of_dissector(tags.dissector)) {
            (_, Some(link_type)) => {
                self.take_segment(packet, Segment::of_packet(link_type, content, packet.missing), shared)
            }
            (b"modbus", _) => *self.unknown.entry(UPPER_PDU).or_default() += 1,
            // Serial sniffers make up ports to give Wireshark the direction, but no addresses.
            _ if source != destination && (is_mbap || source.0.is_some()) => {
                self.take_segment(packet, Some(Segment::exported(tags.ends(), tags.transport(), content)), shared)
            }
            _ => self.take_serial(packet, content, packet.side, shared),
        }
    }

    fn take_segment(&mut self, packet: &Packet<'_>, segment: Option<Segment<'_>>, shared: &mut Shared) {
        if let Some(segment) = segment {
            shared.network.push(&segment, Timestamp::default() + packet.stamp, &mut self.network, &mut shared.events);
        }
    }

    fn why_empty(&self) -> String {
        let commonest = self.unknown.iter().max_by_key(|(_, count)| **count).map(|(link_type, _)| *link_type);
        match commonest {
            _ if self.count == 0 => "nothing was captured; check the port or interface, and any capture filter".into(),
            _ if self.shortened > 0 => "its packets were cut off; capture again with a snap length of 0".into(),
            Some(usb) if USB_TYPES.contains(&usb) => {
                "it is a capture of USB, which is not read; export the adapter's data with \
                 `tshark -r FILE -T fields -e frame.time_epoch -e usb.capdata`, and read that"
                    .into()
            }
            Some(UPPER_PDU) => {
                "its packets are bare PDUs with no unit address; export them from the layer below".into()
            }
            Some(other) => format!("link type {other} is none that carries serial traffic or IP here"),
            None if self.serial > 0 => "its packets hold no bytes from the line".into(),
            None if self.network.encrypted => {
                "its traffic on port 802 is Modbus inside TLS, which cannot be read".into()
            }
            None => "no TCP or UDP connection in it carries Modbus; check the interface and the capture filter, \
                     and on a switch, that the port is mirrored"
                .into(),
        }
    }
}

/// Whether `bytes` are a serial frame, as opposed to Modbus/TCP.
fn is_serial(bytes: &[u8]) -> bool {
    evidence::is_sealed(bytes) || evidence::serial_frame(bytes).is_some()
}
