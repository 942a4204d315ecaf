//! The public library. Its types wrap the pipeline's own, which are thus free to change.

mod capture;
mod exchange;

use std::fmt;
use std::path::Path;
use std::str::FromStr;

pub use capture::{Capture, Exchanges};
pub use exchange::{Exchange, Value};

use crate::regression::rules;

/// A file could not be read or understood. The message names the cause. Bad traffic is never an error.
pub struct Error(anyhow::Error);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#}", self.0)
    }
}

/// The message, since that is what a failing test prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// Expectations of traffic, in the format of `bustap check --rules`.
///
/// ```
/// let rules: bustap::Rules = r#"
///     version = 1
///     [[rule]]
///     match = "unit 31"
///     latency = { p99 = "80ms" }
/// "#.parse()?;
/// # Ok::<(), bustap::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Rules(rules::Rules);

impl Rules {
    /// Reads a rules file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        rules::Rules::load(path.as_ref()).map(Self).map_err(Error)
    }
}

impl FromStr for Rules {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        rules::Rules::parse("rules", text).map(Self).map_err(Error)
    }
}
