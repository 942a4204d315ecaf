//! `--output` and `--filter`, and running a session with them.

use std::io;
use std::process::ExitCode;

use anyhow::{Result, bail};

use super::publish_options::PublishOptions;
use super::screen_options::ScreenOptions;
use super::write_options::WriteOptions;
use crate::output::Sink;
use crate::output::jsonl::JsonLines;
use crate::output::text::Text;
use crate::session::Session;
use crate::tui;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// The live screen
    Tui,
    /// One aligned line for each record
    Text,
    /// One JSON object for each record
    Jsonl,
    /// One row for each value
    Csv,
    /// Nothing
    None,
}

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputOptions {
    /// What to show [default: tui for a live source on a terminal, otherwise text]
    #[arg(long, short, value_name = "FORMAT")]
    pub output: Option<Format>,

    #[command(flatten)]
    screen: ScreenOptions,

    #[command(flatten)]
    pub recording: WriteOptions,

    #[command(flatten)]
    publishing: PublishOptions,
}

impl OutputOptions {
    /// Runs `session` to its end, with every output that was asked for.
    pub fn present(&self, mut session: Session) -> Result<ExitCode> {
        let format = self.format(session.live)?;
        super::stop_on_signals(&session.stop)?;
        self.publishing.add_sinks(&mut session)?;
        if let Some(recorder) = self.recording.sink(&session, false)? {
            session.add_sink(recorder);
        }
        if let Some(printer) = printer(format) {
            session.add_sink(printer);
        }
        match format {
            Format::Tui => self.screen.show(session, None)?,
            _ => session.run()?,
        }
        Ok(ExitCode::SUCCESS)
    }

    fn format(&self, live: bool) -> Result<Format> {
        match (self.output, self.recording.takes_standard_output()) {
            (None | Some(Format::None), true) => Ok(Format::None),
            (Some(_), true) => bail!("--write - and --output would share standard output: leave one of them out"),
            (Some(Format::Tui), false) if !tui::is_available() => {
                bail!("the screen needs a terminal that can move its cursor: use --output text, or ssh -t over SSH")
            }
            (Some(format), false) => Ok(format),
            (None, false) if live && tui::is_available() => Ok(Format::Tui),
            (None, false) => Ok(Format::Text),
        }
    }
}

fn printer(format: Format) -> Option<Box<dyn Sink>> {
    let out = Box::new(io::stdout());
    match format {
        Format::Text => Some(Box::new(Text::new(out))),
        Format::Jsonl => Some(Box::new(JsonLines::new(out))),
        Format::Csv | Format::Tui | Format::None => None,
    }
}
