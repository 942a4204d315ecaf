//! `bustap read`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use super::device_options::DeviceOptions;
use super::line_options::LineOptions;
use super::output_options::OutputOptions;
use crate::session::Session;
use crate::source::file;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Saved traffic, read as one recording in the order given; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    line: LineOptions,

    #[command(flatten)]
    devices: DeviceOptions,

    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let decoder = args.devices.decoder()?;
    let source = file::open(&args.files, &args.line.for_files())?;
    args.output.present(Session::new(source, decoder))
}
