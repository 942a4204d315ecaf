//! What the outputs that print lines have in common.

use std::collections::HashSet;
use std::io::Write;

use anyhow::{Context, Result};

use crate::model::{Finding, Severity, Station};

const FLUSH_AT: usize = 64 * 1024;

/// A buffer that is written in whole lines.
pub struct Lines {
    out: Box<dyn Write + Send>,
    buffer: Vec<u8>,
}

impl Lines {
    pub fn new(out: Box<dyn Write + Send>) -> Self {
        Self { out, buffer: Vec::new() }
    }

    #[inline]
    pub fn buffer(&mut self) -> &mut Vec<u8> {
        &mut self.buffer
    }

    #[inline]
    pub fn end_line(&mut self) -> Result<()> {
        self.buffer.push(b'\n');
        if self.buffer.len() < FLUSH_AT { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Result<()> {
        let written = self.out.write_all(&self.buffer).and_then(|()| self.out.flush());
        self.buffer.clear();
        written.context("cannot write the output")
    }
}

/// The findings that have been printed.
#[derive(Default)]
pub struct Told(HashSet<(&'static str, Option<Station>, Severity)>);

impl Told {
    /// While a capture runs, each warning and error once; at its end, everything.
    pub fn untold<'a>(&mut self, findings: &'a [Finding], last: bool) -> Vec<&'a Finding> {
        let mut is_news = |finding: &Finding| {
            finding.severity > Severity::Info && self.0.insert((finding.code, finding.station, finding.severity))
        };
        findings.iter().filter(|finding| last || is_news(finding)).collect()
    }
}
