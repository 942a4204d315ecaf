//! One conversation, in the layouts of many programs.

use crate::model::{Event, Side, Timestamp, hex};
use crate::protocol::{ascii, rtu};
use crate::source::file::samples::{Outcome, conversation, network_conversation, read};

/// The lines for one frame. `{a|b}` is `a` for a request and `b` for a reply; see [`field`] for the rest.
const LAYOUTS: &[&str] = &[
    "{hex }",
    "{hex}",
    "{HEX-}",
    "{hex:}",
    "{hex,}",
    "{hex\t}",
    "0x{hex}",
    "{0x0, }",
    "{0x0}",
    "uint8_t frame[] = {{0x0,}};",
    "{HEXh }",
    "${HEX $}",
    "#{HEX#}",
    "<0x{HEX><0x}>",
    "{X }",
    "{time} 16#{HEX, 16#}",
    "{TX|RX} [16#{X,16#}]",
    "B#16#{HEX B#16#}",
    "&H{HEX, &H}",
    "{X,},",
    "{dec }",
    "[{dec }]",
    "[{signed, }]",
    "{n} {HEX }",
    "{HEX } {len}",
    "{len} {HEX }",
    "{n}\t{time}\t{TX|RX}\t{HEX }\t{len}",
    "{n};{secs,};{Master|Slave};{HEX };OK",
    "{time},{out|in},{HEX,}",
    "\"{date} {time}\",\"{Tx|Rx}\",\"{HEX }\"",
    "{HEX }  // {request|response} number {n}",
    "{secs} {>|<} {hex }",
    "[{secs}] {hex:} ({len} bytes)",
    "{epoch} {hex } len={len}",
    "{compact} {S|R} {HEX}",
    "{time} -> {X }",
    "{time} -> {Sent|Got}: {X }\n{time} -> Voltage: 230.10 V, 50 Hz\n{time} -> ",
    "[sdm   ] TRACE {date/} {clock} modbus: {sending|received} {hex }",
    "{date}T{time}Z modbus-serial {\"action\":\"{send serial rtu buffered port|receive serial rtu buffered port}\",\"data\":{\"type\":\"Buffer\",\"data\":[{dec,}]},\"unitid\":17}",
    "{request|response}: <Buffer {hex }>",
    "{date} {time} [DEBUG] [modbus.io.ModbusRTUTransport] - {Sent|Response}: {hex }\n{date} {time} [TRACE] [ModbusManagerImpl] - Took 12 ms, try 1 of 3, id 0b5c3e5a-91b1-4c5e-b7a0-3c1d2e4f5a6b",
    "21.12.2026 {time} 'Device' {Tx|Rx}: {HEX } \n21.12.2026 {time} 'Port' Info: Polling 10 20",
    "DATE={date}T{time};ERR=NO;FRAME={hex-};SLAVE=17",
    "[{clock}] {=> Poll|<= Response}: {HEX }",
    "{date/} {clock}  {>>>|<} {HEX }",
    "[{time}]{发→◇|收←◆}{HEX } {□|}",
    "{time} [{发送|接收}] {HEX }",
    "{n}  {secs}00000  poll.exe  IRP_MJ_{WRITE|READ}  Serial0  SUCCESS  Length {len}: {HEX } ",
    "{time} {write|read}(3, \"{octal}\", {len}) = {len}\n{time} select(4, [3], NULL, NULL, {tv_sec=1, tv_usec=0}) = 1 (in [3])",
    "qt.modbus.lowlevel: (RTU client) {Sent Serial ADU: 0x|Received ADU: \"}{hex}{|\"}\nqt.modbus: (RTU client) {Sent Serial|Received} PDU: 0x{pdu}",
    "{TX|RX} \"{qt}\"",
    "{sent|got} bytearray(b'{python}')",
    "{\"t\":{epoch},\"dir\":\"{tx|rx}\",\"data\":\"{hex}\",\"len\":{len}}",
    "{\\x}",
    "\u{1b}[0;36m[{time}][D][uart_debug:114]: {>>>|<<<} {HEX:}\u{1b}[0m\n\u{1b}[0;36m[{time}][D][sensor:094]: 'Power': Sending state 12.00000 W with 1 decimals\u{1b}[0m",
    "[{clock}][V][modbus:042]: {Write|Frame}: {HEX.} ({len}) 59ms after last send\n[{clock}][V][wifi:100]: BSSID: 12:34:56:78:9A:BC, IP 192.168.1.20",
    "[{clock}][D][modbus:1]: {Modbus write|Modbus read}: {HEX.} ({len})\n[{clock}][D][uart_debug:114]: {>>>|<<<} {HEX:}",
    "DEBUG:pymodbus.logging:{send|recv}: {0x }{| old_data:  addr=None}\nDEBUG:pymodbus.logging:Frame check ok: {0x }",
    "Dec 21 {clock} pi mbusd[412]: tty: {written|read} {len} bytes\nDec 21 {clock} pi mbusd[412]: conn[127.0.0.1]: {request|response}: [{hex][}]",
    "TX {n}: {len} bytes\n{HEX }",
    "{Request|Answer}: 21.12.2026 {time}64 (+0.0156 seconds)\n\n{rows: {HEX }   {text}}\n",
    "[21/12/2026 {clock}] {Written|Read} data (COM3) \n{rows:    {hex }   {text}}",
    "{secs} {TX|RX}   {rows:{offset4}  {HEX }  {text}}",
    "{rows:I ({millis}) MB: {hex }}",
    "{rows:I ({millis}) MB: 0x3ffb{offset4}   {hex }  |{text}|}",
    "[V] {Sent packet|Raw buffer received}: @3FFB8F2C/{len}:\n{rows:  | {offset4}: {HEX }  |{text}|}",
    "{time} {TX|RX} {rows:{HEX }\n                }",
    "{date} {time}: {master|slave}\n{rows:{offset8}  {HEX }}",
    "{bytes:{<|>} \t0x{hex} ({text})}",
    "{bytes:[N] {millis}| RTUutils.cpp [ 292] {send|receive}: {offset}: {HEX}}",
    "{bytes:{time} byte {dec}}",
    "{bytes:{HEX}}",
    "{bytes:{offset}0-{offset}9 UART: {TX|RX} data: {HEX}}",
    "{TX|RX}: {body } CRC: {crc }",
    "{TX|RX}: {spelt}",
    "{HEX } {S|R}",
    "{digits} {len} {hex} 12",
    "{counter} {HEX }",
    "{TX|RX}{HEX }",
    "[RS-485] {millis} ms | {len} bytes: {HEX } | ASCII: {text}",
    "{HEX }  [Slave 17 · start 10, count 10 · CRC OK]",
    "Sep 25 {clock} /dev/ttyS0 {<--|-->} message: {n} length: {len} \n{rows:Sep 25 {clock} data:       {hex } }\nSep 25 {clock} sequence:   01{n}",
];

