use super::*;
use crate::dictionary::Trial;
use crate::model::{Link, Payload, Station, Transport};
use crate::protocol::{Block, Table};

fn one(keys: &str, content: &[u16]) -> String {
    let mut bus = Bus::with_text(&format!("[[register]]\naddress = 0\nname = 'x'\n{keys}"));
    bus.read(0, content).shown().join(", ")
}

#[test]
fn every_type_decodes() {
    let cases: [(&str, &[u16], &str); 19] = [
        ("type = 'i64'\norder = 'CDAB'", &[0xFFFE, 0xFFFF, 0xFFFF, 0xFFFF], "-2"),
        ("type = 'UINT64'", &[0xFFFF; 4], "18446744073709551615"),
        ("type = 'sm16'\nscale = 0.1\noffset = -40\nunit = '°C'", &[0x8005], "-40.5 °C"),
        ("type = 'bcd32'\norder = 'DCBA'", &[0x7856, 0x3412], "12345678"),
        ("type = 'bcd16'", &[0x12A4], "invalid"),
        ("type = 'bcd16'\ninvalid = 9999", &[0x9999], "invalid"),
        ("type = 'f32'\nscale = 1000", &[0x3DCC, 0xCCCD], "100"),
        ("type = 'f32'\ninvalid = 3.40282347e38", &[0x7F7F, 0xFFFF], "invalid"),
        ("type = 'f64'", &[0x7FF0, 0, 0, 0], "invalid"),
        ("type = 'i16'\ninvalid = 32768", &[0x8000], "invalid"),
        ("invalid = -1", &[0xFFFF], "invalid"),
        ("type = 'bool'", &[0x0100], "on"),
        ("type = 'text'\nlength = 3\norder = 'BADC'", &[0x6950, 0x21F9], "Più"),
        ("type = 'epoch32'\nsince = 2000\nutc = false", &[0, 61], "2000-01-01T00:01:01"),
        ("type = 'bcd-time'\nlayout = 'dd MM yy --'", &[0x2902, 0x24FF], "2024-02-29T00:00:00"),
        ("labels = { '-3--1' = 'low', '1-3' = 'on' }\ntype = 'i16'", &[0xFFFE], "-2 (low)"),
        ("labels = { 0 = 'off' }", &[4], "4 (unknown)"),
        ("labels = { 0 = 'never' }\nunit = 's'", &[4], "4 s"),
        ("formula = '-2 ^ 2 + max(raw, 1) % 4 * 10 ^ -1 - (1 - 2 - 3)'", &[7], "0.3"),
    ];
    for (keys, content, expected) in cases {
        assert_eq!(one(keys, content), format!("x = {expected}"), "{keys}");
    }
}

#[test]
fn addresses_are_taken_as_the_manual_numbers_them() {
    let registers = "register = [{ address = 40001, name = 'a' }, { address = 300002, name = 'b' }, { address = 10003, name = 'c' }]";
    let mut bus = Bus::with_text(&format!("addressing = 'modicon'\n{registers}"));
    assert_eq!(bus.read(0, &[1, 2]).shown(), ["a = 1", "holding 1 = 2 [raw]"]);
    assert_eq!(bus.read_with(4, 1, &[2]).shown(), ["b = 2"]);
    assert_eq!(bus.exchange(&request(2, &[2, 1]), &[2, 1, 1]).shown(), ["c = on"]);
    bus.ask(3, 0xFFFF, 100).assert_clean();
}

#[test]
fn a_scale_serves_values_before_it_in_the_same_read() {
    let mut bus = Bus::with_text(
        "register = [
            { address = 0, name = 'power', unit = 'W', formula = 'raw * 10 ^ factor' },
            { address = 1, name = 'factor', type = 'i16', invalid = 0x8000, remember = 'factor' },
        ]",
    );
    assert_eq!(bus.read(0, &[125, 0xFFFF]).shown()[0], "power = 12.5 W");
    assert_eq!(bus.read(0, &[126]).shown(), ["power = 12.6 W"]);
    assert_eq!(bus.read(0, &[125, 0x8000]).shown()[0], "power = 125 [raw]");
    // Function 23 writes before it reads.
    let both = bus.exchange(&counted(&request(23, &[0, 1, 1, 1]), &[0, 2]), &[23, 2, 0, 3]);
    assert_eq!(both.shown(), ["factor = 2", "power = 300 W"]);
    bus.exchange(&request(22, &[1, 0, 1]), &request(22, &[1, 0, 1]));
    assert_eq!(bus.read(0, &[3]).shown(), ["power = 3 [raw]"]);
}

