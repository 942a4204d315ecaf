//! Ten times the input takes at most 13 times as long, in at most 32 MB, and no input makes framing slow.
//!
//! `cargo bench --bench scale`. It reads `/proc`, so it needs Linux.

mod memory;
mod program;

use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use program::{bustap, random_bytes, simulate};

const SIZES: [(&str, u64); 2] = [("small", 100_000), ("large", 1_000_000)];
const RUNS: usize = 5;
const MOST_RATIO: f64 = 13.0;
const MOST_MEGABYTES: f64 = 32.0;
const HOSTILE_BYTES: usize = 10_000_000;
const MOST_HOSTILE_TIME: Duration = Duration::from_secs(10);
const COMMANDS: [&str; 12] = [
    "read @.pcapng --output none",
    "read @.pcapng --output jsonl",
    "read @.pcapng --output text",
    "read @.pcapng --output csv",
    "read @.reads --output none",
    "read @.pcapng --output jsonl --filter timeout",
    "read @.pcapng --output none --write copy.pcapng --force",
    "doctor @.pcapng",
    "check @.pcapng --baseline @.pcapng",
    "check @.pcapng --baseline @.pcapng --exact",
    "check @.pcapng --rules rules.toml",
    "dict learn @.pcapng",
];

fn main() -> Result<ExitCode> {
    let folder = tempfile::tempdir()?;
    let met = [commands_scale(folder.path())?, hostile_input_is_quick(folder.path())?];
    Ok(if met == [true; 2] { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn commands_scale(folder: &Path) -> Result<bool> {
    for (size, frames) in SIZES {
        simulate(folder, &format!("{size}.pcapng"), frames, "--traffic meters")?;
        simulate(folder, &format!("{size}.reads"), frames, "--traffic meters")?;
    }
    measure(folder, "check small.pcapng --init-rules rules.toml")?;
    let mut met = true;
    println!("{:58} {:>9} {:>9} {:>6} {:>9}", "frames:", SIZES[0].1, SIZES[1].1, "ratio", "memory");
    for command in COMMANDS {
        let ([small, large], megabytes) = quickest(folder, command)?;
        let ratio = large.as_secs_f64() / small.as_secs_f64();
        println!("{command:58} {small:>9.1?} {large:>9.1?} {ratio:>6.1} {megabytes:>6.1} MB");
        met &= ratio <= MOST_RATIO && megabytes <= MOST_MEGABYTES;
    }
    Ok(met)
}

fn hostile_input_is_quick(folder: &Path) -> Result<bool> {
    let repeated = |part: &[u8]| part.iter().copied().cycle().take(HOSTILE_BYTES).collect::<Vec<u8>>();
    let inputs = [
        ("zeros", repeated(&[0])),
        ("random bytes", random_bytes(HOSTILE_BYTES)),
        ("one read request, repeated", repeated(b"\x11\x03\x00\x6b\x00\x03\x76\x87")),
        ("one write that is its own reply, repeated", repeated(b"\x11\x06\x00\x01\x00\x03\x9a\x9b")),
        ("beginnings of a long reply", repeated(b"\x01\x03\xfa")),
        ("beginnings of a long write", repeated(b"\x01\x10\x00\x00\x00\x7b\xf6")),
        ("beginnings of a private frame", repeated(b"\x41")),
        ("beginnings of an identification", repeated(b"\x01\x2b\x0e\x01\x01\x00\x00\xff")),
        ("beginnings of an ASCII frame", repeated(&[&b":"[..], &[b'0'; 500]].concat())),
        ("beginnings of a TTY line", repeated(b"1I")),
        ("the same, ended by wrong checksums", repeated(&[&b"1I".repeat(250)[..], b"[55]\r\n"].concat())),
    ];
    let mut met = true;
    println!("\n{HOSTILE_BYTES} bytes of:");
    for (name, bytes) in inputs {
        std::fs::write(folder.join("hostile.bin"), bytes)?;
        let (time, megabytes) = measure(folder, "read hostile.bin --input-format raw --output jsonl")?;
        println!("{name:58} {time:>9.1?} {megabytes:>6.1} MB");
        met &= time <= MOST_HOSTILE_TIME && megabytes <= MOST_MEGABYTES;
    }
    Ok(met)
}

/// The least time at each size, and the most memory. The sizes take turns, so that a slow spell of the machine hits both.
fn quickest(folder: &Path, command: &str) -> Result<([Duration; 2], f64)> {
    let (mut least, mut most) = ([Duration::MAX; 2], 0.0_f64);
    for _ in 0..RUNS {
        for ((size, _), least) in SIZES.iter().zip(&mut least) {
            let (time, megabytes) = measure(folder, &command.replace('@', size))?;
            (*least, most) = (time.min(*least), most.max(megabytes));
        }
    }
    Ok((least, most))
}

/// The time and the peak memory of one run.
fn measure(folder: &Path, arguments: &str) -> Result<(Duration, f64)> {
    let (began, mut megabytes) = (Instant::now(), 0.0);
    let mut child = bustap(folder, arguments).spawn()?;
    loop {
        // The figure is gone once the process has ended.
        megabytes = memory::peak_megabytes(child.id()).unwrap_or(megabytes);
        if let Some(status) = child.try_wait()? {
            ensure!(matches!(status.code(), Some(0 | 1)), "bustap {arguments} ended with {status}");
            return Ok((began.elapsed(), megabytes));
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}
