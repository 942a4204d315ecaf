//! What the metrics count, with a bound on every set of labels.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use crate::analysis::Statistics;
use crate::dictionary::Decoder;
use crate::model::{Finding, Frame, NoticeKind, Quality, Record, Severity, Station};
use crate::output::confirmed::Confirmed;

/// Every serial address fits.
const MOST_UNITS: usize = 256;
pub const MOST_VALUES: usize = 5000;
/// Upper bounds in seconds.
pub const LATENCY_BUCKETS: [f64; 11] = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0];

#[derive(Default)]
pub struct State {
    pub statistics: Statistics,
    pub units: BTreeMap<Station, Unit>,
    pub findings: BTreeSet<(Severity, &'static str, Option<Station>)>,
    pub gaps: u64,
    pub lost_bytes: u64,
    /// Framing, parity, overrun and break.
    pub line_errors: [u64; 4],
    /// Readings that found no room under [`MOST_VALUES`].
    pub values_dropped: u64,
    value_count: usize,
    confirmed: Confirmed,
}

#[derive(Default)]
pub struct Unit {
    pub name: String,
    /// How many latencies fell in each bucket, and then above the last.
    pub latencies: [u64; LATENCY_BUCKETS.len() + 1],
    pub latency_sum: Duration,
    pub values: BTreeMap<Arc<str>, Latest>,
}

pub struct Latest {
    /// The engineering unit.
    pub measure: Option<Arc<str>>,
    /// `None` while it is invalid.
    pub number: Option<f64>,
}

impl State {
    pub fn observe(&mut self, record: &Record, decoder: &Decoder) {
        self.statistics.observe(record);
        match record {
            Record::Frame(frame) => self.observe_frame(frame, decoder),
            Record::Notice(notice) => match notice.kind {
                NoticeKind::Loss { bytes, .. } => {
                    self.gaps += 1;
                    self.lost_bytes = self.lost_bytes.saturating_add(bytes.unwrap_or(0));
                }
                NoticeKind::LineErrors { framing, parity, overrun, breaks } => {
                    for (total, count) in self.line_errors.iter_mut().zip([framing, parity, overrun, breaks]) {
                        *total += u64::from(count);
                    }
                }
                NoticeKind::Note(_) | NoticeKind::Status(_) => {}
            },
            Record::Noise(_) | Record::Unanswered(_) => {}
        }
        self.keep_values(record);
    }

    pub fn set_findings(&mut self, findings: &[Finding]) {
        self.findings = findings.iter().map(|finding| (finding.severity, finding.code, finding.station)).collect();
    }

    fn observe_frame(&mut self, frame: &Frame, decoder: &Decoder) {
        let station = frame.station();
        if self.units.len() >= MOST_UNITS && !self.units.contains_key(&station) {
            return;
        }
        let named = || Unit { name: decoder.unit_name(station).unwrap_or_default().into(), ..Unit::default() };
        let unit = self.units.entry(station).or_insert_with(named);
        if let Some(latency) = frame.latency() {
            unit.latencies[LATENCY_BUCKETS.partition_point(|&bound| bound < latency.as_secs_f64())] += 1;
            unit.latency_sum = unit.latency_sum.saturating_add(latency);
        }
    }

    fn keep_values(&mut self, record: &Record) {
        self.confirmed.observe(record, |frame| {
            let Some(unit) = self.units.get_mut(&frame.station()) else { return };
            for value in frame.decoded.iter().flatten().filter(|value| value.quality != Quality::Partial) {
                let number =
                    value.reading.as_number().filter(|_| !matches!(value.quality, Quality::Raw | Quality::Invalid));
                let latest = Latest { measure: value.unit.clone(), number };
                match unit.values.get_mut(&value.name) {
                    Some(known) => *known = latest,
                    None if number.is_none() => {}
                    None if self.value_count == MOST_VALUES => self.values_dropped += 1,
                    None => {
                        self.value_count += 1;
                        unit.values.insert(Arc::clone(&value.name), latest);
                    }
                }
            }
        });
    }
}
