use super::*;

const CHANNEL_TABLES: [u16; 4] = [2100, 3100, 7100, 8100];

#[test]
fn every_channel_of_every_logger_takes_its_own_scale() {
    let mut bus = Bus::of("winecap");
    let unscaled = bus.read(6405, &[1234]);
    assert_eq!(unscaled.shown(), ["logger 5 channel 1 = 1234 [raw]"]);
    assert!(unscaled.note("logger 5 channel 1").contains("logger 5 channel 1 gain exponent (holding 3405)"));
    for (channel, table) in (1..).zip(CHANNEL_TABLES) {
        bus.read(table + 100, &(0..40).collect::<Vec<_>>()).assert_clean();
        bus.read(table + 200, &[channel; 40]);
        bus.read(table + 300, &[-2i16 as u16; 40]);
    }
    for (channel, table) in (0..).zip(CHANNEL_TABLES) {
        for (address, what) in
            [(6200 + 200 * channel, ""), (table + 500, " threshold 1"), (table + 600, " threshold 2")]
        {
            let value = |logger: i32| f64::from((logger - 1000) * i32::from(channel + 1)) / 100.0;
            let expected: Vec<_> =
                (0..40).map(|n| format!("logger {n} channel {channel}{what} = {}", value(n))).collect();
            assert_eq!(bus.read(address, &[-1000i16 as u16; 40]).shown(), expected);
        }
    }
    assert_eq!(
        bus.read(2800, &[50, 50]).shown(),
        ["logger 0 channel 0 rising delta = 0.5", "logger 1 channel 0 rising delta = 0.5 [uncertain]"]
    );
}

#[test]
fn every_table_is_named_to_its_last_member() {
    let mut bus = Bus::of("winecap");
    let channels = CHANNEL_TABLES.into_iter().flat_map(|table| (0..9).map(move |index| table + 100 * index));
    let others = [0, 300, 400, 500, 600, 700, 800, 900, 5000, 5300, 5400, 5500, 5800, 5900];
    let tables = channels.chain((62..70).map(|hundreds| 100 * hundreds)).chain(others).map(|start| (start, 40));
    for (start, count) in tables.chain([(100, 80), (1300, 80), (5600, 14), (1200, 10), (4503, 2), (4000, 6)]) {
        let heard = bus.read(start, &vec![1; count.into()]);
        heard.assert_clean();
        assert!(
            heard.values.iter().all(|value| !value.name.starts_with("holding") && value.quality != Quality::Partial)
        );
        bus.ask(3, start + count, 1).assert_flagged("undefined-address", "does not list");
    }
}

#[test]
fn a_new_logger_at_an_old_index_inherits_no_scale() {
    let mut bus = Bus::of("winecap");
    for (address, content) in [(102, &[0, 7][..]), (2201, &[0]), (2301, &[3]), (2401, &[0]), (102, &[0, 7])] {
        bus.read(address, content);
    }
    assert_eq!(bus.read(6201, &[5]).shown(), ["logger 1 channel 0 = 15"]);
    bus.read(102, &[0, 8]);
    assert_eq!(bus.read(6201, &[5]).shown(), ["logger 1 channel 0 = 5 [raw]"]);
}

#[test]
fn states_and_flags_rate_later_values() {
    use Quality::{Good, Invalid, Raw, Stale};
    let mut bus = Bus::at_site("winecap", "channels.'output 1'.kind = 'co2'");
    bus.read(5300, &[2, 3, 4, 0, 2, 2]);
    bus.read(5904, &[0x0100]);
    let qualities: Vec<_> = bus.read(5000, &[1; 6]).values.iter().map(|value| value.quality).collect();
    assert_eq!(qualities, [Good, Stale, Stale, Invalid, Invalid, Raw]);
    let flags = bus.read(6500, &[0x05CB]).shown();
    let flags: Vec<_> = flags.iter().map(|flag| flag.trim_start_matches("logger 0 channel 1 ")).collect();
    let expected = [
        "threshold sample = on",
        "regular sample = off",
        "sensor fault = on",
        "write pending = on",
        "writable = on",
        "alarm = 2 (critical)",
        "alarm is of the maximum = on",
        "alarm event = on",
    ];
    assert_eq!(flags, expected);
    assert_eq!(bus.read(6400, &[9]).shown(), ["logger 0 channel 1 = invalid"]);
}

#[test]
fn what_the_base_station_does_not_accept_is_flagged() {
    let mut bus = Bus::of("winecap");
    bus.write(5000, &[1]).assert_flagged("wrong-access", "output 1");
    bus.write(303, &[32400]).assert_clean();
    bus.write(403, &[32401]).assert_flagged("out-of-range", "threshold interval");
    bus.set(6, 300, 1).assert_flagged("unsupported-request", "function 6");
    bus.read(5900, &[0x0C]).assert_flagged("device-rule", "alarm level 3");
    bus.write(6204, &[1]).assert_clean();
    bus.read(6304, &[0, 0x40]);
    bus.write(6204, &[1]).assert_flagged("wrong-access", "not an actuator");
    bus.write(6205, &[1]).assert_clean();
}

