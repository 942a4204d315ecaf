//! Thirty days of a busy line, fed faster than real time: memory must stay flat and small.
//!
//! `cargo bench --features internals --bench soak [-- DAYS]`. It reads `/proc`, so it needs Linux.

mod memory;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use bustap::internals::listening::Soak;

const MOST_MEGABYTES: f64 = 32.0;
/// Over the second half of the run.
const MOST_GROWTH: f64 = 1.0;

fn main() -> Result<ExitCode> {
    let days: f64 = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(30.0);
    let (folder, began) = (tempfile::tempdir()?, Instant::now());
    let mut soak = Soak::start(folder.path())?;
    let mut peaks = Vec::new();
    println!("   Day       Frames  Series  Peak memory");
    for tenth in 1..=10 {
        let mut page = String::new();
        for _ in 0..100 {
            soak.run_for(Duration::from_secs_f64(days * 86_400.0 / 1000.0))?;
            page.clear();
            let mut scrape = TcpStream::connect(soak.metrics)?;
            scrape.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").and_then(|()| scrape.read_to_string(&mut page))?;
        }
        let frames = page.lines().find_map(|line| line.strip_prefix("bustap_frames_total ")).context("no metrics")?;
        let (series, peak) = (page.matches("\nbustap_").count(), memory::peak_megabytes(std::process::id())?);
        println!("{:>6.2}{frames:>13}{series:>8}{peak:>10.1} MB", days * f64::from(tenth) / 10.0);
        peaks.push(peak);
    }
    let (files, growth) = (std::fs::read_dir(&folder)?.count(), peaks[9] - peaks[4]);
    println!("{files} files kept; memory grew {growth:.2} MB in the second half; it took {:.0?}", began.elapsed());
    Ok(if peaks[9] < MOST_MEGABYTES && growth < MOST_GROWTH && files <= 3 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
