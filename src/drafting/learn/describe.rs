//! A unit's draft dictionary: what was seen, stated as fact, and what is guessed, marked as such.

use std::collections::BTreeSet;
use std::ops::Range;

use anyhow::{Result, ensure};

use super::history::{History, Tally};
use super::inference::{Guess, Run, infer};
use super::layout::{Kind, Layout};
use super::survey::{Access, Unit};
use crate::drafting::Order;
use crate::drafting::draft::{Draft, Register, number};
use crate::model::words::times;
use crate::model::{Station, Timestamp};
use crate::protocol::{Table, exception_name};

/// From this confidence on a guess is called likely, and below it unsure.
const LIKELY: f64 = 0.9;
/// Fewer rises than this may as well be a measurement on its way up.
const COUNTER_RISES: u32 = 8;
/// A draft of more might not fit in the size allowed for a dictionary.
const MOST_ADDRESSES: usize = 16_000;
const MOST_BLOCKS_LISTED: usize = 200;

const PREFACE: &str = "The blocks, counts and ranges were seen on the wire. Every type and word order is a GUESS, marked \
likely or unsure, and no scale or unit can be seen at all. Check each value against the manual or the device's \
display, name it, and remove its note.";

impl Unit {
    /// The text of a dictionary.
    pub fn draft(&self, station: Station) -> Result<String> {
        let (accesses, runs): (Vec<Access>, Vec<Run<'_>>) = self.runs().into_iter().unzip();
        let words: usize = runs.iter().map(|run| run.words.len()).sum();
        ensure!(
            words <= MOST_ADDRESSES,
            "unit {station} gives {words} registers and bits, and the limit for a draft is {MOST_ADDRESSES}: \
             cut the capture with `bustap read --filter EXPR --write FILE`"
        );
        let (bits, numbers): (Vec<_>, Vec<_>) =
            accesses.into_iter().zip(runs).partition(|(access, _)| access.span.table.holds_bits());
        let (accesses, runs): (Vec<Access>, Vec<Run<'_>>) = numbers.into_iter().unzip();

        let mut registers = Vec::new();
        for (access, run) in &bits {
            registers.extend(run.words.clone().map(|offset| bit(*access, run.history, offset)));
        }
        for ((&access, run), guesses) in accesses.iter().zip(&runs).zip(infer(&runs)) {
            registers.extend(guesses.iter().map(|guess| value(access, run.history, guess)));
        }
        registers.sort_by_key(|register| (register.table, register.address));
        let title = format!("Draft for {}", self.identity.clone().unwrap_or_else(|| format!("unit {station}")));
        Ok(Draft { comments: self.overview(station), title: Some(title), registers, ..Draft::default() }.to_string())
    }

    /// Each address goes to one block: a read before a write, and then the longest, which shows most neighbours.
    fn runs(&self) -> Vec<(Access, Run<'_>)> {
        let mut blocks: Vec<(&Access, &History)> = self.blocks.iter().collect();
        blocks.sort_by_key(|(access, history)| {
            (access.is_write, std::cmp::Reverse((access.span.count, history.readings)))
        });
        let ends = |access: &Access| [access.span.start.into(), access.span.end()].map(|at| (access.span.table, at));
        let edges: BTreeSet<(Table, u32)> = self.blocks.keys().flat_map(ends).collect();
        let (mut taken, mut runs) = (BTreeSet::new(), Vec::new());
        for (&access, history) in blocks {
            let (span, width) = (access.span, access.words_per_address());
            let [first, last] = ends(&access);
            let edges: Vec<usize> = edges.range(first..last).map(|&(_, at)| (at - first.1) as usize * width).collect();
            let is_free: Vec<bool> =
                (0..span.count).map(|index| taken.insert((span.table, span.start + index))).collect();
            let mut end = 0;
            for alike in is_free.chunk_by(|one, next| one == next) {
                let words = end..end + alike.len() * width;
                end = words.end;
                if alike[0] {
                    runs.push((access, Run { history, words, edges: edges.clone(), is_wide: access.is_wide }));
                }
            }
        }
        runs
    }

    fn overview(&self, station: Station) -> Vec<String> {
        let polled = self.blocks.iter().map(|(access, history)| {
            let period = history.times.filter(|_| history.readings > 2).map(|(first, last)| {
                format!(", about every {:.2} s", last.since(first).as_secs_f64() / (history.readings - 1) as f64)
            });
            format!("- {}: {}{}", access.span, access.summary(history), period.unwrap_or_default())
        });
        let failed = self.failures.iter().map(|(&(span, exception), &count)| match exception {
            Some(code) => format!(
                "- {span}: refused {} with exception {code} ({})",
                times(count),
                exception_name(code).unwrap_or("unknown")
            ),
            None => format!("- {span}: unanswered {}", times(count)),
        });
        let unlisted =
            (self.blocks.len() + self.failures.len()).checked_sub(MOST_BLOCKS_LISTED).filter(|&more| more > 0);
        [
            format!("A draft dictionary, learnt from the traffic of unit {station}."),
            PREFACE.into(),
            String::new(),
            "Blocks:".into(),
        ]
        .into_iter()
        .chain(polled.chain(failed).take(MOST_BLOCKS_LISTED))
        .chain(unlisted.map(|more| format!("- and {more} more")))
        .collect()
    }
}

impl Access {
    fn words_per_address(self) -> usize {
        if self.is_wide { 2 } else { 1 }
    }

    fn summary(self, history: &History) -> String {
        format!("{} {}", if self.is_write { "written" } else { "read" }, times(history.readings))
    }

    /// Named after its place, and after what it seems to be.
    fn register(self, offset: usize, what: &str) -> Register {
        let (table, address) = (self.span.table, self.span.start + (offset / self.words_per_address()) as u16);
        Register::new(table, address, format!("{} {address}{what}", table.name()))
    }
}

fn bit(access: Access, history: &History, offset: usize) -> Register {
    let tally = history.tally(offset, Layout { kind: Kind::Unsigned, size: 1, order: Order::Abcd });
    let seen = match u64::from(tally.rises) + u64::from(tally.falls) {
        0 if history.latest()[offset] == 0 => "always off".into(),
        0 => "always on".into(),
        changes => format!("changed {}", times(changes)),
    };
    let mut register = access.register(offset, "");
    register.set_text("about", &format!("{}; {seen}", access.summary(history)));
    register
}

fn value(access: Access, history: &History, guess: &Guess) -> Register {
    let Guess { offset, layout, .. } = *guess;
    let words = offset..offset + layout.size;
    let (behaviour, seen) = if layout.is_number() {
        let tally = history.tally(offset, layout);
        (behaviour(layout, &tally, history), range(layout, &tally))
    } else {
        ("", last_reading(layout, history, words.clone()))
    };
    let mut register =
        access.register(offset, &if behaviour.is_empty() { String::new() } else { format!(" ({behaviour}?)") });
    register.set_text("type", &layout.name());
    if layout.kind == Kind::Text {
        register.set("length", layout.size * 2);
    }
    if layout.has_order() && layout.order != Order::Abcd {
        register.set_text("order", layout.order.name());
    }
    if access.is_wide {
        register.set("wide", true);
    }
    register.set_text("about", &format!("{}; {seen}", access.summary(history)));

    let is_blank = history.samples.iter().all(|sample| sample.words[words.clone()].iter().all(|&word| word == 0));
    let is_likely = guess.confidence >= LIKELY && !is_blank;
    register.set_text("note", if is_likely { "guessed type (likely)" } else { "guessed type (unsure)" });
    if is_blank {
        register.comments.push("Zeros show neither a type nor a size.".into());
    } else if let Some(rival) = guess.rival.filter(|_| !is_likely) {
        let order = if rival.has_order() { format!(" in order {}", rival.order.name()) } else { String::new() };
        register.comments.push(format!("The next best guess has {}{order} here.", rival.name()));
    }
    register
}

fn behaviour(layout: Layout, tally: &Tally, history: &History) -> &'static str {
    // A counter falls only when it wraps or is reset.
    let mostly_rises = tally.rises >= COUNTER_RISES && tally.falls <= tally.rises / 200;
    match layout.kind {
        Kind::Epoch => "",
        _ if tally.rises == 0 && tally.falls == 0 && history.readings > 1 => "constant",
        _ if mostly_rises && tally.extremes().all(|pattern| layout.ordinal(pattern) >= 0) => "counter",
        _ => "",
    }
}

fn range(layout: Layout, tally: &Tally) -> String {
    let show = |pattern: u64| match layout.kind {
        Kind::Float if !layout.float(pattern).is_finite() => "not a number".into(),
        // By way of its own shortest digits, so that 0.1 is not shown as 0.10000000149.
        Kind::Float if layout.size == 2 => {
            number(f32::from_bits(pattern as u32).to_string().parse().unwrap_or_default())
        }
        Kind::Float => number(layout.float(pattern)),
        Kind::Epoch => Timestamp::from_nanos(pattern as i64 * 1_000_000_000).to_utc().to_string(),
        _ => layout.ordinal(pattern).to_string(),
    };
    let place = |&pattern: &u64| layout.ordinal(pattern);
    let [lowest, highest] = [tally.extremes().min_by_key(place), tally.extremes().max_by_key(place)]
        .map(|it| it.map(show).unwrap_or_default());
    match (tally.rises, tally.falls) {
        (0, 0) => format!("always {lowest}"),
        (_, 0) => format!("{lowest} to {highest}, never falling"),
        _ => format!("{lowest} to {highest}"),
    }
}

fn last_reading(layout: Layout, history: &History, words: Range<usize>) -> String {
    let words = &history.latest()[words];
    if layout.kind != Kind::Text {
        return layout.clock(words).map_or("last no date".into(), |time| format!("last {time}"));
    }
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    format!("last '{}'", String::from_utf8_lossy(&bytes).trim_end_matches(['\0', ' ']))
}
