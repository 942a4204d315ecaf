use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::conversation::{Exchange, Outcome};
use crate::model::{Frame, Noise, NoiseReason, Quality, Reading, Timestamp, Value};
use crate::protocol::{Message, Quirks, Role, rtu};

/// 2025-06-15T15:06:40Z.
const START: Timestamp = Timestamp::from_nanos(1_750_000_000_000_000_000);

fn exchange(n: u64, unit: u8, request: &[u8], reply: Option<(&[u8], u64)>) -> Exchange {
    let frame = |n, pdu, role| Frame::new(n, Message::rtu(&rtu::encode(unit, pdu), role, Quirks::empty()));
    let time = Some(START + Duration::from_secs(n));
    let request = Frame { time, end: time, ..frame(n, request, Role::Request) };
    let response = reply.map(|(pdu, millis)| Frame {
        time: time.map(|time| time + Duration::from_millis(millis)),
        request: Some((&request).into()),
        ..frame(n + 1, pdu, Role::Response)
    });
    let outcome = response.as_ref().map_or(Outcome::Timeout, Outcome::of_frame);
    Exchange { request: Some(request), response, outcome }
}

/// Each entry with the letter by which the tests know it.
fn traffic() -> Vec<(char, Entry)> {
    let mut named = exchange(9, 31, &[4, 0, 0, 0, 1], Some((&[4, 2, 0, 1], 5)));
    named.response.as_mut().unwrap().decoded = Some(vec![
        Value { unit: Some("W".into()), ..Value::new("active_power", Reading::Number(-1520.5)) },
        Value { label: Some("Auto run".into()), ..Value::new("mode", Reading::Integer(2)) },
        Value { quality: Quality::Invalid, ..Value::new("flow rate", Reading::Invalid) },
        Value::new("alarm[2]", Reading::Bool(true)),
    ]);
    let (bytes, reason) = (vec![0xFF], NoiseReason::Stray);
    vec![
        ('r', Entry::Exchange(exchange(1, 3, &[3, 0, 100, 0, 2], Some((&[3, 4, 0, 7, 1, 244], 10))))),
        ('w', Entry::Exchange(exchange(3, 4, &[6, 0, 16, 0, 1], Some((&[6, 0, 16, 0, 1], 80))))),
        ('t', Entry::Exchange(exchange(5, 9, &[1, 0, 0, 0, 8], None))),
        ('x', Entry::Exchange(exchange(6, 3, &[3, 1, 0, 0, 1], Some((&[0x83, 2], 20))))),
        ('n', Entry::Noise(Noise { n: 8, time: None, end: None, link: None, bytes, reason, line_errors: 0 })),
        ('v', Entry::Exchange(named)),
    ]
}

fn assert_selects(expected: &str, spellings: &[&str]) {
    for text in spellings {
        let filter = Filter::parse(text).unwrap_or_else(|error| panic!("{error}"));
        let matching = traffic().into_iter().filter(|(_, entry)| filter.matches(entry, &Decoder::default()));
        assert_eq!(matching.map(|(letter, _)| letter).collect::<String>(), expected, "{text}");
    }
}

#[test]
fn units_and_functions_are_found_however_they_are_spelt() {
    assert_selects("rx", &["unit == 3", "unit=3", "unit 3", "UNIT:3", "slave eq 0x03", "unit3", "mbrtu.unit_id==3"]);
    assert_selects("rwx", &["unit 3,4", "unit 3-4", "unit 1..4", "unit in (3, 4)", "unit in {3 4}", "unit in [3,4]"]);
    assert_selects("rwx", &["unit 3 or 4", "unit<9", "unit <= 4", "unit between 2 and 5", "units 3 to 4"]);
    assert_selects("wtv", &["unit != 3", "unit not in (3)", "unit is not 3", "unit > 3"]);
    assert_selects("wtnv", &["not unit 3", "!(unit==3)"]);
    assert_selects(
        "w",
        &["fc 6", "fc6", "fc 06h", "function write register", "fc 'write register'", "writes", "fc write"],
    );
    assert_selects("rx", &["function == read_holding_registers", "modbus.func_code == 3"]);
    assert_selects(
        "",
        &["fc write-registers", "unit boiler room", "unit == \"boiler\"", "host ::1", "ip == 10.0.0.1:502"],
    );
}

