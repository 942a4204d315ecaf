//! The code of every finding that the doctor raises. A dictionary's own rules add theirs.

macro_rules! codes {
    ($($name:ident = $code:literal,)*) => {
        $(pub const $name: &str = $code;)*

        pub const ALL: &[&str] = &[$($name),*];
    };
}

// From the wire up, so that a cause comes before its symptoms.
codes! {
    SILENT_LINE = "silent-line",
    WRONG_BAUD = "wrong-baud",
    WRONG_PARITY = "wrong-parity",
    SWAPPED_WIRES = "swapped-wires",
    FOREIGN_PROTOCOL = "foreign-protocol",
    GARBAGE = "garbage",
    REPLIES_ONLY = "replies-only",
    REQUESTS_ONLY = "requests-only",
    TWO_MASTERS = "two-masters",
    MISSING_BIAS = "missing-bias",
    SHORT_TIMEOUT = "short-timeout",
    DUPLICATE_ADDRESS = "duplicate-address",
    INTERFERENCE = "interference",
    DAMAGED_FRAMES = "damaged-frames",
    NEEDS_PAUSE = "needs-pause",
    GAP_IN_FRAME = "gap-in-frame",
    SILENT_UNIT = "silent-unit",
    MISSED_REPLIES = "missed-replies",
    OFF_BY_ONE = "off-by-one",
    WORD_ORDER = "word-order",
    EXCEPTIONS = "exceptions",
    STUCK_VALUE = "stuck-value",
    INVALID_VALUE = "invalid-value",
    SHORT_GAP = "short-gap",
    ECHO = "echo",
    QUIRK = "quirk",
    CAPTURE_LOSS = "capture-loss",
    POLL_BUDGET = "poll-budget",
    MERGEABLE_READS = "mergeable-reads",
}
