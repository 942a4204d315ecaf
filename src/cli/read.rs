//! `bustap read`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;

use super::device_options::DeviceOptions;
use super::file_messages::FileMessages;
use super::input_options::InputOptions;
use super::output_options::{Format, OutputOptions};
use crate::session::Session;
use crate::source::file;

const EXAMPLES: &str = "\
Reads pcap and pcapng (serial or Modbus/TCP), text logs and hex dumps of any layout, logic-analyser
CSV, sigrok .sr, .reads and raw bytes, packed with gzip or not.

Examples:
  bustap read site.pcapng --device 31=ducati
  bustap read home-assistant.log --filter 'unit 3 and timeout'
  bustap read 01 03 00 00 00 04 44 09
  bustap read monday.log.gz tuesday.log --write week.pcapng --output none
  tshark -i eth0 -f 'port 502' -w - | bustap read -";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Saved traffic, read as one recording in the order given; - is standard input; or bytes in hex
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    devices: DeviceOptions,

    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    args.output.recording.refuse_to_replace(&args.files)?;
    let decoder = args.devices.decoder()?;
    let mut options = args.input.for_files();
    // Records that scroll by show the progress themselves, and would tear the bar.
    if io::stdout().is_terminal() && args.output.output != Some(Format::None) {
        options.watcher = Some(Arc::new(FileMessages::new(false)));
    }
    super::stop_on_signals(&options.stop)?;
    let mut session = Session::new(file::open(&args.files, &options)?, decoder);
    session.stop = options.stop;
    args.output.present(session)
}
