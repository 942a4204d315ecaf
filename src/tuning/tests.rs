//! Each hypothesis and the finder, against the simulator's bit-by-bit receiver.

use std::time::Duration;

use super::*;
use crate::model::{CharFormat, Event, Read, Timestamp};
use crate::protocol::ascii;
use crate::simulator::{Adapter, Fault, Scenario, Simulation, TrafficKind, Wire, messages};

fn line(text: &str) -> LineSettings {
    let (baud, format) = text.split_once(' ').unwrap();
    LineSettings::new(baud.parse().unwrap(), format.parse().unwrap())
}

fn meters(seed: u64, sent: LineSettings) -> Scenario {
    TrafficKind::Meters.scenario_at(seed, sent)
}

/// One request, once a second, answered mostly with zeros: the least that a line can give away.
fn lone_meter(seed: u64, sent: LineSettings) -> Scenario {
    let mut wire = Wire::new(seed, sent);
    let (unit, start, count) = (wire.rng.u8(1..32), wire.rng.u16(..400), wire.rng.usize(2..12));
    let traffic = move |wire: &mut Wire| {
        let (mut values, next) = (vec![0; count], wire.now + Duration::from_secs(1));
        values[1] = wire.rng.u16(2280..2320);
        wire.exchange(messages::read_registers(unit, 3, start, &values));
        wire.now = wire.now.max(next);
    };
    Scenario::new(wire, Some(Box::new(traffic)))
}

fn ascii_meter(seed: u64, sent: LineSettings) -> Scenario {
    let traffic = |wire: &mut Wire| {
        let value = wire.rng.u8(..);
        wire.exchange(messages::Exchange {
            request: ascii::encode(17, &[3, 0, 107, 0, 1]),
            response: ascii::encode(17, &[3, 2, 0, value]),
        });
    };
    Scenario::new(Wire::new(seed, sent), Some(Box::new(traffic)))
}

fn cause(scenario: Scenario, heard: LineSettings, inverted: bool, adapter: Adapter) -> Cause {
    let mut sample = Sample::default();
    for event in Simulation::new(Scenario { heard_at: heard, inverted, ..scenario }, adapter).frames(60) {
        if let Event::Read(read) = event {
            sample.push(&read, heard);
        }
    }
    explain(&sample, heard)
}

#[test]
fn a_slower_line_gives_its_rate_away() {
    for (heard, sent) in [
        ("9600 8N1", "4800 8N1"),
        ("9600 8E1", "1200 8E1"),
        ("38400 8N1", "9600 8E1"),
        ("57600 8N1", "38400 8N1"),
        ("115200 8N1", "19200 8E1"),
        ("115200 8N1", "38400 8N2"),
        ("19200 8N1", "14400 8N1"),
    ] {
        for (seed, traffic) in (1..).zip([meters, lone_meter, ascii_meter]) {
            let found = cause(traffic(seed, line(sent)), line(heard), false, Adapter::Untimed);
            assert!(
                matches!(found, Cause::Slower { baud, .. } if baud == line(sent).baud),
                "{sent} at {heard}: {found:?}"
            );
        }
    }
}

