//! The Prometheus text format.

use std::fmt::{Display, Write};
use std::sync::atomic::Ordering;

use super::state::{LATENCY_BUCKETS, Latest, State};
use crate::analysis::UnitStatistics;
use crate::model::{Severity, Station, Timestamp};
use crate::output::news::Dropped;

pub fn render(state: &State, dropped: &Dropped) -> String {
    let mut page = Page::default();
    put_line(&mut page, state);
    put_units(&mut page, state);
    put_findings(&mut page, state);
    put_capture(&mut page, state, dropped);
    page.text
}

fn put_line(page: &mut Page, state: &State) {
    let line = &state.statistics.line;
    page.family("frames_total", "counter", "Intact frames.").sample(&[], line.frames);
    page.family("noise_records_total", "counter", "Runs of bytes that are in no intact frame.").sample(&[], line.noise);
    page.family("bytes_total", "counter", "Bytes heard.").sample(&[], line.bytes);
    page.family("noise_bytes_total", "counter", "Bytes that are in no intact frame.").sample(&[], line.noise_bytes);
    page.family("bus_busy_seconds_total", "counter", "Time for which the wire was driven.");
    page.sample(&[], line.busy_nanos as f64 / 1e9);
    page.family("bus_load_ratio", "gauge", "Share of the last ten seconds for which the wire was driven.");
    if state.statistics.settings.is_some() {
        page.sample(&[], state.statistics.recent().bus_load.unwrap_or(0.0));
    }
    page.family("line_errors_total", "counter", "Errors that the port's driver reported.");
    for (kind, count) in ["framing", "parity", "overrun", "break"].into_iter().zip(state.line_errors) {
        page.sample(&[("kind", kind)], count);
    }
}

fn put_units(page: &mut Page, state: &State) {
    type Count = fn(&UnitStatistics) -> u64;
    let counters: [(_, _, Count); 6] = [
        ("requests_total", "Requests to a unit, retries included.", |unit| unit.polls),
        ("responses_total", "Intact replies, exceptions included.", |unit| unit.replies),
        ("timeouts_total", "Requests after which nothing came before the master moved on.", |unit| unit.timeouts),
        ("exceptions_total", "Exception replies.", |unit| unit.exceptions),
        ("damaged_responses_total", "Requests whose reply was noise.", |unit| unit.damaged),
        ("late_responses_total", "Replies that came after the master had moved on.", |unit| unit.late),
    ];
    let units: Vec<_> = (state.units.iter())
        .filter_map(|(&station, unit)| Some((station.to_string(), unit, state.statistics.unit(station)?)))
        .collect();
    for (name, help, count) in counters {
        page.family(name, "counter", help);
        for (address, unit, counts) in &units {
            page.sample(&[("unit", address), ("device", &unit.name)], count(counts));
        }
    }
    page.family("last_response_timestamp_seconds", "gauge", "When a unit last answered.");
    for (address, unit, counts) in &units {
        if let Some(time) = counts.last_seen {
            page.sample(&[("unit", address), ("device", &unit.name)], time.since(Timestamp::default()).as_secs_f64());
        }
    }
    page.family("latency_seconds", "histogram", "From the end of a request to the start of its reply.");
    for (address, unit, _) in &units {
        let [address, device] = [("unit", address.as_str()), ("device", &unit.name)];
        let bounds = LATENCY_BUCKETS.iter().map(f64::to_string).chain(["+Inf".into()]);
        let mut count = 0;
        for (bound, within) in bounds.zip(unit.latencies) {
            count += within;
            page.part("_bucket", &[address, device, ("le", &bound)], count);
        }
        page.part("_sum", &[address, device], unit.latency_sum.as_secs_f64());
        page.part("_count", &[address, device], count);
    }
    page.family("value", "gauge", "The latest reading of a named value. Absent while it is invalid.");
    for (address, unit, _) in &units {
        for (name, Latest { measure, number }) in &unit.values {
            let measure = measure.as_deref().unwrap_or_default();
            if let Some(number) = number {
                page.sample(&[("unit", address), ("device", &unit.name), ("name", name), ("measure", measure)], number);
            }
        }
    }
}

