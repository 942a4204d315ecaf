//! `bustap live`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;

use super::device_options::DeviceOptions;
use super::line_options::{Baud, LineOptions};
use super::output_options::OutputOptions;
use crate::filter::parse_duration;
use crate::session::Session;
use crate::source::Source;
use crate::source::live::{self, LiveOptions, Rate};

const EXAMPLES: &str = "\
Examples:
  bustap live /dev/ttyUSB0
  bustap live /dev/ttyUSB0 --baud 19200 --format 8E1 --device 31=ducati --write bus.pcapng
  bustap live /dev/ttyUSB0 /dev/ttyUSB1 --baud 9600
  bustap live rfc2217://gateway:2217 --write - | wireshark -k -i -
  bustap live /dev/ttyUSB0 --write bus.pcapng --rotate-time 1h --keep 48 --metrics 9602
  bustap live /dev/ttyUSB0 --write fault.pcapng --trigger 'timeout and unit 9'
  bustap live --site /etc/bustap/plant.toml";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A serial port, tcp://HOST:PORT or rfc2217://HOST:PORT; two for a four-wire or RS232 tap
    #[arg(value_name = "PORT")]
    port: Vec<PathBuf>,

    /// Stop after this long: seconds, or as in 10m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    duration: Option<Duration>,

    #[command(flatten)]
    line: LineOptions,

    #[command(flatten)]
    devices: DeviceOptions,

    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let decoder = args.devices.decoder()?;
    let mut session = Session::new(open(&args.port, &args.line)?, decoder);
    session.live = true;
    session.duration = args.duration;
    args.output.present(session)
}

/// Listens to one port or serial server, or two. [`live::is_live`] tells their names from files'.
pub(super) fn open(ports: &[PathBuf], line: &LineOptions) -> Result<Box<dyn Source>> {
    let rate = match line.baud {
        None => Rate::Unstated,
        Some(Baud::Auto) => Rate::Auto,
        Some(Baud::Fixed(baud)) => Rate::Fixed(baud),
    };
    live::open(ports, &LiveOptions { rate, format: line.format })
}

/// A bare number is seconds.
pub(super) fn parse_time(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.or_else(|| humantime::parse_duration(text.trim()).ok()).map_or_else(|| parse_duration(text), Ok)
}
