//! The decoded records of two captures compared line by line, with times left out, in flat memory.

use std::collections::VecDeque;

use anyhow::Result;
use similar::{Algorithm, DiffTag, capture_diff_slices};

use super::entries::is_loss;
use super::report::{Check, Evidence, Verdict};
use super::{Entries, Poll};
use crate::conversation::{Entry, Outcome};
use crate::model::{Frame, hex};
use crate::protocol::Protocol;

const CODE: &str = "exact";
/// How many lines of each capture are searched for the place where they agree again.
const WINDOW: usize = 2000;
/// The comparison stops after so many differences.
const MOST_DIFFERENCES: usize = 50;
const MOST_LINES_SHOWN: usize = 20;

type Lines = VecDeque<(String, Evidence)>;

pub struct ExactComparison {
    baseline: Entries,
    old: Lines,
    new: Lines,
    agreed: u64,
    differences: Vec<Check>,
}

impl ExactComparison {
    pub fn new(baseline: Entries) -> Self {
        Self { baseline, old: Lines::new(), new: Lines::new(), agreed: 0, differences: Vec::new() }
    }

    pub(super) fn observe(&mut self, entry: &Entry) -> Result<()> {
        if !self.has_given_up() {
            describe(entry, &mut self.new);
        }
        while self.new.len() >= WINDOW && !self.has_given_up() {
            self.advance()?;
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Vec<Check>> {
        while !self.has_given_up() && self.advance()? {}
        if self.has_given_up() {
            let name = format!("the comparison stopped after {MOST_DIFFERENCES} differences");
            self.differences.push(Check::new(CODE, name, Verdict::Undecided));
        } else if self.differences.is_empty() {
            self.differences.push(match self.agreed {
                0 => Check::new(CODE, "neither capture has any traffic", Verdict::Failed),
                _ => Check::new(CODE, "the records are the same", Verdict::Passed),
            });
        }
        Ok(self.differences)
    }

    fn has_given_up(&self) -> bool {
        self.differences.len() >= MOST_DIFFERENCES
    }

    /// Takes off the lines that agree, or else one difference. False once both captures are used up.
    fn advance(&mut self) -> Result<bool> {
        while self.old.len() < WINDOW
            && let Some(entry) = self.baseline.next()
        {
            describe(&entry?, &mut self.old);
        }
        let same = self.old.iter().zip(&self.new).take_while(|(old, new)| old.0 == new.0).count();
        let (removed, added) = if same > 0 { (same, same) } else { self.first_difference() };
        let (old, new) = (self.old.drain(..removed), self.new.drain(..added));
        self.agreed += same as u64;
        if same == 0 && removed + added > 0 {
            let name = match (removed, added) {
                (0, _) => "records were added",
                (_, 0) => "records are missing",
                _ => "records differ",
            };
            let ((was, old_place), (is, new_place)) = (excerpt(old.collect()), excerpt(new.collect()));
            let new_place = new_place.or(self.new.front().map(|line| line.1));
            self.note(Check::new(CODE, name, Verdict::Failed).was(was, old_place).is(is, new_place));
        }
        Ok(removed + added > 0)
    }

    /// Differences within one frame are shown as one.
    fn note(&mut self, difference: Check) {
        let places = |check: &Check| check.evidence.zip(check.baseline_evidence);
        match self.differences.last_mut() {
            Some(last) if places(last).is_some() && places(last) == places(&difference) => {
                last.extend(&difference.expected, &difference.found);
            }
            _ => self.differences.push(difference),
        }
    }

    /// How many lines of each side come before the two agree again.
    fn first_difference(&self) -> (usize, usize) {
        fn texts(lines: &Lines) -> Vec<&str> {
            lines.iter().map(|(text, _)| text.as_str()).collect()
        }
        let steps = capture_diff_slices(Algorithm::Myers, &texts(&self.old), &texts(&self.new));
        let changes = steps.iter().take_while(|step| step.tag() != DiffTag::Equal);
        changes.fold((0, 0), |(old, new), step| (old + step.old_range().len(), new + step.new_range().len()))
    }
}

fn excerpt(lines: Vec<(String, Evidence)>) -> (String, Option<Evidence>) {
    let mut shown: Vec<&str> = lines.iter().take(MOST_LINES_SHOWN).map(|(text, _)| text.as_str()).collect();
    let rest = format!("and {} more lines", lines.len() - shown.len());
    if shown.len() < lines.len() {
        shown.push(&rest);
    }
    (shown.join("\n"), lines.first().map(|line| line.1))
}

fn describe(entry: &Entry, lines: &mut Lines) {
    match entry {
        Entry::Exchange(exchange) => {
            let unit = exchange.station().unit;
            let subject = match exchange.asked() {
                Some(request) => format!("unit {unit} {}", Poll::of(exchange.station(), request)),
                None => format!("unit {unit} fc {}", exchange.function()),
            };
            for frame in exchange.frames() {
                describe_frame(&subject, frame, lines);
            }
            if matches!(exchange.outcome, Outcome::Timeout | Outcome::Damaged) {
                lines.push_back((format!("{subject}: no reply"), exchange.first().into()));
            }
        }
        Entry::Noise(noise) => {
            lines.push_back((format!("noise {}", hex(&noise.bytes)), Evidence { n: noise.n, time: noise.time }));
        }
        Entry::Notice(notice) if is_loss(entry) => {
            let n = lines.back().map_or(0, |line| line.1.n);
            lines.push_back(("traffic was lost".into(), Evidence { n, time: notice.time }));
        }
        Entry::Notice(_) => {}
    }
}

fn describe_frame(subject: &str, frame: &Frame, lines: &mut Lines) {
    let message = &frame.message;
    // A transaction identifier is no more a part of what was said than a time is.
    let bytes = if message.protocol == Protocol::Tcp { message.body() } else { message.bytes() };
    let kind = message.exception().map_or(message.role.name().into(), |code| format!("exception {code},"));
    lines.push_back((format!("{subject}: {kind} {}", hex(bytes)), frame.into()));
    for value in frame.values().iter() {
        let text = format!("unit {} {} = {value}", frame.station().unit, value.name);
        lines.push_back((text.replace('\n', "\\n"), frame.into()));
    }
}
