//! The records of a pcap file and the blocks of a pcapng file.
//!
//! pcap-file refuses a whole pcapng over one option that is not UTF-8, or a length that a sniffer
//! left at zero, and gives nothing of a cut block. So the files are walked here.

use std::io::BufRead;
use std::time::Duration;

use anyhow::{Result, bail};

use crate::model::Side;
use crate::recording::journal;
use crate::source::file::input::Input;

/// Thirty-two times the largest packet that Wireshark takes.
const LARGEST_BLOCK: usize = 8 << 20;
const MOST_INTERFACES: usize = 4096;
const LONGEST_NAME: usize = 256;

const FILE_HEADER: usize = 24;
/// The magic numbers of pcap, with their ticks a second and the length of a record's header.
/// The last is the dialect that FRITZ!Box routers write.
const DIALECTS: [(u32, u128, usize); 3] =
    [(0xA1B2_C3D4, 1_000_000, 16), (0xA1B2_3C4D, 1_000_000_000, 16), (0xA1B2_CD34, 1_000_000, 24)];
/// Type and length before a block's body, and the length again after it.
const BLOCK_FRAME: usize = 12;

const SECTION: u32 = 0x0A0D_0D0A;
const BYTE_ORDER_MARK: u32 = 0x1A2B_3C4D;
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const PACKET: u32 = 6;

const COMMENT: u16 = 1;
const PACKET_FLAGS: u16 = 2;
const NAME: u16 = 2;
const DESCRIPTION: u16 = 3;
const RESOLUTION: u16 = 9;
const TIME_OFFSET: u16 = 14;

pub fn is_capture(head: &[u8]) -> bool {
    dialect(head).is_some() || Order::of_section(head).is_some()
}

fn dialect(head: &[u8]) -> Option<(Order, u128, usize)> {
    let mut all = [false, true].into_iter().flat_map(|big| DIALECTS.map(|dialect| (Order { big }, dialect)));
    all.find_map(|(order, (magic, ticks, header))| (order.u32(head, 0) == magic).then_some((order, ticks, header)))
}

pub enum Item<'a> {
    Packet(Packet<'a>),
    /// The body of a block of bustap's own journal.
    Journal(&'a [u8]),
    Other,
}

pub struct Packet<'a> {
    pub interface: &'a Interface,
    /// Zero where there is none.
    pub stamp: Duration,
    pub data: &'a [u8],
    /// How many bytes the capture left off its end.
    pub missing: u32,
    pub side: Option<Side>,
    pub comment: Option<&'a str>,
}

#[derive(Default)]
pub struct Interface {
    /// Its place in the section.
    pub index: usize,
    /// Differs for every interface in the file.
    pub id: u64,
    pub link_type: u16,
    pub name: String,
    pub description: String,
    ticks_a_second: u128,
    offset_seconds: i64,
}

impl Interface {
    fn stamp(&self, ticks: u64) -> Duration {
        let nanos = (u128::from(ticks) * 1_000_000_000 / self.ticks_a_second).cast_signed()
            + i128::from(self.offset_seconds) * 1_000_000_000;
        Duration::from_nanos(nanos.clamp(0, i64::MAX.into()) as u64)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Pcap,
    Pcapng,
}

pub struct Container {
    input: Input,
    pub format: Format,
    section: Section,
    /// The length of the item last given out, which still lies in the input.
    lent: usize,
    offset: u64,
    /// The file ends in the middle of a record.
    pub cut: bool,
}

#[derive(Default)]
struct Section {
    order: Order,
    interfaces: Vec<Interface>,
    record_header: usize,
    next_id: u64,
    has_journal: bool,
}

impl Container {
    pub fn new(mut input: Input) -> Result<Self> {
        let head = input.peek(FILE_HEADER)?;
        if !is_capture(head) {
            bail!("it does not begin like a pcap or pcapng file: leave out --input-format to have its kind found");
        }
        let format = if Order::of_section(head).is_some() { Format::Pcapng } else { Format::Pcap };
        let (mut section, mut lent) = (Section::default(), 0);
        if let Some((order, ticks_a_second, record_header)) = dialect(head).filter(|_| head.len() == FILE_HEADER) {
            // The upper bits tell of a frame check sequence.
            let link_type = order.u32(head, 20) as u16;
            let interfaces = vec![Interface { link_type, ticks_a_second, ..Interface::default() }];
            section = Section { order, interfaces, record_header, ..section };
            lent = FILE_HEADER;
        }
        let cut = section.interfaces.is_empty() && format == Format::Pcap;
        Ok(Self { input, format, section, lent, offset: 0, cut })
    }

