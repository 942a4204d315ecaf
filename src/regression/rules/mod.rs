//! Expectations of traffic, written in TOML with the filter language.

mod bounds;
mod file;
mod monitors;
mod resolution;
mod starter;
#[cfg(test)]
mod tests;
mod trial;

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};

pub use starter::starting_rules;
pub use trial::Trial;

use crate::model::encoding::decode_text;
use file::Rule;

const MOST_BYTES: u64 = 1 << 20;

#[derive(Debug, Clone)]
pub struct Rules(Vec<Rule>);

impl Rules {
    pub fn load(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
            .with_context(|| format!("cannot read the rules file {}", path.display()))?;
        if bytes.len() as u64 > MOST_BYTES {
            bail!("{} is larger than the 1 MiB that a rules file may be: is it a capture?", path.display());
        }
        Self::parse(&path.display().to_string(), &decode_text(&bytes))
    }

    /// `origin` names the text in messages.
    pub fn parse(origin: &str, text: &str) -> Result<Self> {
        file::parse(origin, text).map(Self)
    }

    pub(super) fn trials(&self) -> impl Iterator<Item = Trial<'_>> {
        self.0.iter().map(Trial::new)
    }

    pub(super) fn need_doctor(&self) -> bool {
        self.0.iter().any(|rule| rule.worst_finding.is_some())
    }
}
