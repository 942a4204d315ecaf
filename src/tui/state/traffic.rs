//! Which rows are listed, and which of them is selected.

use std::ops::Range;
use std::time::Instant;

use super::Scene;
use super::cursor::Scroll;
use super::keys::Motion;
use super::scan::Scan;
use crate::conversation::Outcome;
use crate::filter::Filter;
use crate::tui::history::Glance;

#[derive(Debug, Default)]
pub struct Traffic {
    rows: Range<u64>,
    search: Option<Search>,
    /// `None` while following the newest row.
    selected: Option<u64>,
    /// The newest row, while it awaits its reply. Following passes it over, or the detail pane would flicker.
    awaited: Option<u64>,
    /// The row at the top of the pane. Its index changes as rows are found and dropped.
    top: u64,
    scroll: Scroll,
    /// The selection has jumped, so the rows on both sides of it should be shown.
    jumped: bool,
}

#[derive(Debug)]
struct Search {
    filter: Filter,
    settled: Scan<()>,
    /// Matches among the rows that may still change.
    unsettled: Vec<u64>,
}

impl Traffic {
    pub fn new(follow: bool) -> Self {
        Self { selected: (!follow).then_some(0), ..Self::default() }
    }

    pub fn filter(&self) -> Option<&Filter> {
        self.search.as_ref().map(|search| &search.filter)
    }

    pub fn set_filter(&mut self, filter: Option<Filter>) {
        self.selected = self.selected.map(|selected| self.current().unwrap_or(selected));
        self.jumped = true;
        let from = self.selected.unwrap_or(self.rows.end);
        self.search = filter.map(|filter| Search { filter, settled: Scan::starting_at(from), unsettled: Vec::new() });
    }

    /// Lists what passes `filter`, with `row` selected.
    pub fn jump(&mut self, row: u64, filter: Option<Filter>) {
        (self.search, self.selected) = (None, Some(row));
        self.set_filter(filter);
    }

    pub fn refresh(&mut self, scene: &Scene, deadline: Instant) {
        self.rows = scene.rows();
        let is_awaited = |row: &u64| matches!(scene.history.glance(*row), Some(Glance::Exchange(_, Outcome::Pending)));
        self.awaited = (scene.settled_rows().end..self.rows.end).next_back().filter(is_awaited);
        let Some(Search { filter, settled, unsettled }) = &mut self.search else { return };
        let passes = |row: u64| scene.history.entry(row).is_some_and(|entry| filter.matches(&entry, scene.decoder));
        settled.advance(scene.settled_rows(), deadline, |row| passes(row).then_some(()));
        *unsettled = (scene.settled_rows().end..self.rows.end).filter(|row| passes(*row)).collect();
    }

    pub fn progress(&self) -> Option<f64> {
        self.search.as_ref()?.settled.progress()
    }

    pub fn len(&self) -> usize {
        match &self.search {
            Some(search) => search.settled.found.len() + search.unsettled.len(),
            None => (self.rows.end - self.rows.start) as usize,
        }
    }

    pub fn row(&self, index: usize) -> Option<u64> {
        match &self.search {
            Some(Search { settled: Scan { found, .. }, unsettled, .. }) => {
                found.get(index).map(|(row, ())| row).or_else(|| unsettled.get(index - found.len())).copied()
            }
            None => Some(self.rows.start + index as u64).filter(|row| *row < self.rows.end),
        }
    }

    /// Of `row` or, if that is not listed, of the nearest after it, or else of the last.
    fn index_of(&self, row: u64) -> usize {
        let before = match &self.search {
            Some(Search { settled, unsettled, .. }) => {
                settled.found.partition_point(|(found, ())| *found < row) + unsettled.partition_point(|at| *at < row)
            }
            None => usize::try_from(row.saturating_sub(self.rows.start)).unwrap_or(usize::MAX),
        };
        before.min(self.len().saturating_sub(1))
    }

    pub fn index(&self) -> usize {
        let index = self.index_of(self.selected.unwrap_or(u64::MAX));
        index.saturating_sub(usize::from(self.is_following() && self.row(index) == self.awaited))
    }

    pub fn current(&self) -> Option<u64> {
        self.row(self.index())
    }

    pub fn is_following(&self) -> bool {
        self.selected.is_none()
    }

    pub fn follow(&mut self, follow: bool) {
        self.selected = if follow { None } else { self.current().or(self.selected) };
    }

    pub fn select(&mut self, row: u64) {
        self.selected = Some(row);
    }

    pub fn go(&mut self, motion: Motion) {
        match motion {
            Motion::Last => self.selected = None,
            // A search may not have got there yet.
            Motion::First => self.selected = Some(0),
            Motion::Sideways(_) => {}
            _ => self.selected = self.row(motion.from(self.index(), self.len(), self.scroll.page)).or(self.selected),
        }
    }

    pub fn click(&mut self, line: usize) {
        self.selected = self.row(self.scroll.top + line).or(self.selected);
    }

    /// Selects the nearest listed row that is `wanted`, after the selection or before it.
    pub fn seek(&mut self, forwards: bool, wanted: impl Fn(u64) -> bool) -> bool {
        let (index, row) = (self.index(), |index| self.row(index).filter(|row| wanted(*row)));
        let found = match (self.is_following(), forwards) {
            // Nothing comes after the newest row, and the latest is the one that matters.
            (true, _) => (0..self.len()).rev().find_map(row),
            (false, true) => (index + 1..self.len()).find_map(row),
            (false, false) => (0..index).rev().find_map(row),
        };
        self.selected = found.or(self.selected);
        self.jumped |= found.is_some();
        found.is_some()
    }

    pub fn above_window(&self) -> Option<u64> {
        self.row(self.scroll.top.checked_sub(1)?)
    }

    /// The rows to draw in `height` lines.
    pub fn window(&mut self, height: u16) -> Vec<u64> {
        self.scroll.top = self.index_of(self.top);
        if std::mem::take(&mut self.jumped) {
            self.scroll.top = self.index().saturating_sub((height / 2).into());
        }
        if self.is_following() {
            self.scroll.top = self.len();
        }
        let lines = self.scroll.reveal(self.index(), self.len(), height.into());
        let rows: Vec<_> = lines.filter_map(|index| self.row(index)).collect();
        self.top = rows.first().copied().unwrap_or(self.top);
        rows
    }
}