/// Expands a layout for the `index`th frame, or for the part of it that begins at `offset`.
fn expand(layout: &str, index: usize, bytes: &[u8], offset: usize) -> String {
    let Some(open) = layout.find('{') else { return layout.into() };
    let mut depth = 0;
    let closes = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth == 0
    };
    let close = open + layout[open..].find(closes).unwrap();
    let (name, inner) = (&layout[open + 1..close], |layout, bytes, at| expand(layout, index, bytes, at));
    let parts = |layout, width| {
        let lines: Vec<_> =
            bytes.chunks(width).enumerate().map(|(row, part)| inner(layout, part, row * width)).collect();
        lines.join(if layout.contains('\n') { "" } else { "\n" })
    };
    let value = match (name.split_once(':'), name.split_once('|')) {
        (Some(("rows", layout)), _) => parts(layout, 16),
        (Some(("bytes", layout)), _) => parts(layout, 1),
        (_, Some((request, reply))) if !name.contains('{') => [request, reply][index % 2].into(),
        _ => field(name, index, bytes, offset).unwrap_or_else(|| format!("{{{}}}", inner(name, bytes, offset))),
    };
    format!("{}{value}{}", &layout[..open], inner(&layout[close + 1..], bytes, offset))
}

fn field(name: &str, index: usize, bytes: &[u8], offset: usize) -> Option<String> {
    let (second, milli) = (5 + index / 2, 100 + 31 * (index % 2));
    let each = |separator: &str, show: fn(u8) -> String| {
        bytes.iter().map(|&byte| show(byte)).collect::<Vec<_>>().join(separator)
    };
    let split = bytes.len().saturating_sub(2);
    Some(match name {
        "n" => (10 + index).to_string(),
        "len" => bytes.len().to_string(),
        "date" => "2026-12-21".into(),
        "date/" => "2026/12/21".into(),
        "clock" => format!("14:32:{second:02}"),
        "time" => format!("14:32:{second:02}.{milli}"),
        "compact" => format!("202612211432{second:02}{milli}"),
        "digits" => format!("1432{second:02}{milli}"),
        "counter" => (120_000 + index).to_string(),
        "secs" => format!("{second}.{milli}"),
        "secs," => format!("{second},{milli}"),
        "millis" => format!("{second}{milli}"),
        "epoch" => format!("17500000{second:02}.{milli}"),
        "offset" => (offset + 1).to_string(),
        "offset4" => format!("{offset:04x}"),
        "offset8" => format!("{offset:08x}"),
        "text" => {
            each("", |byte| if byte.is_ascii_graphic() || byte == b' ' { char::from(byte).into() } else { ".".into() })
        }
        "python" => bytes.escape_ascii().to_string(),
        "octal" => each("", |byte| format!("\\{byte:o}")),
        "\\x" => each("", |byte| format!("\\x{byte:02x}")),
        "qt" => each("", |byte| {
            if byte.is_ascii_hexdigit() { format!("\"\"{}", char::from(byte)) } else { format!("\\x{byte:02X}") }
        }),
        "pdu" => hex(&bytes[1..split]),
        "body " => field("HEX ", index, &bytes[..split], 0)?,
        "crc " => field("HEX ", index, &bytes[split..], 0)?,
        "spelt" => format!("{:02x} {:02x} [{}] {}", bytes[0], bytes[1], hex(&bytes[2..split]), hex(&bytes[split..])),
        _ => {
            type Show = fn(u8) -> String;
            let forms: [(&str, Show); 8] = [
                ("HEXh", |byte| format!("{byte:02X}h")),
                ("hex", |byte| format!("{byte:02x}")),
                ("HEX", |byte| format!("{byte:02X}")),
                ("X", |byte| format!("{byte:X}")),
                ("0x0", |byte| format!("{byte:#04x}")),
                ("0x", |byte| format!("{byte:#x}")),
                ("dec", |byte| byte.to_string()),
                ("signed", |byte| byte.cast_signed().to_string()),
            ];
            forms.into_iter().find_map(|(form, show)| Some(each(name.strip_prefix(form)?, show)))?
        }
    })
}