#[test]
fn every_condition_in_the_manual_parses() {
    let section = include_str!("../../docs/filter.md").split("\n## ").find(|text| text.starts_with("Conditions"));
    let cells = section.unwrap().lines().filter_map(|row| row.split('|').nth(1));
    let examples: Vec<_> = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert!(examples.len() > 50);
    for text in examples {
        assert!(Filter::parse(text).is_ok(), "{text}");
    }
}

#[test]
fn an_address_matches_any_request_that_covers_it() {
    assert_selects("r", &["address 101", "register 90-100", "holding 0x65", "holding register 100", "count 2"]);
    assert_selects("", &["address 102", "input 100", "holding 100 == 500"]);
    assert_selects("t", &["coil", "table coils", "coil 7"]);
    assert_selects("r", &["holding 101 == 500", "reg 100 < 8", "value > 499", "value \"holding 101\" = 500"]);
}

#[test]
fn outcomes_stand_alone_or_follow_their_field() {
    assert_selects("t", &["timeout", "timeouts", "outcome == timeout", "unanswered", "request and no reply"]);
    assert_selects("x", &["exception", "exception 2", "exception == illegal data address", "outcome exception"]);
    assert_selects("", &["exception != 2", "noise garbage", "crc", "quirk", "quirk crc-zero", "retry"]);
    assert_selects("txn", &["error", "not ok", "outcome in (timeout, exception, noise)", "outcome != ok"]);
    assert_selects("n", &["noise", "noise stray", "type noise", "length 1", "frame 8"]);
    assert_selects("rwxv", &["role response", "role == reply"]);
    assert_selects("r", &["bytes 01 f4", "hex contains 0701F4", "bytes \"07:01\"", "n 2"]);
}

#[test]
fn latency_and_time_compare() {
    assert_selects("w", &["latency > 50ms", "latency>0.05 s", "latency 50-90ms", "latency >= 80000us"]);
    assert_selects("rx", &["latency 10ms..20ms", "latency between 10 and 20 ms"]);
    assert_selects("xv", &["time > 2025-06-15T15:06:45.5Z", "after \"2025-06-15 17:06:46+02:00\""]);
    assert_selects("wt", &["time 2025-06-15T15:06:43Z..2025-06-15T15:06:45Z"]);
    let local = |seconds| (START + Duration::from_secs(seconds)).to_utc().with_timezone(&chrono::Local);
    let (third, fifth) = (local(3).format("%T"), local(5).format("%T"));
    assert_selects("wt", &[&format!("time {third}-{fifth}"), &format!("since {third} and time <= {fifth}")]);
    assert_selects("rwtxv", &[&format!("time {fifth}-{third}"), &format!("time {}", local(0).format("%F"))]);
}

#[test]
fn values_are_found_by_name_and_reading() {
    assert_selects("v", &["active_power < -1000", "Active Power<0", "value active-power", "name ~ pow", "\"power\""]);
    assert_selects("v", &["active_power in -1600..-1500 W", "active* < -1.5kW"]);
    assert_selects("v", &["mode == 2", "mode = auto run", "mode != manual", "mode ~ run", "alarm[2] == on"]);
    assert_selects("v", &["'flow rate' is invalid", "value flow_rate invalid", "invalid", "mode in [off, auto_run]"]);
    assert_selects("", &["active_power < -2 kW", "active_power < 0 V", "mode != 2", "flow_rate > 0", "name power"]);
}

#[test]
fn not_binds_before_and_before_or() {
    assert_selects("tx", &["timeout or unit 3 and not ok", "timeout || (unit==3 && !ok)", "timeout | unit 3 error"]);
    assert_selects("x", &["(timeout or unit 3) and fc 3 and exception", "exception unit 3"]);
    assert_selects("rwtxnv", &["", "  ", "all"]);
}

