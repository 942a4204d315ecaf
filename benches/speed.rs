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
const RUNS: usize = 7;
const TSHARK: &str = "-r meters.pcapng -T fields -e frame.time_epoch -e mbtcp.unit_id -e modbus.func_code \
    -e modbus.request_frame -e modbus.response_time -e modbus.regnum16 -e modbus.regval_uint16";
const DEVICES: &str = "--site site.toml";

fn main() -> Result<ExitCode> {
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    simulate(folder, "meters.pcapng", FRAMES, "--traffic meters")?;
    simulate(folder, "noisy.pcapng", FRAMES, "--traffic noisy")?;
    simulate(folder, "devices.pcapng", FRAMES, "")?;
    std::fs::write(folder.join("site.toml"), include_str!("../src/simulator/installation/winery.toml"))?;
    let bytes = bytes_on_the_line(folder)?;
    std::fs::write(folder.join("random.bin"), random_bytes(bytes.len()))?;

    let tshark = median(|| run(&mut quiet("tshark", folder, TSHARK))).context("tshark is needed, and must work")?;
    println!("{FRAMES} frames; {} bytes on the line of meters, and of random bytes; median of {RUNS}", bytes.len());
    println!("{:44} {:>9} {:>12} {:>9}", "", "time", "frames/s", "x tshark");
    let report = |name: &str, time: Duration| {
        let (rate, ratio) = (FRAMES as f64 / time.as_secs_f64(), tshark.as_secs_f64() / time.as_secs_f64());
        println!("{name:44} {time:>9.1?} {rate:>12.0} {ratio:>9.1}");
        ratio
    };
    report("tshark", tshark);
    let mut met = true;
    for (arguments, devices, target) in [
        ("read meters.pcapng --output jsonl", "", 25.0),
        ("read meters.pcapng --output none", "", 60.0),
        ("read meters.pcapng --output text", "", 0.0),
        ("doctor meters.pcapng", "", 0.0),
        ("read devices.pcapng --output none", DEVICES, 0.0),
        ("read devices.pcapng --output jsonl", DEVICES, 0.0),
        ("read noisy.pcapng --output none", "", 0.0),
        ("read random.bin --output none", "", 0.0),
    ] {
        met &= report(arguments, median(|| run(&mut bustap(folder, &format!("{arguments} {devices}"))))?) >= target;
    }
    let crc = Crc::<u16, Table<16>>::new(&CRC_16_MODBUS);
    let pass = || {
        black_box(crc.checksum(black_box(&bytes)));
        Ok(())
    };
    report("a bare CRC pass", median(pass)?);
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

fn median(mut work: impl FnMut() -> Result<()>) -> Result<Duration> {
    let mut times = Vec::new();
    for _ in 0..RUNS {
        let began = Instant::now();
        work()?;
        times.push(began.elapsed());
    }
    times.sort();
    Ok(times[RUNS / 2])
}
