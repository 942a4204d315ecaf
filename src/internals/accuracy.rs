//! Holds the records of simulated lines against what was truly sent.

use std::collections::HashMap;
use std::ops::AddAssign;

use clap::ValueEnum;

use crate::model::{Frame, Record};
use crate::pipeline::Pipeline;
use crate::simulator::{Adapter, Burst, Simulation, TrafficKind, Truth};

/// How one run went.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Score {
    /// Intact frames on the wire.
    pub frames: u64,
    /// Sent, but not found.
    pub missed: u64,
    /// Found, but never sent.
    pub phantom: u64,
    /// Found, with the wrong role or request, and not marked as a guess.
    pub mispaired: u64,
    /// Next to a damaged frame, where the bytes may allow two readings, and read the wrong way.
    pub undecidable: u64,
}

impl Score {
    /// Missed, phantom and mispaired frames.
    pub fn errors(&self) -> u64 {
        self.missed + self.phantom + self.mispaired
    }
}

impl AddAssign for Score {
    fn add_assign(&mut self, other: Self) {
        self.frames += other.frames;
        self.missed += other.missed;
        self.phantom += other.phantom;
        self.mispaired += other.mispaired;
        self.undecidable += other.undecidable;
    }
}

/// Scores every kind of traffic through every adapter, each under its name.
pub fn every_line(seed: u64, frames: u64) -> impl Iterator<Item = (String, Score)> {
    let lines = TrafficKind::value_variants().iter().flat_map(|&kind| Adapter::ALL.map(|adapter| (kind, adapter)));
    lines.map(move |(kind, adapter)| {
        let (events, bursts) = Simulation::new(kind.scenario(seed), adapter).frames(frames).record();
        (format!("{kind:?} / {adapter:?}"), score(&bursts, &Pipeline::default().run(&events)))
    })
}

/// The bytes of a frame or of noise.
pub(crate) fn bytes_of(record: &Record) -> &[u8] {
    match record {
        Record::Frame(frame) => frame.message.bytes(),
        Record::Noise(noise) => &noise.bytes,
        Record::Unanswered(_) | Record::Notice(_) => &[],
    }
}

fn score(bursts: &[Burst], records: &[Record]) -> Score {
    let sent = bursts.iter().flat_map(|burst| &burst.bytes);
    assert!(sent.eq(records.iter().flat_map(bytes_of)), "the records do not add up to the input");
    let (mut found, mut offset_of, mut offset) = (HashMap::new(), HashMap::new(), 0);
    for record in records {
        if let Record::Frame(frame) = record {
            found.insert(offset, frame);
            offset_of.insert(frame.n, offset);
        }
        offset += bytes_of(record).len();
    }
    let starts: Vec<usize> =
        bursts.iter().scan(0, |end, burst| Some(std::mem::replace(end, *end + burst.bytes.len()))).collect();
    let mut score = Score::default();
    for (index, burst) in bursts.iter().enumerate().filter(|(_, burst)| burst.truth != Truth::Noise) {
        score.frames += 1;
        let Some(frame) = found.remove(&starts[index]) else {
            score.missed += 1;
            continue;
        };
        let request = frame.request.as_ref().map(|asked| offset_of[&asked.n]);
        let right = frame.message.bytes() == burst.bytes
            && match burst.truth {
                Truth::Response { request: truth } => {
                    !frame.is_request() && request == truth.map(|n| starts[n as usize])
                }
                _ => frame.is_request(),
            };
        let near = &bursts[index.saturating_sub(4)..(index + 5).min(bursts.len())];
        match right {
            true => {}
            false if !is_twin(frame, burst) => (score.missed, score.phantom) = (score.missed + 1, score.phantom + 1),
            false if frame.role_guessed || near.iter().any(is_damaged) => score.undecidable += 1,
            false => score.mispaired += 1,
        }
    }
    score.phantom += found.len() as u64;
    score
}

/// The same bytes, give or take the final zero that a CRC cannot see.
fn is_twin(frame: &Frame, burst: &Burst) -> bool {
    let trimmed = |bytes: &[u8]| bytes.strip_suffix(&[0]).unwrap_or(bytes).to_vec();
    trimmed(frame.message.bytes()) == trimmed(&burst.bytes)
}

fn is_damaged(burst: &Burst) -> bool {
    burst.truth == Truth::Noise && !matches!(burst.bytes[..], [0 | 0x80..])
}
