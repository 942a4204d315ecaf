//! Where records go: one module for each format.

mod confirmed;
pub mod csv;
pub mod describe;
mod digits;
pub mod filtered;
pub mod jsonl;
mod lines;
pub mod metrics;
pub mod mqtt;
mod news;
pub mod pcapng;
pub mod reads;
pub mod report;
mod spool;
pub mod text;
pub mod unstalled;

use anyhow::Result;

pub use confirmed::Confirmed;
pub use news::News;

use crate::dictionary::Decoder;
use crate::model::{Event, Finding, Record};

/// A consumer of the pipeline. Each event is given before the records that it settles.
pub trait Sink: Send {
    fn event(&mut self, _event: &Event) -> Result<()> {
        Ok(())
    }

    /// `decoder` knows the units' names.
    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()>;

    /// Whether the doctor has to run for this sink.
    fn wants_findings(&self) -> bool {
        false
    }

    /// All that the doctor finds at present, root cause first: about once a second on a live
    /// source, and with `last` set after the last record of any source.
    fn findings(&mut self, _findings: &[Finding], _last: bool) -> Result<()> {
        Ok(())
    }

    /// Called after each event of a live source.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.flush()
    }
}
