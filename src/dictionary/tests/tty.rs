use super::*;
use crate::model::{Noise, NoiseReason};
use crate::protocol::lsi_tty;

fn sealed(text: &str) -> String {
    format!("{text}[{:02X}]\r\n", lsi_tty::checksum(text.as_bytes()))
}

fn noise(bus: &mut Bus, text: &str) {
    bus.frames += 1;
    let (bytes, reason) = (text.into(), NoiseReason::Garbage);
    let noise = Noise { n: bus.frames, time: None, end: None, link: None, bytes, reason, line_errors: 0 };
    bus.decoder.decode(&mut Record::Noise(noise));
}

/// A command, if there is one, and the lines after it.
fn talk(bus: &mut Bus, command: &str, lines: &[&str]) -> Heard {
    let mut heard = Heard::default();
    let letter = command.as_bytes().get(2).copied();
    let asked =
        letter.map(|letter| bus.hear(Message::lsi_tty(command.as_bytes(), Role::Request, 1, letter), None, &mut heard));
    for line in lines {
        bus.hear(
            Message::lsi_tty(line.as_bytes(), Role::Response, 1, letter.unwrap_or(b'I')),
            asked.clone(),
            &mut heard,
        );
    }
    heard
}

#[test]
fn every_reply_is_decoded_without_a_dictionary() {
    let mut bus = Bus::bare();
    let identity = talk(&mut bus, "A1S\r", &[&sealed("1SM:305/001;V:02.08.01;S:0803/0012")]).shown();
    assert_eq!(
        identity[1..],
        ["model = 305/001", "firmware = 02.08.01", "factory serial = 0803", "user serial = 0012"]
    );
    let diagnostics =
        talk(&mut bus, "A1D\r", &[&sealed("1DL:012 03:04:05;S:18/05/01 08:00:00;C:18/02/30 14:30:15;E:1A0")]);
    let expected =
        ["lifetime = 1047845 s", "statistics reset = 2018-05-01T08:00:00", "clock = invalid", "error code = 416"];
    assert_eq!(diagnostics.shown()[1..], expected);
    let clock = talk(&mut bus, "A1TP18-12-31_23.59.58\r", &["Ok\r\n"]).shown();
    assert_eq!(
        clock,
        ["command = T (set the clock)", "mode = progressive", "clock = 2018-12-31T23:59:58", "result = ok"]
    );
}

#[test]
fn measures_continue_over_lines_and_take_the_sites_names() {
    let mut bus = Bus::at_site("lsi-elog", "channels.'measure 26' = { name = 'wind', unit = 'm/s', decimals = 1 }");
    let heard = talk(&mut bus, "A1I\r", &[&sealed(&format!("1I{}", "1;".repeat(25))), &sealed("M251I2.5;Err;-999999")]);
    heard.assert_clean();
    assert_eq!(
        heard.shown()[25..],
        ["measure 25 = 1", "wind = 2.5 m/s", "measure 27 = invalid", "measure 28 = invalid"]
    );
    talk(&mut bus, "", &[&sealed("1I1"), &sealed("1IM50;1")]).assert_flagged("device-rule", "continues at measure 51");
}

#[test]
fn damage_and_misuse_are_flagged() {
    let mut bus = Bus::bare();
    noise(&mut bus, &sealed("1I20.5").replace("20.5", "28.5"));
    talk(&mut bus, "", &[&sealed("1I20.5")]).assert_flagged("tty-checksum", "record 1");
    talk(&mut bus, "A1X\r", &["Err\r\n"]).assert_flagged("unsupported-request", "command X");
    talk(&mut bus, "A1TI18/13/01 00:00:00\r", &[]).assert_flagged("out-of-range", "clock");
    talk(&mut bus, "A1M\r", &["Err\r\n"]);
    talk(&mut bus, "", &[&sealed("1I1")]).assert_clean();
    talk(&mut bus, "A1M\r", &["OK\r\n"]);
    talk(&mut bus, "", &[&sealed("1I1")]).assert_flagged("device-rule", "told to stop");
}

#[test]
fn a_command_must_not_overlap_a_spontaneous_line() {
    let mut bus = Bus::bare();
    talk(&mut bus, "", &[&sealed("1I1")]);
    bus.now = bus.now - Duration::from_millis(15);
    assert_eq!(talk(&mut bus, "A1D\r", &[]).codes(), ["tty-overlap"]);
    noise(&mut bus, "A1");
    assert_eq!(talk(&mut bus, "", &[&sealed("1I1")]).codes(), ["tty-overlap"]);
}
