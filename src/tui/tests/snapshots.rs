//! Every view as it is drawn. `cargo insta review` shows what a change does to them.

use super::*;
use crate::model::{Finding, Severity, Station};

/// With findings of its own, so that the doctor's wording can change without these pictures.
fn examined_plant() -> Rig {
    let finding = |code, severity, unit, message: &str, advice: &str| Finding {
        code,
        severity,
        station: Some(Station::serial(unit)),
        message: message.into(),
        advice: advice.into(),
        counts: Vec::new(),
        evidence: vec![13, 32],
        baud: None,
        symptoms: Vec::new(),
    };
    let advice =
        "Check its power, its address and its wiring, and that its baud rate and parity are those of the master.";
    let mut silent = finding("silent-unit", Severity::Error, 9, "Unit 9 answered none of its 3 polls.", advice);
    silent.symptoms.push(finding(
        "slow-cycle",
        Severity::Info,
        9,
        "Timeouts take a fifth of the time.",
        "Drop the poll.",
    ));
    let refused =
        finding("exceptions", Severity::Warning, 7, "Unit 7 refused a read of holding 900.", "Mend the list.");
    let rig = live_plant();
    rig.capture.write().summary.findings = vec![silent, refused];
    rig
}

#[test]
fn each_view_at_both_sizes() {
    let views = [
        ("traffic", ""),
        ("detail", "kkk<Enter>"),
        ("devices", "2"),
        ("values", "3"),
        ("plot", "3j<Enter>"),
        ("timeline", "4EE-"),
        ("findings", "5"),
    ];
    for (name, keys) in views {
        for (width, height) in [(80, 24), (160, 40)] {
            let screen = examined_plant().resize(width, height).press(keys).text();
            insta::assert_snapshot!(format!("{name}_{width}x{height}"), screen);
        }
    }
}

#[test]
fn overlays_and_a_small_terminal() {
    insta::assert_snapshot!("help", examined_plant().press("?").text());
    insta::assert_snapshot!("filter_mistake", examined_plant().press("/unit 7 and latency > fast").text());
    insta::assert_snapshot!("small", examined_plant().resize(44, 10).text());
}

#[test]
fn an_idle_line_says_what_to_check() {
    let mut events = plant_events();
    let start = plant().bursts[0].start;
    events.splice(1.., [0, 12].map(|seconds| Event::Tick(start + Duration::from_secs(seconds))));
    insta::assert_snapshot!("idle", rig_for(events, true, usize::MAX).hear(3).text());
}
