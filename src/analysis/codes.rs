//! The code of every finding that the doctor raises. A dictionary's own rules add theirs.

macro_rules! codes {
    ($($name:ident = $code:literal,)*) => {
        $(pub const $name: &str = $code;)*

        pub const ALL: &[&str] = &[$($name),*];
    };
}

codes! {
    // The line
    SILENT_LINE = "silent-line",
    WRONG_BAUD = "wrong-baud",
    WRONG_PARITY = "wrong-parity",
    SWAPPED_WIRES = "swapped-wires",
    FOREIGN_PROTOCOL = "foreign-protocol",
    GARBAGE = "garbage",
    REPLIES_ONLY = "replies-only",
    REQUESTS_ONLY = "requests-only",
    MISSING_BIAS = "missing-bias",
    INTERFERENCE = "interference",
    ECHO = "echo",
    CAPTURE_LOSS = "capture-loss",
    // The conversation
    TWO_MASTERS = "two-masters",
    DUPLICATE_ADDRESS = "duplicate-address",
    SHORT_TIMEOUT = "short-timeout",
    NEEDS_PAUSE = "needs-pause",
    SILENT_UNIT = "silent-unit",
    MISSED_REPLIES = "missed-replies",
    DAMAGED_FRAMES = "damaged-frames",
    EXCEPTIONS = "exceptions",
    GAP_IN_FRAME = "gap-in-frame",
    SHORT_GAP = "short-gap",
    QUIRK = "quirk",
    // The configuration
    OFF_BY_ONE = "off-by-one",
    WORD_ORDER = "word-order",
    STUCK_VALUE = "stuck-value",
    INVALID_VALUE = "invalid-value",
    // The budget
    POLL_BUDGET = "poll-budget",
    MERGEABLE_READS = "mergeable-reads",
}
