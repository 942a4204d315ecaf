//! JSON Lines: one object for each record. Scripts rely on these keys, so none may change its meaning.

pub(super) mod object;
mod raw_values;

use std::io::Write;

use anyhow::Result;
use object::Object;

use super::lines::{Lines, Told};
use super::{Sink, digits};
use crate::dictionary::Decoder;
use crate::model::{
    Finding, Frame, Link, Noise, Notice, NoticeKind, Quality, Reading, Record, Timestamp, Unanswered, Value,
};
use crate::protocol::Protocol;

const SECOND: i64 = 1_000_000_000;

pub struct JsonLines {
    lines: Lines,
    told: Told,
    clock: ClockText,
}

impl JsonLines {
    pub fn new(out: Box<dyn Write + Send>) -> Self {
        Self { lines: Lines::new(out), told: Told::default(), clock: ClockText::default() }
    }
}

impl Sink for JsonLines {
    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()> {
        let out = self.lines.buffer();
        match record {
            Record::Frame(frame) => write_frame(out, frame, decoder, &mut self.clock),
            Record::Noise(noise) => write_noise(out, noise, &mut self.clock),
            Record::Unanswered(unanswered) => write_unanswered(out, unanswered),
            Record::Notice(notice) => write_notice(out, notice, &mut self.clock),
        }
        self.lines.end_line()
    }

    fn wants_findings(&self) -> bool {
        true
    }

    fn findings(&mut self, findings: &[Finding], last: bool) -> Result<()> {
        for finding in self.told.untold(findings, last) {
            write_finding(self.lines.buffer(), finding, !last);
            self.lines.end_line()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.lines.flush()
    }
}

/// Writes times, working out the calendar only when the minute changes.
#[derive(Default)]
struct ClockText {
    minute: Option<i64>,
    up_to_seconds: String,
}

impl ClockText {
    #[inline]
    fn write(&mut self, object: &mut Object<'_>, time: Option<Timestamp>) {
        let out = object.key("time");
        let Some(time) = time else { return out.extend_from_slice(b"null") };
        let (minute, within) = (time.nanos().div_euclid(60 * SECOND), time.nanos().rem_euclid(60 * SECOND));
        if self.minute.replace(minute) != Some(minute) {
            self.up_to_seconds = time.to_utc().format("\"%Y-%m-%dT%H:%M:").to_string();
        }
        out.extend_from_slice(self.up_to_seconds.as_bytes());
        digits::padded(out, (within / SECOND).unsigned_abs(), 2);
        out.push(b'.');
        digits::padded(out, (within % SECOND / 10).unsigned_abs(), 8);
        out.push(b'0' + (within % 10) as u8);
        out.extend_from_slice(b"Z\"");
    }
}

fn write_frame(out: &mut Vec<u8>, frame: &Frame, decoder: &Decoder, clock: &mut ClockText) {
    let message = &frame.message;
    let mut object = Object::open(out, "type", "frame");
    object.integer("n", frame.n);
    clock.write(&mut object, frame.time);
    write_link(&mut object, frame.link.as_deref());
    object.word("protocol", message.protocol.name());
    object.word("role", message.role.name());
    object.flag("role_guessed", frame.role_guessed);
    object.integer("unit", message.unit);
    if let Some(name) = decoder.unit_name(frame.station()) {
        object.text("unit_name", name);
    }
    object.integer("function", message.function);
    if message.protocol == Protocol::LsiTty && message.function != 0 {
        object.text("command", char::from(message.function).encode_utf8(&mut [0; 4]));
    }
    if let Some(transaction) = message.transaction() {
        object.integer("transaction", transaction);
    }
    if let Some(span) = frame.is_request().then(|| message.pdu().span()).flatten() {
        object.word("table", span.table.name());
        object.integer("address", span.start);
        object.integer("count", span.count);
    }
    if let Some(request) = &frame.request {
        object.integer("request", request.n);
    }
    if let Some(latency) = frame.latency() {
        object.seconds("latency", latency);
        object.seconds("doubt", frame.doubt);
    }
    object.flag("late", frame.late);
    if let Some(earlier) = frame.retry_of {
        object.integer("retry_of", earlier);
    }
    if let Some(code) = message.exception() {
        object.integer("exception", code);
    }
    if !message.quirks.is_empty() {
        object.list("quirks", message.quirks.names(), object::text);
    }
    if !frame.breaches.is_empty() {
        object.list("breaches", &frame.breaches, |out, breach| object::text(out, &breach.message));
    }
    object.hex(message.bytes());
    match (&frame.decoded, frame.block()) {
        (Some(values), _) if values.is_empty() => {}
        (Some(values), _) => object.list("values", values, write_value),
        (None, Some(block)) => raw_values::write(&mut object, block),
        (None, None) => {}
    }
    object.close();
}

pub(super) fn write_value(out: &mut Vec<u8>, value: &Value) {
    out.extend_from_slice(b"{\"name\":");
    object::text(out, &value.name);
    let mut object = Object(out);
    if let Some(table) = value.table {
        object.word("table", table.name());
    }
    if let Some(address) = value.address {
        object.integer("address", address);
    }
    match &value.reading {
        Reading::Integer(integer) => object.plain("value", integer),
        Reading::Number(number) => object.plain("value", number),
        Reading::Bool(flag) => object.plain("value", flag),
        Reading::Text(text) | Reading::Time(text) => object.text("value", text),
        Reading::Invalid => object.plain("value", ()),
    }
    for (key, text) in [("unit", &value.unit), ("label", &value.label)] {
        if let Some(text) = text {
            object.text(key, text);
        }
    }
    object.flag("invalid", value.reading == Reading::Invalid || value.quality == Quality::Invalid);
    if value.quality != Quality::Good {
        object.word("quality", value.quality.name());
    }
    if let Some(note) = &value.note {
        object.text("note", note);
    }
    object.close();
}

fn write_link(object: &mut Object<'_>, link: Option<&Link>) {
    if let Some(link) = link {
        object.word("client", &link.client.to_string());
        object.word("server", &link.server.to_string());
    }
}

fn write_noise(out: &mut Vec<u8>, noise: &Noise, clock: &mut ClockText) {
    let mut object = Object::open(out, "type", "noise");
    object.integer("n", noise.n);
    clock.write(&mut object, noise.time);
    write_link(&mut object, noise.link.as_deref());
    object.word("reason", noise.reason.name());
    if noise.line_errors > 0 {
        object.integer("line_errors", noise.line_errors);
    }
    object.hex(&noise.bytes);
    object.close();
}

fn write_unanswered(out: &mut Vec<u8>, unanswered: &Unanswered) {
    let mut object = Object::open(out, "type", "unanswered");
    object.integer("request", unanswered.request.n);
    object.integer("unit", unanswered.request.message.unit);
    if let Some(waited) = unanswered.waited {
        object.seconds("waited", waited);
    }
    if let Some(noise) = unanswered.damaged_reply {
        object.integer("damaged_reply", noise);
    }
    object.flag("cut_off", unanswered.cut_off);
    object.close();
}

fn write_notice(out: &mut Vec<u8>, notice: &Notice, clock: &mut ClockText) {
    let kind = match notice.kind {
        NoticeKind::Loss { .. } => "loss",
        NoticeKind::LineErrors { .. } => "line-errors",
        NoticeKind::Note(_) => "note",
        NoticeKind::Status(_) => "status",
    };
    let mut object = Object::open(out, "type", kind);
    clock.write(&mut object, notice.time);
    match notice.kind {
        NoticeKind::Loss { bytes: Some(bytes), .. } => object.integer("bytes", bytes),
        NoticeKind::LineErrors { framing, parity, overrun, breaks } => {
            for (key, count) in [("framing", framing), ("parity", parity), ("overrun", overrun), ("breaks", breaks)] {
                object.integer(key, count);
            }
        }
        _ => {}
    }
    object.text("message", &notice.kind.to_string());
    object.close();
}

/// Appends one finding, with no line end. A `provisional` one is made while the capture still runs.
pub fn write_finding(out: &mut Vec<u8>, finding: &Finding, provisional: bool) {
    let mut object = Object::open(out, "type", "finding");
    object.word("code", finding.code);
    object.word("severity", finding.severity.name());
    if let Some(station) = finding.station {
        object.integer("unit", station.unit);
        if let Some(server) = station.server {
            object.word("server", &server.to_string());
        }
    }
    if let Some(baud) = finding.baud {
        object.integer("baud", baud);
    }
    object.text("message", &finding.message);
    object.text("advice", &finding.advice);
    object.plain("evidence", &finding.evidence);
    if !finding.counts.is_empty() {
        let number = |count: f64| if count.fract() == 0.0 { (count as i64).into() } else { count.into() };
        let counts = finding.counts.iter().map(|&(name, count)| (name.to_owned(), number(count)));
        object.plain("counts", counts.collect::<serde_json::Map<_, _>>());
    }
    if !finding.symptoms.is_empty() {
        object.list("symptoms", &finding.symptoms, |out, symptom| write_finding(out, symptom, provisional));
    }
    object.flag("provisional", provisional);
    object.close();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Message, Quirks, Role, rtu};

