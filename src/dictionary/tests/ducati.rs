use super::*;
use crate::model::Station;

fn meter(model: u8, firmware: u16) -> Bus {
    let mut bus = Bus::of("ducati");
    let [high, low] = firmware.to_be_bytes();
    bus.exchange(&[17], &[17, 4, model, high, low, 0]).assert_clean();
    bus
}

#[test]
fn every_long_value_has_the_sign_scale_and_unit_of_its_block() {
    // First and last address in the manual, whether it has a sign, scale, unit.
    let blocks = [
        (2, 2, false, 0.1, "Hz"),
        (4, 16, false, 1.0, "V"),
        (18, 24, false, 0.01, "A"),
        (26, 32, true, 0.01, ""),
        (34, 56, true, 1.0, "W"),
        (58, 80, false, 1.0, "VA"),
        (82, 104, true, 1.0, "var"),
        (106, 112, false, 10.0, "Wh"),
        (114, 120, false, 10.0, "varh"),
        (122, 122, true, 1.0, "W"),
        (124, 134, false, 0.01, ""),
        (136, 140, true, 1.0, "W"),
        (142, 148, false, 1.0, "VA"),
        (150, 152, false, 1.0, ""),
        (154, 154, false, 1.0, "min"),
        (156, 156, false, 1.0, "W"),
        (160, 160, false, 10.0, "Wh"),
        (162, 162, false, 10.0, "varh"),
        (164, 164, false, 0.01, "A"),
        (166, 172, false, 10.0, "VAh"),
        (174, 180, false, 10.0, "Wh"),
        (182, 188, false, 10.0, "varh"),
        (190, 196, false, 10.0, "VAh"),
        (212, 222, false, 1.0, "‰"),
    ];
    let (mut bus, mut names) = (meter(76, 105), std::collections::HashSet::new());
    for (first, last, signed, scale, unit) in blocks {
        for address in (first..=last).step_by(2) {
            let heard = bus.read(address - 1, &[0x8001, address]);
            heard.assert_clean();
            let [value] = &heard.values[..] else { panic!("{heard:?}") };
            let magnitude = 65536.0 + f64::from(address);
            let expected = scale * if signed { -magnitude } else { magnitude + 2f64.powi(31) };
            assert!((value.reading.as_number().unwrap() / expected - 1.0).abs() < 1e-12, "{value:?}");
            assert_eq!((value.unit.as_deref().unwrap_or(""), value.quality), (unit, Quality::Good), "{value:?}");
            assert!(names.insert(value.name.clone()), "{value:?}");
            assert_eq!(bus.read(address - 1, &[0xFFFF; 2]).values[0].quality, Quality::Invalid);
        }
    }
    assert_eq!(meter(59, 100).read(157, &[0, 30]).shown(), ["pulse input reactive power = 30 var"]);
}

#[test]
fn sentinels_and_cut_values_show_no_number() {
    let mut bus = Bus::of("ducati");
    assert_eq!(bus.read(25, &[0x8000, 85, 0, 200]).shown(), ["power factor = -0.85", "power factor L1 = invalid"]);
    assert_eq!(bus.read(221, &[0, 4, 0xFFFF]).shown(), ["voltage L3 THD = 4 ‰", "holding 223 = invalid"]);
    let cut = bus.read(1, &[0, 500, 7]);
    assert_eq!(cut.shown(), ["frequency = 50 Hz", "voltage (part 1 of 2) = 7 [partial]"]);
    assert_eq!(cut.note("voltage (part 1 of 2)"), "this read cuts voltage, which takes holding 3-4");
}

#[test]
fn harmonic_magnitudes_wait_for_their_own_factor() {
    let mut bus = Bus::of("ducati");
    for (block, of) in (0..).zip(["current L1", "voltage L1", "current L2", "voltage L2", "current L3", "voltage L3"]) {
        let shown = bus.read(999 + 100 * block, &[7; 32]).shown();
        assert_eq!([&shown[0], &shown[31]], [&format!("{of} harmonic 0 = 7 ‰"), &format!("{of} harmonic 31 = 7 ‰")]);
    }
    let parts = [-300i16 as u16, 400, 0x7FFF, 5];
    let name = "current L2 harmonic 31 magnitude";
    bus.read(1599, &[0, 1, 0, 1]);
    let before = bus.read(1923, &parts);
    assert_eq!(before.value(name).quality, Quality::Raw);
    assert!(before.note(name).contains("current L2 harmonic factor (holding 1799-1800)"));
    bus.read(1799, &[3, 0xD090, 0, 1]);
    let after = bus.read(1923, &parts);
    assert!((after.value(name).reading.as_number().unwrap() - 3.452_669_83).abs() < 1e-8);
    assert_eq!(after.value("voltage L2 harmonic 31 magnitude").quality, Quality::Invalid);
    assert_eq!(bus.read(1923, &[3]).shown(), ["current L2 harmonic 31 real part = 3"]);
}

