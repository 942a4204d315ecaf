//! `--input-format` and the line settings, for the commands that take files.

use std::sync::Arc;

use super::file_messages::FileMessages;
use super::line_options::LineOptions;
use crate::source::file::{FileOptions, Kind};

#[derive(Debug, Clone, clap::Args)]
pub struct InputOptions {
    /// The kind of the files [default: found from their content]
    #[arg(long, value_name = "KIND", ignore_case = true, help_heading = "Input")]
    input_format: Option<Kind>,

    #[command(flatten)]
    pub line: LineOptions,
}

impl InputOptions {
    pub fn for_files(&self) -> FileOptions {
        FileOptions {
            baud: self.line.fixed_baud(),
            format: self.line.format,
            kind: self.input_format,
            pasted_hex: true,
            watcher: Some(Arc::new(FileMessages::new(true))),
            stop: Arc::default(),
        }
    }
}
