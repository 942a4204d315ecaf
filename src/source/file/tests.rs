//! What holds for every kind of file.

use super::samples::{conversation, gzip, levels, pcap, read, read_with, session};
use super::{FileOptions, Kind};
use crate::model::{CharFormat, Event, LineSettings, Timestamp, hex};
use crate::protocol::{ascii, rtu};

/// A row for each byte at 9600 8N1.
fn table(header: &str, row: impl Fn(f64, usize, u8) -> String) -> String {
    let (mut table, mut time) = (format!("{header}\n"), 0.1);
    for (index, frame) in conversation().iter().enumerate() {
        for &byte in frame {
            table += &(row(time, index % 2, byte) + "\n");
            time += 10.0 / 9600.0;
        }
        time += 0.02;
    }
    table
}

/// The conversation in each kind of file, with how the kind is announced.
fn every_kind() -> Vec<(&'static str, Vec<u8>)> {
    let lines = |line: fn(usize, String) -> String| -> String {
        conversation().iter().enumerate().map(|(index, frame)| line(index, hex(frame))).collect()
    };
    let reads = "# line 9600 8N1\n".to_owned() + &lines(|index, hex| format!("{index}.5 {hex}\n"));
    let spaced = |frame: &Vec<u8>| format!("12:00:00 data {}\n", crate::model::spaced_hex(frame));
    vec![
        ("raw bytes", conversation().concat()),
        (".reads recording", reads.clone().into()),
        ("gzip of .reads recording", gzip(reads.as_bytes())),
        ("text log", conversation().iter().map(spaced).collect::<String>().into()),
        ("text log", lines(|index, hex| format!("{} {hex}\n", ["TX", "RX"][index % 2])).into()),
        ("pcap,", pcap(147, &conversation())),
        ("logic-analyser CSV", table("Time [s],Value", |time, _, byte| format!("{time:.6},{byte:#04x}")).into()),
        ("sigrok session", session("48 kHz", &[levels(&conversation(), CharFormat::N81, 5.0, |_| true)])),
    ]
}

#[test]
fn each_kind_is_found_from_its_content_also_inside_gzip() {
    for (kind, file) in every_kind() {
        let outcome = read(&file);
        assert!(
            outcome.said.starts_with(&format!("test: {kind}")) && !outcome.said.contains("warning"),
            "{}",
            outcome.said
        );
        assert_eq!(outcome.frames(), conversation(), "{kind}");
        if !kind.starts_with("gzip") {
            let (front, back) = file.split_at(file.len() / 2);
            assert_eq!(read([gzip(front), gzip(back)].concat()).events, outcome.events, "{kind}");
        }
    }
}

#[test]
fn a_file_cut_at_any_offset_gives_what_came_before_the_cut() {
    let frames = conversation();
    for (kind, file) in every_kind() {
        let (mut most, mut counts_seen) = (0, vec![0]);
        for length in 0..=file.len() {
            let found = read(&file[..length]).frames();
            assert!(frames.starts_with(&found) && found.len() >= most, "{kind} cut at {length} gives {found:02x?}");
            most = found.len();
            counts_seen.push(most);
        }
        counts_seen.dedup();
        assert_eq!(counts_seen, (0..=frames.len()).collect::<Vec<_>>(), "{kind}");
    }
}

#[test]
fn a_tables_last_row_needs_no_line_end_but_half_a_value_is_no_byte() {
    for (header, first, second, last, bytes) in [
        ("Time [s],Value", "0x01", "0x03", "0x41", &[1, 3, 0x41][..]),
        ("Time [s],Value", "0x01", "0x03", "0x4", &[1, 3]),
        ("Time [s],Value", "01", "0A", "4", &[1, 10]),
        ("Time [s],Value", "1", "103", "4", &[1, 103, 4]),
        ("Time [s],Value,Error", "1,", "103,", "4,", &[1, 103, 4]),
        ("Time [s],Value,Error", "1,", "103,", "4", &[1, 103]),
    ] {
        let outcome = read(format!("{header}\n0.1,{first}\n0.2,{second}\n0.3,{last}"));
        assert_eq!((&outcome.bytes()[..], outcome.said.contains("cut short")), (bytes, bytes.len() == 2), "{last}");
    }
}

#[test]
fn a_cut_is_warned_of() {
    for (kind, file) in
        every_kind().into_iter().filter(|(kind, _)| ["gzip", "pcap", "sigr", ".rea"].contains(&&kind[..4]))
    {
        let outcome = read(&file[..file.len() - 4]);
        assert!(!outcome.failed && outcome.said.contains("cut short"), "{kind}: {}", outcome.said);
    }
}

#[test]
fn binary_of_no_known_kind_is_raw_whatever_it_resembles() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut noise =
        |alphabet: &[u8], length| (0..length).map(|_| alphabet[random.usize(..alphabet.len())]).collect::<Vec<u8>>();
    let named = rtu::encode(0x41, &[&[0x11, 200][..], &[b'x'; 200]].concat());
    let any: Vec<u8> = (0..=255).collect();
    for bytes in [
        noise(&any, 5000),
        noise(&any[0x80..], 5000),
        noise(b"\x66\x78\x7e\x60\x98\x9e\xe6\xf8\x80", 5000),
        [&b"\xFF\xFE"[..], &noise(b"\xFF\xFE\xFC\xF8", 500)].concat(),
        [&b"\xFE\xFF"[..], &noise(&any, 500)].concat(),
        vec![0; 1000],
        vec![0xFF; 1000],
        vec![0xFE],
        [rtu::encode(31, &[0x8B, 8]), conversation().concat()].concat(),
        named,
    ] {
        let outcome = read(&bytes);
        assert!(!outcome.failed && outcome.bytes() == bytes, "{:02x?}: {}", &bytes[..bytes.len().min(9)], outcome.said);
    }
}

