//! `--output` and `--filter`, and running a session with them.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::{Result, bail};

use super::device_options::warn_of_unknown_names;
use super::publish_options::PublishOptions;
use super::screen_options::ScreenOptions;
use super::write_options::WriteOptions;
use crate::filter::Filter;
use crate::output::Sink;
use crate::output::csv::Csv;
use crate::output::filtered::Filtered;
use crate::output::jsonl::JsonLines;
use crate::output::text::Text;
use crate::output::unstalled::{Messages, Unstalled};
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

    /// Show only the exchanges that match, as in 'unit 3 and timeout'; a live capture still saves everything
    #[arg(long, value_name = "EXPR")]
    pub filter: Option<Filter>,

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
        warn_of_unknown_names("--filter", self.filter.as_ref(), &session);
        super::stop_on_signals(&session.stop)?;
        self.publishing.add_sinks(&mut session)?;
        // What is not saved from a live line is gone for good, so only a file is ever cut.
        let cuts = self.filter.is_some() && !session.live;
        if let Some(recorder) = self.recording.sink(&session, cuts)? {
            session.add_sink(if cuts { self.filtered(recorder) } else { recorder });
        }
        if let Some(printer) = printer(format, &session)? {
            session.add_sink(self.filtered(printer));
        }
        let shows_notices = format == Format::Tui || format == Format::Text && io::stdout().is_terminal();
        if session.live && !shows_notices {
            session.add_sink(Box::new(Messages::new()?));
        }
        let news = session.news.clone();
        let outcome = match format {
            Format::Tui => self.screen.show(session, self.filter.clone()),
            _ => { session }.run(),
        };
        // What the outputs had to say as they ended came too late to be a record.
        Messages::say_all(&news)?;
        outcome.and(news.outcome()).map(|()| ExitCode::SUCCESS)
    }

    fn filtered(&self, sink: Box<dyn Sink>) -> Box<dyn Sink> {
        match &self.filter {
            Some(filter) => Box::new(Filtered::new(filter.clone(), sink)),
            None => sink,
        }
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

fn printer(format: Format, session: &Session) -> Result<Option<Box<dyn Sink>>> {
    let out: Box<dyn Write + Send> = if session.live {
        let stop = (!session.has_sinks()).then(|| session.stop.clone());
        Box::new(Unstalled::new(io::stdout(), &session.news)?.waiting_until(stop))
    } else {
        Box::new(io::stdout())
    };
    Ok(match format {
        Format::Text => Some(Box::new(Text::new(out))),
        Format::Jsonl => Some(Box::new(JsonLines::new(out))),
        Format::Csv => Some(Box::new(Csv::new(out))),
        Format::Tui | Format::None => None,
    })
}
