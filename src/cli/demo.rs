//! `bustap demo`.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, bail};

use super::device_options::DeviceOptions;
use super::live::parse_time;
use super::output_options::{Format, OutputOptions};
use crate::dictionary::Decoder;
use crate::model::Timestamp;
use crate::output::reads::ReadsFile;
use crate::session::Session;
use crate::simulator::installation::winery;
use crate::simulator::{Adapter, Fault, Paced, Scenario, Simulation, TrafficKind};

const EXAMPLES: &str = "\
Examples:
  bustap demo
  bustap demo --fault duplicate-address
  bustap demo --duration 10 --output csv
  bustap demo --fault short-timeout --speed max --duration 2m --write fault.pcapng --output none
  bustap demo --traffic noisy --speed max --frames 100000 --write-reads noisy.reads -o none";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Plant one fault in the installation; --help describes each
    #[arg(long, value_name = "NAME", ignore_case = true, conflicts_with = "traffic")]
    fault: Option<Fault>,

    /// Test traffic in place of the installation
    #[arg(long, value_name = "KIND", ignore_case = true)]
    traffic: Option<TrafficKind>,

    /// What the line is heard through [default: ftdi; analyser for a fault that needs its clock]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    adapter: Option<Adapter>,

    /// Stop after this much simulated time: seconds, or as in 10m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    duration: Option<Duration>,

    /// Stop after this many intact frames
    #[arg(long, value_name = "N")]
    frames: Option<NonZeroU64>,

    /// How many times faster than real time; max also fixes the date, so that each run is the same
    #[arg(long, value_name = "FACTOR|max", default_value = "1", value_parser = parse_speed)]
    speed: f64,

    /// The same seed gives the same traffic
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Also save the reads as a .reads text recording; - is standard output
    #[arg(long, value_name = "FILE")]
    write_reads: Option<PathBuf>,

    #[command(flatten)]
    devices: DeviceOptions,

    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    args.refuse_conflicts()?;
    let (decoder, simulation) = (args.decoder()?, args.simulation());
    let live = args.speed.is_finite();
    let mut session = if live {
        Session::new(Box::new(Paced::new(simulation, args.speed)), decoder)
    } else {
        Session::new(Box::new(simulation), decoder)
    };
    session.live = live;
    if let Some(path) = &args.write_reads {
        session.add_sink(Box::new(ReadsFile::create(path, args.output.recording.force)?));
    }
    args.output.present(session)
}

impl Args {
    fn refuse_conflicts(&self) -> Result<()> {
        if self.frames.is_some() && self.fault.is_some_and(|fault| !fault.has_frames()) {
            bail!("this fault leaves no frames to count: give --duration in place of --frames");
        }
        if self.speed.is_infinite() && self.duration.is_none() && self.frames.is_none() {
            bail!("--speed max needs an end: add --duration or --frames");
        }
        if self.adapter == Some(Adapter::Untimed) && self.speed.is_finite() {
            bail!("--adapter untimed has no clock to play by: add --speed max");
        }
        if self.adapter == Some(Adapter::Untimed) && self.write_reads.is_some() {
            bail!("a .reads file holds the time of each read, and --adapter untimed has none: use --write");
        }
        if self.write_reads.is_some() && self.write_reads == self.output.recording.write {
            bail!("--write and --write-reads name the same file: give each its own");
        }
        if self.write_reads.as_deref().is_some_and(|path| path == "-") && self.output.output != Some(Format::None) {
            bail!("--write-reads - takes standard output: add --output none");
        }
        Ok(())
    }

    fn simulation(&self) -> Simulation {
        let mut scenario = match (self.fault, self.traffic) {
            (Some(fault), _) => fault.scenario(self.seed),
            (None, Some(traffic)) => traffic.scenario(self.seed),
            (None, None) => Scenario::winery(self.seed),
        };
        if self.speed.is_finite() {
            scenario.wire.now = Timestamp::now();
        }
        let adapter = self.adapter.or(self.fault.and_then(Fault::needs_adapter)).unwrap_or(Adapter::Ftdi);
        Simulation::new(scenario, adapter)
            .lasting(self.duration.unwrap_or(Duration::MAX))
            .frames(self.frames.map_or(u64::MAX, NonZeroU64::get))
    }

    /// The installation has a site file of its own, which `--site` replaces and `--device` amends.
    fn decoder(&self) -> Result<Decoder> {
        let has_other_site = self.traffic.is_some() || self.devices.site.is_some();
        let mut decoder = if has_other_site { Decoder::default() } else { winery_decoder()? };
        self.devices.assign_to(&mut decoder)?;
        Ok(decoder)
    }
}

fn winery_decoder() -> Result<Decoder> {
    let mut decoder = Decoder::default();
    decoder.assign_site_text(Path::new("the demo's site file"), winery::SITE)?;
    Ok(decoder)
}

pub(super) fn parse_speed(text: &str) -> Result<f64, &'static str> {
    if text.trim().eq_ignore_ascii_case("max") {
        return Ok(f64::INFINITY);
    }
    let factor = text.trim().trim_end_matches(['x', 'X']).parse().ok();
    factor.filter(|factor| (0.01..=1e6).contains(factor)).ok_or("give a factor from 0.01 to 1000000, or max")
}
