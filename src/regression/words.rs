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
    match part {
        0 => format!("none of {whole}"),
        _ => format!("{part} of {whole} ({}%)", rounded(100.0 * part as f64 / whole.max(1) as f64)),
    }
}

/// `1 request` or `2 requests`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
