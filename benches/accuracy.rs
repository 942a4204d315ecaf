//! Framing and pairing against the simulator's truth: every kind of traffic through every adapter.

use std::collections::BTreeMap;

use bustap::internals::accuracy::{Score, every_line};

const SEEDS: std::ops::RangeInclusive<u64> = 1..=10;
const FRAMES: u64 = 6000;

fn main() {
    let mut lines = BTreeMap::<String, Score>::new();
    for (name, score) in SEEDS.flat_map(|seed| every_line(seed, FRAMES)) {
        *lines.entry(name).or_default() += score;
    }
    let mut total = Score::default();
    println!("{:28} {:>9} {:>7} {:>7} {:>9} {:>11}", "", "frames", "missed", "phantom", "mispaired", "undecidable");
    for (name, score) in &lines {
        print_row(name, score);
        total += *score;
    }
    print_row("total", &total);
    println!("{:.1} errors in a million frames", total.errors() as f64 * 1e6 / total.frames as f64);
}

fn print_row(name: &str, Score { frames, missed, phantom, mispaired, undecidable }: &Score) {
    println!("{name:28} {frames:9} {missed:7} {phantom:7} {mispaired:9} {undecidable:11}");
}
