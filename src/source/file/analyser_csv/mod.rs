//! What a logic analyser's UART decoder exports: a table with one byte to a row, and when it began.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::input::Input;
use super::lines::{Ending, Lines};
use super::reader::{Account, Reader, Shared, counted};
use super::reads::nanoseconds;
use super::{FileOptions, evidence, log, rates};
use crate::model::{Channel, CharFormat, Clock, Event, LineSettings, Parity, Read, Side, Timestamp};

const LONGEST_LINE: usize = 4096;
/// The header may stand under a title and some settings.
const HEADER_REACH: usize = 20;
/// So many rows show how the values are written, and the rate.
const SAMPLE: usize = 600;
/// The time between characters tells their length, but not what the bits after the data are for.
const FORMATS: [CharFormat; 3] = [CharFormat::N81, CharFormat::E81, CharFormat::new(8, Parity::Even, 2)];

/// Whether text that begins with `head` is such a table.
pub fn is_table(head: &str) -> bool {
    let mut lines = head.split(['\r', '\n']).filter(|line| !line.trim().is_empty());
    let Some(columns) = lines.by_ref().take(HEADER_REACH).find_map(Columns::of) else { return false };
    let rows: Vec<_> = lines.take(50).map(|line| columns.row(line)).collect();
    let readable = |radix: &Radix| {
        rows.iter().flatten().filter(|row| row.start.is_some() && radix.byte(&row.value).is_some()).count()
    };
    Radix::ALL.iter().any(|radix| readable(radix) * 2 > rows.len())
}

#[derive(Debug)]
struct Columns {
    delimiter: char,
    time: usize,
    /// How many of the time column's units make a second.
    units_a_second: i64,
    value: usize,
    name: Option<usize>,
    errors: Vec<usize>,
}

#[derive(Debug)]
struct Row {
    /// A byte is kept even if its time cannot be read.
    start: Option<Timestamp>,
    value: String,
    name: String,
    damaged: bool,
}

impl Columns {
    fn of(header: &str) -> Option<Self> {
        let delimiter = [',', ';', '\t', '|'].into_iter().max_by_key(|&mark| header.matches(mark).count())?;
        let titles = fields(&header.to_lowercase(), delimiter);
        let find = |words: &[&str]| words.iter().find_map(|word| titles.iter().position(|title| title.contains(word)));
        let time = find(&["start", "time"])?;
        let value = find(&["value", "data", "uart", "byte", "rx", "tx"]).filter(|&value| value != time)?;
        let units = [("[ns]", 1_000_000_000), ("[us]", 1_000_000), ("[µs]", 1_000_000), ("[ms]", 1000)];
        let unit = units.into_iter().find(|(unit, _)| titles[time].replace('(', "[").replace(')', "]").contains(unit));
        // Only an analyser's times are exact, and it names them in one of these ways.
        if unit.is_none() && !["[s]", "(s)", "start"].iter().any(|sign| titles[time].contains(sign)) {
            return None;
        }
        let errors = (0..titles.len()).filter(|&index| titles[index].contains("error")).collect();
        let name = find(&["name", "channel"]).filter(|&name| name != value);
        Some(Self { delimiter, time, units_a_second: unit.map_or(1, |(_, units)| units), value, name, errors })
    }

    fn row(&self, line: &str) -> Option<Row> {
        let mut fields = fields(line, self.delimiter);
        let is_set = |index: &usize| {
            fields.get(*index).is_some_and(|text| !["", "0", "false"].contains(&text.to_lowercase().as_str()))
        };
        let damaged = self.errors.iter().any(is_set);
        let time = fields.get(self.time)?;
        let in_units = || Some((time.replace(',', ".").parse::<f64>().ok()? * 1e9 / self.units_a_second as f64) as i64);
        let start = if self.units_a_second == 1 { nanoseconds(time) } else { in_units() }.map(Timestamp::from_nanos);
        let name =
            self.name.and_then(|name| fields.get(name)).map(|name| name.replace(|c: char| !c.is_alphanumeric(), ""));
        Some(Row { start, value: std::mem::take(fields.get_mut(self.value)?), name: name.unwrap_or_default(), damaged })
    }
}

