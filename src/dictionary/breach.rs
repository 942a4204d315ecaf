//! The codes of the findings that dictionaries raise.

use crate::model::{Breach, Severity};

pub const UNSUPPORTED_REQUEST: &str = "unsupported-request";
pub const REQUEST_LIMIT: &str = "request-limit";
pub const UNDEFINED_ADDRESS: &str = "undefined-address";
pub const WRONG_ACCESS: &str = "wrong-access";
pub const OUT_OF_RANGE: &str = "out-of-range";
pub const PARTIAL_WRITE: &str = "partial-write";
pub const WRONG_PROCEDURE: &str = "wrong-procedure";
pub const OVERDUE: &str = "overdue";
pub const DEVICE_RULE: &str = "device-rule";

pub const TTY_CHECKSUM: &str = "tty-checksum";
pub const TTY_OVERLAP: &str = "tty-overlap";
pub const DEVICE_RECOGNISED: &str = "device-recognised";
pub const DEVICE_SUGGESTED: &str = "device-suggested";
pub const WRONG_DICTIONARY: &str = "wrong-dictionary";

/// Those that a dictionary's own rules may use.
pub const RULE_CODES: [&str; 9] = [
    UNSUPPORTED_REQUEST,
    REQUEST_LIMIT,
    UNDEFINED_ADDRESS,
    WRONG_ACCESS,
    OUT_OF_RANGE,
    PARTIAL_WRITE,
    WRONG_PROCEDURE,
    OVERDUE,
    DEVICE_RULE,
];

pub fn warning(code: &'static str, message: impl Into<String>, advice: impl Into<String>) -> Breach {
    Breach { code, severity: Severity::Warning, message: message.into(), advice: advice.into() }
}

pub fn info(code: &'static str, message: impl Into<String>, advice: impl Into<String>) -> Breach {
    Breach { severity: Severity::Info, ..warning(code, message, advice) }
}
