//! The Modbus PDU. The parsers stream, so they tell a frame that is not over from a wrong one.

use nom::bytes::streaming::{tag, take};
use nom::combinator::{fail, recognize, success};
use nom::multi::{fold_many_m_n, length_data};
use nom::number::streaming::{be_u8, be_u16};
use nom::{Err::Incomplete, IResult, Needed, Parser};

use super::{Quirks, Role};

pub const EXCEPTION_BIT: u8 = 0x80;
/// The one request to a single unit that gets no reply.
pub const FORCE_LISTEN_ONLY: &[u8] = &[8, 0, 4];
/// The MEI type of "read device identification", within function 43.
const DEVICE_IDENTIFICATION: &[u8] = &[14];

pub type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// One of the four Modbus address spaces.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    /// Bits that can be written.
    Coil,
    /// Bits that can only be read.
    Discrete,
    /// Registers that can be written.
    Holding,
    /// Registers that can only be read.
    Input,
}

impl Table {
    /// The name used in JSON Lines.
    pub fn name(self) -> &'static str {
        match self {
            Self::Coil => "coil",
            Self::Discrete => "discrete",
            Self::Holding => "holding",
            Self::Input => "input",
        }
    }

    pub(crate) fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    fn of(function: u8) -> Self {
        match function {
            1 | 5 | 15 => Self::Coil,
            2 => Self::Discrete,
            4 => Self::Input,
            _ => Self::Holding,
        }
    }
}

/// A run of addresses in one table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub table: Table,
    pub start: u16,
    pub count: u16,
}

impl Span {
    /// One past the last address, which an illegal request can put beyond 65535.
    pub fn end(self) -> u32 {
        u32::from(self.start) + u32::from(self.count)
    }

    /// The bytes that its data takes in a standard frame.
    pub fn data_bytes(self) -> usize {
        let count = usize::from(self.count);
        if self.table.holds_bits() { count.div_ceil(8) } else { 2 * count }
    }
}

