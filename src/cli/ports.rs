//! `bustap ports`.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;

use crate::model::printable;
use crate::source::live::port;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  bustap ports                Each port's name and adapter, USB adapters first\n  \
                        bustap live /dev/ttyUSB0    Listen to one of them")]
pub struct Args {}

pub fn run(_args: &Args) -> Result<ExitCode> {
    let ports = port::list();
    let Some(width) = ports.iter().map(|port| port.port_name.len()).max() else {
        writeln!(io::stderr(), "No serial ports found. Plug in an adapter, or try `bustap demo`, which needs none.")?;
        return Ok(ExitCode::SUCCESS);
    };
    for port in &ports {
        writeln!(io::stdout(), "{:width$}  {}", printable(&port.port_name), printable(&port::describe(port)))?;
    }
    Ok(ExitCode::SUCCESS)
}