fn put_findings(page: &mut Page, state: &State) {
    page.family("findings", "gauge", "How many findings the doctor has.");
    for severity in [Severity::Error, Severity::Warning, Severity::Info] {
        page.sample(
            &[("severity", severity.name())],
            state.findings.iter().filter(|found| found.0 == severity).count(),
        );
    }
    page.family("finding", "gauge", "1 for each finding that the doctor has.");
    for (severity, code, station) in &state.findings {
        let unit = station.as_ref().map(Station::to_string).unwrap_or_default();
        page.sample(&[("code", code), ("severity", severity.name()), ("unit", &unit)], 1);
    }
}

fn put_capture(page: &mut Page, state: &State, dropped: &Dropped) {
    page.family("capture_gaps_total", "counter", "Times that traffic was or may have been missed.")
        .sample(&[], state.gaps);
    page.family("capture_lost_bytes_total", "counter", "Bytes known to be missed.").sample(&[], state.lost_bytes);
    for (name, help, count) in [
        ("recording_dropped_bytes_total", "Bytes of traffic left out of the recording.", &dropped.recording_bytes),
        ("output_dropped_lines_total", "Lines left out of a stalled standard output.", &dropped.output_lines),
        ("mqtt_dropped_messages_total", "Messages dropped while the broker was down or slow.", &dropped.mqtt_messages),
    ] {
        page.family(name, "counter", help).sample(&[], count.load(Ordering::Relaxed));
    }
    page.family("values_dropped_total", "counter", "Readings past the limit on series.")
        .sample(&[], state.values_dropped);
}

/// Writing to a `String` cannot fail.
#[derive(Default)]
struct Page {
    text: String,
    family: &'static str,
}

impl Page {
    fn family(&mut self, name: &'static str, kind: &str, help: &str) -> &mut Self {
        self.family = name;
        let _ = writeln!(self.text, "# HELP bustap_{name} {help}\n# TYPE bustap_{name} {kind}");
        self
    }

    fn sample(&mut self, labels: &[(&str, &str)], number: impl Display) {
        self.part("", labels, number);
    }

    /// An empty label is the same as none.
    fn part(&mut self, suffix: &str, labels: &[(&str, &str)], number: impl Display) {
        let escaped = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        let given = labels.iter().filter(|(_, text)| !text.is_empty());
        let labels: Vec<_> = given.map(|(label, text)| format!("{label}=\"{}\"", escaped(text))).collect();
        let labels = if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        let _ = writeln!(self.text, "bustap_{}{suffix}{labels} {number}", self.family);
    }
}

#[cfg(test)]
mod tests {
    use super::super::state::MOST_VALUES;
    use super::*;
    use crate::dictionary::Decoder;
    use crate::model::{Frame, Reading, Record, Value};
    use crate::protocol::{Message, Quirks, Role, rtu};

    fn page_after(replies: impl IntoIterator<Item = Vec<Value>>) -> String {
        let mut state = State::default();
        for values in replies {
            let message = Message::rtu(&rtu::encode(7, &[3, 2, 0, 0]), Role::Response, Quirks::empty());
            state.observe(
                &Record::Frame(Frame { decoded: Some(values), ..Frame::new(1, message) }),
                &Decoder::default(),
            );
        }
        render(&state, &Dropped::default())
    }

    #[test]
    fn names_are_escaped_and_an_invalid_reading_removes_its_series() {
        let number = |name| Value::new(name, Reading::Number(1.5));
        let page = page_after([vec![number("a\"} 1\n\\"), number("gone")], vec![Value::new("gone", Reading::Invalid)]]);
        let values: Vec<_> = page.lines().filter(|line| line.starts_with("bustap_value{")).collect();
        assert_eq!(values, [r#"bustap_value{unit="7",name="a\"} 1\n\\"} 1.5"#]);
    }

    #[test]
    fn series_are_bounded_and_the_rest_counted() {
        let page =
            page_after((0..MOST_VALUES + 3).map(|index| vec![Value::new(index.to_string(), Reading::Integer(1))]));
        assert_eq!(page.matches("bustap_value{").count(), MOST_VALUES);
        assert!(page.contains("\nbustap_values_dropped_total 3\n"));
    }
}
