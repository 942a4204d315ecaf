//! Finds which channels carry a UART, and the polarity, rate and format of each.

use std::io::{self, Read};

use super::edges::Edges;
use super::uart::{Character, Tuning, Uart};
use crate::model::{CharFormat, Parity};
use crate::source::file::evidence;

/// About a thousand characters of each channel are looked at.
const MOST_EDGES: usize = 4000;
/// With fewer samples than this to a bit, none can be read with any certainty.
const FEWEST_SAMPLES: f64 = 2.0;
/// Where several fit as well, the first is taken.
const FORMATS: [(u8, Parity); 6] =
    [(8, Parity::Even), (8, Parity::Odd), (8, Parity::None), (7, Parity::Even), (7, Parity::Odd), (7, Parity::None)];

/// The first edges of one channel.
#[derive(Debug, Default, Clone)]
pub struct Trace {
    first_level: bool,
    edges: Vec<u64>,
    /// The sample up to which `edges` is complete.
    end: u64,
}

#[derive(Debug)]
pub struct Wire {
    pub bit: u32,
    pub tuning: Tuning,
    characters: Vec<Character>,
    /// The samples at which its frames begin.
    framed: Vec<u64>,
    end: u64,
    is_complete: bool,
}

pub fn traces(samples: &mut impl Read, unit_size: usize) -> io::Result<Vec<Trace>> {
    let mut traces = vec![Trace::default(); 8 * unit_size];
    let (mut edges, mut latest, mut wanted) = (Edges::new(unit_size), None, u64::MAX);
    let mut change = |at, value: u64| {
        let Some(before) = latest.replace(value) else {
            return traces.iter_mut().enumerate().for_each(|(bit, trace)| trace.first_level = value >> bit & 1 == 1);
        };
        let mut changed = (before ^ value) & wanted;
        while changed != 0 {
            let bit = changed.trailing_zeros();
            changed &= changed - 1;
            let trace = &mut traces[bit as usize];
            trace.edges.push(at);
            if trace.edges.len() == MOST_EDGES {
                (trace.end, wanted) = (at, wanted & !(1 << bit));
            }
        }
    };
    while edges.advance(samples, &mut change)? {}
    traces.iter_mut().filter(|trace| trace.end == 0).for_each(|trace| trace.end = edges.position);
    Ok(traces)
}

impl Trace {
    /// The shortest pulse that is no glitch, in samples.
    pub fn shortest_pulse(&self) -> Option<f64> {
        self.bit_lengths().first().copied()
    }

    /// Lengths that one bit may have: those of the short pulses, of which the shortest may be glitches.
    fn bit_lengths(&self) -> Vec<f64> {
        let mut pulses: Vec<u64> = self.edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
        pulses.sort_unstable();
        let mut lengths: Vec<f64> = Vec::new();
        for percent in [3, 15, 30, 50, 70] {
            let Some(&short) = pulses.get(pulses.len() * percent / 100) else { break };
            // Marks and spaces may differ in length, and both vary by a sample.
            let alike = pulses.iter().filter(|&&pulse| pulse * 3 + 3 >= short * 2 && pulse * 2 <= short * 3 + 1);
            let length = alike.clone().sum::<u64>() as f64 / alike.count() as f64;
            if lengths.last().is_none_or(|last| length > last * 1.02) {
                lengths.push(length);
            }
        }
        lengths
    }

    fn receive(&self, tuning: Tuning) -> (Vec<Character>, Option<f64>) {
        let (mut uart, mut level) = (Uart::new(tuning), self.first_level);
        uart.set(0, level);
        let mut toggle = |&at: &u64| {
            level = !level;
            uart.set(at, level)
        };
        let mut characters: Vec<_> = self.edges.iter().filter_map(&mut toggle).collect();
        characters.extend(uart.pass(self.end));
        (characters, uart.samples_a_bit())
    }

    fn read_as(&self, bit: u32, mut tuning: Tuning) -> Wire {
        for _ in 0..2 {
            tuning.samples_a_bit = self.receive(tuning).1.unwrap_or(tuning.samples_a_bit);
        }
        let characters = self.receive(tuning).0;
        let bytes: Vec<u8> = characters.iter().map(|character| character.value).collect();
        let frames = evidence::scan(&bytes, evidence::serial_frame);
        let framed = frames.map(|(start, _)| characters[start].start).collect();
        Wire { bit, tuning, characters, framed, end: self.end, is_complete: self.edges.len() < MOST_EDGES }
    }

