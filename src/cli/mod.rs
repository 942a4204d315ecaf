//! The command line: one module for each command. It only connects the other stages.

mod check;
mod demo;
mod device_options;
mod dict;
mod dict_import;
mod dict_learn;
mod doctor;
mod extcap;
mod file_messages;
mod input_options;
mod line_options;
mod live;
mod manual;
mod output_options;
mod ports;
mod publish_options;
mod read;
mod replay;
mod screen_options;
pub(crate) mod site_options;
mod write_options;

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::model::printable;

/// Passive RS485 bus sniffer and Modbus protocol analyzer
#[derive(Debug, Parser)]
#[command(name = "bustap", version, max_term_width = 100)]
#[command(after_help = "Examples:
  bustap demo                                   See it work, with no hardware
  bustap live /dev/ttyUSB0 --write bus.pcapng   Listen, and save for Wireshark
  bustap read bus.pcapng --device 31=ducati     Decode saved traffic
  bustap doctor /dev/ttyUSB0                    Find out what is wrong
  bustap check new.pcapng --baseline bus.pcapng Compare with a good recording

Exit status: 0 done; 1 check failed, or doctor found a fault; 2 bad usage or unusable input.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Watch a simulated installation, with no hardware
    Demo(demo::Args),

    /// List the serial ports
    Ports(ports::Args),

    /// Listen to a serial port or a serial server
    Live(live::Args),

    /// Analyse saved traffic of any kind
    Read(read::Args),

    /// Say what is wrong with a line, root cause first
    Doctor(doctor::Args),

    /// Test traffic against a good recording or against rules
    Check(check::Args),

    /// Play a recording on a new pseudo-terminal
    Replay(replay::Args),

    /// List, show, check, import and learn device dictionaries
    Dict(dict::Args),

    /// Add bustap to Wireshark's capture interfaces
    Extcap(extcap::Args),

    /// Print a completion script for a shell
    Completions(manual::CompletionsArgs),

    /// Print or install the man pages
    Man(manual::ManArgs),
}

/// Runs the program with the process's arguments.
pub fn run() -> ExitCode {
    match parse().and_then(dispatch) {
        Ok(status) => status,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            let message = format!("{error:#}");
            let lines: Vec<_> = message.lines().map(printable).collect();
            // With standard error closed too, the status is all that can be said.
            let _ = writeln!(io::stderr(), "bustap: {}", lines.join("\n"));
            ExitCode::from(2)
        }
    }
}

fn parse() -> Result<Command> {
    let mut arguments = std::env::args_os().collect();
    extcap::name_command(&mut arguments);
    Ok(Cli::parse_from(site_options::fill_in(Cli::command(), arguments)?).command)
}

fn dispatch(command: Command) -> Result<ExitCode> {
    match command {
        Command::Demo(args) => demo::run(&args),
        Command::Ports(args) => ports::run(&args),
        Command::Live(args) => live::run(&args),
        Command::Read(args) => read::run(&args),
        Command::Doctor(args) => doctor::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Replay(args) => replay::run(&args),
        Command::Dict(args) => dict::run(&args),
        Command::Completions(args) => manual::completions(&args),
        Command::Man(args) => manual::man(&args),
        Command::Extcap(args) => extcap::run(&args),
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Makes SIGINT and SIGTERM set `stop`, so that files are finished. A second signal ends at once.
fn stop_on_signals(stop: &Arc<AtomicBool>) -> Result<()> {
    let signalled = Arc::new(AtomicBool::new(false));
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, Arc::clone(&signalled))?;
        signal_hook::flag::register(signal, Arc::clone(&signalled))?;
        signal_hook::flag::register(signal, Arc::clone(stop))?;
    }
    Ok(())
}
