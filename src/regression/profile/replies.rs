//! What replies look like and who they say they are, apart from their readings.

use std::collections::BTreeMap;
use std::fmt;

use crate::analysis::wording::counted;
use crate::model::{Frame, Reading, spaced_hex};
use crate::protocol::{Message, Pdu, Protocol, Quirks, Span, pdu};
use crate::regression::report::Evidence;

/// Quirks of the tap or the line, not of a device.
const CIRCUMSTANCES: Quirks =
    Quirks::ECHO.union(Quirks::STRAY_BYTES).union(Quirks::REQUESTS_ONLY).union(Quirks::UNSURE_REQUEST);
/// A dictionary's value identifies its device if its name has one of these in it.
const IDENTIFYING_NAMES: [&str; 6] = ["firmware", "version", "revision", "model", "serial_n", "serial n"];
const MOST_ITEMS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shape {
    protocol: Protocol,
    content: Content,
    unit: u8,
    quirks: Quirks,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Content {
    Data(usize),
    Confirmation(Span),
    /// The reply to a single write, which should repeat the request.
    Echo {
        faithful: bool,
    },
    Objects(usize),
    /// So many bytes of a layout that is not public, whose size may be a reading.
    Unknown(usize),
    Refusal,
    Other,
}

impl Shape {
    pub fn of(request: &Message, reply: &Message) -> Self {
        let content = match reply.pdu() {
            _ if reply.protocol == Protocol::LsiTty && reply.body().starts_with(b"Err") => Content::Refusal,
            _ if reply.protocol == Protocol::LsiTty => Content::Other,
            Pdu::Data(data) => Content::Data(data.len()),
            Pdu::Written(span) => Content::Confirmation(span),
            Pdu::WriteOne { .. } | Pdu::MaskWrite { .. } => Content::Echo { faithful: reply.body() == request.body() },
            Pdu::Identity { objects, .. } => Content::Objects(pdu::identity_objects(objects).count()),
            Pdu::Opaque(data) => Content::Unknown(data.len()),
            _ => Content::Other,
        };
        let quirks = (request.quirks | reply.quirks) - CIRCUMSTANCES;
        Self { protocol: reply.protocol, content, unit: reply.unit, quirks }
    }

    /// Now and then a checksum is zero, or reads the same both ways round, by chance.
    pub fn apart_from_checksum(self) -> Self {
        Self { quirks: self.quirks - Quirks::CRC_ZERO - Quirks::CRC_SWAPPED, ..self }
    }

    pub fn has_unknown_layout(&self) -> bool {
        matches!(self.content, Content::Unknown(_))
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.content {
            Content::Data(size) | Content::Unknown(size) => f.write_str(&counted(size as u64, "data byte")),
            Content::Confirmation(span) => write!(f, "confirms {span}"),
            Content::Echo { faithful: true } => f.write_str("repeats the request"),
            Content::Echo { faithful: false } => f.write_str("differs from the request"),
            Content::Objects(count) => f.write_str(&counted(count as u64, "object")),
            Content::Refusal => f.write_str("a refusal"),
            Content::Other => f.write_str("an ordinary reply"),
        }?;
        if self.quirks.contains(Quirks::OTHER_ADDRESS) {
            write!(f, ", from address {}", self.unit)?;
        }
        write!(f, ", {}", self.protocol.name())?;
        self.quirks.names().try_for_each(|name| write!(f, ", {name}"))
    }
}

/// What a unit says of itself, by item.
#[derive(Debug, Default)]
pub struct Identity(pub BTreeMap<String, Item>);

#[derive(Debug)]
pub struct Item {
    pub first: (String, Evidence),
    /// The first that differs from it.
    pub other: Option<(String, Evidence)>,
}

impl Identity {
    pub fn observe(&mut self, reply: &Frame) {
        match reply.message.pdu() {
            Pdu::ServerId(report) => self.note("server ID", spelt(report), reply),
            Pdu::Identity { objects, .. } => {
                for (object, text) in pdu::identity_objects(objects) {
                    self.note(&object_name(object), spelt(text), reply);
                }
            }
            _ => {
                for value in reply.decoded.iter().flatten().filter(|value| value.reading != Reading::Invalid) {
                    let name = value.name.to_ascii_lowercase();
                    if IDENTIFYING_NAMES.iter().any(|word| name.contains(word)) {
                        self.note(&value.name, value.to_string(), reply);
                    }
                }
            }
        }
    }

    fn note(&mut self, name: &str, text: String, reply: &Frame) {
        if let Some(item) = self.0.get_mut(name) {
            if item.first.0 != text {
                item.other.get_or_insert((text, reply.into()));
            }
        } else if self.0.len() < MOST_ITEMS {
            self.0.insert(name.into(), Item { first: (text, reply.into()), other: None });
        }
    }
}

fn object_name(object: u8) -> String {
    const NAMES: [&str; 7] =
        ["vendor", "product code", "revision", "vendor URL", "product name", "model name", "application name"];
    NAMES.get(usize::from(object)).map_or_else(|| format!("object {object}"), |&name| name.into())
}

/// As text where most of it is text, and otherwise in hex.
fn spelt(bytes: &[u8]) -> String {
    let letters = bytes.iter().filter(|&&byte| byte == b' ' || byte.is_ascii_graphic()).count();
    if 2 * letters >= bytes.len() { format!("\"{}\"", bytes.escape_ascii()) } else { spaced_hex(bytes) }
}
