//! What a logic analyser's UART decoder exports: a table with one byte to a row, and when it began.

mod row;

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use row::{Columns, Radix, Row, Usual};

use super::input::Input;
use super::lines::{Ending, Lines};
use super::reader::{Account, Reader, Shared, counted};
use super::{FileOptions, evidence, rates};
use crate::model::{Channel, CharFormat, Clock, Event, LineSettings, Parity, Read, Side};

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
    // The head may end anywhere in a row.
    let whole_rows = rows.len().saturating_sub(usize::from(!head.ends_with(['\r', '\n'])));
    Radix::ALL.iter().any(|radix| readable(radix) * 2 > whole_rows)
}

pub struct Table {
    lines: Lines,
    columns: Columns,
    usual: Usual,
    sample: VecDeque<Row>,
    radix: Radix,
    channel: Channel,
    char_time: Duration,
    /// The decoders' names: two are the two wires of a line.
    names: Vec<String>,
    used: u64,
    skipped: u64,
    untimed: u64,
    cut: bool,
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
            usual: Usual::under(&columns),
            columns,
            sample: VecDeque::new(),
            radix: Radix::Hex,
            channel: Channel { clock: Clock::Exact, ..Channel::default() },
            char_time: Duration::ZERO,
            names: Vec::new(),
            used: 0,
            skipped: 0,
            untimed: 0,
            cut: false,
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
                Some((line, ending)) => match self.columns.row(line) {
                    None => self.skipped += u64::from(!line.trim().is_empty()),
                    Some(row) if ending == Ending::FileEnd && self.usual.is_cut(&row, &self.columns) => self.cut = true,
                    Some(row) => {
                        self.usual.learn(&row);
                        return Ok(Some(row));
                    }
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
        self.untimed += u64::from(row.start.is_none());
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
        let untimed = counted(self.untimed, "byte");
        Account {
            description: format!(
                "logic-analyser CSV{settings}, {}, {} skipped",
                counted(self.used, "byte"),
                counted(self.skipped, "line")
            ),
            warnings: (self.skipped > 0)
                .then(|| "rows with no byte in them, or from a third decoder, are left out".into())
                .into_iter()
                .chain((self.untimed > 0).then(|| format!("{untimed} kept with no time, as the time is not a number")))
                .chain(self.cut.then(|| "it is cut short in its last row".into()))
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