#[test]
fn a_mistake_has_a_column_and_a_hint() {
    for (text, column, hint) in [
        ("unit 3 and tiemout", 12, "did you mean \"timeout\"?"),
        ("unti == 3", 1, "did you mean \"unit\"?"),
        ("outcome tmeout", 9, "did you mean \"timeout\"?"),
        ("voltage", 1, "put it in quotes"),
        ("unit ==", 8, "unit 3"),
        ("unit 300", 6, "255"),
        ("unit 9-3", 6, "lower end"),
        ("unit 3,", 8, "unit 3"),
        ("latency > 50", 13, "50ms or 50s"),
        ("(unit 3", 1, "add )"),
        ("unit 3)", 7, "take it out"),
        ("unit 3 and", 11, "try:"),
        ("and unit 3", 1, "try:"),
        ("'più' > 1 or 7", 14, "unit 7"),
        ("name \"abc", 6, "end the text"),
        ("time > 25:00", 8, "23:59"),
        ("time > 10s", 8, "14:30"),
    ] {
        let error = Filter::parse(text).unwrap_err();
        assert!(error.column == column && error.hint.contains(hint), "{error}");
    }
    assert_eq!(
        Filter::parse("'\u{1b}' and tiemout").unwrap_err().to_string(),
        "unknown word \"tiemout\" at column 9\n  '\\u{1b}' and tiemout\n               ^\ndid you mean \"timeout\"?"
    );
}

#[test]
fn depth_and_length_are_limited() {
    let nested = |depth| format!("{}ok{}", "(".repeat(depth), ")".repeat(depth));
    assert!(Filter::parse(&nested(expression::DEEPEST)).is_ok());
    assert!(Filter::parse(&nested(expression::DEEPEST + 1)).unwrap_err().message.contains("nested"));
    assert!(Filter::parse(&"!".repeat(10_000)).unwrap_err().message.contains("nested"));
    assert!(Filter::parse(&"ok ".repeat(10_000)).unwrap_err().message.contains("longer"));
}

#[test]
fn a_request_alone_settles_what_its_reply_cannot_change() {
    let request = Entry::Exchange(Exchange::new(exchange(1, 3, &[3, 0, 0, 0, 1], None).request.unwrap()));
    let foresee = |text| Filter::parse(text).unwrap().foresee(&request, &Decoder::default());
    assert_eq!(["unit 3", "unit 3 or timeout", "not fc 4"].map(foresee), [Some(true); 3]);
    assert_eq!(["unit 4 and timeout", "noise"].map(foresee), [Some(false); 2]);
    assert_eq!(["unit 3 and timeout", "not ok", "latency > 1ms"].map(foresee), [None; 3]);
}

proptest! {
    #[test]
    fn any_run_of_tokens_parses_or_is_refused_with_a_reason(
        text in "(unit|fc|time|value|holding|noise|host|bytes|é|x| | |not|or|in|==|!=|<|\\(|\\)|\\[|\\]|\"|,|-|\\.|:|0|12|ms){0,9}"
    ) {
        if let Err(error) = Filter::parse(&text) {
            prop_assert!(error.message != "this is not a filter" && error.to_string().contains('^'), "{error}");
        }
    }
}

#[test]
fn a_name_that_no_dictionary_has_gets_a_warning() {
    let mut decoder = Decoder::default();
    let warnings = |text: &str, decoder: &Decoder| Filter::parse(text).unwrap().unknown_names(decoder);
    assert_eq!(warnings("frequency > 5 or 'history sequence' > 1", &decoder), [""; 0]);
    assert_eq!(warnings("frequncy > 5", &decoder).len(), 1);

    let text = "[[register]]\naddress = 0\nname = 'temperature'\nfields = [{ bit = 0, name = 'door open' }]";
    decoder.assign_text(Some(1), "room.toml", text).unwrap();
    for text in ["Temperature < 5", "door_open == on", "name ~ temp", "'holding 7' > 1", "vendor ~ acme", "value > 1"] {
        assert_eq!(warnings(text, &decoder), [""; 0], "{text}");
    }
    for text in ["temprature < 5", "ok and not temprature is invalid", "name temprature", "'temprature'"] {
        assert!(warnings(text, &decoder)[0].ends_with("did you mean `temperature`?"), "{text}");
    }
    assert_eq!(warnings("frequency > 5 or 'input voltage' > 1 or 'input 120' > 1", &decoder).len(), 2);
}
