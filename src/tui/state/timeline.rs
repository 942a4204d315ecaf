//! Who had the wire when: a stretch of time cut into columns, with a lane for each unit.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use super::Scene;
use crate::conversation::{Entry, Exchange, Outcome};
use crate::model::{NoiseReason, Station, Timestamp};
use crate::tui::history::Glance;

/// A column stands for 1, 2 or 5 times a power of ten, from 10 µs to an hour and more.
const ZOOMS: u32 = 27;
/// With more rows than this in sight, each is far narrower than a column, and none is unpacked.
const MOST_UNPACKED: u64 = 4000;
/// With more rows than this in sight, healthy ones are sampled in runs. Errors never are.
const MOST_VISITED: u64 = 60_000;
const SAMPLE_RUN: u64 = 64;
/// How many rows before the left edge may reach across it.
const REACH: u64 = 16;

#[derive(Debug, Default)]
pub struct Timeline {
    zoom: Option<u32>,
    /// The left edge, which stays put while the selection is in sight.
    start: Option<Timestamp>,
    /// How many columns fitted when it was last drawn.
    columns: u32,
}

/// What a column of a lane shows. Of several, the later here wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub enum Cell {
    #[default]
    Idle,
    Waiting,
    WaitingInVain,
    Request,
    Reply,
    Stray,
    Late,
    Exception,
    Timeout,
    /// On one pair of wires, two talkers at once can only be heard as damage.
    Damage,
}

#[derive(Debug)]
pub struct Lanes {
    pub start: Timestamp,
    pub step: Duration,
    /// Everything that was heard, so that its blanks are the gaps.
    pub wire: Vec<Cell>,
    pub units: BTreeMap<Station, Vec<Cell>>,
    /// The columns of the selected row.
    pub selected: Range<usize>,
}

impl Timeline {
    /// Shows a round of polls, as long as frames stay wide enough to tell apart. It is settled once
    /// a round is known, so that the scale does not move by itself.
    fn level(&mut self, scene: &Scene) -> u32 {
        self.zoom.unwrap_or_else(|| {
            let statistics = &scene.summary.statistics;
            let character = statistics.settings.map_or(Duration::from_millis(1), |line| line.char_time());
            let round = statistics.units().filter_map(|(_, unit)| unit.poll_period()).min();
            let wanted = (round.unwrap_or_default() / self.columns.max(1)).clamp(character * 4, character * 16);
            let level = (0..ZOOMS).find(|level| step_of(*level) >= wanted).unwrap_or(ZOOMS - 1);
            self.zoom = round.map(|_| level);
            level
        })
    }

    pub fn zoom(&mut self, scene: &Scene, closer: bool) {
        self.zoom = Some(self.level(scene).saturating_add_signed(if closer { -1 } else { 1 }).min(ZOOMS - 1));
        self.start = None;
    }

    /// The row that is about `pages` screens away from `row`.
    pub fn page_from(&mut self, scene: &Scene, row: u64, pages: isize) -> u64 {
        let (time, rows) = (scene.history.time(row).unwrap_or_default(), scene.rows());
        let distance = step_of(self.level(scene)) * self.columns;
        if pages < 0 {
            scene.history.row_at(time - distance, rows.start..row).min(row.saturating_sub(1))
        } else {
            scene.history.row_at(time + distance, row + 1..rows.end).min(rows.end.saturating_sub(1))
        }
    }

    /// Around `selected` or, while `following`, up to the present, unless that would leave it far behind.
    pub fn lanes(&mut self, scene: &Scene, selected: u64, following: bool, columns: u16) -> Lanes {
        self.columns = columns.into();
        let (step, history, rows) = (step_of(self.level(scene)), scene.history, scene.rows());
        let (span, time) = (step * self.columns, history.time(selected).unwrap_or_default());
        let start = match self.start {
            _ if following => scene.summary.now.unwrap_or(time).min(time + span / 2) - span + step,
            Some(start) if (start..start + span * 7 / 8).contains(&time) => start,
            _ => time - span / 3,
        };
        // Empty columns before the first row would be wasted.
        let start = start.max(history.time(rows.start).unwrap_or(start).min(time));
        let start = start - Duration::from_nanos(start.nanos().rem_euclid(step.as_nanos() as i64).unsigned_abs());
        self.start = Some(start);

        let wire = vec![Cell::Idle; columns.into()];
        let mut lanes = Lanes { start, step, wire, units: BTreeMap::new(), selected: 0..0 };
        let first = history.row_at(start, rows.start..if following { rows.end } else { selected });
        let sight = first.saturating_sub(REACH).max(rows.start)..history.row_at(start + span, selected..rows.end);
        let count = sight.end.saturating_sub(sight.start);
        let runs = count / MOST_VISITED + 1;
        for row in sight {
            if count <= MOST_UNPACKED {
                lanes.paint_row(scene, row);
            } else if history.is_error(row) || (row / SAMPLE_RUN).is_multiple_of(runs) {
                lanes.dab_row(scene, row);
            }
        }
        lanes.selected = lanes.paint_row(scene, selected);
        lanes
    }
}