#[test]
fn four_byte_registers_and_missing_checksums() {
    let mut bus =
        Bus::with_text("register = [{ address = 7001, name = 'flow {n}', type = 'f32', wide = true, count = 2 }]");
    let mut heard = Heard::default();
    let message = |pdu: &[u8], role, quirks| Message::rtu(&rtu::encode(1, pdu), role, quirks);
    let asked = bus.hear(message(&request(3, &[7001, 2]), Role::Request, Quirks::empty()), None, &mut heard);
    let reply = counted(&[3], &bytes(&[0x4130, 0, 0x4140, 0]));
    bus.hear(message(&reply, Role::Response, Quirks::WIDE_REGISTERS | Quirks::CRC_ZERO), Some(asked), &mut heard);
    assert_eq!(heard.shown(), ["flow 1 = 11 [uncertain]", "flow 2 = 12 [uncertain]"]);
    assert_eq!(bus.read(7001, &[1]).shown(), ["holding 7001 = 1 [raw]"]);
}

#[test]
fn fit_finds_the_shift_and_word_order_that_make_sense() {
    let bus = Bus::of("ducati");
    let implausible = |start, content: &[u16], shift, swap_words| {
        let data = bytes(content);
        let block = Block {
            table: Table::Holding,
            start,
            count: content.len() as u16,
            data: &data,
            width: 2,
            written: false,
            offset: 2,
        };
        let fit = bus.decoder.fit(Station::serial(1), &block, Trial { shift, swap_words }).unwrap();
        (fit.plausible, fit.implausible.len(), fit.cut, fit.undefined)
    };
    assert_eq!(implausible(2, &[0, 500, 0, 400], 0, false), (0, 1, 2, 0));
    assert_eq!(implausible(2, &[0, 500, 0, 400], -1, false), (2, 0, 0, 0));
    assert_eq!(implausible(1, &[500, 0, 400, 0], 0, true), (2, 0, 0, 0));
    assert_eq!(implausible(0, &[9, 9, 0, 500], -1, false), (1, 0, 0, 2));
}

#[test]
fn state_is_kept_apart_by_server_and_the_quietest_is_forgotten() {
    let mut decoder = Bus::of("ducati").decoder;
    let mut exchange = |server: u16, request: &[u8], reply: &[u8]| {
        let link = Link {
            client: ([10, 0, 0, 1], 1).into(),
            server: ([10, 0, 0, 2], server).into(),
            transport: Transport::Tcp,
            payload: Payload::Mbap,
        };
        let frame = |pdu: &[u8], role| {
            let adu = [&bytes(&[1, 0, pdu.len() as u16 + 1]), &[255][..], pdu].concat();
            Frame { link: Some(link.clone().into()), ..Frame::new(1, Message::tcp(&adu, role, Quirks::empty())) }
        };
        let asked = Asked::from(&frame(request, Role::Request));
        let mut record = Record::Frame(Frame { request: Some(asked), ..frame(reply, Role::Response) });
        decoder.decode(&mut record);
        let Record::Frame(frame) = record else { unreachable!() };
        frame.values().first().map(|value| value.name.to_string())
    };
    let (choose, read, reply) = (request(6, &[17, 18]), request(3, &[199, 2]), [3, 4, 0, 0, 0, 1]);
    exchange(1, &choose, &choose);
    exchange(2, &choose, &choose);
    for server in 3..3000 {
        assert_eq!(exchange(server, &read, &reply).unwrap(), "mix 1: frequency");
        assert_eq!(exchange(1, &read, &reply).unwrap(), "mix 1: current");
    }
    assert_eq!(exchange(2, &read, &reply).unwrap(), "mix 1: frequency");
}

#[test]
fn the_examples_in_the_manual_load() {
    for page in [
        include_str!("../../../docs/dictionaries.md"),
        include_str!("../../../docs/dictionaries-advanced.md"),
        include_str!("../../../docs/site-file.md"),
    ] {
        let examples: Vec<_> = page.split("```toml\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
        assert!(!examples.is_empty());
        for example in examples {
            let mut decoder = Decoder::default();
            let loaded = match crate::dictionary::is_site(example) {
                true => decoder.assign_site_text(Path::new("example"), example),
                false => decoder.assign_text(None, "example", example),
            };
            loaded.unwrap_or_else(|error| panic!("{error}\n{example}"));
        }
    }
}
