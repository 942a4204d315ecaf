//! Events and records as the blocks of a capture file, in memory.

use std::borrow::Cow;
use std::mem;

use anyhow::Result;
use pcap_file::pcap::{PcapHeader, PcapTsResolution, PcapWriter};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::pcapng::blocks::unknown::UnknownBlock;
use pcap_file::{DataLink, Endianness};

use super::{FileFormat, Settings};
use crate::model::{Channel, Event, NoiseReason, Record};
use crate::recording::{journal, packet};

/// The bit of `epb_flags` that Wireshark shows as `frame.packet_flags_crc_error`.
const CRC_ERROR: u32 = 1 << 24;
/// An option's length has sixteen bits.
const LONGEST_OPTION: usize = 65_000;
/// The most that Wireshark takes in one packet.
const SNAP_LENGTH: u32 = 262_144;
/// Past this many, packets stay on the interface that they are on. The journal has every channel.
const MOST_INTERFACES: usize = 1024;

/// One file's worth of blocks, handed over in pieces that each end on a whole block.
pub trait Blocks: Send {
    fn event(&mut self, event: &Event) -> Result<()>;
    fn record(&mut self, record: &Record) -> Result<()>;
    /// About how many bytes [`Self::take`] would give.
    fn size(&self) -> usize;
    fn take(&mut self) -> Result<Vec<u8>>;
}

pub fn for_settings(settings: &Settings) -> Result<Box<dyn Blocks>> {
    Ok(match settings.format {
        FileFormat::Pcapng => Box::new(Pcapng::new(!settings.packets_only)?),
        FileFormat::Pcap147 => Box::new(Classic::new()?),
    })
}

struct Pcapng {
    writer: PcapNgWriter<Vec<u8>>,
    journal: Option<journal::Encoder>,
    /// Where in the writer's buffer the next journal block goes: before the packets made from it,
    /// so that a file cut anywhere holds no packet that its journal lacks.
    journal_place: usize,
    /// What the file's interfaces describe, in order.
    interfaces: Vec<Channel>,
    current: usize,
    packet: Vec<u8>,
}

impl Pcapng {
    fn new(with_journal: bool) -> Result<Self> {
        let application = SectionHeaderOption::UserApplication(concat!("bustap ", env!("CARGO_PKG_VERSION")).into());
        let section =
            SectionHeaderBlock { endianness: Endianness::Little, options: vec![application], ..Default::default() };
        let writer = PcapNgWriter::with_section_header(Vec::new(), section)?;
        let journal = with_journal.then(journal::Encoder::default);
        Ok(Self { writer, journal, journal_place: 0, interfaces: Vec::new(), current: 0, packet: Vec::new() })
    }

    /// Makes `channel` the interface of the packets that follow.
    fn describe(&mut self, channel: &Channel) -> Result<()> {
        // A search for the rate goes round the same few settings without end.
        if let Some(known) = self.interfaces.iter().position(|known| known == channel) {
            self.current = known;
            return Ok(());
        }
        if self.interfaces.len() == MOST_INTERFACES {
            return Ok(());
        }
        let mut options = vec![
            InterfaceDescriptionOption::IfDescription(packet::describe(channel.settings).into()),
            InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
        ];
        if !channel.name.is_empty() {
            options.push(InterfaceDescriptionOption::IfName(fit(&channel.name).into()));
        }
        let linktype = DataLink::WIRESHARK_UPPER_PDU;
        self.writer.write_pcapng_block(InterfaceDescriptionBlock { linktype, snaplen: SNAP_LENGTH, options })?;
        self.current = self.interfaces.len();
        self.interfaces.push(channel.clone());
        if self.current == 0 {
            // Even an empty journal block tells a reader to pass over the packets.
            if self.journal.is_some() {
                self.write_journal(&journal::Encoder::default().take_block())?;
            }
            self.journal_place = self.writer.get_ref().len();
        }
        Ok(())
    }

    fn describe_if_new(&mut self) -> Result<()> {
        if self.interfaces.is_empty() { self.describe(&Channel::default()) } else { Ok(()) }
    }

