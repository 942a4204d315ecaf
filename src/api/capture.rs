//! A file of saved traffic, and what can be asked of it.

use std::fmt;
use std::path::{Path, PathBuf};

use super::{Error, Exchange, Rules};
use crate::conversation::Entry;
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::regression::baseline::Baseline;
use crate::regression::report::Report;
use crate::regression::{Entries, Suite};
use crate::session::Session;
use crate::source::file::{self, FileOptions};

/// A file of saved traffic, of any kind that `bustap read` takes. Each use streams it anew.
#[derive(Debug, Clone)]
pub struct Capture {
    path: PathBuf,
    decoder: Decoder,
    filter: Option<Filter>,
}

impl Capture {
    /// Fails if the file cannot be opened.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        // Joined to the current directory, `-` is a file like any other.
        let path = if path.as_ref() == "-" { Path::new(".").join("-") } else { path.as_ref().into() };
        let capture = Self { path, decoder: Decoder::default(), filter: None };
        capture.entries()?;
        Ok(capture)
    }

    /// Names the values of `unit` by a dictionary: a built-in one such as `ducati`, or a file.
    pub fn with_device(mut self, unit: u8, dictionary: &str) -> Result<Self, Error> {
        self.decoder.assign(Some(unit), dictionary).map_err(Error)?;
        Ok(self)
    }

    /// Keeps only the traffic that `filter` matches, such as `unit 3 and not broadcast`.
    pub fn with_filter(self, filter: &str) -> Result<Self, Error> {
        let filter = Filter::parse(filter).map_err(|error| Error(error.into()))?;
        Ok(Self { filter: Some(filter), ..self })
    }

    /// Each request with its reply, in wire order.
    pub fn exchanges(&self) -> Result<Exchanges, Error> {
        self.entries().map(Exchanges)
    }

    /// Tests the traffic against rules, as `bustap check --rules` does.
    pub fn check(&self, rules: &Rules) -> Result<Report, Error> {
        Suite { rules: std::slice::from_ref(&rules.0), ..Suite::default() }.run(self.entries()?).map_err(Error)
    }

    /// Compares its behaviour with a good capture's, as `bustap check --baseline` does with its default tolerances.
    pub fn compare(&self, baseline: &Self) -> Result<Report, Error> {
        let baseline = Some(Baseline::learn(baseline.entries()?).map_err(Error)?);
        Suite { baseline, ..Suite::default() }.run(self.entries()?).map_err(Error)
    }

    fn entries(&self) -> Result<Entries, Error> {
        let source = file::open(std::slice::from_ref(&self.path), &FileOptions::default()).map_err(Error)?;
        Ok(Entries::new(Session::new(source, self.decoder.clone()), self.filter.clone()))
    }
}

/// The iterator of [`Capture::exchanges`].
pub struct Exchanges(Entries);

impl Iterator for Exchanges {
    type Item = Result<Exchange, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.find_map(|entry| match entry {
            Ok(Entry::Exchange(exchange)) => Some(Ok(Exchange(exchange))),
            Ok(_) => None,
            Err(error) => Some(Err(Error(error))),
        })
    }
}

impl fmt::Debug for Exchanges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchanges").finish_non_exhaustive()
    }
}