fn log_of(layout: &str, frames: &[Vec<u8>]) -> String {
    frames.iter().enumerate().map(|(index, frame)| expand(layout, index, frame, 0) + "\n").collect()
}

/// Tries every layout, and shows all that fail at once.
fn for_every_layout(frames: &[Vec<u8>], is_right: impl Fn(&str, &Outcome) -> bool) {
    let mut failures = Vec::new();
    for layout in LAYOUTS {
        let outcome = read(log_of(layout, frames));
        if !is_right(layout, &outcome) {
            let reads: Vec<_> = outcome.reads().map(|read| hex(&read.bytes)).collect();
            failures.push(format!("{layout:?}\n  {}\n  {}", reads.join(" "), outcome.said.trim()));
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn every_layout_gives_the_bytes_and_nothing_else() {
    for_every_layout(&conversation(), |_, outcome| outcome.bytes() == conversation().concat());
}

#[test]
fn every_layout_is_framed_and_paired() {
    for_every_layout(&conversation(), |_, outcome| {
        outcome.frames() == conversation() && outcome.answers() == [1, 3, 5, 7]
    });
}

#[test]
fn times_and_directions_are_used_where_a_layout_has_them() {
    for_every_layout(&conversation(), |layout, outcome| {
        let has = |fields: &[&str]| fields.iter().any(|field| layout.contains(field));
        let (first, last) = (outcome.reads().next(), outcome.reads().last());
        let span = first.zip(last).and_then(|(first, last)| Some(last.time?.since(first.time?).as_millis()));
        let expected = match () {
            () if has(&["{time}", "{secs", "{epoch}", "{compact}", "{digits}", "({millis})", "{millis} ms"]) => {
                Some(3031)
            }
            () => has(&["{clock}"]).then_some(3000),
        };
        let sides = first.zip(last).map(|(first, last)| first.side != last.side);
        span == expected && (sides == Some(true) || !has(&["{TX|RX}", "{Tx|Rx}", "{>", "{send", "{request", "发"]))
    });
}

#[test]
fn damaged_frames_are_kept_in_every_layout() {
    let mut frames = conversation();
    frames.extend(conversation());
    frames[9][5] ^= 0x10;
    frames[15][30] ^= 1;
    for_every_layout(&frames, |_, outcome| outcome.bytes() == frames.concat());
}

#[test]
fn a_retry_is_not_taken_for_a_repeat() {
    let [request, reply, ..] = &conversation()[..] else { unreachable!() };
    let (request_hex, reply_hex) = (hex(request), hex(reply));
    let log = format!("send {request_hex}\nsend {request_hex}\nretry, send {request_hex}\nrecv\nrecv {reply_hex}\n");
    assert_eq!(read(log).frames(), [request, request, request, reply].map(Clone::clone));
}

#[test]
fn a_buffer_that_is_shown_as_it_grows_counts_once() {
    let mut log = String::new();
    for (index, frame) in conversation().iter().enumerate() {
        let show =
            |label, bytes| format!("12:00:00.{index:03} DEBUG {label}: {}\n", field("0x ", 0, bytes, 0).unwrap());
        if index % 2 == 0 {
            log += &show("send", frame);
            continue;
        }
        for (from, to) in [(0, 1), (1, 3), (3, frame.len())] {
            log += &(show("recv", &frame[from..to]) + &show("Processing", &frame[..to]));
        }
        log += &show("Getting Frame", &frame[1..frame.len() - 2]);
    }
    assert_eq!(read(&log).bytes(), conversation().concat());
    let without_receipts: Vec<_> = log.lines().filter(|line| !line.contains("recv")).collect();
    assert_eq!(read(without_receipts.join("\n")).bytes(), conversation().concat());
}

#[test]
fn replies_are_kept_even_if_none_is_sound() {
    let log = "TX: 01 03 00 00 00 04 44 09\nRX: 00\nTX: 01 03 00 00 00 04 44 09\nRX: 81 C3 FF 10\nRX: 13 bytes\nRX:\nreceived byte 7 (0x7)\n";
    assert_eq!(hex(&read(log).bytes()), "010300000004440900010300000004440981c3ff1007");
}

#[test]
fn two_frames_on_a_line_are_both_read() {
    for layout in ["{0}  {1}", "TX: {0} RX: {1}", "{0} -> {1}", "{0} | {1} | ok", "{0} {1}"] {
        let spaced = |frame: &[u8]| field("HEX ", 0, frame, 0).unwrap();
        let line = |pair: &[Vec<u8>]| layout.replace("{0}", &spaced(&pair[0])).replace("{1}", &spaced(&pair[1])) + "\n";
        assert_eq!(
            read(conversation().chunks(2).map(line).collect::<String>()).bytes(),
            conversation().concat(),
            "{layout}"
        );
    }
}

#[test]
fn a_margin_may_fall_anywhere() {
    for (layout, margin) in [("{HEX }", 40), ("{HEX }", 80), ("{hex}", 41), ("[{HEX][}]", 64)] {
        let text = expand(layout, 0, &conversation().concat(), 0);
        let wrapped = text.as_bytes().chunks(margin).collect::<Vec<_>>().join(&b'\n');
        assert_eq!(hex(&read(wrapped).bytes()), hex(&conversation().concat()), "{layout} at {margin}");
    }
}

#[test]
fn a_summary_of_each_exchange_adds_nothing() {
    let exchange = |pair: &[Vec<u8>]| {
        let (request, reply) = (hex(&pair[0]), hex(&pair[1]));
        format!("10:00:00 tx {request}\n10:00:00 rx {reply}\n10:00:00 done, request {request} response {reply}\n")
    };
    assert_eq!(read(conversation().chunks(2).map(exchange).collect::<String>()).bytes(), conversation().concat());
}

#[test]
fn a_header_gives_the_unit_of_the_times() {
    let outcome = read("t_ms;delta_ms;dir;hex\n0.0;0.0;TX;01 03 00 00 00 04 44 09\n41.9;41.9;RX;01 84 02 C2 C1\n");
    assert_eq!(outcome.reads().last().unwrap().time, Some(Timestamp::from_nanos(41_900_000)));
}

#[test]
fn values_printed_between_the_frames_are_not_bytes() {
    let log = "[01][03][00][00][00][04][44][09]\n<01><84><02><C2><C1>\n[10]: \t23\n[11]: \t230\n[12]: \t0x1234\n";
    let outcome = read(log);
    assert_eq!(hex(&outcome.bytes()), "0103000000044409018402c2c1");
    assert_eq!(outcome.reads().map(|read| read.side).collect::<Vec<_>>(), [Some(Side::First), Some(Side::Second)]);
    assert!(outcome.said.contains("2 lines of traffic, 3 lines skipped"), "{}", outcome.said);
}

#[test]
fn a_dump_is_read_in_any_grouping_with_its_left_out_rows() {
    let zeros = rtu::encode(1, &[&[3, 100][..], &[0; 100]].concat());
    let bytes = [conversation().concat(), zeros, b"12 34 56 78 9a bc de f0 12 34 56 78 9".to_vec()].concat();
    assert_eq!(bytes.len() % 2, 1);
    type Dump = (fn(usize) -> String, fn(&[u8]) -> String);
    fn words(row: &[u8], show: fn(u16) -> String) -> String {
        row.chunks(2).map(|pair| show(u16::from_le_bytes([pair[0], *pair.get(1).unwrap_or(&0)]))).collect()
    }
    let dumps: [Dump; 6] = [
        (|at| format!("{at:08x}"), |row| expand("  {hex }  |{text}|", 0, row, 0)),
        (|at| format!("{at:07o}"), |row| expand(" {hex }", 0, row, 0)),
        (
            |at| format!("{at:08x}:"),
            |row| {
                words(row, |word| format!(" {:04x}", word.swap_bytes()))[..row.len().div_ceil(2) + 2 * row.len()]
                    .to_owned()
                    + &expand("  {text}", 0, row, 0)
            },
        ),
        (|at| format!("{at:07x}"), |row| words(row, |word| format!(" {word:04x}"))),
        (|at| format!("{at:07o}"), |row| words(row, |word| format!(" {word:06o}"))),
        (|at| format!("{at:07o}"), |row| row.iter().map(|byte| format!(" {byte:03o}")).collect()),
    ];
    for (offset, show) in dumps {
        let (mut dump, mut before) = (String::new(), &[][..]);
        for (index, row) in bytes.chunks(16).enumerate() {
            if std::mem::replace(&mut before, row) != row {
                dump += &format!("{}{}\n", offset(16 * index), show(row));
            } else if !dump.ends_with("*\n") {
                dump += "*\n";
            }
        }
        dump += &offset(bytes.len());
        assert_eq!(hex(&read(&dump).bytes()), hex(&bytes), "\n{dump}");
    }
}

#[test]
fn a_line_of_any_length_is_read() {
    let bytes = conversation().concat().repeat(400);
    for layout in ["{hex}", "{HEX }", "RX: {0x0, }", "[{dec, }]", "b'{python}'"] {
        assert!(read(expand(layout, 0, &bytes, 0)).bytes() == bytes, "{layout}");
    }
}

#[test]
fn traffic_is_found_after_any_amount_of_prose() {
    let prose: String =
        (0..5000).map(|n| format!("12:00:00 sensor {n} read 0x{:x} at 10.0.{}.1\n", n * 7919, n % 256)).collect();
    assert_eq!(read(prose + &log_of("{time} {hex }", &conversation())).bytes(), conversation().concat());
}

#[test]
fn times_pass_midnight() {
    let times = |stamps: [&str; 2]| -> Vec<i64> {
        let log = format!("{} 01 03 00 00 00 04 44 09\n{} 01 84 02 C2 C1\n", stamps[0], stamps[1]);
        read(log).reads().filter_map(|read| read.time.map(Timestamp::nanos)).collect()
    };
    for stamps in [
        ["23:59:59.990", "00:00:00.020"],
        ["235959.990", "000000.020"],
        ["11:59:59.990 PM", "12:00:00.020 AM"],
        ["12/31/2026 23:59:59.990", "01/01/2027 00:00:00.020"],
        ["01/02/2026 23:59:59.990", "02/02/2026 00:00:00.020"],
    ] {
        let times = times(stamps);
        assert_eq!(times.get(1).map(|last| last - times[0]), Some(30_000_000), "{stamps:?}");
    }
}

#[test]
fn a_date_that_can_be_read_two_ways_is_not_guessed() {
    let outcome = read("01/02/2026 10:00:00 01 03 00 00 00 04 44 09\n");
    assert_eq!(outcome.reads().next().unwrap().time.unwrap().to_string(), "1970-01-01T10:00:00.000000000Z");
    assert!(outcome.said.contains("day and month cannot be told apart"));
}

#[test]
fn a_titles_date_is_not_the_time_of_the_traffic() {
    let log = "=~=~=~= PuTTY log 2026.12.21 14:32:05 =~=~=~=\n".to_owned() + &log_of("{hex }", &conversation());
    assert!(read(log).reads().all(|read| read.time.is_none()));
}

#[test]
fn marks_that_contradict_the_frames_are_not_used() {
    let line = |(index, frame): (usize, &Vec<u8>)| {
        format!("{}: {}\n", ["read", "read", "write", "write"][index % 4], hex(frame))
    };
    let outcome = read(conversation().iter().enumerate().map(line).collect::<String>());
    assert!(outcome.reads().all(|read| read.side.is_none()));
    assert_eq!(outcome.answers(), [1, 3, 5, 7]);
}

#[test]
fn modbus_tcp_in_a_log_is_paired_from_either_end_or_with_no_marks() {
    for layout in ["{send|recv}: {0x }", "{time} {RX|TX} {HEX }", "{epoch}\t{hex}", "{hex}", "{[|<}{HEX }{]|>}"] {
        let outcome = read(log_of(layout, &network_conversation()));
        assert_eq!((outcome.frames(), outcome.answers()), (network_conversation(), vec![1, 3, 5, 7]), "{layout}");
    }
}

#[test]
fn in_a_log_of_replies_only_a_writes_copy_is_a_reply_too() {
    let replies: Vec<_> = network_conversation().into_iter().skip(1).step_by(2).collect();
    let outcome = read(log_of("Processing: {0x }", &replies));
    assert_eq!(outcome.reads().map(|read| read.side).collect::<Vec<_>>(), [Some(Side::Second); 4]);
}

#[test]
fn modbus_ascii_in_a_log_is_read_as_text_or_as_hex() {
    let frames: Vec<_> =
        conversation().iter().map(|frame| ascii::encode(frame[0], &frame[1..frame.len() - 2])).collect();
    for layout in ["{time} {Tx|Rx}: {text}", "{Tx|Rx} b'{python}'", "{HEX }"] {
        assert_eq!(read(log_of(layout, &frames).replace("..", "")).frames(), frames, "{layout}");
    }
}

#[test]
fn how_a_file_was_saved_changes_nothing() {
    let log = "Prüfung 21 °C\n".to_owned() + &log_of("{date} {time} {Tx|Rx}: {0x0 }", &conversation());
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    for saved in [
        format!("\u{feff}{log}").into_bytes(),
        utf16(&format!("\u{feff}{log}")),
        utf16(&log),
        log.chars().map(|c| c as u8).collect(),
        log.replace('\n', "\r\n").into_bytes(),
        log.replace('\n', "\r").into_bytes(),
        log.to_uppercase().into_bytes(),
        log.replace('.', ",").into_bytes(),
        log.replace(' ', "\u{a0}").into_bytes(),
        [log.as_bytes(), &[0; 4096]].concat(),
    ] {
        assert_eq!(read(&saved).events, read(&log).events, "{}", saved.escape_ascii());
    }
}

#[test]
fn hex_with_no_sound_frame_is_still_shown_with_a_warning() {
    for log in ["01 03 00 00 00 04 44 0A", "f8807e0066\n", "starting\nport open\nbaud 9600\nRX: 80 F8 00 FE 78\n"] {
        let outcome = read(log);
        assert!(
            !outcome.failed && outcome.bytes().len() >= 5 && outcome.said.contains("no checksum holds"),
            "{outcome:?}"
        );
    }
}

#[test]
fn text_with_no_traffic_is_refused() {
    let mut random = fastrand::Rng::with_seed(1);
    let table: String = (0..5000).map(|_| format!("{:?}\n", [(); 8].map(|()| random.u8(..20)))).collect();
    for text in [
        "Dear all,\nthe meter in room 12 is dead. A bad cable, I bet.\n",
        "time;power\n10;20\n11;25\n",
        "name = \"a\"\nversion = \"1.0.105\"\nchecksum = \"5f0e0fee31ef5ed1ba1316088939cea399010ed7731dba877ed44aeb407a75ea\"\n",
        "eth0 ether 02:42:ac:11:00:02\n inet 172.17.0.2\n up\n",
        "OK\r\nOK\r\n",
        "Zähler defekt, 电表没有响应\n",
        "\n",
        include_str!("mod.rs"),
        &table,
    ] {
        let outcome = read(text);
        assert!(outcome.failed && outcome.said.contains("no line holds a run of bytes"), "{}", outcome.said);
    }
}

#[test]
fn a_log_with_its_newest_line_first_is_refused() {
    for stamp in ["{time}", "{clock}", "{date} {time}", "01/02/2026 {time}", "{secs}", "{digits}"] {
        let log = log_of(&format!("{stamp} {{TX|RX}} {{HEX }}"), &conversation());
        let outcome = read(log.lines().rev().collect::<Vec<_>>().join("\n"));
        assert!(outcome.failed && outcome.said.contains("`tac ") && outcome.bytes().is_empty(), "{stamp}: {outcome:?}");
    }
}

#[test]
fn whole_exchanges_listed_newest_first_are_still_paired() {
    let log = log_of("{clock} {HEX }", &conversation());
    let lines: Vec<_> = log.lines().collect();
    let outcome = read(lines.chunks(2).rev().collect::<Vec<_>>().concat().join("\n"));
    assert!(outcome.answers() == [1, 3, 5, 7] && outcome.said.contains("warning: its times run backwards"));
}

#[test]
fn several_ports_in_one_log_are_warned_of() {
    for layout in ["{time} PORT {TX|RX}: {HEX }", "{TX|RX} (PORT)\n{HEX }"] {
        for [one, other] in [["COM3", "COM4"], ["ttyS1", "ttyUSB0"], ["port 1", "port 2"]] {
            let log = |port| log_of(&layout.replace("PORT", port), &conversation());
            let said = read(log(one) + &log(other)).said;
            assert!(said.contains(&format!("{one}, {other} was read as one bus")) && said.contains("grep"), "{said}");
            assert!(!read(format!("found {other}\n{}", log(one))).said.contains("warning"));
        }
    }
}

#[test]
fn a_column_of_durations_is_no_clock() {
    for layout in ["{n} 0.000031{n} {TX|RX} {HEX }", "00:00:00.000031{n} {HEX }", "00:00:00.{900|031} {HEX }"] {
        let outcome = read(log_of(layout, &conversation()));
        assert!(outcome.frames() == conversation() && outcome.reads().all(|read| read.time.is_none()), "{layout}");
    }
}

/// How many bytes come before each notice.
fn notices(outcome: &Outcome) -> Vec<usize> {
    let (mut bytes, mut notices) = (0, Vec::new());
    for event in &outcome.events {
        match event {
            Event::Read(read) => bytes += read.bytes.len(),
            Event::Notice(_) => notices.push(bytes),
            _ => {}
        }
    }
    notices
}

#[test]
fn a_line_that_the_logger_cut_is_a_loss() {
    let mut frames = conversation();
    frames[7].truncate(20);
    for mark in [" ...", "...", " 0...", "…", " [...]", " ... 29 more bytes", " (truncated)"] {
        let outcome = read(log_of("{time} {TX|RX}: {HEX }", &frames).trim_end().to_owned() + mark);
        assert_eq!((outcome.bytes(), notices(&outcome)), (frames.concat(), vec![frames.concat().len()]), "{mark}");
        assert!(outcome.said.contains("cut 1 line short"), "{}", outcome.said);
    }
    assert_eq!(notices(&read(log_of("{sending|got} {HEX }...", &conversation()))), [0; 0]);
    frames[1][5] ^= 1;
    for_every_layout(&frames, |_, outcome| notices(outcome).is_empty());
}

#[test]
fn a_cut_message_of_modbus_tcp_is_not_completed_from_the_next() {
    let mut messages = network_conversation();
    messages[1].truncate(11);
    let log = log_of("{TX|RX} {HEX }", &messages).replace("00 E6\n", "00 E6 ...\n");
    messages.remove(1);
    assert_eq!(read(log).frames(), messages);
}

#[test]
fn a_block_of_zeros_in_a_log_is_a_loss() {
    let (log, bytes) = (log_of("{time} {TX|RX} {HEX }", &conversation()), conversation().concat());
    for length in [300, 4096, 100_000] {
        let outcome = read([log.trim_end().as_bytes(), &vec![0; length], log.as_bytes()].concat());
        assert_eq!((outcome.bytes(), notices(&outcome)), (bytes.repeat(2), vec![bytes.len()]), "{length}");
        assert!(outcome.said.contains("warning: a block of zeros"), "{}", outcome.said);
    }
    assert_eq!(read([&[0; 4096], log.as_bytes()].concat()).events, read(&log).events);
}