/// `holding 4-7`, or `coil 3` for a single address.
impl std::fmt::Display for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.table.name(), self.start)?;
        match self.count {
            0 => f.write_str(" (count 0)"),
            1 => Ok(()),
            _ => write!(f, "-{}", self.end() - 1),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pdu<'a> {
    /// Request of functions 1 to 4.
    Read(Span),
    /// Response of functions 1 to 4 and 23.
    Data(&'a [u8]),
    /// Functions 5 and 6, either way.
    WriteOne {
        span: Span,
        value: u16,
    },
    /// Request of functions 15 and 16.
    Write {
        span: Span,
        data: &'a [u8],
    },
    /// Response of functions 15 and 16.
    Written(Span),
    /// Function 22, either way.
    MaskWrite {
        address: u16,
        and: u16,
        or: u16,
    },
    /// Request of function 23.
    ReadWrite {
        read: Span,
        write: Span,
        data: &'a [u8],
    },
    /// Request of functions 7, 11, 12 and 17, which have no fields.
    Query,
    /// Response of function 7.
    ExceptionStatus(u8),
    /// Function 8, either way.
    Diagnostic {
        sub_function: u16,
        data: &'a [u8],
    },
    /// Response of function 11.
    EventCounter {
        status: u16,
        events: u16,
    },
    /// Response of function 12: status, event count and message count, then the events.
    EventLog(&'a [u8]),
    /// Response of function 17.
    ServerId(&'a [u8]),
    /// Functions 20 and 21, either way: the sub-requests or sub-responses.
    FileRecords(&'a [u8]),
    /// Request of function 24.
    ReadFifo {
        address: u16,
    },
    /// Response of function 24: the count, then the queue.
    Fifo(&'a [u8]),
    /// Request of function 43/14.
    Identify {
        code: u8,
        object: u8,
    },
    /// Response of function 43/14. Read `objects` with [`identity_objects`].
    Identity {
        code: u8,
        conformity: u8,
        more: u8,
        next: u8,
        objects: &'a [u8],
    },
    Exception(u8),
    /// What follows a function code whose layout is not public, or is not followed.
    Opaque(&'a [u8]),
}

impl Pdu<'_> {
    /// The addresses named; for function 23, those read.
    pub fn span(&self) -> Option<Span> {
        match *self {
            Self::Read(span)
            | Self::Written(span)
            | Self::WriteOne { span, .. }
            | Self::Write { span, .. }
            | Self::ReadWrite { read: span, .. } => Some(span),
            Self::MaskWrite { address, .. } | Self::ReadFifo { address } => {
                Some(Span { table: Table::Holding, start: address, count: 1 })
            }
            _ => None,
        }
    }
}

/// Whether a public function changes nothing in the device, so that it makes no sense to broadcast.
pub fn only_reads(function: u8) -> bool {
    matches!(function, 1..=4 | 7 | 11 | 12 | 17 | 20 | 24 | 43)
}

/// Whether the standard leaves a function code to vendors.
pub fn is_private(function: u8) -> bool {
    matches!(function, 65..=72 | 100..=110)
}

/// Whether a public function changes data in the device.
pub fn writes(function: u8) -> bool {
    matches!(function, 5 | 6 | 15 | 16 | 21 | 22 | 23)
}

/// Parses one PDU off the front of `input`, in the dialect that `quirks` names.
#[inline(always)]
pub fn parse(input: &[u8], role: Role, quirks: Quirks) -> Parsed<'_, Pdu<'_>> {
    let (input, function) = be_u8(input)?;
    // Nearly all traffic is reads, so they alone are inlined into each caller.
    match (function, role) {
        (1..=4, Role::Request) => span(input, function).map(|(rest, span)| (rest, Pdu::Read(span))),
        (1..=4 | 23, Role::Response) => counted(input, quirks).map(|(rest, data)| (rest, Pdu::Data(data))),
        (_, Role::Request) => request(input, function, quirks),
        (_, Role::Response) => response(input, function, quirks),
    }
}

/// Reads a PDU whose ends are known. What fits no layout is kept whole.
#[inline(always)]
pub fn interpret(body: &[u8], role: Role, quirks: Quirks) -> Pdu<'_> {
    match (parse(body, role, quirks), body) {
        (Ok(([], pdu)), _) => pdu,
        (_, [8, high, low, data @ ..]) => Pdu::Diagnostic { sub_function: u16::from_be_bytes([*high, *low]), data },
        (_, [17, data @ ..]) if quirks.contains(Quirks::NO_BYTE_COUNT) => Pdu::ServerId(data),
        _ => Pdu::Opaque(body.get(1..).unwrap_or_default()),
    }
}

#[inline(never)]
fn request(input: &[u8], function: u8, quirks: Quirks) -> Parsed<'_, Pdu<'_>> {
    let span = |input| span(input, function);
    match function {
        7 | 11 | 12 | 17 => success(Pdu::Query).parse(input),
        15 | 16 if quirks.contains(Quirks::NO_BYTE_COUNT) => {
            span.flat_map(|span| take(span.data_bytes()).map(move |data| Pdu::Write { span, data })).parse(input)
        }
        15 | 16 => (span, |input| counted(input, quirks)).map(|(span, data)| Pdu::Write { span, data }).parse(input),
        23 => (span, span, length_data(be_u8))
            .map(|(read, write, data)| Pdu::ReadWrite { read, write, data })
            .parse(input),
        24 => be_u16.map(|address| Pdu::ReadFifo { address }).parse(input),
        43 => (tag(DEVICE_IDENTIFICATION), be_u8, be_u8)
            .map(|(_, code, object)| Pdu::Identify { code, object })
            .parse(input),
        _ => either_way(input, function),
    }
}

#[inline(never)]
fn response(input: &[u8], function: u8, quirks: Quirks) -> Parsed<'_, Pdu<'_>> {
    match function {
        7 => be_u8.map(Pdu::ExceptionStatus).parse(input),
        11 => (be_u16, be_u16).map(|(status, events)| Pdu::EventCounter { status, events }).parse(input),
        12 => length_data(be_u8).map(Pdu::EventLog).parse(input),
        15 | 16 => span(input, function).map(|(rest, span)| (rest, Pdu::Written(span))),
        17 if quirks.contains(Quirks::NO_BYTE_COUNT) => fail().parse(input),
        17 => length_data(be_u8).map(Pdu::ServerId).parse(input),
        24 => length_data(be_u16).map(Pdu::Fifo).parse(input),
        43 => identity(input),
        EXCEPTION_BIT.. => be_u8.map(Pdu::Exception).parse(input),
        _ => either_way(input, function),
    }
}

/// The functions whose requests and responses have one layout.
fn either_way(input: &[u8], function: u8) -> Parsed<'_, Pdu<'_>> {
    match function {
        5 | 6 => (be_u16, be_u16)
            .map(|(start, value)| Pdu::WriteOne { span: Span { table: Table::of(function), start, count: 1 }, value })
            .parse(input),
        8 => (be_u16, take(2usize)).map(|(sub_function, data)| Pdu::Diagnostic { sub_function, data }).parse(input),
        20 | 21 => length_data(be_u8).map(Pdu::FileRecords).parse(input),
        22 => (be_u16, be_u16, be_u16).map(|(address, and, or)| Pdu::MaskWrite { address, and, or }).parse(input),
        _ => fail().parse(input),
    }
}

#[inline(always)]
fn span(input: &[u8], function: u8) -> Parsed<'_, Span> {
    let (input, start) = be_u16(input)?;
    let (input, count) = be_u16(input)?;
    Ok((input, Span { table: Table::of(function), start, count }))
}

#[inline(always)]
fn counted(input: &[u8], quirks: Quirks) -> Parsed<'_, &[u8]> {
    let (input, count) = if quirks.contains(Quirks::WIDE_BYTE_COUNT) {
        be_u16(input)?
    } else {
        be_u8(input).map(|(input, count)| (input, count.into()))?
    };
    // This is nom's `take`, which is not inlined.
    let count = usize::from(count);
    let (data, rest) = input.split_at_checked(count).ok_or_else(|| Incomplete(Needed::new(count - input.len())))?;
    Ok((rest, data))
}

/// `0e code conformity more next count`, then `id length text` for each object.
fn identity(input: &[u8]) -> Parsed<'_, Pdu<'_>> {
    let (input, (_, code, conformity, more, next, count)) =
        (tag(DEVICE_IDENTIFICATION), be_u8, be_u8, be_u8, be_u8, be_u8.map(usize::from)).parse(input)?;
    recognize(fold_many_m_n(count, count, identity_object, || (), |(), _| ()))
        .map(|objects| Pdu::Identity { code, conformity, more, next, objects })
        .parse(input)
}

fn identity_object(input: &[u8]) -> Parsed<'_, (u8, &[u8])> {
    (be_u8, length_data(be_u8)).parse(input)
}

/// The identifier and text of each object in a [`Pdu::Identity`].
pub fn identity_objects(mut objects: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (rest, object) = identity_object(objects).ok()?;
        objects = rest;
        Some(object)
    })
}

/// How the data of a write departs from the count that it announces.
#[inline(always)]
pub fn size_quirks(pdu: &Pdu<'_>) -> Quirks {
    match *pdu {
        Pdu::Write { span, data } | Pdu::ReadWrite { write: span, data, .. } if data.len() != span.data_bytes() => {
            let doubled = !span.table.holds_bits() && data.len() == 2 * span.data_bytes();
            if doubled { Quirks::WIDE_REGISTERS } else { Quirks::SIZE_MISMATCH }
        }
        _ => Quirks::empty(),
    }
}
