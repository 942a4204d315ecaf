//! The screen on a real pseudo-terminal.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use rustix::termios::Action;

use crate::support::{bustap, json_lines};
use crate::terminal::{Terminal, pseudo_terminal};

/// Unit 17 is asked for three registers, and gives 555, 0 and 100.
const EXCHANGE: &[u8] = b"\x11\x03\x00\x6b\x00\x03\x76\x87\x11\x03\x06\x02\x2b\x00\x00\x00\x64\xc8\xba";

fn on_screen(folder: &Path, arguments: &[&str]) -> Terminal {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bustap"));
    Terminal::run(command.args(arguments).current_dir(folder).env("XDG_CONFIG_HOME", folder), (80, 24))
}

fn frames_in(path: &Path) -> usize {
    let output = bustap().args(["read", "--output", "jsonl"]).arg(path).output().unwrap();
    json_lines(&output.stdout).iter().filter(|record| record["type"] == "frame").count()
}

#[test]
fn a_live_line_is_watched_annotated_and_recorded() {
    let (folder, (mut bus, port)) = (tempfile::tempdir().unwrap(), pseudo_terminal());
    let mut terminal = on_screen(folder.path(), &["live", port.to_str().unwrap(), "--baud", "9600"]);
    assert!(!terminal.wait_for("Listening on /dev/").is_restored());
    bus.write_all(EXCHANGE).unwrap();
    terminal.wait_for("555 0 100").press("npump on\r").wait_for("note: pump on");
    terminal.press("r\x15bus.pcapng\r").wait_for("REC bus.pcapng");

    // The recording goes on while the terminal takes nothing.
    let recording = folder.path().join("bus.pcapng");
    terminal.flow(Action::OOff).press("3");
    bus.write_all(EXCHANGE).unwrap();
    terminal.wait_until("the second exchange", |_| frames_in(&recording) == 4).flow(Action::OOn);

    assert!(terminal.wait_for("holding 109").press("q").finish().success());
    terminal.wait_for("Saved bus.pcapng");
    assert!(std::fs::read(recording).unwrap().windows(7).any(|bytes| bytes == b"pump on"));
}

#[test]
fn every_way_out_restores_the_terminal_and_finishes_the_file() {
    for signal in [Some(Signal::TERM), Some(Signal::INT), Some(Signal::HUP), Some(Signal::QUIT), None] {
        let folder = tempfile::tempdir().unwrap();
        let mut terminal = on_screen(folder.path(), &["demo", "--write", "demo.pcapng"]);
        terminal.wait_for(" ok ").press("/").wait_for("Filter");
        match signal {
            Some(signal) => terminal.signal(signal),
            None => terminal.press("\x03"),
        };
        assert!(terminal.finish().success(), "{signal:?}");
        terminal.wait_for("Saved demo.pcapng");
        assert!(frames_in(&folder.path().join("demo.pcapng")) >= 2);
    }
}

#[test]
fn a_file_stays_on_the_screen_under_its_filter() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("bus.bin"), EXCHANGE.repeat(3)).unwrap();
    let mut terminal = on_screen(folder.path(), &["read", "bus.bin", "--output", "tui", "--filter", "frame 3"]);
    assert!(terminal.wait_for("FILE").wait_for("1 of 3 rows").press("q").finish().success());
}

#[test]
fn a_duration_closes_the_screen() {
    let folder = tempfile::tempdir().unwrap();
    assert!(on_screen(folder.path(), &["demo", "--duration", "0.3"]).finish().success());
}

#[test]
fn with_no_terminal_the_screen_is_refused_with_a_remedy() {
    let output = bustap().args(["demo", "--output", "tui"]).assert().code(2).stdout("");
    assert!(String::from_utf8_lossy(&output.get_output().stderr).contains("--output text"));
}
