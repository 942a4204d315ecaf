use super::*;

const LIMITS: u16 = 3216;
const BATCHES: u16 = 3088;

fn rated(status: u16, value: f32) -> Vec<u16> {
    [vec![status], words(&value.to_be_bytes())].concat()
}

fn mail(bus: &mut Bus, address: u16, function: u8, number: u8, text: &str) -> Heard {
    bus.write(address, &words(&[&[function, number], text.as_bytes()].concat()))
}

#[test]
fn every_channel_of_every_block() {
    let mut bus = Bus::of("rsg45");
    let blocks = [
        ("universal", "", 40, 200),
        ("universal", " total", 40, 800),
        ("digital", " total", 20, 1300),
        ("maths", "", 12, 1500),
        ("maths", " total", 12, 1700),
    ];
    for (group, total, count, start) in blocks {
        for index in 0..count {
            let (name, number) = (format!("{group} {}{total}", index + 1), f32::from(start + index) + 0.5);
            let expected = [format!("{name} status = 128 (OK)"), format!("{name} = {number}")];
            assert_eq!(bus.read(start + 3 * index, &rated(0x80, number)).shown(), expected);
            let double = [vec![0x80], words(&f64::from(number).to_be_bytes())].concat();
            assert_eq!(bus.read(5000 + start + 5 * index, &double).shown(), expected);
        }
    }
    for (group, count, single, double, status) in [("universal", 40, 4000, 8000, 6800), ("maths", 12, 4200, 8400, 6900)]
    {
        for index in 0..count {
            let name = format!("{group} {}", index + 1);
            assert_eq!(bus.read(single + 2 * index, &words(&0.1f32.to_be_bytes())).shown(), [format!("{name} = 0.1")]);
            assert_eq!(bus.read(double + 4 * index, &words(&0.1f64.to_be_bytes())).shown(), [format!("{name} = 0.1")]);
            assert_eq!(bus.read(status + index, &[1]).shown(), [format!("{name} status = 1 (open circuit)")]);
        }
    }
}

#[test]
fn the_status_rates_the_value_and_differs_by_direction() {
    use Quality::{Good, Invalid, Uncertain};
    let mut bus = Bus::of("rsg45");
    let cases = [
        (1, Invalid, Invalid),
        (5, Invalid, Invalid),
        (0x3F, Invalid, Invalid),
        (0x43, Uncertain, Uncertain),
        (0x83, Good, Good),
        (0xFF, Uncertain, Good),
    ];
    for (status, read, written) in cases {
        assert_eq!(bus.read(200, &rated(status, 1.0)).value("universal 1").quality, read, "{status}");
        assert_eq!(bus.write(200, &rated(status, 1.0)).value("universal 1").quality, written, "{status}");
    }
    assert_eq!(bus.read(201, &rated(0, 1.0)[1..]).note("universal 1"), "its status is outside this frame");
}

#[test]
fn a_limit_bit_is_listed_from_when_it_is_first_set() {
    let mut bus = Bus::of("rsg45");
    assert_eq!(
        bus.read(200, &rated(0x0280, 7.5)).shown()[1..],
        ["universal 1 limit 2 violated = on", "universal 1 = 7.5"]
    );
    assert_eq!(
        bus.read(200, &rated(0x0080, 7.5)).shown()[1..],
        ["universal 1 limit 2 violated = off", "universal 1 = 7.5"]
    );
}

#[test]
fn states_relays_and_text() {
    let mut bus = Bus::of("rsg45");
    assert_eq!(bus.set(6, 1219, 1).shown(), ["digital 20 = on"]);
    assert_eq!(bus.read(1240, &[0, 8]).shown()[18..], ["digital 19 = off", "digital 20 = on"]);
    assert_eq!(bus.read(1800, &[0x800]).shown()[11..], ["maths 12 state = on"]);
    assert_eq!(bus.read(3152, &[0x800]).shown()[11..], ["relay 12 = on"]);
    assert_eq!(bus.set(6, 3152, 0x0601).shown(), ["relay to switch = 6", "relay state = 1 (active)"]);
    let text = bus.write(3024, &words(b"ABCDE"));
    text.assert_clean();
    assert_eq!(text.shown(), ["event text = ABCDE"]);
}

#[test]
fn the_limit_mailbox_reads_as_a_status_or_a_record() {
    let mut bus = Bus::of("rsg45");
    assert_eq!(bus.read(LIMITS, &[0; 8]).shown(), ["limit mailbox status = 0 (OK) [uncertain]"]);
    bus.set(6, LIMITS, 0x0401);
    let record = bus.read(LIMITS, &[0x0710, 0xC974, 0x23F0, 10, 1, 0x869F, 0x42F6, 0xE666]).shown();
    let expected = [
        "limit number = 7",
        "limit 7 type = 16 (inside a band)",
        "limit 7 value = -999999",
        "limit 7 span = 10 s",
        "limit 7 delay = 99999 s",
        "limit 7 value 2 = 123.45",
    ];
    assert_eq!(record, expected);
    assert_eq!(bus.read(LIMITS, &[0x0701, 0x42B5]).values[2].quality, Quality::Partial);
    bus.exchange(&request(6, &[LIMITS, 0x04FF]), &[]);
    assert_eq!(bus.read(LIMITS, &[0; 8]).shown()[0], "limit number = 0 (no limit is active)");
    bus.set(6, LIMITS, 0x04FF).assert_clean();
    assert_eq!(bus.read(LIMITS, &[0; 8]).shown(), ["limit mailbox status = 0 (OK)"]);
}

