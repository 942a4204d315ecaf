//! `bustap read` against tshark on the same file, and beside the limit: a bare CRC pass over the same bytes.
//!
//! `cargo bench --bench speed`. It needs tshark.

mod program;

use std::hint::black_box;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use crc::{CRC_16_MODBUS, Crc, Table};
use program::{bustap, quiet, random_bytes, simulate};

const FRAMES: u64 = 200_000;
const ROUNDS: usize = 11;
const RUNS_A_ROUND: usize = 3;
const TSHARK: &str = "-r meters.pcapng -T fields -e frame.time_epoch -e mbtcp.unit_id -e modbus.func_code \
    -e modbus.request_frame -e modbus.response_time -e modbus.regnum16 -e modbus.regval_uint16";
/// Each with how many times as fast as tshark it must be.
const COMMANDS: [(&str, f64); 8] = [
    ("read meters.pcapng --output jsonl", 25.0),
    ("read meters.pcapng --output none", 60.0),
    ("read meters.pcapng --output text", 0.0),
    ("doctor meters.pcapng", 0.0),
    ("read devices.pcapng --output none --site site.toml", 0.0),
    ("read devices.pcapng --output jsonl --site site.toml", 0.0),
    ("read noisy.pcapng --output none", 0.0),
    ("read random.bin --output none", 0.0),
];

fn main() -> Result<ExitCode> {
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    simulate(folder, "meters.pcapng", FRAMES, "--traffic meters")?;
    simulate(folder, "noisy.pcapng", FRAMES, "--traffic noisy")?;
    simulate(folder, "devices.pcapng", FRAMES, "")?;
    std::fs::write(folder.join("site.toml"), include_str!("../src/simulator/installation/winery.toml"))?;
    let bytes = bytes_on_the_line(folder)?;
    std::fs::write(folder.join("random.bin"), random_bytes(bytes.len()))?;

    let (mut tshark, mut ours) = (Times::default(), COMMANDS.map(|_| Times::default()));
    // A shared machine has slow spells of some seconds, so the programs take turns.
    for _ in 0..ROUNDS {
        tshark.add(|| run(&mut quiet("tshark", folder, TSHARK))).context("tshark is needed, and must work")?;
        for _ in 0..RUNS_A_ROUND {
            for ((arguments, _), times) in COMMANDS.iter().zip(&mut ours) {
                times.add(|| run(&mut bustap(folder, arguments)))?;
            }
        }
    }
    let (crc, mut passes) = (Crc::<u16, Table<16>>::new(&CRC_16_MODBUS), Times::default());
    for _ in 0..ROUNDS {
        passes.add(|| Ok(black_box(crc.checksum(black_box(&bytes)))))?;
    }

    println!("{FRAMES} frames; {} bytes on the line of meters, and of random bytes", bytes.len());
    println!("{:52} {:>9} {:>9} {:>9} {:>9} {:>9}", "", "least", "median", "most", "mean", "x tshark");
    let report = |name: &str, times: &Times| {
        let ([least, median, most], mean) = (times.spread(), times.mean());
        let ratio = tshark.mean().div_duration_f64(mean);
        println!("{name:52} {least:>9.1?} {median:>9.1?} {most:>9.1?} {mean:>9.1?} {ratio:>9.1}");
        ratio
    };
    report("tshark", &tshark);
    let mut met = true;
    for ((arguments, target), times) in COMMANDS.iter().zip(&ours) {
        met &= report(arguments, times) >= *target;
    }
    report("a bare CRC pass", &passes);
    Ok(if met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn bytes_on_the_line(folder: &Path) -> Result<Vec<u8>> {
    let reads = std::fs::read_to_string(simulate(folder, "meters.reads", FRAMES, "--traffic meters")?)?;
    let digits: String =
        reads.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split(' ').nth(1)).collect();
    let mut bytes = vec![0; digits.len() / 2];
    faster_hex::hex_decode(digits.as_bytes(), &mut bytes)?;
    Ok(bytes)
}

fn run(command: &mut Command) -> Result<()> {
    ensure!(command.status()?.success(), "{command:?} failed");
    Ok(())
}

#[derive(Default)]
struct Times(Vec<Duration>);

impl Times {
    fn add<T>(&mut self, work: impl FnOnce() -> Result<T>) -> Result<()> {
        let began = Instant::now();
        work()?;
        self.0.push(began.elapsed());
        self.0.sort();
        Ok(())
    }

    /// One run of tshark averages over fast and slow spells. A short run falls in one, so its median jumps between them.
    fn mean(&self) -> Duration {
        self.0.iter().sum::<Duration>() / self.0.len() as u32
    }

    /// The least, the median and the most.
    fn spread(&self) -> [Duration; 3] {
        [0, self.0.len() / 2, self.0.len() - 1].map(|rank| self.0[rank])
    }
}
