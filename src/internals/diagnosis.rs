//! The doctor by itself, for its benchmark.

use std::hint::black_box;
use std::time::{Duration, Instant};

use crate::analysis::Doctor;
use crate::model::Record;
use crate::pipeline::Pipeline;
use crate::simulator::{Adapter, Fault, Scenario, Simulation, TrafficKind};

/// Few enough to stay in the cache, as records do on their way through a session.
const BATCH: usize = 256;

/// What the doctor costs on one line.
#[derive(Debug)]
pub struct Cost {
    /// The kind of traffic.
    pub line: &'static str,
    /// How many records it observed.
    pub records: usize,
    /// The time that those and their events took.
    pub observing: Duration,
    /// The time that one call for the findings took.
    pub reporting: Duration,
}

/// On a healthy line, a noisy one, and one that is all garbage.
pub fn costs(frames: u64) -> [Cost; 3] {
    let lines = [
        ("meters", TrafficKind::Meters.scenario(1)),
        ("noisy", TrafficKind::Noisy.scenario(1)),
        ("swapped wires", Fault::SwappedWires.scenario(1)),
    ];
    lines.map(|(line, scenario)| cost(line, scenario, frames))
}

fn cost(line: &'static str, scenario: Scenario, frames: u64) -> Cost {
    let mut simulation = Simulation::new(scenario, Adapter::Ftdi).frames(frames).peekable();
    let (mut pipeline, mut doctor) = (Pipeline::default(), Doctor::default());
    let (mut records, mut observing) = (0, Duration::ZERO);
    while simulation.peek().is_some() {
        let settle = |event| {
            let mut settled: Vec<Record> = Vec::new();
            pipeline.push(&event, &mut settled);
            (event, settled)
        };
        let batch: Vec<_> = simulation.by_ref().take(BATCH).map(settle).collect();
        let began = Instant::now();
        for (event, settled) in &batch {
            doctor.observe_event(event);
            settled.iter().for_each(|record| doctor.observe(record));
            records += settled.len();
        }
        observing += began.elapsed();
    }
    doctor.conclude();
    let began = Instant::now();
    black_box(doctor.findings(&pipeline.decoder));
    Cost { line, records, observing, reporting: began.elapsed() }
}
