//! `bustap check`. What it prints for the project's own recordings is compared in `captures`.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::support::{bustap, json_lines};

/// Runs in `folder`, where `@` stands for captures/, and returns both outputs.
#[track_caller]
fn run(folder: &Path, command: &str, status: i32) -> String {
    let captures = concat!(env!("CARGO_MANIFEST_DIR"), "/captures/");
    let arguments = command.split(' ').map(|word| word.replace('@', captures));
    let output = bustap().current_dir(folder).args(arguments).assert().code(status).get_output().clone();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn the_demo_passes_against_another_run_and_fails_with_a_fault() {
    let folder = TempDir::new().unwrap();
    let demo = |options: &str| run(folder.path(), &format!("demo --speed max -o none --force {options}"), 0);
    demo("--duration 50 --write good.pcapng");
    demo("--duration 35 --seed 2 --adapter ch340 --write new.pcapng");
    run(folder.path(), "check new.pcapng --baseline good.pcapng", 0);
    for (fault, code) in [
        ("silent-unit", "timeouts"),
        ("exceptions", "exceptions"),
        ("damaged-frames", "damage"),
        ("missing-bias", "damage"),
        ("off-by-one", "polls"),
        ("wrong-baud", "units"),
    ] {
        demo(&format!("--duration 35 --seed 2 --fault {fault} --write new.pcapng"));
        let printed = run(folder.path(), "check new.pcapng --baseline good.pcapng -o jsonl", 1);
        let lines = printed.lines().filter(|line| line.starts_with('{')).collect::<String>();
        let found =
            json_lines(lines.as_bytes()).iter().any(|check| check["code"] == code && check["result"] == "failed");
        assert!(found, "{fault}: {printed}");
    }
}

#[test]
fn tolerances_and_a_filter_can_excuse_a_change() {
    let (folder, check) = (TempDir::new().unwrap(), "check @meter-regressed.pcapng --baseline @meter.pcapng");
    for (options, status) in [
        ("--latency-tolerance 100ms", 1),
        ("--error-tolerance 10%", 1),
        ("--latency-tolerance 100ms --error-tolerance 10%", 0),
        ("--latency-tolerance 100ms --error-tolerance 10% --period-tolerance 0%", 1),
        ("--ignore latency,exceptions", 0),
        ("--ignore exceptions --filter unit=32", 0),
    ] {
        run(folder.path(), &format!("{check} {options}"), status);
    }
}

#[test]
fn starting_rules_pass_a_good_run_fail_a_bad_one_and_replace_nothing() {
    let folder = TempDir::new().unwrap();
    let write = "check @meter.pcapng -d ducati --init-rules rules.toml";
    run(folder.path(), write, 0);
    assert!(run(folder.path(), write, 2).contains("--force"));
    run(folder.path(), "check @meter-again.pcapng -d ducati --rules rules.toml", 0);
    let printed = run(folder.path(), "check @meter-regressed.pcapng -d ducati --rules rules.toml", 1);
    assert!(printed.contains("FAIL  unit 32 answers"), "{printed}");
}

#[test]
fn rules_saved_on_windows_read_the_same() {
    let (folder, rules) = (TempDir::new().unwrap(), include_str!("../../captures/meter.rules.toml"));
    let text = format!("\u{feff}{}", rules.replace('\n', "\r\n"));
    fs::write(folder.path().join("wide.toml"), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    let check = |rules| run(folder.path(), &format!("check @meter-regressed.pcapng -d ducati --rules {rules}"), 1);
    assert_eq!(check("wide.toml"), check("@meter.rules.toml"));
}

#[test]
fn the_manuals_rules_are_sound() {
    let folder = TempDir::new().unwrap();
    let rules = include_str!("../../docs/regression.md").split("```toml").nth(1).unwrap().split("```").next().unwrap();
    fs::write(folder.path().join("rules.toml"), rules).unwrap();
    let printed = run(folder.path(), "check @meter.pcapng -d ducati --rules rules.toml", 1);
    assert!(printed.contains("FAIL  the frequency is read every second") && printed.contains("1 failed, 4 passed"));
}

#[test]
fn junit_tells_failures_and_a_run_that_could_not_be_made() {
    let folder = TempDir::new().unwrap();
    let report = || fs::read_to_string(folder.path().join("reports/bus.xml")).unwrap();
    run(folder.path(), "check @meter-regressed.pcapng --baseline @meter.pcapng --junit reports/bus.xml", 1);
    assert!(report().contains(r#"tests="10" failures="2" errors="0""#), "{}", report());
    assert!(report().contains(r#"<failure message="unit 31: replies are slower">- median"#));
    run(folder.path(), "check missing.pcapng --baseline @meter.pcapng --junit reports/bus.xml", 2);
    assert!(report().contains(r#"failures="0" errors="1""#) && report().contains("missing.pcapng"));
}

#[test]
fn a_test_that_could_not_fail_is_refused() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("idle.reads"), "# line 9600 8N1\n1.0 00\n").unwrap();
    for (command, message) in [
        ("check @meter.pcapng", "nothing to test against"),
        ("check @meter.pcapng --baseline idle.reads", "no requests"),
        ("check @meter.pcapng --exact", "--baseline"),
        ("check idle.reads --baseline @meter.pcapng --junit idle.reads", "both read and written"),
    ] {
        let printed = run(folder.path(), command, 2);
        assert!(printed.contains(message), "{printed}");
    }
    assert!(run(folder.path(), "check idle.reads --baseline @meter.pcapng", 1).contains("the traffic has gone"));
}

#[cfg(unix)]
#[test]
fn a_port_is_checked_for_a_given_time_and_what_was_heard_is_kept() {
    use crate::line::{Pty, Running, exchange, wait_until};

    let (folder, port) = (TempDir::new().unwrap(), Pty::raw());
    fs::write(folder.path().join("rules.toml"), "version = 1\n[[rule]]\nalways = 'unit 1'\nat_least = 3").unwrap();
    let check = format!("check {} --baud 19200 --rules rules.toml", port.path);
    assert!(run(folder.path(), &check, 2).contains("--duration"));
    assert!(run(folder.path(), &format!("{check} --duration 0.2"), 1).contains("some traffic"));

    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_bustap"));
    command.current_dir(folder.path()).args(check.split(' ')).args(["--duration", "10m", "--write", "run.pcapng"]);
    let mut running = Running::start(&mut command);
    running.wait_for_message("listening", 1);
    (1..=3).flat_map(|value| exchange(1, value)).for_each(|frame| port.play(&frame));
    let ([_, last], saved) = (exchange(1, 3), folder.path().join("run.pcapng"));
    wait_until("the last reply to be saved", || {
        fs::read(&saved).unwrap_or_default().windows(last.len()).any(|bytes| bytes == last)
    });
    assert_eq!(running.stop(), Some(0), "{}", running.output());
    assert!(port.sent().is_empty());
}
