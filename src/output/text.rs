//! Aligned text: a line for each record, with its values beneath.

use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use chrono::{NaiveDate, NaiveTime, Timelike};
use unicode_width::UnicodeWidthStr;

use super::lines::{Lines, Told};
use super::{Sink, describe, digits};
use crate::dictionary::Decoder;
use crate::model::{Finding, Frame, Noise, Quality, Record, Timestamp, Unanswered, Value, printable, spaced_hex};
use crate::protocol::Block;

/// Where values begin: under the function.
const INDENT: usize = 36;
const NOISE_ROW: usize = 24;
const REGISTER_ROW: usize = 8;
const BIT_ROW: usize = 32;

pub struct Text {
    lines: Lines,
    told: Told,
    date: Option<NaiveDate>,
    /// The second of the last record, and what the wall clock showed then.
    second: Option<i64>,
    clock: NaiveTime,
}

impl Text {
    pub fn new(out: Box<dyn Write + Send>) -> Self {
        Self { lines: Lines::new(out), told: Told::default(), date: None, second: None, clock: NaiveTime::MIN }
    }

    fn line(&mut self, text: &str) -> Result<()> {
        self.lines.buffer().extend_from_slice(printable(text.trim_end()).as_bytes());
        self.lines.end_line()
    }

    fn indented(&mut self, text: &str) -> Result<()> {
        if !text.trim_end().is_empty() {
            self.lines.buffer().extend_from_slice(&[b' '; INDENT]);
        }
        self.line(text)
    }

    /// A record's first line, after a line with the date whenever that changes.
    fn row(&mut self, time: Option<Timestamp>, n: Option<u64>, unit: Option<u8>, kind: &str, text: &str) -> Result<()> {
        let clock = time.map(|time| self.time_of_day(time)).transpose()?;
        let out = self.lines.buffer();
        match clock {
            Some((clock, millis)) => {
                for (field, after) in [(clock.hour(), b':'), (clock.minute(), b':'), (clock.second(), b'.')] {
                    digits::padded(out, field.into(), 2);
                    out.push(after);
                }
                digits::padded(out, millis, 3);
            }
            None => out.extend_from_slice(&[b' '; 12]),
        }
        for (number, width) in [(n, 7), (unit.map(u64::from), 4)] {
            out.push(b' ');
            match number {
                Some(number) => digits::aligned(out, number, width),
                None => out.resize(out.len() + width, b' '),
            }
        }
        self.line(&[" ", kind, padding(kind, 9), " ", text].concat())
    }

    /// With its milliseconds. The zone is looked up only when the second changes, and a new date is printed.
    fn time_of_day(&mut self, time: Timestamp) -> Result<(NaiveTime, u64)> {
        let millis = time.nanos().div_euclid(1_000_000);
        let second = Some(millis.div_euclid(1000));
        if std::mem::replace(&mut self.second, second) != second {
            let wall = time.to_wall();
            self.clock = wall.time();
            if time.is_dated() && self.date.replace(wall.date()) != Some(wall.date()) {
                self.line(&wall.date().to_string())?;
            }
        }
        Ok((self.clock, millis.rem_euclid(1000).unsigned_abs()))
    }

    fn frame(&mut self, frame: &Frame, decoder: &Decoder) -> Result<()> {
        let marked = if frame.is_request() { "request?" } else { "reply?" };
        let kind = if frame.role_guessed { marked } else { marked.trim_end_matches('?') };
        let (function, fields) = (describe::function(&frame.message), describe::fields(frame));
        let remarks = remarks(frame, decoder).join(", ");
        let text = [&function, padding(&function, 26), " ", &fields, padding(&fields, 19), " ", &remarks].concat();
        self.row(frame.time, Some(frame.n), Some(frame.message.unit), kind, &text)?;
        match (&frame.decoded, frame.block()) {
            (Some(values), _) => self.values(values)?,
            (None, Some(block)) => self.block(block)?,
            (None, None) => {}
        }
        let breaches = frame.breaches.iter().map(|breach| format!("{}: {}", breach.severity.name(), breach.message));
        breaches.into_iter().try_for_each(|breach| self.indented(&breach))
    }

    fn values(&mut self, values: &[Value]) -> Result<()> {
        let width = values.iter().map(|value| value.name.width()).max().unwrap_or(0).min(48);
        for value in values {
            let doubt = match (value.quality, &value.note) {
                (Quality::Good | Quality::Invalid, Some(note)) => format!("  [{note}]"),
                (Quality::Good | Quality::Invalid, None) => String::new(),
                (quality, Some(note)) => format!("  [{}: {note}]", quality.name()),
                (quality, None) => format!("  [{}]", quality.name()),
            };
            let gap = width.saturating_sub(value.name.width());
            self.indented(&format!("{}{:gap$} = {value}{doubt}", value.name, ""))?;
        }
        Ok(())
    }

