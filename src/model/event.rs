//! What a source yields. Ports, files and the simulator all speak in these events.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{LineSettings, Timestamp};

#[derive(Debug, Clone, PartialEq)]
pub enum Event {
    /// Describes the serial reads that follow. Comes first, and again whenever settings change.
    Channel(Channel),
    Read(Read),
    /// Nothing arrived up to this time. A live source sends one at least every 10 ms for two
    /// seconds after a read, and every 100 ms after that; no later read is stamped earlier.
    /// Ticks only make records come sooner, so a recording need not keep them.
    Tick(Timestamp),
    Notice(Notice),
    /// A network connection ended, or its stream has a hole: what is open on it is settled.
    LinkReset(Arc<Link>),
}

impl Event {
    #[inline]
    pub fn time(&self) -> Option<Timestamp> {
        match self {
            Self::Read(read) => read.time,
            Self::Tick(time) => Some(*time),
            Self::Notice(notice) => notice.time,
            Self::Channel(_) | Self::LinkReset(_) => None,
        }
    }

    /// How many bytes of traffic it brings.
    #[inline]
    pub fn length(&self) -> usize {
        if let Self::Read(read) = self { read.bytes.len() } else { 0 }
    }
}

/// Where serial bytes come from, and what their stamps mean.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Channel {
    /// For people: a port, an address or a file.
    pub name: String,
    pub settings: Option<LineSettings>,
    pub clock: Clock,
    /// Each [`Side`] is a wire of its own, so reads of the two may interleave inside a frame.
    pub duplex: bool,
}

/// What the stamp of a read means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Clock {
    /// When a read from an adapter returned. How late that is gets measured from the reads.
    #[default]
    Adapter,
    /// When the last byte's stop bit ended, from a logic analyser.
    Exact,
    /// When another program logged a line or packet, which is often but not always one frame.
    Log,
}

/// One of the two directions of a tap or a log. Which of them asks is learnt from the traffic,
/// except on a [`Link`], where `First` is the client.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    /// The first port, or a log's "sent".
    First,
    /// The second port, or a log's "received".
    Second,
}

/// Most reads are this short, so they are kept with no allocation.
pub type ReadBytes = SmallVec<[u8; 16]>;

/// Bytes that arrived together.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Read {
    pub time: Option<Timestamp>,
    pub bytes: ReadBytes,
    /// Offsets of the bytes that the driver marked with a parity or framing error.
    pub damaged: Vec<u32>,
    pub side: Option<Side>,
    /// The network connection whose reassembled payload this is.
    pub link: Option<Arc<Link>>,
}

impl Read {
    pub fn new(time: Option<Timestamp>, bytes: Vec<u8>) -> Self {
        Self { time, bytes: bytes.into(), ..Self::default() }
    }
}

/// A network conversation between a client and a server.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Link {
    pub client: SocketAddr,
    pub server: SocketAddr,
    pub transport: Transport,
    pub payload: Payload,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Transport {
    Tcp,
    Udp,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Payload {
    /// Modbus/TCP or Modbus/UDP.
    Mbap,
    /// Serial frames carried as they are.
    Serial,
}

/// Something that happened to the capture itself, as opposed to on the bus.
#[derive(Debug, Clone, PartialEq)]
pub struct Notice {
    pub time: Option<Timestamp>,
    pub kind: NoticeKind,
}

#[derive(Debug, Clone, PartialEq)]
pub enum NoticeKind {
    /// Traffic is missing here. `bytes` is how much, when that is known.
    Loss { bytes: Option<u64>, cause: String },
    /// How far the driver's error counters have risen.
    LineErrors { framing: u32, parity: u32, overrun: u32, breaks: u32 },
    /// A note that the user typed.
    Note(String),
    /// News from the source: a port reopened, a setting being tried, a step of the wall clock.
    Status(String),
}

impl fmt::Display for NoticeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Loss { bytes: Some(bytes), cause } => write!(f, "{bytes} bytes lost: {cause}"),
            Self::Loss { bytes: None, cause } => write!(f, "traffic may be missing: {cause}"),
            Self::LineErrors { framing, parity, overrun, breaks } => {
                write!(f, "line errors: {framing} framing, {parity} parity, {overrun} overrun, {breaks} break")
            }
            Self::Note(text) | Self::Status(text) => f.write_str(text),
        }
    }
}
