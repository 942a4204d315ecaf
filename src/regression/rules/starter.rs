//! A first rules file, drawn from a good capture with room to spare.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};

use super::file::VERSION;
use super::resolution::is_too_coarse;
use crate::analysis::wording;
use crate::conversation::Entry;
use crate::model::{Finding, Quality, Reading, Severity, Station};
use crate::regression::edges::Edges;
use crate::regression::poll::{Target, station_filter};
use crate::regression::profile::{Activity, Trouble};
use crate::regression::{Entries, Poll, Profile, words};

/// Rules for polls and for values each stop at this many, which keeps the file within what can be read.
const MOST_OF_A_KIND: usize = 1000;
/// A filter that lists more polls than this is past reading.
const MOST_LISTED: usize = 40;

type Readings = BTreeMap<(Station, Arc<str>), Seen>;

#[derive(Default)]
struct Seen {
    count: u64,
    was_invalid: bool,
    range: Option<(f64, f64)>,
}

/// The text of a rules file that the capture passes.
pub fn starting_rules(mut entries: Entries) -> Result<String> {
    let (mut profile, mut readings) = (Profile::default(), Readings::new());
    // The clock is best known at the end.
    let mut doubt = Duration::ZERO;
    entries.run_doctor();
    Edges::trim(&mut entries, |entry, _| {
        note_readings(entry, &mut readings);
        if let Entry::Exchange(exchange) = entry {
            doubt = exchange.first().doubt;
        }
        profile.observe(entry)
    })?;
    if profile.length() == 0 {
        bail!("the capture has no requests to draw rules from: `bustap doctor` says what is wrong with a recording");
    }
    let mut draft = Draft(format!(
        "# Drawn from a good capture, with room to spare. Tighten the rules that matter and delete the rest.\nversion = {VERSION}\n"
    ));
    draft.line(&profile, &entries.findings());
    for (&station, unit) in profile.units.iter().take(MOST_OF_A_KIND / 2) {
        draft.unit(station, unit, &profile, doubt);
    }
    let steady = profile.polls.iter().filter(|(_, poll)| poll.rhythm.is_regular(profile.length()));
    for (poll, activity) in steady.take(MOST_OF_A_KIND) {
        draft.poll(poll, activity, doubt);
    }
    for ((station, name), seen) in readings.iter().filter(|(_, seen)| !seen.was_invalid) {
        draft.value(*station, name, seen);
    }
    Ok(draft.0)
}

fn note_readings(entry: &Entry, readings: &mut Readings) {
    let Entry::Exchange(exchange) = entry else { return };
    let values = exchange.frames().flat_map(|frame| frame.decoded.iter().flatten());
    for value in values.filter(|value| !matches!(value.quality, Quality::Raw | Quality::Partial)) {
        let key = (exchange.station(), Arc::clone(&value.name));
        if readings.len() >= MOST_OF_A_KIND && !readings.contains_key(&key) {
            continue;
        }
        let seen = readings.entry(key).or_default();
        seen.count += 1;
        seen.was_invalid |= value.reading == Reading::Invalid || value.quality == Quality::Invalid;
        if let Some(number) = value.reading.as_number().filter(|_| !matches!(value.reading, Reading::Bool(_))) {
            seen.range = Some(seen.range.map_or((number, number), |(low, high)| (low.min(number), high.max(number))));
        }
    }
}

struct Draft(String);

fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007F")
}

impl Draft {
    fn rule(&mut self, name: &str, scope: Option<&str>, lines: &[String]) {
        let scope = scope.map(|scope| format!("match = {}\n", quoted(scope))).unwrap_or_default();
        let lines: String = lines.iter().filter(|line| !line.is_empty()).map(|line| format!("{line}\n")).collect();
        self.0 += &format!("\n[[rule]]\nname = {}\n{scope}{lines}", quoted(name));
    }