#[test]
fn a_far_slower_line_is_estimated_from_the_pace_of_its_zeros() {
    let mut wrong = Vec::new();
    for sent in ["1200 8N1", "2400 8E1", "4800 8N1", "9600 8E1"].map(line) {
        for (seed, adapter) in (1..).zip([Adapter::Analyser, Adapter::Uart, Adapter::Ch340, Adapter::Ftdi]) {
            let found = cause(meters(seed, sent), line("115200 8N1"), false, adapter);
            if found != (Cause::FarSlower { at_most: 12_800, likely: Some(sent.baud) }) {
                wrong.push(format!("{sent} through {adapter:?}: {found:?}"));
            }
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn a_faster_line_is_estimated_from_its_bursts() {
    for (heard, sent) in
        [("9600 8N1", "19200 8E1"), ("9600 8N1", "38400 8N1"), ("19200 8E1", "38400 8E1"), ("19200 8N1", "115200 8N1")]
    {
        for (seed, adapter) in (1..).zip([Adapter::Analyser, Adapter::Uart, Adapter::Ch340, Adapter::Ftdi]) {
            let found = cause(meters(seed, line(sent)), line(heard), false, adapter);
            assert_eq!(found, Cause::Faster { baud: line(sent).baud }, "{sent} at {heard} through {adapter:?}");
        }
    }
}

#[test]
fn a_wrong_format_or_polarity_is_proved_by_recovering_polls() {
    type Traffic = fn(u64, LineSettings) -> Scenario;
    let cases: [(Traffic, &str, &str, bool); 8] = [
        (meters, "9600 8N1", "9600 8E1", false),
        (lone_meter, "9600 8N1", "9600 8O1", false),
        (meters, "9600 8N1", "9600 7E1", false),
        (ascii_meter, "9600 7E1", "9600 8N1", false),
        (meters, "9600 8E1", "9600 8E1", true),
        (lone_meter, "9600 8N1", "9600 8N1", true),
        (meters, "9600 8O1", "9600 8N1", true),
        (ascii_meter, "9600 7E1", "9600 7E1", true),
    ];
    for (seed, (traffic, sent, heard, inverted)) in (1..).zip(cases) {
        let found = cause(traffic(seed, line(sent)), line(heard), inverted, Adapter::Ftdi);
        let Cause::Scrambled(proof) = found else { panic!("{sent} at {heard}: {found:?}") };
        assert_eq!((proof.format, proof.inverted), (line(sent).format, inverted), "{sent} at {heard}");
    }
}

#[test]
fn random_bytes_prove_nothing() {
    for seed in 1..=4 {
        let traffic = |wire: &mut Wire| {
            let length = wire.rng.usize(1..40);
            let bytes = messages::random_bytes(&mut wire.rng, length);
            wire.request(bytes);
            wire.time_out();
        };
        let scenario = Scenario::new(Wire::new(seed, line("9600 8N1")), Some(Box::new(traffic)));
        assert_eq!(cause(scenario, line("9600 8N1"), false, Adapter::Ch340), Cause::Unknown);
    }
}

#[test]
fn other_protocols_are_named() {
    let cases: [(&[u8], &str); 5] = [
        (b"\x55\xff\x00\x10\x05\x00\x00\x8c", "BACnet MS/TP"),
        (b"\x10\x02\x01\x49\x4c\x16", "Profibus"),
        (b"\x68\xaa\xaa\xaa\xaa\xaa\xaa\x68\x13\x00\xdf\x16", "DL/T 645"),
        (b"\x05\x64\x05\xc0\x01\x00\x00\x04\xe9\x21", "DNP3"),
        (b"$WIMWV,214.8,R,0.1,K,A*28\r\n", "$WIMWV,214.8"),
    ];
    for (message, name) in cases {
        let mut sample = Sample::default();
        sample.push(&Read::new(None, message.repeat(5)), line("9600 8N1"));
        let found = explain(&sample, line("9600 8N1"));
        assert!(matches!(&found, Cause::Foreign(protocol) if protocol.contains(name)), "{name}: {found:?}");
    }
}

/// Runs the finder on a line that it retunes, and gives its verdict and how long that took.
fn search(scenario: impl Fn() -> Scenario, adapter: Adapter, given: Option<CharFormat>) -> (Step, Duration) {
    const TICK: Duration = Duration::from_millis(10);
    let (mut finder, mut step) = BaudFinder::start(given);
    let began = scenario().wire.now;
    let mut now = began;
    while !step.settled {
        let (heard_at, since) = (step.settings, now);
        let simulation = Simulation::new(Scenario { heard_at, ..scenario() }, adapter).lasting(Duration::from_secs(30));
        let mut events = simulation.filter(|event| event.time() > Some(since)).peekable();
        step = loop {
            assert!(now.since(began).as_secs() < 30, "no verdict on {} after {step:?}", scenario().wire.settings);
            let event = events.next_if(|event| event.time() <= Some(now + TICK)).unwrap_or(Event::Tick(now + TICK));
            now = event.time().unwrap();
            if let Some(step) = finder.observe(&event) {
                break step;
            }
        };
    }
    (step, now.since(began))
}

#[test]
fn every_rate_and_parity_is_found_within_ten_seconds() {
    let formats = ["8N1", "8E1", "8O1"].into_iter().cycle();
    for (seed, (baud, format)) in (1..).zip(COMMON_RATES.into_iter().chain(RARE_RATES).zip(formats)) {
        let sent = line(&format!("{baud} {format}"));
        for (traffic, adapter) in [meters, lone_meter].into_iter().zip([Adapter::Ftdi, Adapter::Uart]) {
            let (verdict, took) = search(|| traffic(seed, sent), adapter, None);
            assert!(verdict.settings == sent && took.as_secs() < 10, "{sent}, {adapter:?}: {verdict:?} after {took:?}");
        }
    }
}

#[test]
fn what_cannot_be_told_is_said() {
    for (sent, adapter, found, remark) in [
        ("19200 8E1", Adapter::Ch340, "19200 8N1", "parity and stop bits cannot be told"),
        ("19200 8N1", Adapter::Ch340, "19200 8N1", "so there is none"),
        ("19200 8N2", Adapter::Uart, "19200 8N1", "one stop bit cannot be told from two"),
        ("9600 8N2", Adapter::Uart, "9600 8N1", "probably has two stop bits"),
    ] {
        let (verdict, _) = search(|| meters(1, line(sent)), adapter, None);
        assert!(verdict.settings == line(found) && verdict.message.contains(remark), "{sent}: {verdict:?}");
    }
}

#[test]
fn ascii_swapped_wires_and_other_protocols_end_the_search_too() {
    let (verdict, _) = search(|| ascii_meter(1, line("4800 7E1")), Adapter::Ch340, None);
    assert_eq!(verdict.settings, line("4800 7E1"));
    for traffic in [meters, lone_meter] {
        let (verdict, _) = search(|| Scenario { inverted: true, ..traffic(1, line("19200 8E1")) }, Adapter::Ftdi, None);
        assert!(verdict.settings.baud == 19_200 && verdict.message.contains("swap A and B"), "{verdict:?}");
    }
    let (verdict, _) = search(|| Fault::ForeignProtocol.scenario(1), Adapter::Ftdi, None);
    assert!(verdict.settings.baud == 19_200 && verdict.message.contains("BACnet"), "{verdict:?}");
}

#[test]
fn a_format_that_is_given_is_kept() {
    let (verdict, _) = search(|| meters(1, line("38400 8E1")), Adapter::Ch340, Some(CharFormat::E81));
    assert_eq!(verdict.settings, line("38400 8E1"));
    let (verdict, _) = search(|| meters(1, line("38400 8N1")), Adapter::Ch340, Some(CharFormat::E81));
    assert!(verdict.settings == line("38400 8E1") && verdict.message.contains("the line uses 8N1"), "{verdict:?}");
}

#[test]
fn a_quiet_line_is_mentioned_once_and_waited_for() {
    let (mut finder, first) = BaudFinder::start(None);
    let ticks = (0..600).map(|tenths| Event::Tick(Timestamp::from_nanos(tenths * 100_000_000)));
    let steps: Vec<Step> = ticks.filter_map(|tick| finder.observe(&tick)).collect();
    assert_eq!(steps, [Step { message: "the line is quiet: waiting at 9600 8N1".into(), ..first }]);
}
