//! Learns which places on a log's lines hold traffic, from the checksums that hold there.

use std::collections::{BTreeMap, HashMap, HashSet};

use foldhash::fast::RandomState;

use super::line::{Line, Run};
use super::notation::{Notation, Style};
use crate::model::Side;
use crate::source::file::evidence::{self, Sighting};

/// A log has a few places of traffic among any number of others, which are forgotten past this.
const MOST_PLACES: usize = 6000;
const MOST_VARIANTS: usize = 16;
/// A frame that begins or ends this near to the edge of a run, or to another frame, is no chance.
const SLACK: usize = 2;
/// In a place with fewer points than one in so many runs, the checksums held by chance.
const RUNS_A_POINT: u64 = 150;

#[derive(Debug, Default)]
pub struct Places {
    places: HashMap<u64, Place, RandomState>,
    /// How the traffic is written, in any place.
    styles: Vec<(Notation, Option<Style>)>,
}

#[derive(Debug, Default)]
pub struct Place {
    runs: u64,
    /// One for each end of a frame that lies where it should.
    points: u64,
    /// Its reading was the best of some line.
    proven: bool,
    styles: Vec<Style>,
    tails: Vec<u64>,
    serial_frames: u64,
    network_frames: u64,
    framed_runs: u64,
    continuing_runs: u64,
    widest: usize,
    /// Runs that hold whole frames, and the numbers seen before and after those.
    whole_runs: u64,
    edges: [Edge; 2],
}

/// One number beside the frames on every line: a count or a length, or else a stray byte.
#[derive(Debug, Default)]
struct Edge {
    lengths: u64,
    others: u64,
    changes: u64,
    latest: u8,
}

impl Place {
    pub fn is_network(&self) -> bool {
        self.network_frames > self.serial_frames
    }

    /// The width of a full row, if lines end wherever the row does, not where the frame does.
    pub fn wraps_at(&self) -> Option<usize> {
        (self.continuing_runs * 4 > self.framed_runs).then_some(self.widest)
    }

    /// A run's `bytes`, less a first or last number that is a column of its own.
    pub fn without_columns<'a>(&self, mut bytes: &'a [u8]) -> &'a [u8] {
        for (edge, split) in self.edges.iter().zip([<[u8]>::split_first, <[u8]>::split_last]) {
            let is_counter = edge.changes >= 2 && (edge.changes + 1) * 5 >= self.whole_runs * 4;
            // A length of one digit is no part of a row of pairs, so it need not be there on every line.
            let is_length = |number, rest: &[u8]| edge.lengths > edge.others && spells(number, rest.len());
            if let Some((_, rest)) = split(bytes).filter(|&(&number, rest)| is_counter || is_length(number, rest)) {
                bytes = rest;
            }
        }
        bytes
    }

    fn is_significant(&self) -> bool {
        self.points >= 2 && self.points * RUNS_A_POINT >= self.runs
    }

    fn observe_edges(&mut self, bytes: &[u8]) {
        let mut frames = evidence::scan(bytes, evidence::rtu_frame);
        let Some(first) = frames.next() else { return };
        let (last_start, last) = frames.last().unwrap_or(first);
        let (start, end) = (first.0, last_start + last.length);
        self.whole_runs += 1;
        for (edge, beside) in self.edges.iter_mut().zip([&bytes[..start], &bytes[end..]]) {
            if let [number] = *beside {
                *if spells(number, end - start) { &mut edge.lengths } else { &mut edge.others } += 1;
                let has_changed = std::mem::replace(&mut edge.latest, number) != number;
                edge.changes += u64::from(has_changed && as_decimal(number).is_some());
            }
        }
    }
}

/// The value of a byte's two hex digits, read as decimal ones.
fn as_decimal(byte: u8) -> Option<usize> {
    (byte & 15 < 10 && byte < 0xA0).then(|| usize::from(byte >> 4) * 10 + usize::from(byte & 15))
}

fn spells(number: u8, length: usize) -> bool {
    usize::from(number) == length || as_decimal(number) == Some(length)
}

/// A run, by its line and its index on the line.
type Position = (usize, usize);
/// The frames that have earned their places points: each by its first run there, and its offset in that.
type Credited = HashSet<(Position, usize), RandomState>;

impl Places {
    pub fn any_proven(&self) -> bool {
        !self.styles.is_empty()
    }

