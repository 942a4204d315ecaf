//! `bustap extcap`: a capture interface in Wireshark's own menu.
//!
//! Wireshark runs each program in its extcap folder with the hidden options below, and reads its answers.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::{env, fs};

use anyhow::{Context, Result, bail};

use super::line_options::{Baud, LineOptions};
use crate::dictionary::Decoder;
use crate::model::CharFormat;
use crate::output::pcapng::{Recorder, Settings};
use crate::session::Session;
use crate::source::live::port;

const EXAMPLES: &str = "\
Examples:
  bustap extcap install
  tshark -i bustap -o extcap.bustap.port:/dev/ttyUSB0 -o extcap.bustap.baud:19200";

const NO_FILTER: &str = "bustap takes no capture filter: use a display filter, such as modbus.func_code == 3";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, arg_required_else_help = true, args_conflicts_with_subcommands = true)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,

    #[arg(long, hide = true)]
    extcap_interfaces: bool,
    #[arg(long, hide = true)]
    extcap_dlts: bool,
    #[arg(long, hide = true)]
    extcap_config: bool,
    #[arg(long, hide = true, num_args = 0..=1)]
    extcap_version: Option<String>,
    #[arg(long, hide = true)]
    extcap_interface: Option<String>,
    #[arg(long, hide = true)]
    extcap_capture_filter: Option<String>,
    #[arg(long, hide = true, requires = "fifo")]
    capture: bool,
    #[arg(long, hide = true)]
    fifo: Option<PathBuf>,

    #[arg(long, hide = true)]
    port: Option<OsString>,
    #[arg(long, hide = true)]
    second_port: Option<OsString>,
    #[arg(long, hide = true)]
    baud: Option<String>,
    #[arg(long, hide = true)]
    format: Option<String>,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Make bustap one of Wireshark's capture interfaces, for this user
    #[command(after_help = EXAMPLES)]
    Install {
        /// Wireshark's extcap folder [default: the personal one]
        #[arg(long, value_name = "FOLDER")]
        folder: Option<PathBuf>,
    },
}

/// Wireshark names no command, so its calls get one here.
pub fn name_command(arguments: &mut Vec<OsString>) {
    let first = arguments.get(1).and_then(|first| first.to_str()).unwrap_or_default();
    if first.starts_with("--extcap-") || first == "--capture" {
        arguments.insert(1, "extcap".into());
    }
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let has_filter = args.extcap_capture_filter.as_deref().is_some_and(|filter| !filter.trim().is_empty());
    let answer = match (&args.action, &args.fifo) {
        (Some(Action::Install { folder }), _) => install(folder.as_deref())?,
        (None, Some(fifo)) if args.capture => return capture(args, fifo, has_filter),
        _ if args.extcap_dlts => "dlt {number=252}{name=WIRESHARK_UPPER_PDU}{display=Modbus}\n".into(),
        _ if args.extcap_config => configuration(),
        _ if has_filter => format!("{NO_FILTER}\n"),
        _ if args.extcap_capture_filter.is_some() => String::new(),
        _ => format!(
            "extcap {{version={}}}\ninterface {{value=bustap}}{{display=Modbus serial line (bustap)}}\n",
            env!("CARGO_PKG_VERSION")
        ),
    };
    io::stdout().write_all(answer.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

/// The options are plain text fields, the one kind that takes any value in every version of Wireshark.
fn configuration() -> String {
    let ports: Vec<_> = port::list().into_iter().map(|port| port.port_name).collect();
    let port_help = format!("A serial port, tcp://HOST:PORT or rfc2217://HOST:PORT. Found now: {}", ports.join(" "));
    let options = [
        ("port", "Port", "", port_help),
        ("baud", "Baud rate", "auto", "auto, or any rate such as 9600".into()),
        ("format", "Character format", "auto", "auto, or data bits, parity and stop bits as in 8E1".into()),
        ("second-port", "Second port", "", "For the other direction of a four-wire or RS232 line".into()),
    ];
    let line = |(number, (call, display, default, help)): (usize, (&str, &str, &str, String))| {
        let default = match default {
            "" => format!("{{required={}}}", number == 0),
            _ => format!("{{default={default}}}"),
        };
        format!(
            "arg {{number={number}}}{{call=--{call}}}{{display={display}}}{{type=string}}{default}{{tooltip={help}}}\n"
        )
    };
    options.into_iter().enumerate().map(line).collect()
}

fn capture(args: &Args, fifo: &Path, has_filter: bool) -> Result<ExitCode> {
    // First, since Wireshark shows an error only once the pipe has been opened and closed.
    let settings = Settings { live: true, ..Settings::default() };
    let recorder = Recorder::create(fifo, settings.clone())?;
    if has_filter {
        bail!(NO_FILTER);
    }
    let stated = |text: &&String| !["", "auto"].contains(&text.trim().to_lowercase().as_str());
    let line = LineOptions {
        baud: args
            .baud
            .as_ref()
            .filter(stated)
            .map(|baud| baud.parse::<Baud>())
            .transpose()
            .map_err(anyhow::Error::msg)?,
        format: (args.format.as_ref().filter(stated).map(|format| format.parse::<CharFormat>()))
            .transpose()
            .map_err(anyhow::Error::msg)?,
    };
    let named = args.port.iter().chain(&args.second_port).filter(|port| !port.is_empty());
    let ports: Vec<PathBuf> = named.map(Into::into).collect();
    let mut session = Session::new(super::live::open(&ports, &line)?, Decoder::default());
    (session.live, session.news) = (true, settings.news);
    session.add_sink(Box::new(recorder));
    super::stop_on_signals(&session.stop)?;
    session.run()?;
    Ok(ExitCode::SUCCESS)
}

fn install(folder: Option<&Path>) -> Result<String> {
    let folder = folder.map(Path::to_owned).or_else(personal_folder).context(
        "cannot find Wireshark: give --folder the Personal Extcap path from its Help, About Wireshark, Folders",
    )?;
    let program = env::current_exe().context("cannot find this program's own file")?;
    let entry = folder.join(format!("bustap{}", env::consts::EXE_SUFFIX));
    if entry != program {
        let _ = fs::remove_file(&entry);
        // A link follows upgrades. Windows allows one only to administrators.
        #[cfg(unix)]
        let place = || std::os::unix::fs::symlink(&program, &entry);
        #[cfg(not(unix))]
        let place = || fs::copy(&program, &entry).map(drop);
        fs::create_dir_all(&folder)
            .and_then(|()| place())
            .with_context(|| format!("cannot make {}", entry.display()))?;
    }
    Ok(format!("Made {}. Restart Wireshark, and choose \"Modbus serial line (bustap)\".\n", entry.display()))
}

/// It moved in Wireshark 4.2, so the installed one is asked.
fn personal_folder() -> Option<PathBuf> {
    let places =
        ["tshark", "/Applications/Wireshark.app/Contents/MacOS/tshark", r"C:\Program Files\Wireshark\tshark.exe"];
    let listing = places.iter().find_map(|tshark| Command::new(tshark).args(["-G", "folders"]).output().ok())?;
    let listing = String::from_utf8_lossy(&listing.stdout);
    let named = |label: &str| listing.lines().find_map(|line| Some(PathBuf::from(line.strip_prefix(label)?.trim())));
    named("Personal Extcap path:").or_else(|| Some(named("Personal configuration:")?.join("extcap")))
}