/// Analysers do not escape a quote that is the value itself, which a CSV parser would take to run on.
fn fields(line: &str, delimiter: char) -> Vec<String> {
    let (mut fields, mut rest) = (Vec::new(), line);
    loop {
        let text = rest.trim_start_matches(' ');
        let closes = |&(at, _): &(usize, &str)| {
            text[at + 2..].trim_start_matches(' ').chars().next().is_none_or(|next| next == delimiter)
        };
        let closing =
            text.strip_prefix('"').and_then(|inner| inner.match_indices('"').find(closes)).map(|(at, _)| at + 1);
        let end = text[closing.unwrap_or(0)..].find(delimiter).map(|at| at + closing.unwrap_or(0));
        fields.push(match closing {
            Some(closing) => text[1..closing].replace("\"\"", "\""),
            None => text[..end.unwrap_or(text.len())].trim_end().into(),
        });
        let Some(end) = end else { return fields };
        rest = &text[end + delimiter.len_utf8()..];
    }
}

/// The values follow the radix that the analyser's screen was set to.
#[derive(Debug, Clone, Copy)]
enum Radix {
    Hex,
    Decimal,
    Characters,
}

impl Radix {
    const ALL: [Self; 3] = [Self::Hex, Self::Decimal, Self::Characters];

    fn byte(self, value: &str) -> Option<u8> {
        let lower = value.to_ascii_lowercase();
        // `0x41`, or `A (0x41)`.
        if let Some((_, digits)) = lower.rsplit_once("0x") {
            return u8::from_str_radix(digits.trim_end_matches(')'), 16).ok();
        }
        if let Some(digits) = lower.strip_prefix("0b").filter(|digits| digits.len() >= 7) {
            return u8::from_str_radix(&digits.replace(' ', ""), 2).ok();
        }
        match (self, value.strip_prefix('\'').and_then(|inner| inner.strip_suffix('\''))) {
            (Self::Hex, _) => u8::from_str_radix(value, 16).ok().filter(|_| value.len() <= 2),
            (Self::Decimal, _) => value.parse().ok(),
            (Self::Characters, Some(" ")) => Some(b' '),
            (Self::Characters, Some(number)) => number.parse().ok(),
            (Self::Characters, None) if lower == "comma" => Some(b','),
            (Self::Characters, None) => {
                log::unescape(value).and_then(|bytes| <[u8; 1]>::try_from(bytes).ok()).map(|[byte]| byte)
            }
        }
    }
}

pub struct Table {
    lines: Lines,
    columns: Columns,
    sample: VecDeque<Row>,
    radix: Radix,
    channel: Channel,
    char_time: Duration,
    /// The decoders' names: two are the two wires of a line.
    names: Vec<String>,
    used: u64,
    skipped: u64,
    /// What ended the sample, held back until its rows have been given out.
    failure: Option<anyhow::Error>,
}

