//! What is wrong with a line, in words and with evidence.

use super::Station;

/// How much a finding matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Worth knowing, but it harms no exchange.
    Info,
    /// Some exchanges or values suffer.
    Warning,
    /// A unit or the whole line does not work.
    Error,
}

impl Severity {
    /// The name used in JSON Lines.
    pub fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    pub code: &'static str,
    pub severity: Severity,
    pub station: Option<Station>,
    pub message: String,
    pub advice: String,
    /// The figures behind the message, by name.
    pub counts: Vec<(&'static str, f64)>,
    /// The `n` of records that show it.
    pub evidence: Vec<u64>,
    /// The likely true rate, for `wrong-baud`.
    pub baud: Option<u32>,
    /// Findings that this one explains.
    pub symptoms: Vec<Finding>,
}

/// One frame's departure from the rules of its device. The doctor gathers these into findings.
#[derive(Debug, Clone, PartialEq)]
pub struct Breach {
    pub code: &'static str,
    pub severity: Severity,
    pub message: String,
    pub advice: String,
}