    #[test]
    fn raw_registers_and_bits_are_written_as_any_other_value() {
        for pdu in [
            &[16, 0, 9, 0, 2, 4, 0, 7, 255, 255][..],
            &[15, 0x27, 0x0E, 0, 3, 1, 5],
            &[15, 0, 198, 0, 3, 1, 2],
            &[6, 255, 255, 255, 255],
        ] {
            let raw = Frame::new(1, Message::rtu(&rtu::encode(1, pdu), Role::Request, Quirks::empty()));
            let named = Frame { decoded: Some(raw.values().into_owned()), ..raw.clone() };
            let [raw, named] = [raw, named].map(|frame| {
                let mut out = Vec::new();
                write_frame(&mut out, &frame, &Decoder::default(), &mut ClockText::default());
                String::from_utf8(out).unwrap()
            });
            assert!(raw.contains("\"quality\":\"raw\""));
            assert_eq!(raw, named);
        }
    }

    #[test]
    fn times_are_iso_8601_across_minutes_and_before_1970() {
        let mut clock = ClockText::default();
        for nanos in [1_750_000_019_999_999_999, 1_750_000_020_000_000_001, -1, 0, i64::MAX, i64::MIN] {
            let (mut out, time) = (Vec::new(), Timestamp::from_nanos(nanos));
            clock.write(&mut Object(&mut out), Some(time));
            assert_eq!(String::from_utf8(out).unwrap(), format!(",\"time\":\"{time}\""));
        }
    }
}
