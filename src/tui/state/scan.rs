//! A search of the history that works a slice of time at once, so that no key has to wait for it.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

/// How many rows are tried between two looks at the clock.
const STRIDE: u64 = 32;

/// Spreads both ways from the row that the user is looking at.
#[derive(Debug)]
pub struct Scan<T> {
    /// In order of row.
    pub found: VecDeque<(u64, T)>,
    covered: Range<u64>,
    wanted: Range<u64>,
}

impl<T> Scan<T> {
    pub fn starting_at(row: u64) -> Self {
        Self { found: VecDeque::new(), covered: row..row, wanted: 0..u64::MAX }
    }

    pub fn advance(&mut self, rows: Range<u64>, deadline: Instant, mut probe: impl FnMut(u64) -> Option<T>) {
        self.wanted = rows.start..rows.end.max(rows.start);
        let Range { start, end } = self.wanted;
        self.covered = self.covered.start.clamp(start, end)..self.covered.end.clamp(start, end);
        self.found.drain(..self.found.partition_point(|(row, _)| *row < start));
        self.found.truncate(self.found.partition_point(|(row, _)| *row < end));
        while !self.is_done() {
            let wider = self.covered.start.saturating_sub(STRIDE).max(start)..(self.covered.end + STRIDE).min(end);
            self.found.extend((self.covered.end..wider.end).filter_map(|row| Some((row, probe(row)?))));
            for row in (wider.start..self.covered.start).rev() {
                if let Some(item) = probe(row) {
                    self.found.push_front((row, item));
                }
            }
            self.covered = wider;
            if Instant::now() >= deadline {
                break;
            }
        }
    }

    fn is_done(&self) -> bool {
        self.covered == self.wanted
    }

    /// The share that has been searched, until all has.
    pub fn progress(&self) -> Option<f64> {
        let length = |rows: &Range<u64>| (rows.end - rows.start) as f64;
        (!self.is_done()).then(|| length(&self.covered) / length(&self.wanted))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_add_up_to_the_whole_search_while_rows_come_and_go() {
        let (mut scan, mut slices) = (Scan::starting_at(400), 0);
        let mut rows = 0..500;
        while scan.progress().is_some() {
            rows = rows.start + 3..rows.end + 5;
            scan.advance(rows.clone(), Instant::now(), |row| (row % 7 == 0).then_some(()));
            slices += 1;
        }
        assert!(slices > 5);
        assert!(scan.found.iter().map(|(row, ())| *row).eq(rows.filter(|row| row % 7 == 0)));
        scan.advance(900..910, Instant::now(), |row| (row == 905).then_some(()));
        assert_eq!(scan.found, [(905, ())]);
    }
}
