//! The page's two charts, as inline SVG.

use std::time::Duration;

use super::html::escape;
use super::timeline::{Mark, Timeline};
use crate::analysis::{Histogram, Statistics, wording};
use crate::model::Station;

const WIDTH: f64 = 900.0;
const ROW: f64 = 26.0;
const BAR: f64 = 20.0;
const AXIS: f64 = 22.0;
/// Room on the right for half of the last label.
const RIGHT: f64 = 36.0;
const LETTER: f64 = 7.5;
/// A rare fault must stay visible beside thousands of good replies.
const THINNEST: f64 = 0.2;
const MOST_ROWS: usize = 64;
const LATENCY_BINS: usize = 96;

/// Labelled rows over a shared axis.
struct Chart {
    svg: String,
    left: f64,
    rows: usize,
}

impl Chart {
    fn new(title: &str, labels: &[String]) -> Self {
        let left = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0) as f64 * LETTER + 16.0;
        let height = labels.len() as f64 * ROW + AXIS;
        let mut chart = Self {
            svg: format!("<svg viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"{title}\">\n"),
            left,
            rows: labels.len(),
        };
        for (row, label) in labels.iter().enumerate() {
            chart.svg += &format!(
                "<text x=\"{}\" y=\"{}\" class=\"label\">{}</text>\n",
                left - 8.0,
                row as f64 * ROW + 15.0,
                escape(label)
            );
            chart.bar(row, (0.0, 1.0), (0.0, 1.0), "track");
        }
        chart
    }

    fn x(&self, share: f64) -> f64 {
        self.left + share * (WIDTH - RIGHT - self.left)
    }

    /// Each pair is a start and a size, as shares of the row: from its left, and from its bottom.
    fn bar(&mut self, row: usize, (from, wide): (f64, f64), (above, tall): (f64, f64), class: &str) {
        let (x, y) = (self.x(from), row as f64 * ROW + (1.0 - above - tall) * BAR);
        let (width, height) = (self.x(from + wide) - x, tall * BAR);
        self.svg += &format!(
            "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" class=\"{class}\"/>\n"
        );
    }

    fn tick(&mut self, share: f64, label: &str) {
        let (x, y) = (self.x(share), self.rows as f64 * ROW);
        self.svg += &format!("<line x1=\"{x:.1}\" x2=\"{x:.1}\" y1=\"{}\" y2=\"{y}\"/>", y - 6.0);
        self.svg += &format!("<text x=\"{x:.1}\" y=\"{}\" class=\"tick\">{label}</text>\n", y + 14.0);
    }

    fn finish(self) -> String {
        self.svg + "</svg>\n"
    }
}

fn label(station: Station) -> String {
    format!("Unit {station}")
}

/// A strip for each unit, in which each slot shows how its polls ended.
pub fn timeline(timeline: &Timeline) -> Option<String> {
    let labels: Vec<String> = timeline.rows().map(|(station, _)| station.map_or("Noise".to_owned(), label)).collect();
    let mut chart = (!labels.is_empty()).then(|| Chart::new("How each unit's polls ended, over time", &labels))?;
    let count = timeline.slots();
    for (row, (_, slots)) in timeline.rows().enumerate() {
        for (index, slot) in slots.iter().enumerate() {
            let polls: u64 = slot.iter().sum();
            let shares = slot.map(|marks| if marks == 0 { 0.0 } else { (marks as f64 / polls as f64).max(THINNEST) });
            let (whole, mut above) = (shares.iter().sum::<f64>(), 0.0);
            for (mark, share) in Mark::ALL.into_iter().zip(shares).filter(|(_, share)| *share > 0.0) {
                chart.bar(row, (index as f64 / count as f64, 1.0 / count as f64), (above, share / whole), mark.name());
                above += share / whole;
            }
        }
    }
    for slot in (0..=4).map(|quarter| count * quarter / 4) {
        let start = timeline.start_of(slot);
        let text = match timeline.origin() {
            Some(_) if slot == 0 => "0".to_owned(),
            Some(_) => wording::duration(Duration::from_nanos(start)),
            None => start.to_string(),
        };
        chart.tick(slot as f64 / count as f64, &text);
    }
    Some(chart.finish())
}

/// A histogram for each unit, on one logarithmic axis.
pub fn latencies(statistics: &Statistics) -> Option<String> {
    let timed = statistics.units().filter(|(_, unit)| unit.latency.count() > 0).take(MOST_ROWS);
    let (labels, histograms): (Vec<String>, Vec<&Histogram>) =
        timed.map(|(station, unit)| (label(station), &unit.latency)).unzip();
    // No clock that a tap has is better than a tenth of a millisecond.
    let decade = |time: Duration| time.as_secs_f64().max(1e-4).log10();
    let first = decade(histograms.iter().filter_map(|histogram| histogram.min()).min()?).floor();
    let last = decade(histograms.iter().filter_map(|histogram| histogram.max()).max()?).floor() + 1.0;
    let mut chart = Chart::new("How long each unit takes to answer", &labels);
    // Bins narrower than the histogram's own would show gaps that are not there.
    let count = LATENCY_BINS.min((last - first) as usize * 24);
    for (row, histogram) in histograms.iter().enumerate() {
        let mut bins = vec![0; count];
        for (latency, replies) in histogram.buckets() {
            bins[(((decade(latency) - first) / (last - first) * count as f64) as usize).min(count - 1)] += replies;
        }
        let tallest = bins.iter().copied().max().unwrap_or(1) as f64;
        for (bin, &replies) in bins.iter().enumerate().filter(|(_, replies)| **replies > 0) {
            let tall = (replies as f64 / tallest).max(THINNEST / 2.0);
            chart.bar(row, (bin as f64 / count as f64, 1.0 / count as f64), (0.0, tall), "latency");
        }
    }
    for power in first as i32..=last as i32 {
        for time in [1.0, 2.0, 5.0].map(|digit| Duration::from_secs_f64(digit * 10f64.powi(power))) {
            if decade(time) <= last + 0.01 {
                chart.tick((decade(time) - first) / (last - first), &wording::duration(time));
            }
        }
    }
    Some(chart.finish())
}
