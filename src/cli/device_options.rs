//! `--device` and `--site`.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::file_messages::say;
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::session::Session;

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
        let mut decoder = Decoder::default();
        self.assign_to(&mut decoder)?;
        Ok(decoder)
    }

    /// `--device` wins over the site file.
    pub fn assign_to(&self, decoder: &mut Decoder) -> Result<()> {
        if let Some(site) = &self.site {
            decoder.assign_site(site)?;
        }
        for device in &self.device {
            let (unit, name) = split_unit(device)?;
            decoder.assign(unit, name)?;
        }
        Ok(())
    }
}

/// Only a warning: a device that identifies itself may yet bring the name.
pub fn warn_of_unknown_names(option: &str, filter: Option<&Filter>, session: &Session) {
    for warning in filter.iter().flat_map(|filter| filter.unknown_names(&session.pipeline.decoder)) {
        say(&format!("warning: {option}: {warning}"));
    }
}

/// A path may hold `=` too, so only what looks like a number before it is a unit.
fn split_unit(device: &str) -> Result<(Option<u8>, &str)> {
    let is_number =
        |text: &str| text.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !text.contains(['/', '\\']);
    let Some((unit, name)) = device.split_once('=').filter(|(unit, _)| is_number(unit.trim())) else {
        return Ok((None, device));
    };
    let number = match unit.trim().to_ascii_lowercase().strip_prefix("0x") {
        Some(digits) => u8::from_str_radix(digits, 16),
        None => unit.trim().parse(),
    };
    let number =
        number.ok().with_context(|| format!("in --device {device}, the unit must be one number from 0 to 255"))?;
    Ok((Some(number), name.trim()))
}
