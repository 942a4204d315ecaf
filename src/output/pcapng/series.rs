//! The names of a recording in many files: `bus_00042_20250615150640.pcapng`, which Wireshark knows as a file set.
//!
//! The number alone gives the order. It carries on from earlier runs, whatever the wall clock has done.

use std::ffi::OsStr;
use std::fs;
use std::io::{self, ErrorKind};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::store::explained;
use super::{Recorder, Settings};
use crate::model::Timestamp;

const TIME_DIGITS: usize = 14;

pub struct Series {
    pattern: PathBuf,
    keep: Option<NonZeroUsize>,
    last_number: u64,
    settings: Settings,
}

impl Series {
    pub fn new(pattern: &Path, keep: Option<NonZeroUsize>, settings: Settings) -> Result<Self> {
        if pattern == "-" || pattern.file_name().is_none() || fs::metadata(pattern).is_ok_and(|found| !found.is_file())
        {
            bail!("a recording in many files needs a file name to number, such as --write bus.pcapng");
        }
        let mut series =
            Self { pattern: pattern.into(), keep, last_number: 0, settings: Settings { force: false, ..settings } };
        let files = series.files().map_err(|error| explained(pattern, error))?;
        series.last_number = files.last().map_or(0, |(number, _)| *number);
        // A trigger may fire weeks from now, when nobody is there to see that it cannot write.
        let probe = pattern.with_file_name(format!(".bustap-{}", std::process::id()));
        fs::write(&probe, []).and_then(|()| fs::remove_file(&probe)).map_err(|error| explained(pattern, error))?;
        Ok(series)
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Begins the next file, and then removes the oldest beyond those to be kept.
    pub fn create(&mut self, time: Timestamp) -> Result<(PathBuf, Recorder)> {
        let mut name = self.pattern.file_stem().unwrap_or_default().to_owned();
        let number = self.last_number.saturating_add(1);
        name.push(format!("_{number:05}_{}", time.to_utc().format("%Y%m%d%H%M%S")));
        if let Some(extension) = self.pattern.extension() {
            name.extend([OsStr::new("."), extension]);
        }
        let path = self.pattern.with_file_name(name);
        let existed = path.exists();
        let recorder = Recorder::create(&path, self.settings.clone()).inspect_err(|_| {
            // A full disk allows the name but not the header.
            if !existed {
                let _ = fs::remove_file(&path);
            }
        })?;
        self.last_number = number;
        if let Err(error) = self.prune() {
            self.settings.news.tell(format!("cannot remove the oldest files of {}: {error}", self.pattern.display()));
        }
        Ok((path, recorder))
    }

    fn prune(&self) -> io::Result<()> {
        let Some(keep) = self.keep else { return Ok(()) };
        self.files()?.iter().rev().skip(keep.get()).try_for_each(|(_, path)| match fs::remove_file(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome,
        })
    }

    /// Oldest first.
    fn files(&self) -> io::Result<Vec<(u64, PathBuf)>> {
        let paths = fs::read_dir(folder_of(&self.pattern))?.flatten().map(|entry| entry.path());
        let mut files: Vec<_> = paths.filter_map(|path| Some((number_in(&self.pattern, &path)?, path))).collect();
        files.sort();
        Ok(files)
    }
}

/// Whether `file` is one of those that a series named after `pattern` may remove.
pub fn belongs_to(pattern: &Path, file: &Path) -> bool {
    number_in(pattern, file).is_some() && folder_of(pattern).canonicalize().ok() == folder_of(file).canonicalize().ok()
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

fn number_in(pattern: &Path, file: &Path) -> Option<u64> {
    let name = file.file_stem().filter(|_| file.extension() == pattern.extension())?.as_encoded_bytes();
    let marks = str::from_utf8(name.strip_prefix(pattern.file_stem()?.as_encoded_bytes())?).ok()?;
    let (number, time) = marks.strip_prefix('_')?.split_once('_')?;
    let all_digits = number.bytes().chain(time.bytes()).all(|byte| byte.is_ascii_digit());
    number.parse().ok().filter(|_| all_digits && time.len() == TIME_DIGITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_carry_on_and_only_our_own_oldest_files_go() {
        let folder = tempfile::tempdir().unwrap();
        let others =
            ["bus.pcapng", "bus2_00001_20250101000000.pcapng", "bus_00001_20250101000000.txt", "bus_1_old.pcapng"];
        for name in others.iter().chain(&["bus_00007_20250101000000.pcapng", "bus_99999_20250101000000.pcapng"]) {
            fs::write(folder.path().join(name), []).unwrap();
        }
        let mut series =
            Series::new(&folder.path().join("bus.pcapng"), NonZeroUsize::new(2), Settings::default()).unwrap();
        series.create(Timestamp::default()).unwrap();
        let mut left: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name()).collect();
        left.retain(|name| !others.iter().any(|other| name == other));
        left.sort();
        assert_eq!(left, ["bus_100000_19700101000000.pcapng", "bus_99999_20250101000000.pcapng"]);
        assert!(others.iter().all(|name| folder.path().join(name).exists()));
    }
}