#[test]
fn limits_are_changed_between_begin_and_accept() {
    let mut bus = Bus::of("rsg45");
    assert_eq!(mail(&mut bus, LIMITS, 3, 1, "5").breaches[0].severity, crate::model::Severity::Info);
    mail(&mut bus, LIMITS, 1, 0x2A, "").assert_clean();
    let change = mail(&mut bus, LIMITS, 3, 4, "20;;60;50");
    change.assert_clean();
    assert_eq!(change.shown()[2..], ["limit 4 value = 20", "limit 4 delay = 60 s", "limit 4 value 2 = 50"]);
    for (number, text, words) in
        [(61, "1", "no limit 61"), (1, ";61", "span"), (1, ";;100000", "delay"), (1, "5,2", "no number")]
    {
        mail(&mut bus, LIMITS, 3, number, text).assert_flagged("out-of-range", words);
    }
    mail(&mut bus, LIMITS, 5, 1, &"r".repeat(30)).assert_clean();
    mail(&mut bus, LIMITS, 5, 1, &"r".repeat(31)).assert_flagged("out-of-range", "over 30");
    mail(&mut bus, LIMITS, 6, 1, "").assert_flagged("out-of-range", "no function 6");
    mail(&mut bus, LIMITS, 2, 0x2A, "").assert_clean();
    mail(&mut bus, LIMITS, 3, 1, "5").assert_flagged("wrong-procedure", "without");
}

#[test]
fn batches_are_edited_only_while_stopped() {
    let mut bus = Bus::of("rsg45");
    let start = mail(&mut bus, BATCHES, 1, 2, "OP7;Maria Rossi");
    assert_eq!(
        start.shown(),
        ["batch function = 1 (start)", "batch = 2", "batch 2 user ID = OP7", "batch 2 user name = Maria Rossi"]
    );
    mail(&mut bus, BATCHES, 4, 1, "other").assert_clean();
    mail(&mut bus, BATCHES, 4, 2, "late").assert_flagged("wrong-procedure", "batch 2");
    mail(&mut bus, BATCHES, 2, 2, "");
    assert_eq!(mail(&mut bus, BATCHES, 6, 2, "1.23E-2").shown()[2], "batch 2 preset counter = 0.0123");
    mail(&mut bus, BATCHES, 1, 3, "");
    assert_eq!(bus.read(BATCHES, &[4]).shown(), ["batch mailbox status = 4 (batch not configured)"]);
    mail(&mut bus, BATCHES, 3, 3, "never started").assert_clean();
    assert_eq!(bus.read(BATCHES, &[0, 0, 1]).shown()[4], "batch 4 state = 1 (running)");
    mail(&mut bus, BATCHES, 5, 4, "42").assert_flagged("wrong-procedure", "batch 4");
}

#[test]
fn what_the_recorder_does_not_accept_is_flagged() {
    let mut bus = Bus::of("rsg45");
    bus.ask(3, 200, 124).assert_flagged("request-limit", "allows 123");
    bus.write(800, &rated(0x80, 1.0)).assert_flagged("wrong-access", "universal 1 total");
    bus.ask(3, 3024, 1).assert_flagged("wrong-access", "event text");
    for address in [200, 5201, 1240, 3024, BATCHES] {
        bus.set(6, address, 0x0101).assert_flagged("unsupported-request", "function 6");
    }
    bus.write(3024, &[0x4141; 21]).assert_flagged("out-of-range", "over 40");
    bus.set(6, 3152, 0x0D01).assert_flagged("out-of-range", "relay to switch");
    let cases = [
        (1, 5, String::new(), "no batch 5"),
        (2, 1, "123456789;x".into(), "user ID has over 8"),
        (2, 1, format!("x;{}", "n".repeat(21)), "user name has over 20"),
        (3, 1, "i".repeat(31), "over 30"),
        (6, 1, "123456789".into(), "over 8"),
        (6, 1, "-1".into(), "negative"),
    ];
    for (function, batch, text, words) in cases {
        mail(&mut bus, BATCHES, function, batch, &text).assert_flagged("out-of-range", words);
    }
}

#[test]
fn a_written_channel_must_be_refreshed_within_the_sites_timeout() {
    let mut bus = Bus::at_site("rsg45", "settings.timeout = 10");
    for _ in 0..3 {
        bus.write(203, &rated(0x80, 1.0)).assert_clean();
        bus.wait(9);
    }
    bus.wait(2);
    bus.ask(3, 200, 3).assert_flagged("overdue", "universal 2");
    bus.ask(3, 200, 3).assert_clean();
}
