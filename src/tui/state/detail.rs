//! One row taken apart: its values and its fields, each with its bytes.

use std::ops::Range;

use super::Scene;
use crate::conversation::{Entry, Exchange, Outcome};
use crate::model::{Frame, Noise, NoiseReason, Quality, Severity, Timestamp, Value};
use crate::protocol::fields::fields;
use crate::protocol::{Block, crc, exception_name, rtu};
use crate::tui::history::Failure;
use crate::tui::words::{self, Zone};

#[derive(Debug, Default)]
pub struct Detail {
    /// What happened, in a sentence.
    pub summary: String,
    pub lines: Vec<Line>,
    /// The bytes of each frame or noise record, under a title.
    pub dumps: Vec<(String, Vec<u8>)>,
}

#[derive(Debug, Default)]
pub struct Line {
    pub kind: Kind,
    pub name: String,
    pub text: String,
    /// Which of the dumps it describes, and which bytes of that.
    pub bytes: Option<(usize, Range<usize>)>,
    /// More than fits on the line.
    pub remark: Option<String>,
    /// For a register that no dictionary explains: its address, and the frame's data from there on.
    pub raw: Option<(u16, Vec<u8>)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Kind {
    Heading,
    #[default]
    Field,
    Value,
    /// A value that is a sentinel or a fault status.
    Invalid,
    Problem(Severity),
}

/// As many bytes of a block as any reading of them takes.
const MOST_RAW: usize = 32;

impl Detail {
    pub fn of(scene: &Scene, row: u64, zone: Zone) -> Self {
        let mut detail = Self::default();
        match scene.history.entry(row) {
            Some(Entry::Exchange(exchange)) => detail.exchange(&exchange, &scene.history.failure(row), zone),
            Some(Entry::Noise(noise)) => {
                detail.summary = format!("{} of noise", words::counted(noise.bytes.len() as u64, "byte"));
                detail.noise("Noise", &noise, zone);
            }
            Some(Entry::Notice(notice)) => {
                detail.summary = "About the capture, not from the bus".into();
                detail.push(Kind::Field, "text", notice.kind.to_string());
                detail.timing(notice.time, None, zone);
            }
            None => {}
        }
        detail
    }

    fn push(&mut self, kind: Kind, name: impl Into<String>, text: impl Into<String>) -> &mut Line {
        let index = self.lines.len();
        self.lines.push(Line { kind, name: name.into(), text: text.into(), ..Line::default() });
        &mut self.lines[index]
    }

    fn exchange(&mut self, exchange: &Exchange, failure: &Failure, zone: Zone) {
        self.summary = summary(exchange, failure);
        for breach in exchange.frames().flat_map(|frame| &frame.breaches) {
            let line = self.push(Kind::Problem(breach.severity), breach.severity.name(), &breach.message);
            line.remark = Some(breach.advice.clone());
        }
        // Values come first, since a small pane shows only the first few lines.
        for (dump, frame) in exchange.frames().enumerate() {
            let block = frame.block();
            frame.values().iter().for_each(|value| self.value(dump, frame, block, value));
        }
        exchange.frames().for_each(|frame| self.frame(frame, zone));
        if let Some(noise) = &failure.damaged_reply {
            self.noise("Damaged reply", noise, zone);
        }
    }

    fn value(&mut self, dump: usize, frame: &Frame, block: Option<Block>, value: &Value) {
        let text = match value.quality {
            Quality::Good | Quality::Raw | Quality::Invalid => value.to_string(),
            doubt => format!("{value} [{}]", doubt.name()),
        };
        let kind = if value.quality == Quality::Invalid { Kind::Invalid } else { Kind::Value };
        let line = self.push(kind, &*value.name, text);
        let on_wire = |offset: u16| frame.message.wire_offset(offset.into());
        line.bytes = value.bytes.as_ref().map(|bytes| (dump, on_wire(bytes.start)..on_wire(bytes.end)));
        let place = value.table.zip(value.address).map(|(table, address)| format!("{} {address}", table.name()));
        let place = place.filter(|place| **place != *value.name).map(|place| format!("At {place}."));
        let remarks: Vec<_> = place.into_iter().chain(value.note.as_deref().map(str::to_owned)).collect();
        line.remark = Some(remarks.join(" ")).filter(|remark| !remark.is_empty());
        if let (Quality::Raw, Some(block), Some(address)) = (value.quality, block, value.address)
            && !block.table.holds_bits()
            && let Some(index) = address.checked_sub(block.start).filter(|index| *index < block.count)
        {
            let data = block.data.iter().skip(usize::from(index) * usize::from(block.width));
            line.raw = Some((address, data.take(MOST_RAW).copied().collect()));
        }
    }

