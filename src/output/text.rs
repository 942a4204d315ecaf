//! Aligned text: a line for each record, with its values beneath.

use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use chrono::NaiveDate;
use unicode_width::UnicodeWidthStr;

use super::lines::{Lines, Told};
use super::{Sink, describe};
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
}

impl Text {
    pub fn new(out: Box<dyn Write + Send>) -> Self {
        Self { lines: Lines::new(out), told: Told::default(), date: None }
    }

    fn line(&mut self, text: &str) -> Result<()> {
        self.lines.buffer().extend_from_slice(printable(text.trim_end()).as_bytes());
        self.lines.end_line()
    }

    fn indented(&mut self, text: &str) -> Result<()> {
        self.line(&format!("{:INDENT$}{text}", ""))
    }

    /// A record's first line, after a line with the date whenever that changes.
    fn row(&mut self, time: Option<Timestamp>, n: Option<u64>, unit: &str, kind: &str, text: &str) -> Result<()> {
        let wall = time.map(Timestamp::to_wall);
        let date = wall.filter(|_| time.is_some_and(Timestamp::is_dated)).map(|wall| wall.date());
        if let Some(date) = date.filter(|date| self.date.replace(*date) != Some(*date)) {
            self.line(&date.to_string())?;
        }
        let clock = wall.map(|wall| wall.format("%H:%M:%S%.3f").to_string()).unwrap_or_default();
        let n = n.map(|n| n.to_string()).unwrap_or_default();
        self.line(&format!("{clock:12} {n:>7} {unit:>4} {kind:9} {text}"))
    }

    fn frame(&mut self, frame: &Frame, decoder: &Decoder) -> Result<()> {
        let role = if frame.is_request() { "request" } else { "reply" };
        let kind = format!("{role}{}", if frame.role_guessed { "?" } else { "" });
        let (function, fields) = (describe::function(&frame.message), describe::fields(frame));
        let text = format!("{function:26} {fields:19} {}", remarks(frame, decoder).join(", "));
        self.row(frame.time, Some(frame.n), &frame.message.unit.to_string(), &kind, &text)?;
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
            let padding = width.saturating_sub(value.name.width());
            self.indented(&format!("{}{:padding$} = {value}{doubt}", value.name, ""))?;
        }
        Ok(())
    }

    /// Raw registers or bits in rows, each after the address of its first.
    fn block(&mut self, block: Block<'_>) -> Result<()> {
        let items: Vec<_> = block.items().collect();
        let bits = block.table.holds_bits();
        for row in items.chunks(if bits { BIT_ROW } else { REGISTER_ROW }) {
            let cell = |(index, (_, content)): (usize, &(u16, u32))| match (bits, index % 8) {
                (true, 0) => format!(" {content}"),
                (true, _) => content.to_string(),
                (false, _) => format!(" {content:>5}"),
            };
            self.indented(&format!("{:>5}:{}", row[0].0, row.iter().enumerate().map(cell).collect::<String>()))?;
        }
        Ok(())
    }

    fn noise(&mut self, noise: &Noise) -> Result<()> {
        let fits = noise.bytes.len() <= NOISE_ROW / 2;
        let bytes = if fits { describe::data(&noise.bytes) } else { format!("{} bytes", noise.bytes.len()) };
        let marked = (noise.line_errors > 0).then(|| format!(", {} with line errors", noise.line_errors));
        let text = format!("{:26} {bytes}{}", noise.reason.name(), marked.unwrap_or_default());
        self.row(noise.time, Some(noise.n), "", "noise", &text)?;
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
        self.row(None, None, &request.message.unit.to_string(), "no reply", &format!("to {}{why}", request.n))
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
            Record::Notice(notice) => self.row(notice.time, None, "", "notice", &notice.kind.to_string()),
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
