use clap::ValueEnum;

use super::*;
use crate::model::Event;
use crate::regression::Suite;
use crate::regression::report::Report;
use crate::regression::test_bus::{STEPS, entries, record};
use crate::simulator::{Adapter, Simulation, TrafficKind, messages, millis};

/// Twenty cycles of a second each, in which unit 1 refuses once and unit 3 is slow once. The last reply is missing.
fn traffic(adapter: Adapter) -> Vec<Event> {
    let mut began = None;
    record(1, adapter, 0..20 * STEPS + 1, |step| match (step.cycle, step.index) {
        (cycle, 0) => {
            step.wire.now = *began.get_or_insert(step.wire.now) + std::time::Duration::from_secs(cycle as u64);
            step.exchange = Some(messages::read_registers(1, 3, 0, &[cycle as u16, 0, 0, 0]));
            if cycle == 20 {
                step.wire.request(step.exchange.take().unwrap().request);
            }
        }
        (5, 1) => step.exchange = step.exchange.take().map(|exchange| exchange.refused(2)),
        (7, 4) => step.wire.latency = millis(200, 200),
        _ => {}
    })
}

fn run(text: &str, events: Vec<Event>) -> Report {
    let rules = [Rules::parse("rules.toml", text).unwrap_or_else(|error| panic!("{error}\n{text}"))];
    Suite { rules: &rules, ..Suite::default() }.run(entries(events)).unwrap()
}

fn one_rule(keys: &str) -> String {
    format!("version = 1\n[[rule]]\n{}\n", keys.replace("; ", "\n"))
}

#[test]
fn rules_that_the_traffic_keeps_pass() {
    for keys in [
        "never = 'timeout or noise'",
        "match = 'fc 3'; always = 'ok'",
        "match = 'fc 3'; never = 'not ok'",
        "match = 'write'; at_least = 20; at_most = 20",
        "match = 'unit 1'; count = 'exception'; at_most = '2.5%'",
        "count = 'timeout'; at_most = 3",
        "match = 'unit 9'; at_most = 0",
        "match = 'unit 9'; always = 'ok'; optional = true",
        "latency = { p99 = '31ms', min = '7ms', 'p99.9' = '201ms', median = '10ms..25ms' }",
        "match = 'unit 1 and fc 3'; period = { min = '999ms', max = '1001ms' }",
        "period = { median = '0.9s..1.1s' }",
        "match = 'unit 1'; value = 'holding 0'; min = 0; max = 19; valid = true",
        "match = 'write'; followed_by = 'fc 43 and ok'; within = '31ms'",
        "match = 'fc 43'; followed_by = 'unit 1 and ok'; within = '1s'",
        "worst_finding = 'warning'",
    ] {
        let report = run(&one_rule(keys), traffic(Adapter::Analyser));
        assert!(report.passed(), "{keys}\n{report}");
    }
}

#[test]
fn a_broken_rule_says_what_was_found_and_where() {
    for (keys, found, frame) in [
        ("never = 'exception'", "first by unit 1, read input 100-111 (fc 4), exception 2", Some(84)),
        ("always = 'read'", "20 of 161", Some(13)),
        ("match = 'write'; at_least = 21", "20", None),
        ("match = 'write'; at_most = 2", "20", Some(45)),
        ("match = 'unit 1'; count = 'exception'; at_most = '2%'", "1 of 40 (2.5%)", Some(84)),
        ("match = 'unit 3'; latency = { p99 = '100ms' }", "p99 about 200ms; 1 of 60", Some(122)),
        ("match = 'unit 1 and fc 3'; period = { median = '2s..3s' }", "20 of 20 (100%) are shorter", Some(17)),
        ("match = 'unit 1'; value = 'holding 0'; max = 17", "unit 1, holding 0 = 18", Some(290)),
        ("match = 'write'; followed_by = 'unit 1'; within = '100ms'", "only after", Some(13)),
        ("match = 'exception'; followed_by = 'unit 9'; within = '1s'", "never", Some(84)),
        ("match = 'unit 9'; never = 'timeout'", "optional = true", None),
        ("match = 'unit 9'; at_most = 5", "optional = true", None),
        ("value = 'frequency'; valid = true", "optional = true", None),
        ("never = 'frequency > 51'", "optional = true", None),
    ] {
        let report = run(&one_rule(keys), traffic(Adapter::Analyser));
        let check = &report.checks[0];
        assert!(!report.passed() && check.found.contains(found) && check.frame() == frame, "{keys}\n{report}");
    }
}

#[test]
fn a_rule_about_time_fails_on_a_capture_that_has_none() {
    for keys in
        ["latency = { max = '1s' }", "period = { max = '9s' }", "match = 'write'; followed_by = 'ok'; within = '1s'"]
    {
        let report = run(&one_rule(keys), traffic(Adapter::Untimed));
        assert!(!report.passed() && report.checks[0].expected.contains("has times"), "{keys}\n{report}");
    }
}