    fn line(&mut self, profile: &Profile, findings: &[Finding]) {
        let known = findings.iter().filter(|finding| finding.severity > Severity::Info);
        let known: BTreeSet<String> = known.map(|finding| quoted(finding.code)).collect();
        let except = if known.is_empty() { String::new() } else { format!("except = [{}]", joined(known, ", ")) };
        self.rule("the doctor finds nothing new", None, &["worst_finding = \"info\"".into(), except]);

        let units: BTreeSet<u8> = profile.units.keys().map(|station| station.unit).collect();
        let always = format!("always = \"unit {}\"", joined(units, ","));
        self.rule("only the known units are polled", Some("request"), &[always]);

        let writes: Vec<&Poll> =
            profile.polls.keys().filter(|poll| poll.writes() && poll.target != Target::Command).collect();
        match writes.len() {
            0 => self.rule("nothing is written", None, &["never = \"request and write\"".into()]),
            1..=MOST_LISTED => {
                let known = joined(writes.iter().map(|poll| format!("    {}", poll.filter())), " or\n");
                let lines = [format!("always = \"\"\"\n{known}\"\"\""), "optional = true".into()];
                self.rule("only the known writes are made", Some("request and write"), &lines);
            }
            _ => {}
        }

        let noise = [Trouble::Noise, Trouble::Stray].map(|kind| profile.line.troubles.count(kind)).iter().sum();
        match noise {
            0 => self.rule("the line is clean", None, &["never = \"noise\"".into()]),
            _ => self.rule("the line gets no noisier", None, &limit("noise", noise, noise + profile.line.attempts)),
        }
    }

    fn unit(&mut self, station: Station, unit: &Activity, profile: &Profile, doubt: Duration) {
        let scope = station_filter(station);
        let is_occasional = unit.rhythm.count < 3 && profile.length() > 3 * profile.polls.len() as u64;
        let optional = if is_occasional || unit.attempts == 0 { "optional = true" } else { "" };
        let latency = unit.latency.percentile(0.95).and_then(|slow| {
            let limit = slow.most * 2 + Duration::from_millis(20);
            (!is_too_coarse(doubt, limit)).then(|| format!("latency = {{ p95 = \"{}\" }}", words::duration(limit)))
        });
        let troubles: Vec<_> = unit.troubles.iter().collect();
        let mut lines = vec![latency.unwrap_or_default(), optional.into()];
        if troubles.is_empty() {
            lines.insert(0, "never = \"exception or unanswered or late\"".into());
            return self.rule(&format!("unit {station} answers"), Some(&scope), &lines);
        }
        let count = troubles.iter().map(|(_, tally)| tally.count).sum();
        let seen =
            joined(troubles.iter().map(|(trouble, tally)| format!("{} {}", tally.count, trouble.filter())), ", ");
        lines.splice(..0, [format!("# Seen in {}: {seen}", wording::counted(unit.attempts, "request"))]);
        lines.splice(1..1, limit("exception or unanswered or late", count, unit.attempts));
        self.rule(&format!("unit {station} does no worse than it did"), Some(&scope), &lines);
    }

    fn poll(&mut self, poll: &Poll, activity: &Activity, doubt: Duration) {
        let line = match activity.rhythm.intervals.percentile(0.5) {
            Some(median) if matches!(poll.target, Target::Addresses(_)) && !is_too_coarse(doubt, median.most) => {
                let margin = Duration::from_millis(5);
                let (least, most) =
                    (median.least.mul_f64(0.75).saturating_sub(margin), median.most.mul_f64(1.25) + margin);
                format!("period = {{ median = \"{}..{}\" }}", words::duration(least), words::duration(most))
            }
            _ => "at_least = 1".into(),
        };
        self.rule(&format!("unit {}: {poll} is kept up", poll.station), Some(&poll.filter()), &[line]);
    }

    /// The range is left for the user to take up, since one capture cannot tell a counter from a measurement.
    fn value(&mut self, station: Station, name: &str, seen: &Seen) {
        let range = seen.range.map(|(low, high)| format!("# min = {low:?}\n# max = {high:?}"));
        let optional = if seen.count < 3 { "optional = true" } else { "" };
        let lines =
            [format!("value = {}", quoted(name)), "valid = true".into(), optional.into(), range.unwrap_or_default()];
        self.rule(&format!("unit {station}: {name} is valid"), Some(&station_filter(station)), &lines);
    }
}

/// Allows twice the share that was seen, and what chance adds to a small count.
fn limit(filter: &str, count: u64, of: u64) -> [String; 2] {
    let allowed = 2.0 * count as f64 + 3.0 * (count as f64).sqrt();
    let percent = (100.0 * allowed / of.max(1) as f64).ceil().min(100.0);
    [format!("count = \"{filter}\""), format!("at_most = \"{percent}%\"")]
}

fn joined(items: impl IntoIterator<Item: ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}