    /// The place of `run`, if that holds traffic and the run looks like the others there.
    pub fn vouching_for(&self, run: &Run) -> Option<&Place> {
        self.places.get(&run.place).filter(|place| {
            place.proven
                && run.style.is_none_or(|style| place.styles.is_empty() || place.styles.contains(&style))
                && (run.framed > 0 || run.bytes.len() >= 4 || place.tails.contains(&run.tail))
        })
    }

    /// Whether traffic elsewhere in the log is written as `run` is.
    pub fn knows_style(&self, run: &Run) -> bool {
        let is_lone_byte = run.style.is_none() && run.notation.is_bytewise();
        self.styles.iter().any(|&(notation, style)| notation == run.notation && (style == run.style || is_lone_byte))
    }

    pub fn learn(&mut self, lines: &mut [Line]) {
        if self.places.len() > MOST_PLACES {
            self.places.retain(|_, place| place.proven);
            if self.places.len() > MOST_PLACES / 2 {
                self.places.clear();
            }
        }
        // Ordered, so that the same log always reads the same.
        let mut by_place: BTreeMap<u64, Vec<Position>> = BTreeMap::new();
        for (number, line) in lines.iter().enumerate() {
            for (index, run) in line.runs.iter().enumerate() {
                by_place.entry(run.place).or_default().push((number, index));
            }
        }
        for (&place, stream) in &by_place {
            self.places.entry(place).or_default().runs += stream.len() as u64;
        }
        let mut credited = Credited::default();
        for stream in by_place.into_values().chain(families(lines)) {
            self.scan(&stream, lines, &mut credited);
        }
        for line in lines {
            for run in &mut line.runs {
                if run.framed > 0 && !self.places[&run.place].is_significant() {
                    (run.framed, run.continues) = (0, false);
                }
            }
            for run in best(line.runs.iter().filter(|run| run.framed > 0)) {
                self.prove(run);
            }
        }
    }

    /// Looks for frames in the bytes of `stream`'s runs, joined.
    fn scan(&mut self, stream: &[Position], lines: &mut [Line], credited: &mut Credited) {
        let (mut bytes, mut bounds) = (Vec::new(), vec![0]);
        for &(number, index) in stream {
            bytes.extend_from_slice(&lines[number].runs[index].bytes);
            bounds.push(bytes.len());
        }
        let frames = frames_in(&bytes, &bounds);
        let mut framed = vec![0; stream.len()];
        for (order, &(start, end, is_network)) in frames.iter().enumerate() {
            let (first, last) =
                (bounds.partition_point(|&bound| bound <= start) - 1, bounds.partition_point(|&bound| bound < end) - 1);
            let slack = if is_network { 0 } else { SLACK };
            let from = order.checked_sub(1).map_or(0, |before| frames[before].1).max(bounds[first]);
            let to = frames.get(order + 1).map_or(usize::MAX, |after| after.0).min(bounds[last + 1]);
            let fills_half = !is_network && first == last && 2 * (end - start) >= bounds[last + 1] - bounds[first];
            let points = if fills_half { 2 } else { u64::from(start - from <= slack) + u64::from(to - end <= slack) };
            if is_network && points < 2 {
                continue;
            }
            let mut rewarded = Vec::new();
            for at in first..=last {
                let run = &mut lines[stream[at].0].runs[stream[at].1];
                framed[at] += end.min(bounds[at + 1]) - start.max(bounds[at]);
                run.framed = run.framed.max(framed[at]);
                run.continues |= at > first;
                // The same frame turns up in the stream of its place and in that of its notation.
                if !rewarded.contains(&run.place) {
                    rewarded.push(run.place);
                    if credited.insert((stream[at], start.saturating_sub(bounds[at]))) {
                        let place = self.places.entry(run.place).or_default();
                        place.points += points;
                        *if is_network { &mut place.network_frames } else { &mut place.serial_frames } += 1;
                    }
                }
            }
        }
    }

    fn prove(&mut self, run: &Run) {
        let place = self.places.entry(run.place).or_default();
        place.proven = true;
        run.style.into_iter().for_each(|style| remember(&mut place.styles, style));
        remember(&mut place.tails, run.tail);
        place.framed_runs += 1;
        place.continuing_runs += u64::from(run.continues);
        place.widest = place.widest.max(run.bytes.len());
        if run.notation.is_bytewise() {
            place.observe_edges(&run.bytes);
        }
        remember(&mut self.styles, (run.notation, run.style));
    }