#[test]
fn text_that_was_itself_on_the_wire_is_read_as_it_is() {
    let modbus =
        [ascii::encode(1, &[3, 0, 0, 0, 1]), b"\xF8\0".to_vec(), ascii::encode(1, &[3, 2, 0, 7])].concat().repeat(3);
    let noisy = [&modbus[..], &b":01\x0303F\x7F\xE0\r\n".repeat(30)].concat();
    for traffic in [&modbus[..], &noisy, b"A1I\rA2I\rA1S\r"] {
        assert_eq!(read(traffic).bytes(), traffic);
    }
    let saved: Vec<u8> = "\u{feff}:1103006B00037E\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for pasted in [&saved[..], b":1103006B00037E"] {
        assert_eq!(read(pasted).bytes(), b":1103006B00037E\r\n");
    }
}

#[test]
fn a_log_with_garbage_in_it_is_still_a_log() {
    let boot =
        [&b"\x00\x1C\x82\x03\x02\x00\x04"[..], &b"waiting for the network to come up\n".repeat(3)].concat().repeat(200);
    assert_eq!(hex(&read([&boot[..], b"TX 01 03 00 00 00 04 44 09\n"].concat()).bytes()), "0103000000044409");
}

#[test]
fn a_tar_archive_is_to_be_unpacked() {
    let mut tar = vec![0; 512];
    tar[0] = b'a';
    tar[148..156].copy_from_slice(b"000541\0 ");
    tar.extend(b"TX 01 03 00 00 00 04 44 09\n".repeat(100));
    for file in [gzip(&tar), tar] {
        assert!(read(file).said.contains("looks like a tar archive: unpack"));
    }
}

#[test]
fn the_users_word_overrides_the_content() {
    let options = |kind| FileOptions { kind: Some(kind), ..FileOptions::default() };
    assert_eq!(read_with("01 03", options(Kind::Raw)).bytes(), b"01 03");
    for kind in [Kind::Pcap, Kind::Reads, Kind::Csv, Kind::Sigrok] {
        assert!(read_with("nothing of the kind\n", options(kind)).failed, "{kind:?}");
    }
    let outcome = read_with("# line 9600 8E1\n1.0 00\n", FileOptions { baud: Some(1200), ..FileOptions::default() });
    assert!(
        matches!(&outcome.events[0], Event::Channel(channel) if channel.settings == Some(LineSettings::new(1200, CharFormat::E81)))
    );
}

#[test]
fn reads_keep_every_digit_of_their_times_and_tell_of_a_bad_line() {
    let outcome =
        read("# a comment\r\n# LINE 9600 8n1\r\n1750000000,123456789;0A0b\r\n1750000001 0g\r\n1750000002\t0c 0d\r\n");
    assert_eq!(outcome.reads().next().unwrap().time, Some(Timestamp::from_nanos(1_750_000_000_123_456_789)));
    assert_eq!(outcome.bytes(), [10, 11, 12, 13]);
    assert!(
        matches!(outcome.events[2], Event::Notice(_)) && outcome.said.contains("line 4 is not a time"),
        "{outcome:?}"
    );
    assert!(read("# line 9600 9X1\n1.0 00\n").said.contains("line 1: \"9X1\" is not a character format"));
}

#[test]
fn an_analysers_table_is_read_in_any_radix_and_locale() {
    let character = |byte: u8| match byte {
        b',' => "COMMA".into(),
        b' ' => "' '".into(),
        b'\n' | b'\r' | b'\t' => byte.escape_ascii().to_string(),
        b'!'..=b'~' => char::from(byte).into(),
        _ => format!("'{byte}'"),
    };
    let quoted = |byte: u8| if byte.is_ascii_graphic() { char::from(byte).into() } else { format!("\\x{byte:02X}") };
    for text in [
        table("Time [s],Value,Parity Error,Framing Error", |time, _, byte| format!("{time},{byte},,")),
        table("Time [s],Value,Parity Error,Framing Error", |time, _, byte| format!("{time},{},,", character(byte))),
        table("Capture 1\n\nTIME [S];VALUE", |time, _, byte| format!("{time};{byte:#010b}").replace('.', ",")),
        table("Id,Time[ns],0:UART: RX/TX", |time, _, byte| format!("1,{:.2},{byte:02X}", time * 1e9)),
        table("name,type,start_time,duration,data", |time, side, byte| {
            format!("\"Serial {side}\",data,{time},0.001,\"{}\"", quoted(byte))
        }),
    ] {
        let outcome = read(&text);
        assert!(outcome.said.contains("logic-analyser CSV, taken as 9600 8N1"), "{}", outcome.said);
        assert_eq!((outcome.frames(), outcome.answers()), (conversation(), vec![1, 3, 5, 7]), "{}", &text[..200]);
        assert_eq!(outcome.records()[0].time(), Some(Timestamp::from_nanos(100_000_000)));
    }
    let damaged = read("Time [s],Value,Parity Error,Framing Error\n0.1,0x01,,\n0.2,0x02,Error,\n");
    assert_eq!(damaged.reads().map(|read| read.damaged.len()).collect::<Vec<_>>(), [0, 1]);
}

#[test]
fn a_byte_whose_time_cannot_be_read_is_kept_with_a_warning() {
    let outcome = read("Time [s],Value\n0.1,0x01\n0.2,0x02\n０.３,0x03\n0.4,0x04\n");
    assert_eq!(outcome.reads().flat_map(|read| read.bytes.clone()).collect::<Vec<_>>(), [1, 2, 3, 4]);
    assert!(outcome.said.contains("warning: 1 byte kept with no time"), "{}", outcome.said);
}