fn step_of(level: u32) -> Duration {
    Duration::from_micros([10, 20, 50][level as usize % 3] * 10u64.pow(level / 3))
}

impl Lanes {
    /// The columns that a stretch of time touches.
    fn columns(&self, from: Timestamp, to: Timestamp) -> Range<usize> {
        let column =
            |time: Timestamp| time.nanos().saturating_sub(self.start.nanos()).div_euclid(self.step.as_nanos() as i64);
        let clip = |column: i64| column.clamp(0, self.wire.len() as i64) as usize;
        clip(column(from))..clip(column(to.max(from)).saturating_add(1))
    }

    fn paint(&mut self, lane: Option<Station>, from: Option<Timestamp>, to: Option<Timestamp>, cell: Cell) {
        let Some(from) = from else { return };
        let (columns, width) = (self.columns(from, to.unwrap_or(from)), self.wire.len());
        let raise = |cells: &mut [Cell]| cells[columns.clone()].iter_mut().for_each(|old| *old = cell.max(*old));
        if !matches!(cell, Cell::Waiting | Cell::WaitingInVain | Cell::Timeout) {
            raise(&mut self.wire);
        }
        if let Some(station) = lane.filter(|_| !columns.is_empty()) {
            raise(self.units.entry(station).or_insert_with(|| vec![Cell::Idle; width]));
        }
    }

    /// Returns the row's columns.
    fn paint_row(&mut self, scene: &Scene, row: u64) -> Range<usize> {
        let (time, end) = match scene.history.outline(row) {
            Some(Entry::Exchange(exchange)) => (exchange.time(), self.paint_exchange(scene, row, &exchange)),
            Some(Entry::Noise(noise)) => {
                self.paint(None, noise.time, noise.end, cell_of_noise(noise.reason));
                (noise.time, noise.end)
            }
            _ => (scene.history.time(row), None),
        };
        time.map_or(0..0, |time| self.columns(time, end.unwrap_or(time)))
    }

    /// Returns when it was over.
    fn paint_exchange(&mut self, scene: &Scene, row: u64, exchange: &Exchange) -> Option<Timestamp> {
        let lane = Some(exchange.station());
        let asked = exchange.request.as_ref().and_then(|request| request.end);
        if let Some(request) = &exchange.request {
            self.paint(lane, request.time, request.end, Cell::Request);
        }
        if let Some(reply) = &exchange.response {
            self.paint(lane, asked, reply.time, Cell::Waiting);
            self.paint(lane, reply.time, reply.end, Cell::Reply);
            self.paint(lane, reply.end.or(reply.time), None, cell_of(exchange.outcome));
            return reply.end;
        }
        let failure = scene.history.failure(row);
        if let Some(noise) = failure.damaged_reply {
            self.paint(lane, asked, noise.time, Cell::Waiting);
            self.paint(lane, noise.time, noise.end, Cell::Damage);
            return noise.end;
        }
        if exchange.outcome != Outcome::Timeout {
            return asked;
        }
        let gave_up = asked.map(|asked| asked + failure.waited.unwrap_or_default());
        self.paint(lane, asked, gave_up, Cell::WaitingInVain);
        self.paint(lane, gave_up, None, Cell::Timeout);
        gave_up
    }

    fn dab_row(&mut self, scene: &Scene, row: u64) {
        match scene.history.glance(row) {
            Some(Glance::Exchange(lane, outcome)) => self.paint(lane, scene.history.time(row), None, cell_of(outcome)),
            Some(Glance::Noise(reason)) => self.paint(None, scene.history.time(row), None, cell_of_noise(reason)),
            _ => {}
        }
    }
}

fn cell_of_noise(reason: NoiseReason) -> Cell {
    if reason == NoiseReason::Stray { Cell::Stray } else { Cell::Damage }
}

fn cell_of(outcome: Outcome) -> Cell {
    match outcome {
        Outcome::Ok | Outcome::Orphan => Cell::Reply,
        Outcome::Exception(_) => Cell::Exception,
        Outcome::Timeout => Cell::Timeout,
        Outcome::Damaged => Cell::Damage,
        Outcome::Late => Cell::Late,
        Outcome::Broadcast | Outcome::Foreign | Outcome::Echo | Outcome::Pending => Cell::Request,
    }
}
