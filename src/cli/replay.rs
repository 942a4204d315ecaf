//! `bustap replay`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;

use super::demo::parse_speed;
use super::input_options::InputOptions;
use super::live::parse_time;

const EXAMPLES: &str = "\
The terminal's path is the first line of standard output. A real port is never opened.

Examples:
  bustap replay bus.pcapng
  bustap replay bus.pcapng --speed 10 --loop --link /tmp/bus
  bustap replay bus.pcapng --respond --link /tmp/bus &
  mbpoll -m rtu -a 31 -r 1 -c 2 -1 /tmp/bus";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Saved traffic of any kind, played as one recording in the order given
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Stand in for the recorded devices: answer each known request with its recorded replies in turn
    #[arg(long)]
    respond: bool,

    /// How many times faster than it was recorded, or max for no waits
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = parse_speed)]
    speed: f64,

    /// Start again at the end
    #[arg(long = "loop", conflicts_with = "respond")]
    repeat: bool,

    /// Also make this name for the terminal, as a symbolic link that is removed at the end
    #[arg(long, value_name = "PATH")]
    link: Option<PathBuf>,

    /// Stop after this long: seconds, or as in 10m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    duration: Option<Duration>,

    /// Exit 1 if the master made a request that the recording does not have
    #[arg(long, requires = "respond")]
    strict: bool,

    #[command(flatten)]
    reading: InputOptions,
}

#[cfg(not(unix))]
pub fn run(_args: &Args) -> Result<ExitCode> {
    anyhow::bail!("replay needs pseudo-terminals, which this system does not have")
}

#[cfg(unix)]
pub use unix::run;

#[cfg(unix)]
mod unix {
    use std::io::{self, Write};
    use std::sync::Arc;
    use std::time::Instant;

    use anyhow::bail;

    use super::{Args, ExitCode, Result};
    use crate::cli::file_messages::say;
    use crate::dictionary::Decoder;
    use crate::regression::Entries;
    use crate::replay::{Responder, Script, Speed, Terminal, play};
    use crate::session::Session;
    use crate::source::{file, live};

    pub fn run(args: &Args) -> Result<ExitCode> {
        if let Some(port) = args.files.iter().find(|name| live::is_live(name)) {
            bail!("{} is a port: replay takes only recordings, and makes a pseudo-terminal of its own", port.display());
        }
        if args.repeat && args.files.iter().any(|name| name == "-") {
            bail!("standard input cannot be played twice: save it to a file for --loop");
        }
        if args.respond { respond(args) } else { play_all(args) }
    }

    fn open(args: &Args) -> Result<Session> {
        Ok(Session::new(file::open(&args.files, &args.reading.for_files())?, Decoder::default()))
    }

    fn announce_terminal(args: &Args) -> Result<Terminal> {
        let stop = Arc::default();
        crate::cli::stop_on_signals(&stop)?;
        let mut terminal = Terminal::create(stop)?;
        terminal.deadline = args.duration.and_then(|duration| Instant::now().checked_add(duration));
        if let Some(link) = &args.link {
            terminal.link_from(link)?;
        }
        writeln!(io::stdout(), "{}", terminal.path().display())?;
        Ok(terminal)
    }

    fn play_all(args: &Args) -> Result<ExitCode> {
        let (session, speed) = (open(args)?, Speed(args.speed));
        let terminal = announce_terminal(args)?;
        say("playing begins when a program opens the terminal");
        if play(session, &terminal, speed, false)? == 0 && !terminal.is_stopped() {
            bail!("the recording has no traffic to play");
        }
        while args.repeat && !terminal.is_stopped() {
            play(open(args)?, &terminal, speed, true)?;
        }
        terminal.linger();
        Ok(ExitCode::SUCCESS)
    }

    fn respond(args: &Args) -> Result<ExitCode> {
        let script = Script::learn(Entries::new(open(args)?, None))?;
        let terminal = announce_terminal(args)?;
        say(&format!("standing in for the recorded devices; different requests known: {}", script.requests()));
        if script.is_abridged() {
            say("the recording is long, so only the replies of its first part are used");
        }
        let mut responder = Responder::new(script, Speed(args.speed));
        responder.serve(&terminal, |request| say(&format!("unknown request, not answered: {request}")))?;
        let Responder { answered, left_silent, unknown, .. } = responder;
        say(&format!("{answered} answered, {left_silent} left unanswered as recorded, {unknown} unknown"));
        Ok(ExitCode::from(u8::from(args.strict && unknown > 0)))
    }
}
