//! Picks the traffic out of the lines, once it is known where that stands.

use super::dump::Offsets;
use super::line::{Label, Line, Run};
use super::notation::Notation;
use super::places::{Place, Places, best};
use super::ports::{Port, Ports};
use super::repeats;
use super::stamp::Stamp;
use super::words::Hints;
use crate::model::Side;
use crate::source::file::evidence;

/// A heading speaks for the row at most this many lines below it.
const HEADING_REACH: usize = 3;
/// A line that shows part of a frame again stands at most this many lines from it.
const NEIGHBOURHOOD: usize = 8;

#[derive(Debug)]
pub enum Row {
    Data(Data),
    /// A dump left out this many copies of a row.
    Ditto {
        bytes: Vec<u8>,
        count: u64,
    },
    /// A dump left out copies of a row, and does not say how many.
    UncountedDitto,
    /// A dump left out more than the limit, so reading ends here.
    ExcessiveDitto,
    /// Zeros stand where lines were.
    Hole,
    /// The last byte only filled up a word.
    Padding,
}

#[derive(Debug, Clone)]
pub struct Data {
    pub bytes: Vec<u8>,
    pub notation: Notation,
    /// Its own, or its heading's if it is the first row under that.
    pub stamp: Option<Stamp>,
    /// Its side may be its heading's.
    pub label: Label,
    /// It goes on where the row before it ends.
    pub continues: bool,
    /// It ends because the row is full, not because the frame is over.
    pub is_full: bool,
    /// The program that logged it left out the rest.
    pub is_cut: bool,
    pub is_network: bool,
    pub is_framed: bool,
    /// It is the first traffic on its line.
    pub begins_line: bool,
}

#[derive(Debug, Default)]
pub struct Picker {
    heading: Heading,
    follows_data: bool,
    has_had_data: bool,
    follows_hole: bool,
    /// Named by the latest heading.
    port: Option<Port>,
    pub ports: Ports,
    offsets: Offsets,
    /// What a table's header says its times are counted in, as so many to a second.
    time_unit: Option<i64>,
}

/// What the lines above say of a row that says nothing itself.
#[derive(Debug, Default)]
struct Heading {
    stamp: Option<Stamp>,
    side: Option<Side>,
    distance: usize,
}

impl Picker {
    pub fn pick(&mut self, lines: &[Line], places: &Places) -> Vec<Row> {
        let vouched: Vec<Vec<&Run>> =
            lines.iter().map(|line| best(line.runs.iter().filter(|run| places.vouching_for(run).is_some()))).collect();
        let mut rows = Vec::new();
        for (number, line) in lines.iter().enumerate() {
            let neighbours =
                &vouched[number.saturating_sub(NEIGHBOURHOOD)..lines.len().min(number + NEIGHBOURHOOD + 1)];
            let runs = self.runs_of(line, &vouched[number], neighbours, places);
            self.offsets.observe(line, runs.first().copied(), &mut rows);
            if runs.is_empty() {
                self.pass(line);
            } else if std::mem::take(&mut self.follows_hole) {
                rows.push(Row::Hole);
            }
            for (index, run) in runs.iter().enumerate() {
                rows.push(Row::Data(self.data(line, run, index == 0, places.vouching_for(run))));
            }
            self.follows_hole |= line.precedes_hole && self.has_had_data;
        }
        rows
    }

