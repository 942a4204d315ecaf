//! The metrics and the shipped rules against promtool, and the systemd unit against systemd-analyze.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use assert_cmd::Command;

use crate::bus::Bus;
use crate::line::{listen, wait_until};

const DEPLOY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy");

fn scrape(address: &str) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").and_then(|()| stream.read_to_string(&mut response)).unwrap();
    response.split_once("\r\n\r\n").unwrap().1.into()
}

#[test]
fn the_metrics_pass_promtool_and_hold_what_mbpoll_saw() {
    let bus = Bus::start();
    let mut listener = listen(&mut bus.live("--metrics 0"));
    listener.wait_for_message("/metrics", 1);
    let messages = listener.messages();
    let address = messages.split("http://").nth(1).unwrap().split('/').next().unwrap();
    assert!(address.starts_with("127.0.0.1:"));

    let printed = bus.poll("-t 4 -r 0 -c 3", &[]);
    (0..10).for_each(|_| drop(bus.poll("-t 4 -r 900", &[])));
    bus.tap().play(&[0x55; 300]);
    let finding = "bustap_finding{code=\"exceptions\"";
    wait_until("the noise and a finding", || {
        [finding, "bustap_noise_bytes_total 300"].iter().all(|part| scrape(address).contains(part))
    });

    let page = scrape(address);
    let unit = r#"unit="7",device="meter""#;
    for sample in [
        format!("bustap_requests_total{{{unit}}} 11"),
        format!("bustap_exceptions_total{{{unit}}} 10"),
        format!("bustap_latency_seconds_count{{{unit}}} 11"),
        format!("bustap_value{{{unit},name=\"voltage\",measure=\"V\"}} {}", printed[0]),
    ] {
        assert!(page.lines().any(|line| line == sample), "{sample} is not in:\n{page}");
    }
    assert_eq!(page.matches("bustap_requests_total{").count(), 1);
    Command::new("promtool").args(["check", "metrics"]).write_stdin(page.clone()).assert().success();

    let rules = fs::read_to_string(format!("{DEPLOY}/alerts.yml")).unwrap();
    for name in rules.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| word.starts_with("bustap_")) {
        assert!(page.contains(&format!("\n{name}")), "the rules use {name}, which is not served");
    }
}

#[test]
fn the_alert_rules_fire_when_they_should() {
    let tests = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/alerts_test.yml");
    Command::new("promtool").args(["test", "rules", tests]).assert().success();
}

#[test]
fn the_systemd_unit_is_sound() {
    let folder = tempfile::tempdir().unwrap();
    let unit = fs::read_to_string(format!("{DEPLOY}/bustap@.service")).unwrap();
    let installed = folder.path().join("bustap@plant.service");
    fs::write(&installed, unit.replace("/usr/local/bin/bustap", env!("CARGO_BIN_EXE_bustap"))).unwrap();
    let verdict = Command::new("systemd-analyze").arg("verify").arg(&installed).assert().success();
    let complaints = String::from_utf8_lossy(&verdict.get_output().stderr);
    assert!(!complaints.contains("bustap@"), "{complaints}");
}