    /// The best reading of this channel, if it carries a UART. `samples_a_bit` and `format` are the user's.
    pub fn tune(&self, bit: u32, samples_a_bit: Option<f64>, format: Option<CharFormat>) -> Option<Wire> {
        let lengths = samples_a_bit.map_or_else(|| self.bit_lengths(), |length| vec![length]);
        let formats = format
            .map_or(FORMATS.map(|(data, parity)| CharFormat::new(data, parity, 1)).to_vec(), |format| vec![format]);
        let mut best: Option<Wire> = None;
        for samples_a_bit in lengths.into_iter().filter(|&length| length >= FEWEST_SAMPLES) {
            for (&format, inverted) in formats.iter().flat_map(|format| [(format, false), (format, true)]) {
                let wire = self.read_as(bit, Tuning { samples_a_bit, format, inverted });
                if best.as_ref().is_none_or(|best| wire.merit() > best.merit()) {
                    best = Some(wire);
                }
            }
        }
        let mut wire = best.filter(|wire| wire.has_frames() || wire.is_clean())?;
        if format.is_none() {
            wire.tuning.format.stop_bits = wire.stop_bits();
        }
        Some(wire)
    }
}

impl Wire {
    pub fn has_frames(&self) -> bool {
        !self.framed.is_empty()
    }

    /// Frames, then sound characters in a thousand.
    fn merit(&self) -> (usize, usize) {
        let sound = self.characters.iter().filter(|character| !character.damaged).count();
        (self.framed.len(), sound * 1000 / self.characters.len().max(1))
    }

    /// A clock reads cleanly too, but as one character over and over.
    fn is_clean(&self) -> bool {
        let mut values: Vec<u8> = self.characters.iter().map(|character| character.value).collect();
        values.sort_unstable();
        values.dedup();
        values.len() >= 4 && self.merit().1 >= 950
    }

    /// Two if characters come one bit further apart than they need to, and never closer.
    fn stop_bits(&self) -> u8 {
        let is_sound = |pair: &&[Character]| !pair[0].damaged && !pair[1].damaged;
        let mut steps: Vec<u64> =
            self.characters.windows(2).filter(is_sound).map(|pair| pair[1].start - pair[0].start).collect();
        steps.sort_unstable();
        let closest = steps.get(steps.len() / 10).map_or(0.0, |&step| step as f64 / self.tuning.samples_a_bit);
        if (0.7..1.5).contains(&(closest - f64::from(self.tuning.format.bits()))) { 2 } else { 1 }
    }

    /// Whether it shows traffic that `other` shows too, as the bus and a receiver's output do.
    pub fn echoes(&self, other: &Self) -> bool {
        let near = self.tuning.samples_a_bit as u64;
        let has_twin = |mine: &&Character| {
            let index = other.characters.partition_point(|theirs| theirs.start + near < mine.start);
            other
                .characters
                .get(index)
                .is_some_and(|theirs| theirs.start <= mine.start + near && theirs.value == mine.value)
        };
        let compared = [self, other]
            .map(|wire| wire.characters.partition_point(|character| character.start < self.end.min(other.end)));
        self.characters.iter().filter(has_twin).count() * 4 > compared[0].min(compared[1])
    }
}

/// Takes out of `wires` the one, or the two of a duplex line, that show the most frames.
pub fn choose(wires: &mut Vec<Wire>) -> Vec<Wire> {
    if wires.iter().any(Wire::has_frames) {
        wires.retain(Wire::has_frames);
    }
    let horizon = wires.iter().filter(|wire| !wire.is_complete).map(|wire| wire.end).min().unwrap_or(u64::MAX);
    let worth = |wire: &Wire| wire.framed.partition_point(|&start| start < horizon);
    let is_one_line =
        |a: &Wire, b: &Wire| (a.tuning.samples_a_bit / b.tuning.samples_a_bit - 1.0).abs() < 0.1 && !a.echoes(b);
    let mut options: Vec<Vec<usize>> = Vec::new();
    for (first, wire) in wires.iter().enumerate() {
        options.push(vec![first]);
        options.extend(
            (first + 1..wires.len())
                .filter(|&second| is_one_line(wire, &wires[second]))
                .map(|second| vec![first, second]),
        );
    }
    // Two receivers' outputs are cleaner than the bus itself, which floats between frames.
    let rank = |option: &Vec<usize>| {
        let chosen = || option.iter().map(|&index| &wires[index]);
        (chosen().map(worth).sum::<usize>(), option.len(), chosen().map(|wire| wire.merit().1).min())
    };
    let best = options.into_iter().rev().max_by_key(rank).unwrap_or_default();
    let mut chosen: Vec<Wire> = best.into_iter().rev().map(|index| wires.remove(index)).collect();
    chosen.reverse();
    wires.retain(|wire| !chosen.iter().any(|chosen| wire.echoes(chosen)));
    chosen
}
