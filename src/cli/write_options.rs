//! `--write`, and how its files are made.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::device_options::warn_of_unknown_names;
use super::live::parse_time;
use crate::filter::Filter;
use crate::output::Sink;
use crate::output::pcapng::{FileFormat, Recorder, Rotating, Rotation, Series, Settings, Trigger, Triggered, series};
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

    /// Begin a new, numbered file at this size, as in 100M
    #[arg(long, value_name = "SIZE", value_parser = parse_size, requires = "write")]
    rotate_size: Option<u64>,

    /// Begin a new, numbered file after this long, as in 1h
    #[arg(long, value_name = "TIME", value_parser = parse_period, requires = "write")]
    rotate_time: Option<Duration>,

    /// Keep only the newest N numbered files, those of earlier runs included
    #[arg(long, value_name = "N", requires = "write")]
    keep: Option<NonZeroUsize>,

    /// Save only the time around what this filter matches, in a numbered file for each event
    #[arg(long, value_name = "EXPR", requires = "write")]
    trigger: Option<String>,

    /// How much to save before the trigger
    #[arg(long, value_name = "TIME", value_parser = parse_time, default_value = "2m", requires = "trigger")]
    before: Duration,

    /// How much to save after the trigger last matched
    #[arg(long, value_name = "TIME", value_parser = parse_time, default_value = "2m", requires = "trigger")]
    after: Duration,
}

impl WriteOptions {
    /// The recording goes to standard output, so nothing else may.
    pub fn takes_standard_output(&self) -> bool {
        self.write.as_deref().is_some_and(|path| path == "-")
    }

    /// Even `--force` may not empty a file that is still to be read.
    pub fn refuse_to_replace(&self, inputs: &[PathBuf]) -> Result<()> {
        if let (Some(pattern), Some(_)) = (&self.write, self.keep)
            && let Some(input) = inputs.iter().find(|input| series::belongs_to(pattern, input))
        {
            bail!("--keep would remove {}, which is to be read: choose another name for --write", input.display());
        }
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
        let rotation = Rotation { size: self.rotate_size, time: self.rotate_time };
        if rotation == Rotation::default() && self.trigger.is_none() {
            if self.keep.is_some() {
                bail!("--keep counts numbered files: add --rotate-size, --rotate-time or --trigger");
            }
            return Ok(Some(Box::new(Recorder::create(path, settings)?)));
        }
        let files = Rotating::new(Series::new(path, self.keep, settings.clone())?, rotation);
        let Some(expression) = &self.trigger else { return Ok(Some(Box::new(files))) };
        if packets_only {
            bail!("--filter and --trigger would both choose what is saved: give one of them");
        }
        let filter = Filter::parse(expression).context("--trigger")?;
        warn_of_unknown_names("--trigger", Some(&filter), session);
        Ok(Some(Box::new(Triggered::new(Trigger { filter, before: self.before, after: self.after }, files, settings))))
    }
}

/// `k`, `M` and `G` count in thousands, and `KiB`, `MiB` and `GiB` in 1024s.
fn parse_size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let units =
        [("", 1.0), ("k", 1e3), ("m", 1e6), ("g", 1e9), ("ki", 1024.0), ("mi", 1_048_576.0), ("gi", 1_073_741_824.0)];
    let factor = units.iter().find(|(name, _)| *name == unit.strip_suffix('b').unwrap_or(unit));
    let size = factor.and_then(|(_, factor)| Some(number.trim().parse::<f64>().ok()? * factor));
    size.filter(|size| *size >= 1e3).map(|size| size as u64).ok_or("give a size of at least 1k, as in 500k, 100M or 2G")
}

fn parse_period(text: &str) -> Result<Duration, String> {
    Some(parse_time(text)?).filter(|period| !period.is_zero()).ok_or_else(|| "give a time above zero, as in 1h".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_read_as_people_type_them() {
        for (text, size) in [("4096", 4096), ("1.5M", 1_500_000), ("100 MB", 100_000_000), ("2kib", 2048)] {
            assert_eq!(parse_size(text), Ok(size));
        }
        assert!(["100", "-5M", "M", "1T", "nan"].iter().all(|text| parse_size(text).is_err()));
    }
}
