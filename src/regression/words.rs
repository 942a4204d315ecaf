//! Figures as the reports spell them.

use std::time::Duration;

/// Three significant digits, in a form that a rules file takes too.
pub fn duration(time: Duration) -> String {
    let seconds = time.as_secs_f64();
    let (number, unit) = if seconds < 1.0 { (seconds * 1e3, "ms") } else { (seconds, "s") };
    format!("{}{unit}", rounded(number))
}

fn rounded(number: f64) -> f64 {
    let scale = match number {
        ..10.0 => 100.0,
        ..100.0 => 10.0,
        _ => 1.0,
    };
    (number * scale).round() / scale
}

/// `3 of 120 (2.5%)`.
pub fn share(part: u64, whole: u64) -> String {
    share_of(part, whole, "")
}

/// With `things` after the whole: `3 of 120 replies (2.5%)`.
pub fn share_of(part: u64, whole: u64, things: &str) -> String {
    match part {
        0 => format!("none of {whole}{things}"),
        _ => format!("{part} of {whole}{things} ({}%)", rounded(100.0 * part as f64 / whole.max(1) as f64)),
    }
}