    /// With no checksum to go by, as when the rate was wrong, takes what is plainly bytes: runs with
    /// a direction before them, or runs on most of the lines.
    pub fn presume(&mut self, lines: &[Line]) {
        let plain: Vec<&Run> =
            lines.iter().filter_map(|line| best(line.runs.iter().filter(|run| is_plainly_bytes(run))).pop()).collect();
        let is_dense = plain.len() * 2 >= lines.iter().filter(|line| !line.is_blank).count();
        for run in plain.into_iter().filter(|run| is_dense || (run.label.is_marked && run.notation != Notation::Packed))
        {
            self.prove(run);
        }
    }
}

fn remember<T: PartialEq>(known: &mut Vec<T>, new: T) {
    if known.len() < MOST_VARIANTS && !known.contains(&new) {
        known.push(new);
    }
}

fn is_plainly_bytes(run: &Run) -> bool {
    let has_letter = run.bytes.iter().any(|byte| byte & 15 > 9 || *byte >= 0xA0);
    run.bytes.len() >= 4
        && match run.notation {
            Notation::Pairs => has_letter || run.bytes.iter().any(|&byte| byte < 0x10),
            Notation::Unpadded => run.style.is_some_and(|style| style.is_adorned),
            Notation::Words => has_letter && run.style.is_some() && run.tail == 0,
            Notation::Packed => {
                (has_letter || run.bytes[0] < 0x10) && run.tail == 0 && (run.label.words == 0 || run.label.is_marked)
            }
            Notation::Escaped => {
                run.bytes.iter().filter(|byte| !byte.is_ascii_graphic() && !byte.is_ascii_whitespace()).count() * 3
                    >= run.bytes.len()
            }
            _ => false,
        }
}

/// The frames in `bytes`, as start, end and whether it is Modbus/TCP. `bounds` are the edges of the runs.
fn frames_in(bytes: &[u8], bounds: &[usize]) -> Vec<(usize, usize, bool)> {
    let (mut frames, mut at, mut run) = (Vec::new(), 0, 0);
    while at < bytes.len() {
        while bounds[run + 1] <= at {
            run += 1;
        }
        let rest = &bytes[at..];
        let whole_run = || {
            Some(bounds[run + 1] - at)
                .filter(|&length| bounds[run] == at && length > 4 && evidence::is_sealed(&rest[..length]))
        };
        let length = |frame: Sighting| frame.length;
        let serial =
            evidence::rtu_frame(rest).or_else(|| evidence::checked_text_line(rest)).map(length).or_else(whole_run);
        match serial.or_else(|| evidence::adu(rest).map(length)) {
            Some(length) => {
                frames.push((at, at + length, serial.is_none()));
                at += length;
            }
            None => at += 1,
        }
    }
    frames
}

/// For each notation, the longest run of each line: a frame may go on under another label, or none.
fn families(lines: &[Line]) -> Vec<Vec<Position>> {
    let mut families = vec![Vec::<Position>::new(); Notation::COUNT];
    for (number, line) in lines.iter().enumerate() {
        let mut longest = [None; Notation::COUNT];
        for (index, run) in line.runs.iter().enumerate() {
            let known = longest[run.notation as usize].get_or_insert(index);
            if run.bytes.len() >= line.runs[*known].bytes.len() {
                *known = index;
            }
        }
        for (family, index) in families.iter_mut().zip(longest) {
            let Some(index) = index else { continue };
            let run = &line.runs[index];
            let follows = family.last().is_some_and(|&(before, _)| before + 1 == number);
            if run.bytes.len() >= 3 || (run.tail == 0 && (follows || run.label.side == Some(Side::Second))) {
                family.push((number, index));
            }
        }
    }
    families
}

/// The best readings of a line that do not overlap, from left to right.
pub fn best<'a>(runs: impl Iterator<Item = &'a Run>) -> Vec<&'a Run> {
    let mut ranked: Vec<&Run> = runs.collect();
    // Of readings with the same frames, the one with least else; of those with none, the fullest.
    ranked.sort_by_key(|run| {
        let length = run.bytes.len().cast_signed();
        (std::cmp::Reverse(run.framed), if run.framed > 0 { length } else { -length }, run.notation)
    });
    // Most lines have one best reading, with which all the others compete.
    if ranked.iter().skip(1).all(|run| run.overlaps(&ranked[0].span)) {
        ranked.truncate(1);
        return ranked;
    }
    let mut chosen: BTreeMap<usize, &Run> = BTreeMap::new();
    for run in ranked {
        if chosen.range(..run.span.end).next_back().is_none_or(|(_, before)| !before.overlaps(&run.span)) {
            chosen.insert(run.span.start, run);
        }
    }
    chosen.into_values().collect()
}