    /// Raw registers or bits in rows, each after the address of its first.
    fn block(&mut self, block: Block<'_>) -> Result<()> {
        let bits = block.table.holds_bits();
        let row_length = if bits { BIT_ROW } else { REGISTER_ROW };
        for (index, (address, content)) in block.items().enumerate() {
            let out = self.lines.buffer();
            if index % row_length == 0 {
                out.extend_from_slice(&[b' '; INDENT]);
                digits::aligned(out, address.into(), 5);
                out.push(b':');
            }
            if !bits || index % 8 == 0 {
                out.push(b' ');
            }
            digits::aligned(out, content.into(), if bits { 1 } else { 5 });
            if (index + 1) % row_length == 0 || index + 1 == usize::from(block.count) {
                self.lines.end_line()?;
            }
        }
        Ok(())
    }

    fn noise(&mut self, noise: &Noise) -> Result<()> {
        let fits = noise.bytes.len() <= NOISE_ROW / 2;
        let bytes = if fits { describe::data(&noise.bytes) } else { format!("{} bytes", noise.bytes.len()) };
        let marked = (noise.line_errors > 0).then(|| format!(", {} with line errors", noise.line_errors));
        let text = format!("{:26} {bytes}{}", noise.reason.name(), marked.unwrap_or_default());
        self.row(noise.time, Some(noise.n), None, "noise", &text)?;
        noise.bytes.chunks(NOISE_ROW).filter(|_| !fits).try_for_each(|row| self.indented(&spaced_hex(row)))
    }

    fn unanswered(&mut self, unanswered: &Unanswered) -> Result<()> {
        let why = match (unanswered.damaged_reply, unanswered.waited) {
            _ if unanswered.cut_off => " before the capture broke off".into(),
            (Some(noise), _) => format!("; {noise} stands where the reply should be"),
            (None, Some(waited)) => format!(" in {:.0} ms", waited.as_secs_f64() * 1e3),
            (None, None) => String::new(),
        };
        let request = &unanswered.request;
        self.row(None, None, Some(request.message.unit), "no reply", &format!("to {}{why}", request.n))
    }

    fn finding(&mut self, finding: &Finding, depth: usize) -> Result<()> {
        let margin = "  ".repeat(depth);
        self.line(&format!("{margin}{} {}: {}", finding.severity.name(), finding.code, finding.message))?;
        if depth == 0 && !finding.advice.is_empty() {
            self.line(&format!("  {}", finding.advice))?;
        }
        finding.symptoms.iter().try_for_each(|symptom| self.finding(symptom, depth + 1))
    }
}

impl Sink for Text {
    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()> {
        match record {
            Record::Frame(frame) => self.frame(frame, decoder),
            Record::Noise(noise) => self.noise(noise),
            Record::Unanswered(unanswered) => self.unanswered(unanswered),
            Record::Notice(notice) => self.row(notice.time, None, None, "notice", &notice.kind.to_string()),
        }
    }

    fn wants_findings(&self) -> bool {
        true
    }

    fn findings(&mut self, findings: &[Finding], last: bool) -> Result<()> {
        if last && !findings.is_empty() {
            self.line("")?;
        }
        self.told.untold(findings, last).into_iter().try_for_each(|finding| self.finding(finding, 0))
    }

    fn flush(&mut self) -> Result<()> {
        self.lines.flush()
    }
}

/// The spaces that fill `text` up to a column's `width`. Formatting would write them one by one.
fn padding(text: &str, width: usize) -> &'static str {
    &"                                "[..width.saturating_sub(text.chars().count())]
}

fn remarks(frame: &Frame, decoder: &Decoder) -> Vec<String> {
    let mut remarks = Vec::new();
    if frame.is_request() {
        remarks.extend(decoder.unit_name(frame.station()).map(String::from));
        remarks.extend(frame.link.as_ref().map(|link| format!("{} > {}", link.client, link.server)));
        remarks.extend(frame.message.is_broadcast().then(|| "broadcast".into()));
        remarks.extend(frame.retry_of.map(|n| format!("retry of {n}")));
    }
    remarks.extend(frame.latency().map(|latency| estimate(latency, frame.doubt)));
    match &frame.request {
        Some(request) if frame.late => remarks.push(format!("late, to {}", request.n)),
        Some(request) if request.n + 1 != frame.n => remarks.push(format!("to {}", request.n)),
        None if !frame.is_request() => remarks.push("no request heard".into()),
        _ => {}
    }
    remarks.extend(frame.message.quirks.names().map(String::from));
    remarks
}

/// No more precise than the clock, whose error may be `doubt`.
fn estimate(duration: Duration, doubt: Duration) -> String {
    let millis = duration.as_secs_f64() * 1e3;
    match doubt.as_millis() {
        0 => format!("{millis:.1} ms"),
        1..100 => format!("~{millis:.0} ms"),
        doubt => format!("{millis:.0} ± {doubt} ms"),
    }
}