    fn write_journal(&mut self, body: &[u8]) -> Result<usize> {
        Ok(self.writer.write_pcapng_block(UnknownBlock::new(journal::BLOCK_TYPE, body.len() as u32, body))?)
    }
}

impl Blocks for Pcapng {
    fn event(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::Tick(_) => {}
            Event::Channel(channel) => self.describe(channel)?,
            _ => self.describe_if_new()?,
        }
        if let Some(journal) = &mut self.journal {
            journal.push(event);
        }
        Ok(())
    }

    fn record(&mut self, record: &Record) -> Result<()> {
        let comment = |text: &str| EnhancedPacketOption::Common(CommonOption::Comment(fit(text).to_owned().into()));
        let mut options = Vec::new();
        self.describe_if_new()?;
        self.packet.clear();
        let time = match record {
            Record::Frame(frame) => {
                packet::put_frame(&mut self.packet, frame);
                frame.time
            }
            Record::Noise(noise) => {
                packet::put_noise(&mut self.packet, noise);
                options.push(comment(noise.reason.name()));
                options.extend(
                    (noise.reason == NoiseReason::BadChecksum).then_some(EnhancedPacketOption::Flags(CRC_ERROR)),
                );
                noise.time
            }
            Record::Notice(notice) => {
                packet::put_notice(&mut self.packet, &notice.kind);
                options.push(comment(&notice.kind.to_string()));
                notice.time
            }
            Record::Unanswered(_) => return Ok(()),
        };
        self.writer.write_pcapng_block(EnhancedPacketBlock {
            interface_id: self.current as u32,
            timestamp: packet::stamp(time),
            original_len: self.packet.len() as u32,
            data: Cow::Borrowed(&self.packet),
            options,
        })?;
        Ok(())
    }

    fn size(&self) -> usize {
        self.writer.get_ref().len() + self.journal.as_ref().map_or(0, journal::Encoder::size)
    }

    fn take(&mut self) -> Result<Vec<u8>> {
        if let Some(body) = self.journal.as_mut().filter(|journal| journal.size() > 0).map(journal::Encoder::take_block)
        {
            let length = self.write_journal(&body)?;
            self.writer.get_mut()[self.journal_place..].rotate_right(length);
        }
        self.journal_place = 0;
        Ok(mem::take(self.writer.get_mut()))
    }
}

fn fit(text: &str) -> &str {
    &text[..text.floor_char_boundary(LONGEST_OPTION)]
}

/// One packet for each frame or piece of noise, holding its bytes and nothing else.
struct Classic {
    bytes: Vec<u8>,
}

impl Classic {
    fn new() -> Result<Self> {
        let header = PcapHeader {
            datalink: DataLink::USER0,
            snaplen: SNAP_LENGTH,
            ts_resolution: PcapTsResolution::MicroSecond,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        Ok(Self { bytes: PcapWriter::with_header(Vec::new(), header)?.into_inner() })
    }
}

impl Blocks for Classic {
    fn event(&mut self, _event: &Event) -> Result<()> {
        Ok(())
    }

    fn record(&mut self, record: &Record) -> Result<()> {
        let (time, data) = match record {
            Record::Frame(frame) => (frame.time, frame.message.bytes()),
            Record::Noise(noise) => (noise.time, &noise.bytes[..]),
            Record::Notice(_) | Record::Unanswered(_) => return Ok(()),
        };
        let (stamp, length) = (packet::stamp(time), data.len() as u32);
        let seconds = u32::try_from(stamp.as_secs()).unwrap_or(u32::MAX);
        self.bytes.extend([seconds, stamp.subsec_micros(), length, length].into_iter().flat_map(u32::to_le_bytes));
        self.bytes.extend_from_slice(data);
        Ok(())
    }

    fn size(&self) -> usize {
        self.bytes.len()
    }

    fn take(&mut self) -> Result<Vec<u8>> {
        Ok(mem::take(&mut self.bytes))
    }
}