#[test]
fn a_limit_that_the_clock_cannot_show_does_not_pass() {
    // A log with whole seconds, in which two polls and their replies share each stamp.
    let lines = (0..40).map(|turn| {
        let stamp = format!("2025-06-15 14:32:{:02}", 10 + turn / 2);
        format!("{stamp} TX 01 03 00 64 00 03 44 14\n{stamp} RX 01 03 06 00 e6 01 f4 00 00 68 ad\n")
    });
    let log = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&log, lines.collect::<String>()).unwrap();
    let read = || {
        let source = crate::source::file::open(&[log.path().into()], &Default::default()).unwrap();
        crate::regression::Entries::new(crate::session::Session::new(source, Default::default()), None)
    };
    let check = |text: &str| {
        let rules = [Rules::parse("rules.toml", text).unwrap()];
        Suite { rules: &rules, ..Suite::default() }.run(read()).unwrap()
    };
    for keys in [
        "latency = { max = '10ms' }",
        "latency = { max = '500ms' }",
        "period = { p25 = '100ms' }",
        "match = 'frame 1'; followed_by = 'ok'; within = '50ms'",
    ] {
        let report = check(&one_rule(keys));
        assert!(!report.passed() && report.checks[0].found.contains("good only to 1s"), "{keys}\n{report}");
    }
    assert!(check(&one_rule("latency = { max = '10ms' }; optional = true")).to_string().ends_with("1 undecided"));
    assert!(check(&one_rule("latency = { max = '2s' }")).passed());
    assert!(check(&starting_rules(read()).unwrap()).passed());

    let quick = record(1, Adapter::Ftdi, 0..20 * STEPS, |step| step.wire.latency = millis(2, 3));
    let report = run(&one_rule("latency = { median = '15ms' }"), quick);
    assert!(report.passed(), "{report}");
}

#[test]
fn a_mistake_is_refused_with_its_line() {
    let refusal = |text: &str| Rules::parse("r.toml", text).unwrap_err().to_string();
    for (keys, message) in [
        ("name = 'x'", "r.toml:2: this rule expects nothing"),
        ("name = 'x'; nevr = 'ok'", "r.toml:4: unknown field `nevr`"),
        ("never = 'tiemout'", "r.toml:3: unknown word \"tiemout\" at column 1"),
        ("always = ''", "r.toml:2: a filter is empty"),
        ("at_most = '2%'", "r.toml:2: a percentage needs"),
        ("at_most = -1", "r.toml:3: give a count"),
        ("latency = { p99 = 50 }", "r.toml:3: \"50\" is not a duration"),
        ("latency = { p99.9 = '5ms' }", "r.toml:3: \"p99\" is no limit"),
        ("value = 'x'; min = 2; max = 1", "r.toml:2: min is above max"),
        ("match = 'ok'; followed_by = 'ok'", "r.toml:2: followed_by and within"),
    ] {
        assert!(refusal(&one_rule(keys)).starts_with(message), "{}", refusal(&one_rule(keys)));
    }
    assert!(refusal("version = 2\n[[expect]]\n").contains("upgrade bustap"));
    assert!(refusal("[[rule]]\nnever = 'ok'").contains("version = 1"));
    assert!(refusal("version = 1").contains("could never fail"));
}

#[test]
fn starting_rules_pass_their_own_capture() {
    for &kind in TrafficKind::value_variants() {
        for (seed, adapter, frames) in [(1, Adapter::Ftdi, 600), (2, Adapter::Untimed, 200), (3, Adapter::Ch340, 9)] {
            let events = Simulation::new(kind.scenario(seed), adapter).frames(frames).record().0;
            let text =
                starting_rules(entries(events.clone())).unwrap_or_else(|error| panic!("{kind:?} {adapter:?}: {error}"));
            let report = run(&text, events);
            assert!(report.passed(), "{kind:?} {adapter:?}\n{report}");
        }
    }
}

#[test]
fn starting_rules_pass_another_run_and_fail_a_worse_one() {
    let text = starting_rules(entries(record(1, Adapter::Ftdi, 0..20 * STEPS, |_| {}))).unwrap();
    for seed in 2..10 {
        let report = run(&text, record(seed, Adapter::Ftdi, 3..10 * STEPS, |_| {}));
        assert!(report.passed(), "{report}");
    }
    let worse = record(2, Adapter::Ftdi, 0..20 * STEPS, |step| match (step.cycle, step.index) {
        (_, 1) => step.exchange = None,
        (4, 6) => step.exchange = Some(messages::write_register(2, 51, 0)),
        _ => {}
    });
    let report = run(&text, worse);
    for name in ["only the known writes are made", "unit 1: read input 100-111 (fc 4) is kept up"] {
        assert!(report.failures().any(|check| check.name == name), "{report}");
    }
}
