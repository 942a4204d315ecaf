//! `--filter`.

use serde_json::Value;

use crate::support::{bustap, json_lines};

const CAPTURE: &str = "captures/meter-regressed.pcapng";

fn frames(arguments: &[&str]) -> Vec<Value> {
    let output = bustap().args(arguments).args(["--output", "jsonl"]).assert().success().get_output().clone();
    json_lines(&output.stdout).into_iter().filter(|record| record["type"] == "frame").collect()
}

#[test]
fn a_request_is_shown_with_the_reply_that_matches() {
    let (all, shown) = (frames(&["read", CAPTURE]), frames(&["read", CAPTURE, "--filter", "exception 4"]));
    assert_eq!(shown, all[26..28]);
}

#[test]
fn reading_with_a_filter_saves_only_what_matches() {
    let folder = tempfile::tempdir().unwrap();
    let part = folder.path().join("part.pcapng").display().to_string();
    let shown = frames(&["read", CAPTURE, "--filter", "unit 32", "--write", &part]);
    let gist = |frames: Vec<Value>| -> Vec<_> {
        frames.iter().map(|frame| ["hex", "role", "time", "latency"].map(|key| frame[key].clone())).collect()
    };
    assert_eq!(shown.len(), 40);
    assert_eq!(gist(frames(&["read", &part])), gist(shown));
}

#[test]
fn a_live_source_saves_what_the_filter_hides() {
    let folder = tempfile::tempdir().unwrap();
    let whole = folder.path().join("whole.pcapng").display().to_string();
    let shown = frames(&["demo", "--speed", "50", "--frames", "40", "--filter", "unit 31", "--write", &whole]);
    assert!(!shown.is_empty() && shown.iter().all(|frame| frame["unit"] == 31));
    assert_eq!(frames(&["read", &whole]).len(), 40);
}

#[test]
fn a_mistake_is_shown_at_its_column() {
    let output =
        bustap().args(["read", CAPTURE, "--filter", "unit 3 and tiemout"]).assert().code(2).get_output().clone();
    assert!(String::from_utf8(output.stderr).unwrap().contains("  unit 3 and tiemout\n             ^\ndid you mean"));
}