    pub fn is_idle(&mut self) -> Result<bool> {
        self.take_back();
        Ok(self.input.is_idle()?)
    }

    fn take_back(&mut self) {
        self.input.consume(self.lent);
        self.offset += std::mem::take(&mut self.lent) as u64;
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<Item<'_>>> {
        self.take_back();
        let wanted = if self.format == Format::Pcap { self.section.record_header } else { BLOCK_FRAME };
        let head = self.input.peek(wanted)?;
        if self.cut || head.len() < wanted {
            self.cut |= !head.is_empty();
            return Ok(None);
        }
        let order = &mut self.section.order;
        let length = match self.format {
            Format::Pcap => wanted.saturating_add(order.u32(head, 8) as usize),
            Format::Pcapng => {
                *order = Order::of_section(head).unwrap_or(*order);
                order.u32(head, 4) as usize
            }
        };
        // Zeros are what a power cut leaves of a file's last pages.
        self.cut = length == 0 && head.iter().all(|&byte| byte == 0);
        if self.cut {
            return Ok(None);
        }
        if length > LARGEST_BLOCK {
            bail!(
                "the record at byte {} claims {length} bytes, over the limit of {} MiB: {DAMAGED}",
                self.offset,
                LARGEST_BLOCK >> 20
            );
        }
        if self.section.interfaces.len() > MOST_INTERFACES {
            bail!("it has more than the limit of {MOST_INTERFACES} interfaces in one section: split it with editcap");
        }
        let record = self.input.peek(length)?;
        (self.lent, self.cut) = (record.len(), record.len() < length);
        let item = match self.format {
            Format::Pcap => Some(self.section.record(record)),
            Format::Pcapng => self.section.block(record, length),
        };
        match item {
            None if !self.cut => bail!("the block at byte {} makes no sense: {DAMAGED}", self.offset),
            item => Ok(item),
        }
    }
}

const DAMAGED: &str = "the file is damaged there; copy it again, in binary mode, or mend it with pcapfix";

impl Section {
    fn record<'a>(&'a self, record: &'a [u8]) -> Item<'a> {
        let (word, interface) = (|at| self.order.u32(record, at), &self.interfaces[0]);
        let stamp = Duration::from_secs(word(0).into()) + interface.stamp(word(4).into());
        let (data, missing) = (&record[self.record_header..], word(12).saturating_sub(word(8)));
        Item::Packet(Packet { interface, stamp, data, missing, side: None, comment: None })
    }

    /// `None` for damage. `block` is shorter than `length` if the file is cut.
    #[inline]
    fn block<'a>(&'a mut self, block: &'a [u8], length: usize) -> Option<Item<'a>> {
        let body_end = length.checked_sub(4).filter(|&end| end >= 8)?;
        if block.len() == length && self.order.u32(block, body_end) as usize != length {
            return None;
        }
        let body = &block[8..body_end.min(block.len())];
        match self.order.u32(block, 0) {
            // The journal holds all that the packets do.
            PACKET if self.has_journal => {}
            kind @ (PACKET | OLD_PACKET | SIMPLE_PACKET) => return self.packet(kind, body).map(Item::Packet),
            SECTION => {
                self.interfaces.clear();
                self.has_journal = false;
            }
            INTERFACE => self.describe(body)?,
            kind if journal::is_journal(kind, body) => {
                self.has_journal = true;
                return Some(Item::Journal(body));
            }
            _ => {}
        }
        Some(Item::Other)
    }

