//! The doctor on simulated lines: each fault is named first, and health raises no alarm.

use std::time::Duration;

use clap::ValueEnum;

use super::codes::*;
use super::*;
use crate::dictionary::Decoder;
use crate::model::{CharFormat, Event, Finding, LineSettings, Severity, Station};
use crate::pipeline::Pipeline;
use crate::simulator::installation::winery;
use crate::simulator::messages::{self, Exchange};
use crate::simulator::{Adapter, Fault, Scenario, Simulation, TrafficKind, Wire, millis};

const SETTINGS: LineSettings = LineSettings::new(19_200, CharFormat::E81);
const MINUTE: Duration = Duration::from_secs(60);

fn examine(events: impl IntoIterator<Item = Event>, decoder: Decoder) -> Vec<Finding> {
    let (mut pipeline, mut doctor, mut records) = (Pipeline::new(decoder), Doctor::default(), Vec::new());
    for event in events {
        doctor.observe_event(&event);
        pipeline.push(&event, &mut records);
        records.drain(..).for_each(|record| doctor.observe(&record));
    }
    pipeline.finish(&mut records);
    records.iter().for_each(|record| doctor.observe(record));
    doctor.conclude();
    doctor.findings(&pipeline.decoder)
}

fn winery_site() -> Decoder {
    let mut decoder = Decoder::default();
    for (unit, name) in [
        (winery::WEATHER, "lsi-elog"),
        (winery::RECORDER, "rsg45"),
        (winery::CELLAR, "winecap"),
        (winery::METER, "ducati"),
    ] {
        decoder.assign(Some(unit), name).unwrap();
    }
    decoder
}

/// The code and unit of each warning and error.
fn alarms(findings: &[Finding]) -> Vec<(&'static str, Option<u8>)> {
    let grave = findings.iter().filter(|finding| finding.severity > Severity::Info);
    grave.map(|finding| (finding.code, finding.station.map(|station| station.unit))).collect()
}

fn count(finding: &Finding, name: &str) -> f64 {
    finding.counts.iter().find(|(key, _)| *key == name).unwrap_or_else(|| panic!("no {name} in {finding:?}")).1
}

fn find<'a>(findings: &'a [Finding], code: &str) -> &'a Finding {
    findings.iter().find(|finding| finding.code == code).unwrap_or_else(|| panic!("no {code} in {findings:#?}"))
}

fn read(unit: u8, start: u16, values: &[u16]) -> Exchange {
    messages::read_registers(unit, 3, start, values)
}

/// Sixty rounds in which units 1 and 2 answer, and `third` has its turn with the round's number.
fn rounds(adapter: Adapter, mut third: impl FnMut(&mut Wire, u16)) -> Vec<Finding> {
    let mut wire = Wire::new(1, SETTINGS);
    for round in 0..60 {
        wire.exchange(read(1, 0, &[round, 7])).exchange(read(2, 100, &[round; 6]));
        third(&mut wire, round);
    }
    wire.exchange(read(1, 0, &[0, 7]));
    examine(wire.events(adapter), Decoder::default())
}

