//! Which values are listed: all, those that pass the filter, or those that have changed since a mark.

use std::collections::{BTreeMap, BTreeSet};

use super::Scene;
use super::cursor::Cursor;
use crate::conversation::Entry;
use crate::filter::Filter;
use crate::model::{Reading, Timestamp};
use crate::tui::values::{Key, Series};

#[derive(Debug, Default)]
pub struct Watch {
    pub list: Cursor<Key>,
    pub mark: Option<Mark>,
}

#[derive(Debug)]
pub struct Mark {
    /// The first row that counts as after it.
    row: u64,
    pub time: Option<Timestamp>,
    /// Each reading, and how often it had changed. Empty for a mark that was set in the past.
    pub before: BTreeMap<Key, (Reading, u64)>,
    /// Values that change by themselves.
    pub ignored: BTreeSet<Key>,
}

impl Watch {
    pub fn mark_now(&mut self, scene: &Scene) {
        let series = scene.summary.values.series.iter();
        let before = series.map(|(key, series)| (key.clone(), (series.latest.reading.clone(), series.changes)));
        self.set_mark(scene.settled_rows().end, scene.summary.now, before.collect());
    }

    /// Sets the mark just after `row`.
    pub fn mark_row(&mut self, scene: &Scene, row: u64) {
        self.set_mark(row + 1, scene.summary.now.and(scene.history.time(row)), BTreeMap::new());
    }

    fn set_mark(&mut self, row: u64, time: Option<Timestamp>, before: BTreeMap<Key, (Reading, u64)>) {
        let ignored = self.mark.take().map(|mark| mark.ignored).unwrap_or_default();
        self.mark = Some(Mark { row, time, before, ignored });
    }

    /// Hides what is listed for as long as there is a mark. Returns how many that is.
    pub fn ignore_listed(&mut self) -> Option<usize> {
        self.mark.as_mut()?.ignored.extend(self.list.keys.iter().cloned());
        Some(self.list.keys.len())
    }

    pub fn refresh(&mut self, scene: &Scene, filter: Option<&Filter>) {
        let mut carrier = None;
        let listed = scene.summary.values.series.iter().filter(|(key, series)| {
            self.mark.as_ref().is_none_or(|mark| series.changed_row >= Some(mark.row) && !mark.ignored.contains(key))
                && filter.is_none_or(|filter| passes(filter, series, scene, &mut carrier))
        });
        self.list.renew(listed.map(|(key, _)| key.clone()).collect());
    }
}

/// Whether the exchange that last carried the value would pass if it carried no other.
/// Neighbours share their exchange, so `carrier` keeps the last one.
fn passes(filter: &Filter, series: &Series, scene: &Scene, carrier: &mut Option<(u64, Option<Entry>)>) -> bool {
    carrier.take_if(|(row, _)| *row != series.row);
    let (_, entry) = carrier.get_or_insert_with(|| (series.row, scene.history.outline(series.row)));
    let Some(entry) = entry else { return false };
    if let Entry::Exchange(exchange) = entry {
        for frame in exchange.request.iter_mut().chain(&mut exchange.response) {
            let values = frame.decoded.get_or_insert_default();
            values.clear();
            values.push(series.latest.clone());
        }
    }
    filter.matches(entry, scene.decoder)
}
