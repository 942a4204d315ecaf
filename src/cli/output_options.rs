//! `--output` and `--filter`, and running a session with them.

use std::process::ExitCode;

use anyhow::Result;

use super::publish_options::PublishOptions;
use super::write_options::WriteOptions;
use crate::session::Session;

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
    pub recording: WriteOptions,

    #[command(flatten)]
    publishing: PublishOptions,
}

impl OutputOptions {
    /// Runs `session` to its end, with every output that was asked for.
    pub fn present(&self, mut session: Session) -> Result<ExitCode> {
        super::stop_on_signals(&session.stop)?;
        self.publishing.add_sinks(&mut session)?;
        if let Some(recorder) = self.recording.sink(&session, false)? {
            session.add_sink(recorder);
        }
        session.run()?;
        Ok(ExitCode::SUCCESS)
    }
}