    fn runs_of<'a>(
        &self,
        line: &'a Line,
        vouched: &[&'a Run],
        neighbours: &[Vec<&Run>],
        places: &Places,
    ) -> Vec<&'a Run> {
        let is_free = |run: &&Run| {
            let after = vouched.partition_point(|taken| taken.span.end <= run.span.start);
            vouched.get(after).is_none_or(|taken| !taken.overlaps(&run.span))
        };
        let is_likely =
            |run: &&Run| is_announced_byte(run) || (places.knows_style(run) && self.looks_like_traffic(run));
        let mut runs = best(line.runs.iter().filter(is_free).filter(is_likely).filter(|_| places.any_proven()));
        runs.retain(|run| !is_excerpt(run, neighbours));
        runs.extend(vouched);
        runs.sort_by_key(|run| run.span.start);
        // The same bytes twice, as in `230 (0xe6)`.
        runs.dedup_by(|later, earlier| {
            later.bytes == earlier.bytes
                && later.label.side == earlier.label.side
                && (later.notation != earlier.notation || later.bytes.len() < 4)
        });
        runs
    }

    /// For a place where no checksum ever held: every reply in a log may be damaged.
    fn looks_like_traffic(&self, run: &Run) -> bool {
        let label = &run.label;
        match run.style {
            _ if run.notation == Notation::Ascii => label.is_marked || label.words == 0,
            Some(_) if run.bytes.len() >= 3 => {
                let is_bare =
                    label.words == 0 && (self.follows_data || self.heading.side.is_some() || run.bytes.len() >= 5);
                label.is_marked
                    || (run.notation != Notation::Decimal && (is_bare || label.hints.contains(Hints::TROUBLE)))
            }
            // A number or two could be a count, unless they are what an idle line gives.
            _ if run.notation.is_bytewise() => {
                label.is_marked
                    && run.tail == 0
                    && run.span.len() > 1
                    && run.bytes.iter().all(|&byte| byte == 0 || byte >= 0xA0)
                    && run.notation != Notation::Decimal
            }
            _ => label.is_marked && run.bytes.len() >= 3 && !run.bytes.iter().all(|byte| (b' '..=b'~').contains(byte)),
        }
    }

    fn pass(&mut self, line: &Line) {
        if line.is_ditto {
            return;
        }
        self.time_unit = self.time_unit.or(line.time_unit.filter(|_| !self.has_had_data));
        // A number that begins a line of prose is more likely a value than a time.
        let stamp = line
            .stamp
            .as_ref()
            .map(|found| found.stamp)
            .filter(|stamp| matches!(stamp, Stamp::Civil { .. }) || line.side.is_some() || !line.has_words);
        let is_near = !self.follows_data && self.heading.distance < HEADING_REACH;
        self.heading = match (stamp, line.side) {
            (None, None) if is_near => Heading { distance: self.heading.distance + 1, ..self.heading },
            (None, side) => Heading { stamp: self.heading.stamp.filter(|_| is_near), side, distance: 0 },
            (stamp, side) => Heading { stamp, side, distance: 0 },
        };
        if line.side.is_some() {
            self.port.clone_from(&line.port);
        }
        self.follows_data = false;
    }

    fn data(&mut self, line: &Line, run: &Run, begins_line: bool, place: Option<&Place>) -> Data {
        let own_stamp = line.stamp.as_ref().filter(|found| !run.overlaps(&found.span)).map(|found| match found.stamp {
            Stamp::Elapsed(nanos) if !found.names_unit => Stamp::Elapsed(nanos / self.time_unit.unwrap_or(1)),
            stamp => stamp,
        });
        if run.label.side.is_some() {
            self.heading.side = None;
        }
        let is_under_heading = self.heading.side.is_some() && own_stamp.is_none();
        let heading_port = self.port.take().filter(|_| is_under_heading);
        if let Some(port) = line.port.as_ref().filter(|port| !run.overlaps(&port.span)).or(heading_port.as_ref()) {
            self.ports.note(port);
        }
        let bytes = place
            .filter(|_| run.framed < run.bytes.len())
            .map_or(&run.bytes[..], |place| place.without_columns(&run.bytes));
        let is_row_of_dump = (is_under_heading || line.offset.is_some())
            && matches!(bytes.len(), 8 | 16 | 32)
            && run.framed < bytes.len();
        let data = Data {
            bytes: bytes.to_vec(),
            notation: run.notation,
            stamp: own_stamp.filter(|_| begins_line).or(self.heading.stamp.take()),
            label: Label { side: run.label.side.or(self.heading.side), ..run.label },
            continues: run.continues || line.is_rest,
            is_full: is_row_of_dump || place.and_then(Place::wraps_at) == Some(run.bytes.len()),
            is_cut: run.is_elided && run.framed < bytes.len() && !evidence::ends_in_frame(bytes),
            is_network: place.is_some_and(Place::is_network),
            is_framed: run.framed > 0,
            begins_line,
        };
        (self.follows_data, self.has_had_data) = (true, true);
        data
    }
}

/// As in `received byte 0x1b`.
fn is_announced_byte(run: &Run) -> bool {
    let is_one_in_hex = run.notation == Notation::Unpadded && run.bytes.len() == 1 && run.span.len() >= "0x0".len();
    is_one_in_hex && run.label.is_marked && run.label.hints.contains(Hints::BYTE)
}

/// Whether `run` only shows part of the traffic near it once more, as a decoder's payload does.
fn is_excerpt(run: &Run, neighbours: &[Vec<&Run>]) -> bool {
    let is_same_way =
        |other: &&&Run| run.label.side.is_none() || other.label.side.is_none() || other.label.side == run.label.side;
    let near = neighbours.iter().flatten().filter(is_same_way).flat_map(|other| &other.bytes).copied().take(4096);
    run.bytes.len() >= 3 && repeats::find(&near.collect::<Vec<_>>(), &run.bytes).is_some()
}
