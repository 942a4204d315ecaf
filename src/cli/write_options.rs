//! `--write`, and how its files are made.

use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::output::Sink;
use crate::output::pcapng::{FileFormat, Recorder, Settings};
use crate::session::Session;

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Recording")]
pub struct WriteOptions {
    /// Also save the traffic, for Wireshark and for `bustap read`; - is standard output
    #[arg(long, short, value_name = "FILE")]
    pub write: Option<PathBuf>,

    /// The kind of file to save
    #[arg(long, value_name = "FORMAT", default_value = "pcapng")]
    write_format: FileFormat,

    /// Replace files that already exist
    #[arg(long)]
    pub force: bool,
}

impl WriteOptions {
    /// The recording goes to standard output, so nothing else may.
    pub fn takes_standard_output(&self) -> bool {
        self.write.as_deref().is_some_and(|path| path == "-")
    }

    /// Even `--force` may not empty a file that is still to be read.
    pub fn refuse_to_replace(&self, inputs: &[PathBuf]) -> Result<()> {
        let Some(target) = self.write.as_ref().and_then(|path| path.canonicalize().ok()) else { return Ok(()) };
        if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
            bail!("{} is both read and written: choose another name for --write", target.display());
        }
        Ok(())
    }

    /// The sink for `--write`. With `packets_only` it saves just the records that it is given.
    pub fn sink(&self, session: &Session, packets_only: bool) -> Result<Option<Box<dyn Sink>>> {
        let Some(path) = &self.write else { return Ok(None) };
        // Caught, a limit on file size fails the write instead of killing the process.
        #[cfg(unix)]
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default())?;
        let settings = Settings {
            format: self.write_format,
            packets_only,
            live: session.live,
            force: self.force,
            news: session.news.clone(),
            progress: session.recording.clone(),
        };
        Ok(Some(Box::new(Recorder::create(path, settings)?)))
    }
}