#[test]
fn the_mix_list_follows_only_confirmed_writes_to_its_own_unit() {
    let mut bus = Bus::of("ducati");
    assert_eq!(bus.read(199, &[0, 500]).shown(), ["mix 1: frequency = 50 Hz [uncertain]"]);
    bus.set(6, 17, 34).assert_clean();
    bus.exchange(&request(6, &[17, 106]), &[0x86, 3]);
    bus.exchange(&request(6, &[17, 106]), &[]);
    bus.exchange(&request(6, &[17, 106]), &request(6, &[17, 2]));
    assert_eq!(bus.read(199, &[0x8000, 0x05F0]).shown(), ["mix 1: active power = -1520 W"]);
    bus.unit = 2;
    assert_eq!(bus.read(199, &[0, 500]).shown(), ["mix 1: frequency = 50 Hz [uncertain]"]);
    bus.set(6, 17, 35).assert_flagged("out-of-range", "odd address");
    assert_eq!(bus.read(199, &[0, 500]).shown(), ["mix 1 = 500 [raw]"]);
}

#[test]
fn an_address_change_takes_the_name_and_state_along() {
    let mut bus = Bus::at_site("ducati", "name = 'main meter'");
    bus.set(6, 17, 18);
    bus.set(6, 13, 32);
    bus.unit = 32;
    assert_eq!(bus.read(199, &[0, 480]).shown(), ["mix 1: current = 4.8 A"]);
    assert_eq!(bus.decoder.unit_name(Station::serial(32)), Some("main meter"));
}

#[test]
fn the_model_decides_what_the_energy_at_114_is() {
    let unknown = Bus::of("ducati").read(115, &[0, 5]);
    assert_eq!(unknown.shown(), ["reactive energy L1 = 50 varh [uncertain]"]);
    assert!(unknown.note("reactive energy L1").starts_with("may be apparent energy L1; not seen: model"));
    assert_eq!(meter(22, 312).read(115, &[0, 5]).shown(), ["apparent energy L1 = 50 VAh"]);
    assert_eq!(
        Bus::at_site("ducati", "settings.model = 80").read(115, &[0, 5]).shown(),
        ["reactive energy L1 = 50 varh"]
    );
}

#[test]
fn identification_status_and_outputs() {
    let mut bus = Bus::of("ducati");
    let old_layout = bus.exchange(&[17], &[17, 4, 9, 0xFF, 0, 200]);
    assert_eq!(old_layout.shown(), ["model = 9 (Mach Smart three-phase 5 A)", "firmware = 2"]);
    assert_eq!(bus.exchange(&[7], &[7, 0x80]).shown(), ["reset since the last read = off", "setup menu open = on"]);
    let outputs = meter(15, 101).exchange(&request(1, &[0, 8]), &[1, 1, 0x10]);
    outputs.assert_clean();
    assert_eq!(outputs.shown()[3..], ["output 4 = off", "output 5 = on"]);
}

#[test]
fn limits_follow_the_model() {
    let cases =
        [(9, 200, 400, 1000), (15, 101, 500, 1000), (21, 311, 500, 1000), (21, 312, 500, 1250), (57, 100, 600, 2000)];
    for (model, firmware, kv, ka) in cases {
        let mut bus = meter(model, firmware);
        for (address, most) in [(1, kv), (3, ka), (149, kv), (151, ka)] {
            bus.set(6, address, most).assert_clean();
            bus.set(6, address, most + 1).assert_flagged("out-of-range", "ratio");
        }
    }
    meter(9, 200).ask(3, 1, 24).assert_clean();
    meter(9, 200).ask(3, 1, 26).assert_flagged("request-limit", "over 24");
    meter(9, 106).ask(3, 1, 4).assert_flagged("request-limit", "1.07");
    meter(21, 312).ask(3, 203, 48).assert_clean();
    meter(21, 312).ask(3, 211, 2).assert_flagged("undefined-address", "this model");
    meter(21, 300).ask(3, 199, 2).assert_flagged("undefined-address", "this model");
    meter(80, 120).ask(1, 0, 8).assert_flagged("unsupported-request", "outputs");
    meter(57, 100).set(5, 2, 0xFF00).assert_flagged("undefined-address", "output 3");
    meter(58, 100).set(5, 2, 0xFF00).assert_clean();
    meter(99, 100).ask(3, 999, 48).assert_clean();
}

#[test]
fn what_no_model_accepts_is_flagged() {
    let mut bus = Bus::of("ducati");
    bus.ask(3, 2, 2).assert_flagged("undefined-address", "middle of frequency");
    bus.ask(3, 499, 2).assert_flagged("undefined-address", "500 in the manual");
    bus.ask(3, 1, 50).assert_flagged("request-limit", "allows 48");
    bus.ask(4, 1, 2).assert_flagged("unsupported-request", "function 4");
    bus.ask(1, 0, 2).assert_flagged("request-limit", "8 coils");
    bus.set(6, 5, 61).assert_flagged("out-of-range", "averaging time");
    bus.set(6, 5, 0).assert_flagged("out-of-range", "averaging time");
    bus.set(6, 27, 156).assert_flagged("out-of-range", "mix 6 source");
    bus.set(6, 7, 15).assert_flagged("out-of-range", "reset 15");
    bus.set(6, 7, 10).assert_clean();
    bus.set(6, 33, 1).assert_flagged("wrong-access", "active power");
}
