//! The report as JSON Lines: a `summary`, a `unit` for each device, and each `finding`.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::Report;
use crate::output::jsonl::write_finding;

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Line<'a> {
    Summary {
        source: &'a str,
        baud: Option<u32>,
        format: Option<String>,
        time: Option<String>,
        duration: Option<f64>,
        frames: u64,
        noise_bytes: u64,
        bus_load: Option<f64>,
        healthy: bool,
    },
    Unit {
        unit: u8,
        #[serde(skip_serializing_if = "Option::is_none")]
        server: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        unit_name: Option<&'a str>,
        polls: u64,
        replies: u64,
        timeouts: u64,
        exceptions: u64,
        damaged: u64,
        late: u64,
        latency_median: Option<f64>,
        latency_max: Option<f64>,
        poll_period: Option<f64>,
    },
}

pub fn render(report: &Report<'_>) -> Result<Vec<u8>> {
    let statistics = report.statistics;
    let seconds = |time: Option<Duration>| time.map(|time| time.as_micros() as f64 / 1e6);
    let summary = Line::Summary {
        source: &report.source,
        baud: statistics.settings.map(|settings| settings.baud),
        format: statistics.settings.map(|settings| settings.format.to_string()),
        time: statistics.began.map(|time| time.to_string()),
        duration: seconds(statistics.elapsed()),
        frames: statistics.line.frames,
        noise_bytes: statistics.line.noise_bytes,
        bus_load: statistics.overall().bus_load.map(|load| (load * 1e4).round() / 1e4),
        healthy: report.diagnosis.is_healthy(),
    };
    let units = statistics.units().map(|(station, unit)| Line::Unit {
        unit: station.unit,
        server: station.server.map(|server| server.to_string()),
        unit_name: report.decoder.unit_name(station),
        polls: unit.polls,
        replies: unit.replies,
        timeouts: unit.timeouts,
        exceptions: unit.exceptions,
        damaged: unit.damaged,
        late: unit.late,
        latency_median: seconds(unit.latency.median()),
        latency_max: seconds(unit.latency.max()),
        poll_period: seconds(unit.poll_period()),
    });
    let mut out = Vec::new();
    for line in [summary].into_iter().chain(units) {
        serde_json::to_writer(&mut out, &line)?;
        out.push(b'\n');
    }
    for finding in &report.diagnosis.findings {
        write_finding(&mut out, finding, false);
        out.push(b'\n');
    }
    Ok(out)
}