    fn frame(&mut self, frame: &Frame, zone: Zone) {
        let dump = self.heading(if frame.is_request() { "Request" } else { "Reply" }, frame.n, frame.message.bytes());
        for field in fields(&frame.message) {
            self.push(Kind::Field, field.name, field.text).bytes = Some((dump, field.bytes));
        }
        for quirk in frame.message.quirks.names() {
            self.push(Kind::Problem(Severity::Warning), "quirk", quirk);
        }
        if frame.role_guessed {
            self.push(Kind::Problem(Severity::Info), "role", "a guess").remark =
                Some("These bytes fit a request and a reply alike, and nothing says which they are.".into());
        }
        if let Some(n) = frame.retry_of {
            self.push(Kind::Field, "retry of", format!("#{n}"));
        }
        if let Some(asked) = &frame.request {
            self.push(Kind::Field, "answers", format!("#{}", asked.n));
        }
        if let Some(link) = &frame.link {
            self.push(Kind::Field, "client", link.client.to_string());
            self.push(Kind::Field, "server", link.server.to_string());
        }
        self.timing(frame.time, frame.end, zone);
        if !frame.pause.is_zero() {
            self.push(Kind::Field, "pause", format!("{} inside it", words::duration(frame.pause)));
        }
        if !frame.doubt.is_zero() {
            self.push(Kind::Field, "accuracy", format!("times are ±{}", words::duration(frame.doubt)));
        }
    }

    fn noise(&mut self, title: &str, noise: &Noise, zone: Zone) {
        let dump = self.heading(title, noise.n, &noise.bytes);
        self.push(Kind::Problem(Severity::Warning), "looks like", appearance(noise.reason));
        if let (NoiseReason::BadChecksum, [covered @ .., low, high]) = (noise.reason, &noise.bytes[..])
            && noise.bytes.len() >= rtu::SHORTEST
            && covered[0] != b':'
        {
            let (sent, due) = (u16::from_le_bytes([*low, *high]), crc::checksum(covered));
            let line = self.push(Kind::Field, "CRC", format!("0x{sent:04x} (should be 0x{due:04x})"));
            line.bytes = Some((dump, covered.len()..noise.bytes.len()));
        }
        if noise.line_errors > 0 {
            self.push(Kind::Field, "line errors", format!("{} (parity or framing)", noise.line_errors));
        }
        self.timing(noise.time, noise.end, zone);
    }

    fn heading(&mut self, title: &str, n: u64, bytes: &[u8]) -> usize {
        let (dump, title) = (self.dumps.len(), format!("{title} #{n}"));
        self.push(Kind::Heading, &title, words::counted(bytes.len() as u64, "byte")).bytes =
            Some((dump, 0..bytes.len()));
        self.dumps.push((title, bytes.to_vec()));
        dump
    }

    fn timing(&mut self, time: Option<Timestamp>, end: Option<Timestamp>, zone: Zone) {
        let Some(time) = time else { return };
        self.push(Kind::Field, "time", zone.full(time));
        if let Some(end) = end.filter(|end| *end > time) {
            self.push(Kind::Field, "on the wire", words::duration(end.since(time)));
        }
    }
}

pub fn appearance(reason: NoiseReason) -> &'static str {
    match reason {
        NoiseReason::Stray => "a driver turning on or off",
        NoiseReason::BadChecksum => "a frame with a bad checksum",
        NoiseReason::Truncated => "a frame that ends too soon",
        NoiseReason::Overlong => "a frame that runs on too long",
        NoiseReason::Garbage => "nothing recognisable",
    }
}

/// `illegal data address`, or the code where the standard has no name for it.
pub fn refusal(code: u8) -> String {
    exception_name(code).map_or_else(|| format!("code {code}"), str::to_owned)
}

fn summary(exchange: &Exchange, failure: &Failure) -> String {
    let unit = exchange.station().unit;
    let after = words::latency(exchange).map(|latency| format!(" after {latency}")).unwrap_or_default();
    match (exchange.outcome, failure.waited) {
        (Outcome::Ok, _) => format!("Unit {unit} answered{after}"),
        (Outcome::Exception(code), _) => format!("Unit {unit} refused{after}: {}", refusal(code)),
        (Outcome::Timeout, Some(waited)) => format!("No reply from unit {unit} in {}", words::duration(waited)),
        (Outcome::Timeout, None) => format!("No reply from unit {unit}"),
        (Outcome::Damaged, _) => format!("Noise came where unit {unit} should have answered"),
        (Outcome::Late, _) => format!("Unit {unit} answered{after}, when the master had moved on"),
        (Outcome::Orphan, _) => format!("A reply from unit {unit} whose request was not heard"),
        (Outcome::Broadcast, _) => "A request to which no reply is due".into(),
        (Outcome::Foreign, _) => "A frame of another protocol, whose role is unknown".into(),
        (Outcome::Echo, _) => "The request before, heard a second time".into(),
        (Outcome::Pending, _) => format!("No reply from unit {unit} so far"),
    }
}