#[test]
fn changes_must_be_committed_and_confirmed_in_time() {
    let mut bus = Bus::of("winecap");
    bus.write(303, &[60, 60]);
    bus.write(503, &[0x80, 0]);
    bus.wait(61);
    let heard = bus.read(503, &[0x80]);
    assert_eq!(heard.codes(), ["wrong-procedure"]);
    heard.assert_flagged("wrong-procedure", "logger 4 was changed");
    bus.read(6300, &[0x80, 0x80]);
    bus.wait(590);
    bus.read(503, &[0x80]).assert_clean();
    bus.read(6301, &[0]);
    bus.wait(20);
    bus.read(503, &[0x80]).assert_flagged("overdue", "logger 3");
    let pending = bus.read(6300, &[0x80, 0x80]);
    assert_eq!(pending.codes(), ["overdue"]);
    pending.assert_flagged("overdue", "logger 0 channel 0");
}

/// Records a minute apart; the last is offline. The rest of the frame is FF.
fn history_frame(sequence: u16, channels: usize, records: u32) -> Vec<u16> {
    let mut frame = sequence.to_be_bytes().to_vec();
    for record in 0..records {
        frame.push(0);
        frame.extend((1_265_328_000 + 60 * record).to_be_bytes());
        frame.extend([if record + 1 == records { 0xC4 } else { 0xE0 }, 0xC4, 0xB5]);
        frame.extend((0..channels).flat_map(|channel| [0x02, 0, 0xFF, 10 * record as u8 + channel as u8]));
    }
    frame.resize(242, 0xFF);
    words(&frame)
}

fn begin_download(bus: &mut Bus, channels: u16, start: u32) {
    bus.read(2, &[channels]);
    bus.read(104, &[1, 0xA202]);
    bus.write(4000, &[0, 0, 1, 0xA202]);
    bus.write(4004, &words(&start.to_be_bytes()));
}

#[test]
fn history_is_cut_into_records_by_the_loggers_channel_count() {
    for (channels, records) in [(1, 20), (2, 15), (3, 12), (4, 10), (4, 3)] {
        let mut bus = Bus::of("winecap");
        begin_download(&mut bus, channels as u16, 0);
        let heard = bus.read(4100, &history_frame(1, channels, records));
        heard.assert_clean();
        assert_eq!(heard.value("history records").to_string(), records.to_string());
        let last = format!("logger 2 history {records}");
        let time = format!("2010-02-05T00:{:02}:00Z", records - 1);
        assert_eq!(heard.value(&format!("{last} time")).to_string(), time);
        assert_eq!(heard.value(&format!("{last} battery")).to_string(), "6");
        let reading = heard.value(&format!("{last} channel {}", channels - 1));
        assert_eq!(reading.to_string(), (10 * (records as i32 - 1) + channels as i32 - 257).to_string());
        assert!(reading.note.as_ref().unwrap().contains(&time));
        assert_eq!(
            heard.value("logger 2 history resumes at").to_string(),
            format!("2010-02-05T00:{:02}:00Z", records - 2)
        );
    }
}

#[test]
fn history_without_its_context_is_raw_and_says_why() {
    let mut bus = Bus::of("winecap");
    assert!(bus.read(4100, &history_frame(1, 1, 20)).note("holding 4101").ends_with("(holding 4000-4003)"));
    bus.write(4000, &[0, 0, 0, 9]);
    assert!(bus.read(4100, &history_frame(1, 1, 20)).note("holding 4220").contains("MAC 9 in the list"));
}

#[test]
fn a_download_alternates_and_its_repeats_add_no_records() {
    let mut bus = Bus::of("winecap");
    begin_download(&mut bus, 1, 0);
    bus.read(4100, &history_frame(0xFFFF, 1, 20)).assert_clean();
    assert_eq!(bus.read(4300, &history_frame(0, 1, 0)).shown()[2], "history records = 0 (end of the download)");
    let repeat = bus.read(4100, &history_frame(0xFFFF, 1, 20));
    repeat.assert_clean();
    assert_eq!(repeat.shown()[1..], ["history frame repeated = on", "history records = 20"]);
    bus.read(4100, &history_frame(0xFFFF, 1, 20)).assert_flagged("wrong-procedure", "twice running");
    bus.read(4300, &history_frame(2, 1, 20)).assert_flagged("wrong-procedure", "from 0 to 2");
    begin_download(&mut bus, 1, 1_265_328_000 + 19 * 60);
    let wrong = bus.read(4300, &history_frame(1, 1, 20)[..100]);
    for words in ["begins with the second", "starts later", "100 registers"] {
        wrong.assert_flagged("wrong-procedure", words);
    }
}
