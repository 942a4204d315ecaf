//! A 3 Mbaud line with no pause in it, on a pseudo-terminal, with the screen and a recording on: no byte may be lost.
//!
//! `cargo bench --features internals --bench saturated [-- SECONDS]`. It needs Linux.

mod memory;
#[path = "../tests/cli/terminal.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod terminal;

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, ExitCode, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use terminal::{Terminal, pseudo_terminal};

const BYTES_A_MILLISECOND: usize = 300;
const MOST_MEGABYTES: f64 = 32.0;

fn main() -> Result<ExitCode> {
    let seconds: usize = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(60);
    let traffic: Vec<u8> = bustap::internals::listening::traffic().take(seconds * 1000 * BYTES_A_MILLISECOND).collect();
    let (folder, (mut wire, port)) = (tempfile::tempdir()?, pseudo_terminal());
    let file = folder.path().join("bus.pcapng");
    let bustap = || Command::new(env!("CARGO_BIN_EXE_bustap"));
    let mut screen =
        Terminal::run(bustap().arg("live").arg(port).args(["--baud", "3000000", "--write"]).arg(&file), (200, 50));
    screen.wait_for("Listening");

    // A real line does not wait: what the port has no room for is gone.
    rustix::io::ioctl_fionbio(&wire, true)?;
    let (began, mut overrun) = (Instant::now(), 0);
    for (millisecond, bytes) in traffic.chunks(BYTES_A_MILLISECOND).enumerate() {
        sleep(Duration::from_millis(millisecond as u64).saturating_sub(began.elapsed()));
        overrun += bytes.len() - wire.write(bytes).unwrap_or(0);
    }
    let took = began.elapsed();
    sleep(Duration::from_millis(500));
    let peak = memory::peak_megabytes(screen.child.id())?;
    let ended_well = screen.press("q").finish().success();

    let mut reading = bustap().arg("read").arg(&file).args(["--output", "jsonl"]).stdout(Stdio::piped()).spawn()?;
    let mut saved = String::new();
    for line in BufReader::new(reading.stdout.take().context("no output")?).lines() {
        saved.extend(line?.split("\"hex\":\"").nth(1).and_then(|rest| rest.split('"').next()));
    }
    let identical = reading.wait()?.success() && saved == faster_hex::hex_string(&traffic);
    println!("{} bytes played in {took:.1?}; {overrun} overran the port; {} saved", traffic.len(), saved.len() / 2);
    println!("Saved bytes identical: {identical}. Peak memory: {peak:.1} MB");
    Ok(if identical && ended_well && peak < MOST_MEGABYTES { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
