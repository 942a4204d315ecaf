//! Figures and requests as a finding's sentence has them.

use std::time::Duration;

use crate::model::Timestamp;
pub use crate::model::words::{counted, percent, times};
use crate::protocol::{Message, Protocol, function_name};

/// To about two digits, since a finding's times are estimates, and in a unit that suits it.
pub fn duration(time: Duration) -> String {
    let (figure, unit) = match time.as_secs_f64() {
        seconds @ ..0.1 => (seconds * 1e3, "ms"),
        seconds @ ..0.995 => ((seconds * 100.0).round() * 10.0, "ms"),
        seconds @ ..120.0 => (seconds, "s"),
        seconds @ ..7200.0 => (seconds / 60.0, "min"),
        seconds => (seconds / 3600.0, "h"),
    };
    let decimals = if figure < 9.95 { 1 } else { 0 };
    format!("{figure:.decimals$} {unit}")
}

/// In local time, or in seconds where a recording has no date.
pub fn moment(time: Timestamp) -> String {
    if !time.is_dated() {
        return format!("{:.3} s", time.nanos() as f64 / 1e9);
    }
    time.to_wall().format("%Y-%m-%d %H:%M:%S").to_string()
}

/// `function 3 on holding 100-105`.
pub fn request(message: &Message) -> String {
    let function = message.function;
    match (message.protocol, message.pdu().span(), function_name(function)) {
        (Protocol::LsiTty, ..) => format!("command {}", function.escape_ascii()),
        (_, Some(span), _) => format!("function {function} on {span}"),
        (_, None, Some(name)) => format!("function {function} ({name})"),
        (_, None, None) => format!("function {function}"),
    }
}

/// `a, b, c and 4 more`.
pub fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    const NAMED: usize = 4;
    let mut items = items.into_iter();
    let mut names: Vec<String> = items.by_ref().take(NAMED).map(|item| item.to_string()).collect();
    names.extend(Some(items.count()).filter(|more| *more > 0).map(|more| format!("{more} more")));
    match names.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

/// The next round figure (1, 1.5, 2, 3, 5 or 7.5 times a power of ten) that a person would type in.
pub fn round_up(time: Duration) -> Duration {
    let figures = (0..8).flat_map(|power| [1000, 1500, 2000, 3000, 5000, 7500].map(|micros| micros * 10u64.pow(power)));
    figures.map(Duration::from_micros).find(|round| *round >= time).unwrap_or(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_read_as_people_say_them() {
        let of = |micros| duration(Duration::from_micros(micros));
        assert_eq!([of(1750), of(23_400), of(999_900), of(600_000_000)], ["1.8 ms", "23 ms", "1.0 s", "10 min"]);
        assert_eq!(round_up(Duration::from_millis(212)), Duration::from_millis(300));
        assert_eq!([list([1]), list([1, 2]), list(1..8)], ["1", "1 and 2", "1, 2, 3, 4 and 3 more"]);
        assert_eq!(moment(Timestamp::from_nanos(1_500_000_000)), "1.500 s");
    }
}
