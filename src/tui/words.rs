//! Numbers, times and names as the screen writes them.

use std::net::SocketAddr;
use std::time::Duration;

use crate::conversation::Exchange;
use crate::dictionary::Decoder;
pub use crate::model::words::percent;
use crate::model::words::plural;
use crate::model::{Station, Timestamp};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Zone {
    Local,
    #[cfg(any(test, feature = "internals"))]
    Utc,
}

impl Zone {
    /// `14:30:05.123`.
    pub fn clock(self, time: Timestamp) -> String {
        self.format(time, "%H:%M:%S%.3f")
    }

    /// With the date, if the recording has one.
    pub fn full(self, time: Timestamp) -> String {
        self.format(time, if time.is_dated() { "%Y-%m-%d %H:%M:%S%.6f" } else { "%H:%M:%S%.6f" })
    }

    pub fn format(self, time: Timestamp, layout: &str) -> String {
        let wall = if self == Self::Local { time.to_wall() } else { time.to_utc().naive_utc() };
        wall.format(layout).to_string()
    }
}

/// To about three figures, in at most seven characters.
pub fn duration(duration: Duration) -> String {
    let (millis, seconds) = (duration.as_secs_f64() * 1e3, duration.as_secs_f64());
    match () {
        () if millis < 0.095 && millis > 0.0 => format!("{:.0} µs", millis * 1e3),
        () if millis < 99.95 => format!("{millis:.1} ms"),
        () if millis < 999.5 => format!("{millis:.0} ms"),
        () if seconds < 9.995 => format!("{seconds:.2} s"),
        () if seconds < 99.95 => format!("{seconds:.1} s"),
        () => age(duration),
    }
}

/// With a tilde where the clock's doubt is greater than the latency itself.
pub fn latency(exchange: &Exchange) -> Option<String> {
    let (latency, doubt) = (exchange.latency()?, exchange.frames().map(|frame| frame.doubt).max()?);
    Some(match latency.as_secs_f64() * 1e3 {
        _ if latency >= doubt => duration(latency),
        millis @ ..999.5 => format!("~{millis:.0} ms"),
        _ => format!("~{}", duration(latency)),
    })
}

/// Coarse, so that it does not flicker.
pub fn age(age: Duration) -> String {
    match age.as_secs() {
        0 => "<1 s".into(),
        seconds @ 1..120 => format!("{seconds} s"),
        seconds @ 120..6000 => format!("{} min", seconds / 60),
        seconds @ 6000..172_800 => format!("{} h", seconds / 3600),
        seconds => format!("{} d", seconds / 86_400),
    }
}

/// `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// With the thousands grouped: `1 row`, `2,000 rows`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {}", grouped(number), plural(number, noun))
}

/// In at most five characters.
pub fn tally(number: u64) -> String {
    match number {
        ..100_000 => number.to_string(),
        100_000..10_000_000 => format!("{}k", number / 1000),
        _ => format!("{}M", number / 1_000_000),
    }
}

pub fn size(bytes: u64) -> String {
    match bytes {
        ..1000 => format!("{bytes} B"),
        1000..999_950 => format!("{:.1} kB", bytes as f64 / 1e3),
        999_950..999_950_000 => format!("{:.1} MB", bytes as f64 / 1e6),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}

/// With as many of its figures as fit in `width`.
pub fn number(number: f64, width: usize) -> String {
    let rounded = (0..=6).rev().map(|decimals| format!("{number:.decimals$}")).map(|text| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
    });
    let shows_something = |text: &String| number == 0.0 || text.contains(|digit| ('1'..='9').contains(&digit));
    let scientific = (0..=3).rev().map(|decimals| format!("{number:.decimals$e}"));
    let mut forms = rounded.filter(shows_something).chain(scientific);
    forms.find(|text| text.len() <= width).unwrap_or_else(|| format!("{number:.0e}"))
}

/// Without the port, if that is Modbus's own.
pub fn host(server: SocketAddr) -> String {
    if server.port() == 502 { server.ip().to_string() } else { server.to_string() }
}

/// The address, the server if there is one, and the name.
pub fn station(station: Station, decoder: &Decoder) -> String {
    match (decoder.unit_name(station), station.server) {
        (Some(name), None) => format!("{} {name}", station.unit),
        (Some(name), Some(server)) => format!("{}@{} {name}", station.unit, host(server)),
        (None, Some(server)) => format!("{}@{}", station.unit, host(server)),
        (None, None) if station.unit == 0 => "0 (all)".into(),
        (None, None) => station.unit.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_keep_three_figures_across_each_boundary() {
        let shown = [0, 40, 4_010, 99_960, 999_600, 12_340_000, 7_200_000_000].map(Duration::from_micros).map(duration);
        assert_eq!(shown, ["0.0 ms", "40 µs", "4.0 ms", "100 ms", "1.00 s", "12.3 s", "2 h"]);
    }

    #[test]
    fn numbers_are_rounded_to_fit_but_never_to_nothing() {
        let shown = [230.123_456, -0.000_012_3, 4_294_967_295.0, 0.0, 100.0].map(|value| number(value, 7));
        assert_eq!(shown, ["230.123", "-1.2e-5", "4.295e9", "0", "100"]);
        assert_eq!(counted(1_002_003, "row"), "1,002,003 rows");
    }
}