impl Table {
    pub fn new(input: Input, options: &FileOptions, shared: &mut Shared) -> Result<Self> {
        let mut lines = Lines::new(input, LONGEST_LINE);
        let mut columns = None;
        while columns.is_none() && lines.number < 3 * HEADER_REACH as u64 {
            let Some((line, _)) = lines.next()? else { break };
            columns = Columns::of(line);
        }
        let columns = columns.context("it has no header such as `Time [s],Value`: try --input-format log")?;
        let mut table = Self {
            lines,
            columns,
            sample: VecDeque::new(),
            radix: Radix::Hex,
            channel: Channel { clock: Clock::Exact, ..Channel::default() },
            char_time: Duration::ZERO,
            names: Vec::new(),
            used: 0,
            skipped: 0,
            failure: None,
        };
        let next_row = || table.next_row().map_err(|failure| table.failure = Some(failure)).ok()?;
        let sample: Vec<Row> = std::iter::from_fn(next_row).take(SAMPLE).collect();
        let merit = |radix: &Radix| {
            let bytes: Vec<u8> = sample.iter().filter_map(|row| radix.byte(&row.value)).collect();
            (
                bytes.len() * 10 / sample.len().max(1) >= 9,
                evidence::covered(&bytes, evidence::serial_frame),
                bytes.len(),
            )
        };
        table.radix = Radix::ALL.into_iter().rev().max_by_key(merit).unwrap_or(Radix::Hex);
        let step = closest_step(&sample);
        table.channel.settings = options.settings(settings_for(step));
        table.channel.duplex = sample.iter().any(|row| row.name != sample[0].name);
        table.char_time = table.channel.settings.map_or(step, LineSettings::char_time);
        table.sample = sample.into();
        shared.events.push_back(Event::Channel(table.channel.clone()));
        Ok(table)
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        if let Some(failure) = self.failure.take() {
            return Err(failure);
        }
        loop {
            let number = self.lines.number + 1;
            match self.lines.next()? {
                None => return Ok(None),
                Some((_, Ending::Limit)) => {
                    bail!("line {number} is longer than the limit of {LONGEST_LINE} bytes: try --input-format log")
                }
                Some((line, _)) => match self.columns.row(line) {
                    None => self.skipped += u64::from(!line.trim().is_empty()),
                    row => return Ok(row),
                },
            }
        }
    }
}

impl Reader for Table {
    fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        let Some(row) = self.sample.pop_front().map_or_else(|| self.next_row(), |row| Ok(Some(row)))? else {
            return Ok(false);
        };
        let byte = self.radix.byte(&row.value);
        if byte.is_some() && self.names.len() < 2 && !self.names.contains(&row.name) {
            self.names.push(row.name.clone());
            if self.names.len() == 2 && !std::mem::replace(&mut self.channel.duplex, true) {
                shared.events.push_back(Event::Channel(self.channel.clone()));
            }
        }
        let (Some(byte), Some(wire)) = (byte, self.names.iter().position(|name| *name == row.name)) else {
            self.skipped += 1;
            return Ok(true);
        };
        self.used += 1;
        let side = self.channel.duplex.then_some([Side::First, Side::Second][wire]);
        let damaged = if row.damaged { vec![0] } else { Vec::new() };
        shared.events.push_back(Event::Read(Read {
            side,
            damaged,
            ..Read::new(row.start.map(|start| start + self.char_time), vec![byte])
        }));
        Ok(true)
    }

    fn account(&self) -> Account {
        let settings = self.channel.settings.map(|settings| format!(", taken as {settings}")).unwrap_or_default();
        Account {
            description: format!(
                "logic-analyser CSV{settings}, {}, {} skipped",
                counted(self.used, "byte"),
                counted(self.skipped, "line")
            ),
            warnings: (self.skipped > 0)
                .then(|| "rows with no byte in them, or from a third decoder, are left out".into())
                .into_iter()
                .collect(),
            why_empty: "no row holds a time and one byte; export the table of the serial decoder, in hex".into(),
            may_be_silent: false,
        }
    }
}

/// The time from one character to the next within a frame.
fn closest_step(rows: &[Row]) -> Duration {
    let mut steps: Vec<Duration> = rows
        .windows(2)
        .filter(|pair| pair[0].name == pair[1].name)
        .filter_map(|pair| Some(pair[1].start?.since(pair[0].start?)))
        .collect();
    steps.sort_unstable();
    steps.get(steps.len() / 4).copied().unwrap_or_default()
}

fn settings_for(step: Duration) -> Option<LineSettings> {
    let all = rates::STANDARD.into_iter().flat_map(|baud| FORMATS.map(|format| LineSettings::new(baud, format)));
    let error = |settings: &LineSettings| (step.div_duration_f64(settings.char_time()) - 1.0).abs();
    all.filter(|settings| error(settings) < 0.03).min_by(|a, b| error(a).total_cmp(&error(b)))
}
