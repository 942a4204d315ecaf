//! Running programs, and making their input with the simulator.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

/// The program with `arguments`, split at spaces, working in `folder` and showing nothing.
pub fn bustap(folder: &Path, arguments: &str) -> Command {
    quiet(env!("CARGO_BIN_EXE_bustap"), folder, arguments)
}

pub fn quiet(program: &str, folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// Saves so many frames of simulated traffic, through the modelled FTDI adapter, as `name`.
pub fn simulate(folder: &Path, name: &str, frames: u64, options: &str) -> Result<PathBuf> {
    let write = if name.ends_with(".reads") { "--write-reads" } else { "--write" };
    let arguments = format!("demo --adapter ftdi --speed max --frames {frames} --output none {write} {name} {options}");
    ensure!(bustap(folder, &arguments).status()?.success(), "bustap {arguments} failed");
    Ok(folder.join(name))
}

pub fn random_bytes(count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}
