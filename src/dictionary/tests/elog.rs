use super::*;

fn low_word_first(float: f32) -> [u16; 2] {
    [float.to_bits() as u16, (float.to_bits() >> 16) as u16]
}

#[test]
fn all_99_measures_read_with_either_function() {
    let mut bus = Bus::of("lsi-elog");
    for (n, function) in (1..=99u16).zip([3, 4].into_iter().cycle()) {
        let float = bus.read_with(function, 2 * (n - 1), &low_word_first(f32::from(n) + 0.25));
        assert_eq!(float.shown(), [format!("measure {n} = {n}.25")]);
        let integer = bus.read_with(function, 999 + n, &[(n + 1).wrapping_neg()]);
        assert_eq!(integer.shown(), [format!("measure {n} = -{} [raw]", n + 1)]);
        assert_eq!((float.breaches, integer.breaches), (vec![], vec![]));
    }
}

#[test]
fn the_error_markers_change_once_the_write_is_confirmed() {
    let mut bus = Bus::of("lsi-elog");
    let configuration = [0xC7CF, 0x4E61, 0x3CCB, 0x0700, 0];
    let floats = [low_word_first(-999_999.0), low_word_first(-12_345_678.0), [0xF023, 0x74C9]].concat();
    let invalid = |heard: Heard| heard.values.iter().map(|value| value.quality == Quality::Invalid).collect::<Vec<_>>();
    bus.exchange(&counted(&request(16, &[2010, 5]), &bytes(&configuration)), &[0x90, 4]);
    assert_eq!(invalid(bus.read(0, &floats)), [true, false, true]);
    assert_eq!(invalid(bus.read(1000, &[0xFFFF, 0xCFC7])), [true, false]);
    let written = bus.write(2010, &configuration);
    written.assert_clean();
    assert_eq!(
        written.shown(),
        ["integer error marker = -12345", "float error marker = -12345678", "enabled measures = 7"]
    );
    assert_eq!(invalid(bus.read(0, &floats)), [false, true, false]);
    assert_eq!(invalid(bus.read(1000, &[0xFFFF, 0xCFC7])), [false, true]);
    assert_eq!(bus.read(1003, &[0xCFC7]).note("measure 4"), "the measure is disabled");
    assert_eq!(bus.read(1032, &[0xCFC7]).note("measure 33"), "the measure is in error");
}

#[test]
fn the_clock_reads_whole_or_in_part() {
    let mut bus = Bus::of("lsi-elog");
    assert_eq!(bus.write(2000, &[0x0A06, 0x0910, 0x0305]).shown(), ["clock = 2010-06-09T16:03:05"]);
    assert_eq!(bus.read(2000, &[0x0A0D, 0x0910, 0x0305]).shown(), ["clock = invalid"]);
    let part = bus.read(2002, &[0x3B07]);
    part.assert_clean();
    assert_eq!(part.shown(), ["clock minute = 59 [partial]", "clock second = 7 [partial]"]);
}

#[test]
fn coils_are_actuators_and_errors() {
    let mut bus = Bus::of("lsi-elog");
    let all = bus.exchange(&request(1, &[0, 40]), &[1, 5, 0x41, 0x82, 0, 0, 0x10]);
    all.assert_clean();
    assert_eq!(all.values.len(), 35);
    let set: Vec<_> =
        all.shown().into_iter().filter_map(|shown| Some(shown.strip_suffix(" = on")?.to_owned())).collect();
    let expected = [
        "actuator 1",
        "actuator 7",
        "saved configuration error",
        "storage page write error",
        "CISS request not permitted",
    ];
    assert_eq!(set, expected);
    let clear = bus.exchange(&counted(&request(15, &[0, 32]), &[0; 4]), &request(15, &[0, 32]));
    clear.assert_clean();
    assert_eq!(clear.shown(), ["clear errors = on"]);
    assert_eq!(
        Bus::at_site("lsi-elog", "settings.actuator_logic = 'safety'").set(5, 2, 0).shown(),
        ["actuator 3 = on"]
    );
}

#[test]
fn what_the_logger_does_not_accept_is_flagged() {
    let mut bus = Bus::of("lsi-elog");
    bus.ask(4, 0, 120).assert_clean();
    bus.ask(4, 0, 122).assert_flagged("request-limit", "allows 120");
    bus.ask(4, 1000, 99).assert_clean();
    bus.ask(4, 1000, 100).assert_flagged("request-limit", "99 integer");
    bus.ask(1, 0, 41).assert_flagged("request-limit", "allows 40");
    bus.ask(4, 500, 2).assert_flagged("undefined-address", "input 500-501");
    bus.write(2010, &[0, 0, 0]).assert_flagged("partial-write", "configuration");
    bus.write(2000, &[0x0A06]).assert_flagged("partial-write", "clock");
    bus.exchange(&counted(&request(15, &[8, 8]), &[0]), &[]).assert_flagged("partial-write", "clear errors");
    bus.exchange(&counted(&request(15, &[0, 32]), &[0, 1, 0, 0]), &[]).assert_flagged("partial-write", "coils set");
    bus.ask(5, 0, 0x1234).assert_flagged("out-of-range", "1234");
    bus.ask(5, 9, 0).assert_flagged("wrong-access", "saved configuration error");
    bus.ask(6, 2000, 0).assert_flagged("unsupported-request", "function 6");
    bus.unit = 201;
    bus.ask(4, 0, 2).assert_flagged("unsupported-request", "address 201");
    for mut bus in [bus, Bus::at_site("lsi-elog", "")] {
        bus.unit = 0;
        bus.ask(5, 0, 0).assert_flagged("unsupported-request", "broadcast");
    }
}
