use super::*;
use crate::model::Station;

fn identify(bus: &mut Bus, vendor: &str) -> Heard {
    let objects = [counted(&[0], vendor.as_bytes()), counted(&[1], b"ELog-305; Serial1/2")].concat();
    bus.exchange(&[43, 14, 1, 0], &[&[43, 14, 1, 1, 0, 0, 2][..], &objects].concat())
}

/// What is suggested once `polls` have come round again.
fn suggestion(polls: &[(u16, &[u16])]) -> Option<String> {
    let mut bus = Bus::bare();
    let heard: Vec<_> =
        polls.iter().cycle().take(3 * polls.len()).map(|(address, content)| bus.read(*address, content)).collect();
    assert!(heard.iter().flat_map(|heard| &heard.values).all(|value| value.quality == Quality::Raw));
    let mut messages = heard.into_iter().flat_map(|heard| heard.breaches).map(|breach| breach.message);
    let first = messages.next();
    assert_eq!(messages.next(), None);
    first.map(|message| message.trim_start_matches("the addresses polled suit the dictionary ").to_owned())
}

#[test]
fn a_makers_name_chooses_the_dictionary() {
    let mut bus = Bus::bare();
    let stranger = identify(&mut bus, "Acme");
    stranger.assert_clean();
    assert_eq!(stranger.shown(), ["vendor = Acme", "product code = ELog-305; Serial1/2"]);
    assert_eq!(identify(&mut bus, "LSI-Lastem - Milan (Italy)").codes(), ["device-recognised"]);
    identify(&mut bus, "LSI-Lastem - Milan (Italy)").assert_clean();
    assert_eq!(bus.read(0, &[0, 0x4130]).shown(), ["measure 1 = 11"]);
    assert_eq!(bus.decoder.unit_name(Station::serial(1)), Some("lsi-elog"));
    assert_eq!(bus.decoder.unit_name(Station::serial(2)), None);
}

#[test]
fn a_type_code_only_presumes_it() {
    let mut bus = Bus::bare();
    bus.exchange(&[17], &[17, 4, 200, 0xFF, 0, 1]).assert_clean();
    assert_eq!(bus.exchange(&[17], &[17, 4, 21, 1, 0x2C, 0]).codes(), ["device-recognised"]);
    assert_eq!(bus.read(1, &[0, 500]).shown(), ["frequency = 50 Hz [uncertain]"]);
    bus.ask(4, 0, 1).assert_clean();
}

#[test]
fn the_users_choice_is_never_replaced() {
    let mut bus = Bus::of("rsg45");
    identify(&mut bus, "LSI-Lastem").assert_flagged("wrong-dictionary", "decoded as rsg45");
    assert_eq!(bus.decoder.unit_name(Station::serial(1)), Some("rsg45"));
}

#[test]
fn polls_suggest_a_dictionary_once_and_never_apply_it() {
    assert_eq!(suggestion(&[(1, &[0, 500, 0, 400, 0, 401]), (33, &[0x8000, 7])]).unwrap(), "ducati");
    assert_eq!(suggestion(&[(200, &[0x80, 0x42A4, 0xF1DE, 0x80, 0x4130, 0])]).unwrap(), "rsg45");
    assert_eq!(suggestion(&[(5000, &[2229, 2264]), (5300, &[2, 2])]).unwrap(), "winecap");
    assert_eq!(suggestion(&[(0, &[0, 0x4130]), (2000, &[0x0A06, 0x080A, 0x2803])]).unwrap(), "lsi-elog");
}

#[test]
fn ordinary_polls_suggest_nothing() {
    assert_eq!(suggestion(&[(0, &[0; 10])]), None);
    assert_eq!(suggestion(&[(1000, &[1, 2]), (1002, &[3, 4]), (1004, &[5, 6])]), None);
    assert_eq!(suggestion(&[(0, &[0x4366, 0, 0x4367, 0, 0x4365, 0x8000, 0x4248, 0])]), None);
    assert_eq!(suggestion(&[(1, &[230, 231, 229, 50, 12, 13, 11, 0])]), None);
    assert_eq!(suggestion(&[(5000, &[1, 2, 3, 4]), (12345, &[1])]), None);
}
