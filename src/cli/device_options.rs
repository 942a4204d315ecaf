//! `--device` and `--site`.

use std::path::PathBuf;

use anyhow::Result;

use crate::dictionary::Decoder;

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Devices")]
pub struct DeviceOptions {
    /// A built-in dictionary or a file, for one unit or for all; repeatable
    #[arg(long, short, value_name = "[UNIT=]NAME")]
    pub device: Vec<String>,

    /// A site file: the units' names, dictionaries and settings, and default options
    #[arg(long, value_name = "FILE")]
    pub site: Option<PathBuf>,
}

impl DeviceOptions {
    pub fn decoder(&self) -> Result<Decoder> {
        Ok(Decoder::default())
    }
}