    fn describe(&mut self, body: &[u8]) -> Option<()> {
        self.next_id += 1;
        let (index, id, link_type) = (self.interfaces.len(), self.next_id, self.order.u16(body, 0));
        let mut interface = Interface { index, id, link_type, ticks_a_second: 1_000_000, ..Interface::default() };
        for (code, value) in self.order.options(body.get(8..)?) {
            let text = || String::from_utf8_lossy(&value[..value.len().min(LONGEST_NAME)]).replace('\0', "");
            match (code, value) {
                (NAME, _) => interface.name = text(),
                (DESCRIPTION, _) => interface.description = text(),
                (RESOLUTION, &[power @ ..0x80]) => interface.ticks_a_second = 10u128.checked_pow(power.into())?,
                (RESOLUTION, &[power]) => interface.ticks_a_second = 1 << (power & 0x7F),
                (TIME_OFFSET, _) => interface.offset_seconds = i64::from_be_bytes(self.order.field(value, 0)),
                _ => {}
            }
        }
        self.interfaces.push(interface);
        Some(())
    }

    fn packet<'a>(&'a self, kind: u32, body: &'a [u8]) -> Option<Packet<'a>> {
        let word = |at| self.order.u32(body, at);
        let index = match kind {
            PACKET => word(0) as usize,
            OLD_PACKET => self.order.u16(body, 0).into(),
            _ => 0,
        };
        let interface = self.interfaces.get(index)?;
        let (stamp, captured, original, rest) = match kind {
            SIMPLE_PACKET => (Duration::ZERO, word(0), word(0), body.get(4..)?),
            _ => (interface.stamp(u64::from(word(4)) << 32 | u64::from(word(8))), word(12), word(16), body.get(20..)?),
        };
        let data = &rest[..rest.len().min(captured as usize)];
        let missing = original.saturating_sub(captured);
        let mut packet = Packet { interface, stamp, data, missing, side: None, comment: None };
        for (code, value) in self.order.options(rest.get(data.len().next_multiple_of(4)..).unwrap_or_default()) {
            match code {
                COMMENT => packet.comment = str::from_utf8(value).ok(),
                // The two lowest bits: unknown, inbound, outbound.
                PACKET_FLAGS => {
                    packet.side =
                        [None, Some(Side::Second), Some(Side::First), None][self.order.u32(value, 0) as usize & 3];
                }
                _ => {}
            }
        }
        Some(packet)
    }
}

/// A byte order. A field that lies beyond the bytes reads as zero.
#[derive(Debug, Clone, Copy, Default)]
struct Order {
    big: bool,
}

impl Order {
    #[inline]
    fn of_section(block: &[u8]) -> Option<Self> {
        if !block.starts_with(&SECTION.to_be_bytes()) {
            return None;
        }
        [false, true].into_iter().map(|big| Self { big }).find(|order| order.u32(block, 8) == BYTE_ORDER_MARK)
    }

    /// The bytes of a field, highest first.
    #[inline]
    fn field<const N: usize>(self, bytes: &[u8], at: usize) -> [u8; N] {
        let mut field = bytes.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N]);
        if !self.big {
            field.reverse();
        }
        field
    }

    fn u16(self, bytes: &[u8], at: usize) -> u16 {
        u16::from_be_bytes(self.field(bytes, at))
    }

    #[inline]
    fn u32(self, bytes: &[u8], at: usize) -> u32 {
        u32::from_be_bytes(self.field(bytes, at))
    }

    /// Codes and values, as far as they make sense.
    fn options(self, mut bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
        std::iter::from_fn(move || {
            let (code, length) = (self.u16(bytes, 0), usize::from(self.u16(bytes, 2)));
            let value = bytes.get(4..4 + length).filter(|_| code != 0)?;
            bytes = bytes.get(4 + length.next_multiple_of(4)..).unwrap_or_default();
            Some((code, value))
        })
    }
}
