//! Text logs and hex dumps of any layout.
//!
//! No layout is known beforehand. Each line offers every run on it that could be bytes, in every
//! notation ([`line`]); checksums show which places on the lines hold traffic ([`places`]); the runs
//! in those places, damaged or not, become rows ([`rows`]), and the rows reads ([`assembly`]).

mod assembly;
mod clock;
mod dump;
mod escapes;
mod line;
mod notation;
mod order;
mod places;
mod ports;
mod repeats;
mod rows;
mod sides;
mod stamp;
#[cfg(test)]
mod tests;
mod tokens;
mod words;
mod wrapping;

use std::hash::{BuildHasher, Hash};

use anyhow::Result;

use assembly::Assembly;
pub use clock::Calendar;
pub use escapes::unescape;
use line::Line;
use places::Places;
use rows::Picker;

use super::input::Input;
use super::lines::{Ending, Lines};
use super::reader::{Account, Reader, Shared, counted};
use crate::model::{Channel, Clock, Event};

/// A longer line is read in pieces.
const LONGEST_PIECE: usize = 16 << 10;
/// A batch of lines ends at any of these. It is read only once the next has been learnt from too.
const BATCH_LINES: usize = 2048;
const BATCH_TEXT: usize = 256 << 10;
const BATCH_RUNS: usize = 8000;

pub struct Log {
    lines: Lines,
    /// The end of a piece of a long line, held back so that no number is cut in two.
    carried: Option<String>,
    places: Places,
    picker: Picker,
    assembly: Assembly,
    waiting: Vec<Line>,
    ended: bool,
    filled_lines: u64,
}

/// Whether checksums show traffic in `text`.
pub fn has_frames(text: &str) -> bool {
    let lines =
        text.lines().take(BATCH_LINES).map(|line| Line::parse(&line[..line.floor_char_boundary(LONGEST_PIECE)], false));
    let mut places = Places::default();
    places.learn(&mut lines.collect::<Vec<_>>());
    places.any_proven()
}

impl Log {
    pub fn new(input: Input, shared: &mut Shared) -> Self {
        shared.events.push_back(Event::Channel(Channel { clock: Clock::Log, ..Channel::default() }));
        Self {
            lines: Lines::new(input, LONGEST_PIECE).parted_at_holes(),
            carried: None,
            places: Places::default(),
            picker: Picker::default(),
            assembly: Assembly::default(),
            waiting: Vec::new(),
            ended: false,
            filled_lines: 0,
        }
    }

    /// Also says whether the batch ended because a pipe has fallen idle.
    fn next_batch(&mut self) -> Result<(Vec<Line>, bool)> {
        let (mut batch, mut text_length, mut runs): (Vec<Line>, _, _) = (Vec::new(), 0, 0);
        let mut previous = String::new();
        while batch.len() < BATCH_LINES && text_length < BATCH_TEXT && runs < BATCH_RUNS {
            if (!batch.is_empty() || self.has_lines_to_give()) && self.lines.is_idle()? {
                return Ok((batch, true));
            }
            let Some((text, ending)) = self.lines.next()? else {
                self.ended = true;
                break;
            };
            text_length += text.len();
            let is_rest = self.carried.is_some();
            let mut text = self.carried.take().map_or_else(|| text.to_owned(), |carried| carried + text);
            if ending == Ending::Limit {
                self.carried = Some(text.split_off(wrapping::last_break(&text)));
            }
            if let Some(line) = batch.last_mut().filter(|_| wrapping::parts_a_byte(&previous, &text)) {
                previous.push(text.remove(0));
                *line = Line::parse(&previous, line.is_rest);
            }
            let mut line = Line::parse(&text, is_rest);
            line.precedes_hole = ending == Ending::Hole;
            previous = if line.precedes_hole { String::new() } else { text };
            self.filled_lines += u64::from(!line.is_blank && !is_rest);
            runs += line.runs.len();
            batch.push(line);
        }
        Ok((batch, false))
    }

    fn has_lines_to_give(&self) -> bool {
        !self.waiting.is_empty() && self.places.any_proven()
    }

    fn pass_on_waiting(&mut self) -> Result<()> {
        if !self.places.any_proven() {
            self.places.presume(&self.waiting);
        }
        self.assembly.add(self.picker.pick(&std::mem::take(&mut self.waiting), &self.places))
    }
}

impl Reader for Log {
    fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        if self.assembly.advance(shared)? {
            return Ok(true);
        }
        if self.ended || (self.waiting.is_empty() && !self.assembly.is_empty() && self.lines.is_idle()?) {
            self.assembly.flush(shared);
            return Ok(!self.ended);
        }
        let (mut batch, is_idle) = self.next_batch()?;
        self.places.learn(&mut batch);
        let is_last = self.ended || (is_idle && self.places.any_proven());
        // Lines that trickle in are kept together until they show what they are.
        if is_last || (is_idle && self.waiting.len() < BATCH_LINES / 8) {
            self.waiting.append(&mut batch);
        }
        if is_last || !batch.is_empty() {
            self.pass_on_waiting()?;
            self.waiting = batch;
        }
        Ok(true)
    }

    fn is_idle(&mut self) -> Result<bool> {
        Ok(!self.has_lines_to_give() && self.assembly.is_empty() && self.lines.is_idle()?)
    }

    fn account(&self) -> Account {
        let tally = &self.assembly.tally;
        let notation = tally.notation.map(|notation| format!(" in {}", notation.name())).unwrap_or_default();
        let has = match (tally.has_times, tally.has_sides) {
            (true, true) => " with times and directions",
            (true, false) => " with times",
            (false, true) => " with directions",
            (false, false) => "",
        };
        let used = tally.lines.min(self.filled_lines);
        let repeated =
            if tally.repeated > 0 { format!(" ({} repeating other lines)", tally.repeated) } else { String::new() };
        let warnings = [
            (
                used > 0 && !tally.has_frames,
                "no checksum holds anywhere: the rate or parity was wrong, or the log leaves out the CRC",
            ),
            (tally.dropped_dates, "day and month cannot be told apart in its dates, so only the times of day are used"),
            (self.assembly.order.runs_backwards(), "its times run backwards; it was read in the order of its lines"),
            (tally.has_holes, "a block of zeros, as a power cut leaves, stands in place of part of it"),
        ];
        let cut = (tally.cut > 0).then(|| {
            format!(
                "the program that wrote it cut {} short, which is no fault of the bus: have it log whole frames",
                counted(tally.cut, "line")
            )
        });
        let warnings = warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, warning)| warning.into());
        Account {
            description: format!(
                "text log{notation}{has}, {} of traffic, {} skipped{repeated}",
                counted(used, "line"),
                counted(self.filled_lines - used, "line")
            ),
            warnings: warnings.chain(cut).chain(self.picker.ports.warning()).collect(),
            why_empty: "no line holds a run of bytes; have the program that made it log its raw frames (its debug or \
                        trace level), or give --input-format raw if this text itself was on the wire"
                .into(),
            may_be_silent: false,
        }
    }
}

fn hash(value: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(value)
}
