//! `bustap dict learn`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};

use super::input_options::InputOptions;
use crate::dictionary::Decoder;
use crate::drafting::learn::{Survey, Unit};
use crate::model::{Station, printable};
use crate::session::Session;
use crate::source::file;

const EXAMPLES: &str = "\
Examples:
  bustap dict learn bus.pcapng --unit 9 > meter.toml
  bustap dict learn bus.pcapng --into drafts
  bustap demo --speed max --duration 2m --write - | bustap dict learn - --unit 1";

const MOST_UNITS_NAMED: usize = 20;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Saved traffic, read as one recording in the order given; - is standard input
    #[arg(required = true, value_name = "CAPTURE")]
    files: Vec<PathBuf>,

    /// The unit to learn [default: the busiest]
    #[arg(long, short, value_name = "N")]
    unit: Option<u8>,

    /// The Modbus/TCP server that it is behind
    #[arg(long, value_name = "ADDR:PORT")]
    server: Option<SocketAddr>,

    /// Save a draft for every unit in this folder, as unit-N.toml
    #[arg(long, value_name = "FOLDER")]
    into: Option<PathBuf>,

    #[command(flatten)]
    input: InputOptions,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let mut session = Session::new(file::open(&args.files, &args.input.for_files())?, Decoder::default());
    let mut survey = Survey::new(args.unit, args.server);
    while session.step()?.is_some() {
        session.take_records().try_for_each(|record| survey.observe(&record))?;
    }
    session.finish()?;
    session.take_records().try_for_each(|record| survey.observe(&record))?;

    let units = survey.units();
    let [(station, busiest), others @ ..] = &units[..] else {
        let who = if args.unit.is_some() || args.server.is_some() { "that unit gives no" } else { "no unit gives any" };
        bail!("{who} registers or bits in this capture: `bustap doctor` lists the units, and says what is wrong");
    };
    if let Some(folder) = &args.into {
        return save_all(folder, &units).map(|()| ExitCode::SUCCESS);
    }
    io::stdout().write_all(busiest.draft(*station)?.as_bytes())?;
    if !others.is_empty() {
        let mut names: Vec<String> = others.iter().take(MOST_UNITS_NAMED).map(|(other, _)| other.to_string()).collect();
        names.extend((others.len() > names.len()).then(|| format!("and {} more", others.len() - MOST_UNITS_NAMED)));
        let (names, option) = (names.join(", "), if args.unit.is_some() { "--server" } else { "--unit" });
        writeln!(
            io::stderr(),
            "bustap: this is unit {station}, the busiest; give {option} or --into for the others: {names}"
        )?;
    }
    Ok(ExitCode::SUCCESS)
}

/// A draft may have been edited since, so none is ever replaced.
fn save_all(folder: &Path, units: &[(Station, &Unit)]) -> Result<()> {
    let path_of = |station: Station| {
        let server = station.server.map(|server| format!("-at-{server}").replace([':', '[', ']', '%'], "-"));
        folder.join(format!("unit-{}{}.toml", station.unit, server.unwrap_or_default()))
    };
    if let Some(path) = units.iter().map(|&(station, _)| path_of(station)).find(|path| path.exists()) {
        bail!("{} already exists: remove it, or choose another folder", path.display());
    }
    fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;
    for &(station, unit) in units {
        let (path, draft) = (path_of(station), unit.draft(station)?);
        let written = File::create_new(&path).and_then(|mut file| file.write_all(draft.as_bytes()));
        written.with_context(|| format!("cannot write {}", path.display()))?;
        writeln!(io::stderr(), "bustap: saved {}", printable(&path.to_string_lossy()))?;
    }
    Ok(())
}