#[test]
fn each_planted_fault_is_named_first() {
    let (mut wrong, site) = (Vec::new(), winery_site());
    for (seed, &fault) in (1..).zip(Fault::value_variants()) {
        let name = fault.to_possible_value().unwrap().get_name().replace("stopped-unit", SILENT_UNIT);
        let adapter =
            fault.needs_adapter().unwrap_or([Adapter::Ftdi, Adapter::Uart, Adapter::Ch340][seed as usize % 3]);
        let findings = examine(Simulation::new(fault.scenario(seed), adapter).lasting(MINUTE * 2 / 3), site.clone());
        let named = match alarms(&findings)[..] {
            [] => findings.iter().any(|finding| finding.code == name),
            [(first, _), ref others @ ..] => first == name && others.iter().all(|(code, _)| *code == first),
        };
        if !named {
            wrong.push(format!("{name} through {adapter:?}:"));
            wrong.extend(findings.iter().map(|finding| format!("  {}: {}", finding.code, finding.message)));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_healthy_line_raises_no_warning_through_any_adapter() {
    let site = winery_site();
    for (seed, adapter) in (1..).zip(Adapter::ALL) {
        let plant = examine(Simulation::new(Scenario::winery(seed), adapter).lasting(MINUTE / 2), site.clone());
        assert_eq!(alarms(&plant), [], "{adapter:?}: {plant:#?}");
        for traffic in [TrafficKind::Meters, TrafficKind::Fast, TrafficKind::Private] {
            let findings = examine(Simulation::new(traffic.scenario(seed), adapter).frames(1000), Decoder::default());
            assert_eq!(alarms(&findings), [], "{traffic:?} through {adapter:?}: {findings:#?}");
        }
    }
}

#[test]
fn the_bad_luck_of_a_good_line_is_only_noted() {
    let findings = rounds(Adapter::Ftdi, |wire, round| {
        let exchange = read(3, 0, &[round]);
        match round {
            5 => wire.unanswered(exchange.request.clone()).exchange(exchange),
            15 => wire.exchange(exchange.refused(6)),
            25 => wire.noise([0]).rest().exchange(exchange),
            35 => wire.damaged(exchange.request).time_out(),
            45 => (10..40).fold(wire, |wire, unit| wire.unanswered(read(unit, 0, &[0]).request)),
            _ => wire.broadcast(messages::write_register(0, 9, round).request).exchange(exchange),
        };
    });
    assert_eq!(alarms(&findings), []);
    for code in [MISSED_REPLIES, EXCEPTIONS, MISSING_BIAS, INTERFERENCE, SILENT_UNIT] {
        assert!(!find(&findings, code).evidence.is_empty());
    }
}

#[test]
fn a_unit_that_was_away_is_told_from_one_that_stopped_and_from_one_that_ignores_a_request() {
    let away = |absence: std::ops::Range<u16>| {
        rounds(Adapter::Ch340, |wire, round| {
            let exchange = read(3, 0, &[round]);
            if absence.contains(&round) {
                wire.unanswered(exchange.request)
            } else {
                wire.exchange(exchange)
            };
        })
    };
    let (returned, stopped) = (away(20..30), away(40..60));
    assert_eq!([alarms(&returned), alarms(&stopped)], [[(SILENT_UNIT, Some(3))]; 2]);
    assert!(returned[0].message.contains("was silent for 10 requests") && returned[0].severity == Severity::Warning);
    assert!(stopped[0].message.contains("stopped answering at") && count(&stopped[0], "unanswered") == 20.0);

    let choosy = rounds(Adapter::Ch340, |wire, round| {
        wire.exchange(read(3, 0, &[round]));
        (0..8).for_each(|try_| _ = wire.unanswered(read(3, 500 + try_ / 4, &[0]).request));
    });
    assert_eq!(alarms(&choosy), [(MISSED_REPLIES, Some(3))]);
    assert!(choosy[0].message.contains("never answers function 3 on holding 500"), "{}", choosy[0].message);
}

#[test]
fn a_slow_unit_that_answers_both_tries_is_no_twin() {
    let findings = rounds(Adapter::Uart, |wire, round| {
        let exchange = read(3, 0, &[round]);
        let first = wire.request(exchange.request.clone());
        let second = wire.wait(Duration::from_millis(200)).request(exchange.request);
        wire.wait_within(millis(30, 60)).response(exchange.response.clone(), first);
        wire.wait_within(millis(10, 20)).response(exchange.response, second).rest();
    });
    assert_eq!(alarms(&findings), [(SHORT_TIMEOUT, Some(3))]);
    assert!((0.26..0.28).contains(&count(&findings[0], "slowest")) && count(&findings[0], "timeout") == 0.5);
}

#[test]
fn data_that_follows_an_acknowledgement_is_no_twin() {
    let findings = rounds(Adapter::Uart, |wire, round| {
        let exchange = read(3, 0, &[round]);
        let request = wire.request(exchange.request);
        wire.turn_around().response(read(3, 0, &[round]).refused(5).response, request);
        wire.wait(Duration::from_millis(300)).response(exchange.response, request).rest();
    });
    assert!(alarms(&findings).iter().all(|(code, _)| *code == EXCEPTIONS), "{findings:#?}");
}

#[test]
fn a_master_that_stays_silent_for_a_very_slow_reply_is_not_said_to_have_given_up() {
    for moves_on in [false, true] {
        let findings = rounds(Adapter::Uart, |wire, round| {
            let exchange = read(3, 0, &[round]);
            let request = wire.request(exchange.request);
            wire.wait(Duration::from_secs(12));
            if moves_on {
                wire.exchange(read(4, 0, &[1, 2]));
            }
            wire.response(exchange.response, request).rest();
        });
        assert_eq!(alarms(&findings), Vec::from_iter(moves_on.then_some((SHORT_TIMEOUT, Some(3)))));
        assert_eq!(find(&findings, SHORT_TIMEOUT).message.contains("given up"), moves_on);
    }
}

#[test]
fn a_timeout_in_the_midst_of_everyones_latencies_is_no_second_master() {
    for adapter in [Adapter::Analyser, Adapter::Ftdi] {
        let findings = rounds(adapter, |wire, round| {
            let exchange = read(3, 0, &[round]);
            if round % 3 > 0 {
                wire.exchange(exchange);
                return;
            }
            let request = wire.request(exchange.request);
            wire.wait(Duration::from_millis(42))
                .exchange(read(4, 0, &[1, 2, 3]))
                .response(exchange.response, request)
                .rest();
        });
        assert_eq!(alarms(&findings), [(SHORT_TIMEOUT, Some(3))], "{adapter:?}");
    }
}

#[test]
fn twins_are_found_whether_they_overlap_or_take_turns() {
    for adapter in [Adapter::Analyser, Adapter::Ftdi, Adapter::Untimed] {
        let findings = rounds(adapter, |wire, round| {
            let (exchange, twin) = (read(3, 10 * (round % 2), &[round, 1]), read(3, 0, &[9, 9]).response);
            let request = wire.request(exchange.request);
            if round % 2 == 0 {
                let garble = messages::random_bytes(&mut wire.rng, 9);
                wire.turn_around().noise([&exchange.response[..3], &garble].concat()).rest();
            } else {
                wire.turn_around()
                    .response(exchange.response, request)
                    .wait_within(millis(3, 5))
                    .response(twin, request)
                    .rest();
            }
        });
        assert_eq!(alarms(&findings), [(DUPLICATE_ADDRESS, Some(3))], "{adapter:?}");
        assert_eq!([count(&findings[0], "overlaps"), count(&findings[0], "second_replies")], [30.0, 30.0]);
        assert_eq!(findings[0].symptoms.iter().map(|symptom| symptom.code).collect::<Vec<_>>(), [DAMAGED_FRAMES]);
    }
}

#[test]
fn another_protocol_after_a_request_is_not_an_absent_units_reply() {
    let findings = rounds(Adapter::Untimed, |wire, round| {
        wire.request(read(3, 0, &[0; 10]).request);
        if round % 4 == 0 {
            wire.turn_around().noise([&[0x7E, round as u8, 0xA1], &[0x11; 23][..]].concat());
        }
        wire.time_out();
    });
    assert_eq!(alarms(&findings), [(SILENT_UNIT, Some(3))]);
    assert_eq!(find(&findings, FOREIGN_PROTOCOL).severity, Severity::Info);
}

#[test]
fn a_late_reply_is_blamed_for_the_next_units_damage_even_if_it_never_arrives_whole() {
    let findings = rounds(Adapter::Uart, |wire, round| {
        let next = read(4, 0, &[round]);
        wire.unanswered(read(3, 0, &[0; 4]).request);
        if round % 2 == 0 {
            wire.exchange(next);
        } else {
            wire.request(next.request);
            let garble = messages::random_bytes(&mut wire.rng, 12);
            wire.turn_around().noise([&next.response[..2], &garble].concat()).rest();
        }
    });
    assert_eq!(alarms(&findings), [(SHORT_TIMEOUT, Some(3))]);
    let twin = find(&findings[0].symptoms, DUPLICATE_ADDRESS);
    assert_eq!(twin.message, "30 replies from unit 4 overlapped other bytes or came twice.");
}

#[test]
fn harmless_strays_are_a_warning_from_a_receiver_and_a_note_from_an_analysers_probe() {
    for (adapter, severity) in [(Adapter::Uart, Severity::Warning), (Adapter::Analyser, Severity::Info)] {
        let findings = rounds(adapter, |wire, _| _ = wire.noise([0]).rest());
        assert_eq!(find(&findings, MISSING_BIAS).severity, severity);
    }
}

#[test]
fn a_little_modbus_among_much_of_another_protocol_is_no_garbage() {
    let findings = rounds(Adapter::Ch340, |wire, _| {
        let record = messages::random_bytes(&mut wire.rng, 600);
        wire.noise([&[0x55, 0xAA, 0xEB, 0x90], &record[..]].concat()).rest();
    });
    assert_eq!(alarms(&findings), []);
    assert!(count(find(&findings, FOREIGN_PROTOCOL), "messages") >= 55.0);
}

#[test]
fn a_raw_dump_with_no_settings_still_shows_its_fault() {
    for (fault, code) in [(Fault::WrongParity, WRONG_PARITY), (Fault::SwappedWires, SWAPPED_WIRES)] {
        let events = Simulation::new(fault.scenario(1), Adapter::Untimed).frames(100);
        let findings = examine(events.filter(|event| matches!(event, Event::Read(_))), Decoder::default());
        assert_eq!(alarms(&findings), [(code, None)]);
    }
}

#[test]
fn parity_errors_on_intact_frames_name_the_true_format() {
    for (sent, heard) in [("8E1", "8N1"), ("8O1", "8N1"), ("8O1", "8E1"), ("8N2", "8E1")] {
        let [sent_at, heard_at] = [sent, heard].map(|format| LineSettings::new(9600, format.parse().unwrap()));
        let scenario = Scenario { heard_at, ..TrafficKind::Meters.scenario_at(1, sent_at) };
        let findings = examine(Simulation::new(scenario, Adapter::Uart).frames(200), Decoder::default());
        assert_eq!(alarms(&findings), [(WRONG_PARITY, None)]);
        assert!(findings[0].message.ends_with(&format!("uses {sent}.")), "{}", findings[0].message);
    }
}

#[test]
fn a_line_whose_rate_is_changed_midway_is_reported_with_the_time() {
    let before = Simulation::new(TrafficKind::Meters.scenario_at(1, SETTINGS), Adapter::Ftdi).frames(2000);
    let mut after = Scenario { heard_at: SETTINGS, ..TrafficKind::Meters.scenario(1) };
    after.wire.wait(MINUTE * 2);
    let findings = examine(before.chain(Simulation::new(after, Adapter::Ftdi).frames(400)), Decoder::default());
    assert_eq!((alarms(&findings), findings[0].baud), (vec![(WRONG_BAUD, None)], Some(9600)));
    assert!(findings[0].message.contains("since 2025-06-1"), "{}", findings[0].message);
}

#[test]
fn the_garbage_of_the_baud_finders_trials_is_forgotten() {
    let trial = Scenario {
        heard_at: LineSettings::new(115_200, CharFormat::N81),
        ..TrafficKind::Meters.scenario_at(1, SETTINGS)
    };
    let mut settled = TrafficKind::Meters.scenario_at(1, SETTINGS);
    settled.wire.wait(MINUTE);
    let events =
        Simulation::new(trial, Adapter::Ftdi).frames(100).chain(Simulation::new(settled, Adapter::Ftdi).frames(6));
    assert_eq!(examine(events, Decoder::default()), []);
}

#[test]
fn the_budget_adds_up() {
    let mut wire = Wire::new(1, LineSettings::new(9600, CharFormat::N81));
    (wire.latency, wire.pause, wire.timeout) = (millis(20, 20), millis(10, 10), Duration::from_millis(200));
    for _ in 0..50 {
        (0..4).for_each(|place| _ = wire.exchange(read(1, 2 * place, &[1, 2])));
        wire.unanswered(read(9, 0, &[0]).request);
    }
    let findings = examine(wire.events(Adapter::Analyser), Decoder::default());
    // Four exchanges of 17 bytes and 30 ms, and a request of 8 bytes with its timeout.
    let (byte, cycle) = (1.0 / 960.0, 76.0 / 960.0 + 0.12 + 0.201);
    for (code, name, expected) in [
        (POLL_BUDGET, "cycle", cycle),
        (POLL_BUDGET, "bus_load", 76.0 * byte / cycle),
        (POLL_BUDGET, "cycle_without_timeouts", cycle - 0.201),
        (MERGEABLE_READS, "cycle_if_merged", cycle - 3.0 * (13.0 * byte + 0.03)),
    ] {
        let found = count(find(&findings, code), name);
        assert!((found / expected - 1.0).abs() < 0.05, "{name}: {found}, not {expected}");
    }
}

#[test]
fn a_dictionary_that_is_off_by_one_is_told_from_one_with_the_wrong_word_order() {
    let mut wire = Wire::new(1, SETTINGS);
    for _ in 0..10 {
        let volts = [(); 4].map(|()| (225.0 + 10.0 * wire.rng.f32()).to_bits());
        wire.exchange(read(1, 10, &volts.map(|bits| [(bits >> 16) as u16, bits as u16]).concat()));
    }
    for (address, order, expected) in [
        (10, "ABCD", None),
        (11, "ABCD", Some(OFF_BY_ONE)),
        (9, "ABCD", Some(OFF_BY_ONE)),
        (10, "CDAB", Some(WORD_ORDER)),
    ] {
        let text = format!(
            "[[register]]\naddress = {address}\nname = 'U{{n}}'\ntype = 'f32'\norder = \
             '{order}'\ncount = 4\nplausible = [100, 500]"
        );
        let mut decoder = Decoder::default();
        decoder.assign_text(None, "meter.toml", &text).unwrap();
        let findings = examine(wire.events(Adapter::Ftdi), decoder);
        assert_eq!(alarms(&findings), Vec::from_iter(expected.map(|code| (code, Some(1)))), "{address} {order}");
        if expected == Some(OFF_BY_ONE) {
            assert_eq!(count(&findings[0], "shift"), f64::from(address - 10));
        }
    }
}

#[test]
fn a_dictionarys_breaches_become_one_finding_a_unit() {
    let mut wire = Wire::new(1, SETTINGS);
    (0..5).for_each(|value| _ = wire.exchange(messages::write_register(4, 0, 8 + value)));
    let mut decoder = Decoder::default();
    decoder.assign_text(None, "valve.toml", "[[register]]\naddress = 0\nname = 'opening'\nrange = [0, 10]").unwrap();
    let findings = examine(wire.events(Adapter::Ftdi), decoder);
    let breach = findings.iter().find(|finding| finding.message.contains("opening")).unwrap();
    assert_eq!(
        (breach.station, count(breach, "breaches"), &breach.evidence),
        (Some(Station::serial(4)), 2.0, &vec![7, 9])
    );
}

#[test]
fn the_manual_has_a_section_for_each_code() {
    let manual = include_str!("../../docs/troubleshooting.md");
    assert_eq!(Vec::from_iter(ALL.iter().filter(|code| !manual.contains(&format!("\n### `{code}`\n")))), [&""; 0]);
}

#[test]
fn a_units_period_is_that_of_its_most_frequent_poll() {
    let (events, _) = Simulation::new(Scenario::winery(1), Adapter::Ftdi).frames(400).record();
    let mut statistics = Statistics::default();
    Pipeline::default().run(&events).iter().for_each(|record| statistics.observe(record));
    // Unit 17 gets one request every second, and three others every fifth.
    let period = statistics.unit(Station::serial(17)).unwrap().poll_period().unwrap();
    assert!((0.9..1.1).contains(&period.as_secs_f64()), "{period:?}");
}
