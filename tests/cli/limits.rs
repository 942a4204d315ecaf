//! The program past each limit that the docs state, under a cap on memory and CPU time. Only Linux enforces the first.

use std::fs;
use std::io::{Cursor, Write};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;
use zip::write::SimpleFileOptions;

use crate::support::json_lines;

const MIB: usize = 1 << 20;
/// Of all that the program may write to, its threads' stacks included.
const MEMORY: usize = 48 * MIB;
/// Far above what a debug build needs, so that only a runaway meets it.
const CPU_SECONDS: u32 = 60;

const REQUEST: &[u8] = b"\x01\x03\x00\x00\x00\x04\x44\x09";
const REQUEST_HEX: &str = "0103000000044409";
const SPACED: &str = "01 03 00 00 00 04 44 09";
const READ: &[&str] = &["read", "input", "--output", "jsonl"];
const CHECK_DICTIONARY: &[&str] = &["dict", "check", "input"];

struct Run {
    code: Option<i32>,
    output: Vec<u8>,
    /// Its messages, then its output if that is no records.
    said: String,
}

/// Runs the program in a folder with `file` as `input`, and a small capture as `capture`.
fn capped_at(memory: usize, arguments: &[&str], file: &[u8]) -> Run {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("input"), file).unwrap();
    fs::write(folder.path().join("capture"), REQUEST).unwrap();
    let script = format!("ulimit -d {} && ulimit -t {CPU_SECONDS} && ulimit -c 0 && exec \"$@\"", memory >> 10);
    let mut command = Command::new("sh");
    command.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_bustap")]).args(arguments);
    let ended = command.current_dir(&folder).env("XDG_CONFIG_HOME", folder.path()).output().unwrap();
    let report = if arguments[0] == "read" { &[][..] } else { &ended.stdout };
    let said = String::from_utf8_lossy(&[&ended.stderr, report].concat()).into();
    Run { code: ended.status.code(), output: ended.stdout, said }
}

fn capped(arguments: &[&str], file: impl AsRef<[u8]>) -> Run {
    capped_at(MEMORY, arguments, file.as_ref())
}

impl Run {
    #[track_caller]
    fn ends(self, code: i32, cause: &str, remedy: &str) -> Self {
        let is_told = self.said.contains(cause) && self.said.contains(remedy);
        assert!(self.code == Some(code) && is_told, "{:?}: {:.2000}", self.code, self.said);
        self
    }

    #[track_caller]
    fn refuses(self, cause: &str, remedy: &str) -> Self {
        self.ends(2, cause, remedy)
    }

    fn records(&self, kind: &str) -> Vec<Value> {
        json_lines(&self.output).into_iter().filter(|record| record["type"] == kind).collect()
    }

    #[track_caller]
    fn after_requests(self, count: usize) {
        let frames = self.records("frame");
        assert_eq!(
            frames.iter().map(|frame| frame["hex"].as_str()).collect::<Vec<_>>(),
            vec![Some(REQUEST_HEX); count]
        );
    }
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn pcap(link_type: u32, packets: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let mut file = words(&[0xA1B2_C3D4, 0x0004_0002, 0, 0, 65535, link_type]);
    for packet in packets {
        file.extend(words(&[1, 0, packet.len() as u32, packet.len() as u32]));
        file.extend(packet);
    }
    file
}

fn block(kind: u32, body: &[u8]) -> Vec<u8> {
    let length = 12 + body.len() as u32;
    [&words(&[kind, length]), body, &words(&[length])].concat()
}

fn serial_interface() -> Vec<u8> {
    block(1, &words(&[147, 0]))
}

fn pcapng_with_a_request() -> Vec<u8> {
    let section = block(0x0A0D_0D0A, &words(&[0x1A2B_3C4D, 1, u32::MAX, u32::MAX]));
    [section, serial_interface(), block(6, &[&words(&[0, 0, 1, 8, 8]), REQUEST].concat())].concat()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// A sigrok session with `parts` of one sample each.
fn session(unit_size: usize, parts: usize) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    zip.start_file("metadata", stored).unwrap();
    write!(zip, "capturefile=logic-1\nsamplerate=1 MHz\nunitsize={unit_size}\n").unwrap();
    for part in 1..=parts {
        zip.start_file(format!("logic-1-{part}"), stored).unwrap();
        zip.write_all(&vec![0; unit_size]).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn repeated(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// A dictionary of one register, with `more` keys.
fn register(more: &str) -> String {
    format!("version = 1\n[[register]]\naddress = 0\nname = \"value {{n}}\"\n{more}\n")
}

#[test]
fn the_cap_on_memory_is_enforced() {
    let file = pcap(1, [vec![0; 7 * MIB]]);
    capped(READ, &file).refuses("no traffic found", "check the interface");
    let starved = capped_at(7 * MIB, READ, &file);
    assert!(starved.code.is_none() && starved.said.contains("memory allocation"), "{}", starved.said);
}

#[test]
fn a_line_of_a_log_may_be_longer_than_the_memory() {
    let memory = 16 * MIB;
    let line = format!("TX {SPACED} {} TX 01 03 00 00 00 01 84 0a", "z".repeat(memory));
    let frames = capped_at(memory, READ, line.as_bytes()).ends(0, "1 line of traffic", "").records("frame");
    assert_eq!(frames.iter().map(|frame| &frame["hex"]).collect::<Vec<_>>(), [REQUEST_HEX, "010300000001840a"]);
}

#[test]
fn a_line_of_a_reads_file() {
    let file = format!("# line 9600 8N1\n1.0 {REQUEST_HEX}\n2.0 {}\n", "00".repeat(MIB));
    capped(READ, file).refuses("line 3 is longer than the limit of 2 MiB", "split it").after_requests(1);
}

#[test]
fn a_line_of_an_analysers_table() {
    let rows = repeated(8, |row| format!("0.00{row},{:#04x}\n", REQUEST[row]));
    let run = capped(READ, format!("Time [s],Value\n{rows}1.0,{}\n", "z".repeat(4096)));
    run.refuses("line 10 is longer than the limit of 4096 bytes", "--input-format log").after_requests(1);
}

#[test]
fn the_rows_that_a_dump_leaves_out() {
    let dump = format!("00000000  {SPACED} {SPACED}\n*\n00000020  {SPACED} {SPACED}\n*\n01000060\n");
    capped(READ, dump).refuses("limit of 16 MiB", "read the dumped file itself").after_requests(6);
}

#[test]
fn a_record_of_a_capture() {
    let classic = [pcap(147, [REQUEST.into()]), words(&[2, 0, u32::MAX, u32::MAX])];
    let next_generation = [pcapng_with_a_request(), words(&[6, 8 * MIB as u32 + 4, 0])];
    for file in [classic, next_generation] {
        capped(READ, file.concat()).refuses("limit of 8 MiB", "pcapfix").after_requests(1);
    }
}

#[test]
fn a_packet_of_very_many_frames_is_read_in_pieces() {
    let run =
        capped(&["read", "input", "--output", "text"], pcap(147, [REQUEST.repeat(80_000)])).ends(0, "1 packet", "");
    assert_eq!(String::from_utf8_lossy(&run.output).matches("read holding").count(), 80_000);
}

#[test]
fn the_interfaces_of_a_capture() {
    let file = [pcapng_with_a_request(), serial_interface().repeat(5000)].concat();
    capped(READ, file).refuses("limit of 4096 interfaces", "editcap").after_requests(1);
}

#[test]
fn the_unpacked_size_of_gzip() {
    // A log's reader holds lines back until it has learnt from the next ones.
    let log = gzip(format!("TX {SPACED}\n").repeat(1000).as_bytes());
    let file = [log, gzip(&vec![0; 4 * MIB]).repeat(256)].concat();
    capped(READ, file).refuses("over 16 MiB and over 700 times", "gunzip").after_requests(1000);
}

#[test]
fn a_sigrok_session() {
    let mut huge = session(1, 3);
    let listings: Vec<usize> = (0..huge.len()).filter(|&at| huge[at..].starts_with(b"PK\x01\x02")).collect();
    // The highest byte of each part's unpacked size.
    listings[1..].iter().for_each(|at| huge[at + 27] = 0xF0);
    capped(READ, huge).refuses("limit of 8 GiB", "save a shorter range");
    capped(READ, session(1, 60_001)).refuses("limit of 60000 parts", "save a shorter range");
    capped(READ, session(9, 1)).refuses("64 channels are the limit", "save fewer channels");
    let packed = [gzip(&session(1, 1)), gzip(&vec![0; MIB]).repeat(12)].concat();
    capped(READ, packed).refuses("limit of 12 MiB", "name the .sr file itself");
}

#[test]
fn past_the_connections_tracked_no_frame_is_lost_or_wrongly_paired() {
    const CONNECTIONS: u16 = 4200;
    let packet = |connection: u16, from: usize, pdu: &[u8]| {
        let (hosts, ports) = ([[10, 0, 0, 1], [10, 0, 0, 2]], [10_000 + connection, 502]);
        let ip = etherparse::PacketBuilder::ipv4(hosts[from], hosts[1 - from], 64);
        let (adu, mut packet) = ([&[0, 1, 0, 0, 0, 1 + pdu.len() as u8, 1], pdu].concat(), Vec::new());
        ip.tcp(ports[from], ports[1 - from], 0, 1024).write(&mut packet, &adu).unwrap();
        packet
    };
    // Any reply would fit any request. The newest is answered first.
    let requests = (0..CONNECTIONS).map(|connection| packet(connection, 0, &[3, 0, 0, 0, 1]));
    let replies = (0..CONNECTIONS).rev().map(|connection| packet(connection, 1, &[3, 2, 0, 7]));
    let run = capped(READ, pcap(101, requests.chain(replies))).ends(0, "limit of 4096 connections", "tshark -r");

    let (frames, unanswered) = (run.records("frame"), run.records("unanswered"));
    assert_eq!(frames.len(), 2 * usize::from(CONNECTIONS));
    let (requests, replies) = frames.split_at(CONNECTIONS.into());
    let mut unpaired = 0;
    for (request, reply) in requests.iter().rev().zip(replies) {
        assert!(reply["request"].is_null() || reply["request"] == request["n"], "{request} {reply}");
        unpaired += usize::from(reply["request"].is_null());
    }
    assert_eq!((unpaired, unanswered.len()), (1024, 1024));
    assert!(unanswered.iter().all(|record| record["cut_off"] == true), "{}", unanswered[0]);
}

#[test]
fn the_size_of_a_dictionary_or_site_file() {
    let file = "#".repeat(4 * MIB + 1);
    for arguments in
        [CHECK_DICTIONARY, &["read", "capture", "--device", "input"], &["read", "capture", "--site", "input"]]
    {
        capped(arguments, &file).refuses("over 4 MB", "is it a capture?");
    }
}

#[test]
fn the_counts_and_nesting_of_a_dictionary() {
    let expression = |text: String| format!("{}[define]\nx = \"{text}\"", register(""));
    let fields = repeated(257, |field| format!("{{ name = \"{field}\", bit = 0 }},"));
    let settings = repeated(2049, |setting| format!("s{setting} = {{ about = \"\" }}\n"));
    for (file, cause, remedy) in [
        (register("count = 4000000000"), "`count`", "from 1 to 65536"),
        (register(&format!("fields = [{fields}]")), "`fields`", "at most 256"),
        (register(&format!("invalid = [{}]", "0,".repeat(17))), "`invalid`", "at most 16"),
        (register(&format!("variants = [{}]", "{ when = \"1\" },".repeat(33))), "`variants`", "at most 32"),
        (register(&format!("unit = \"{}\"", "V".repeat(4001))), "`unit`", "at most 4000"),
        (register(&format!("[settings]\n{settings}")), "settings", "2048"),
        (register(&format!("labels = {}", "[".repeat(100_000))), "recurs", ""),
        (expression("(".repeat(3000)), "32 levels", "simpl"),
        (expression("1+".repeat(1000) + "1"), "400 terms", "simpl"),
    ] {
        capped(CHECK_DICTIONARY, file).refuses(cause, remedy);
    }
}

#[test]
fn the_values_of_a_dictionary() {
    let each = repeated(1000, |copy| format!("{{ at = 0, copy = {copy} }},"));
    let file = register(&format!("count = 65536\neach = [{each}]"));
    // The values up to the limit are made before it is met.
    capped_at(4 * MEMORY, CHECK_DICTIONARY, file.as_bytes()).refuses("100,000 values", "leave out");
}

#[test]
fn the_units_and_channels_of_a_site_file() {
    let unit = |n| format!("[[unit]]\naddress = 1\nserver = \"10.0.{}.{}\"\nname = \"{n}\"\n", n / 256, n % 256);
    let channels = repeated(1001, |n| format!("\"measure {n}\" = \"{n}\"\n"));
    for (units, cause) in [
        (repeated(1281, unit), "at most 1280 units"),
        (format!("{}device = \"lsi-elog\"\n[unit.channels]\n{channels}", unit(0)), "at most 1000 channels"),
    ] {
        capped(&["read", "capture", "--site", "input"], format!("version = 1\n{units}")).refuses(cause, "input:");
    }
}

#[test]
fn a_rules_file() {
    let rules = repeated(5001, |n| format!("[[rule]]\nname = \"{n}\"\nnever = \"noise\"\n"));
    for (file, cause, remedy) in [
        ("#".repeat(MIB + 1), "1 MiB", "is it a capture?"),
        (format!("version = 1\n{rules}"), "5000 rules", "split it"),
        (format!("version = 1\nrule = {}", "[".repeat(100_000)), "recurs", ""),
    ] {
        capped(&["check", "capture", "--rules", "input"], file).refuses(cause, remedy);
    }
}

#[test]
fn the_polls_of_a_recording() {
    let request = |address: u16| [&[0, 1, 0, 0, 0, 6, 1, 3][..], &address.to_be_bytes(), &[0, 1]].concat();
    let run = capped(&["check", "input", "--baseline", "input"], pcap(147, (0..11_000).map(request)));
    run.refuses("more than 10000 different polls", "--filter");
}

#[test]
fn a_register_table() {
    let rows = repeated(70_001, |row| format!("{row},a\n"));
    for (file, cause, remedy) in [
        ("a".repeat(8 * MIB + 1), "limit of 8 MiB", "save the register table alone"),
        (format!("address,name\n{rows}"), "70000 rows", "split it"),
        (format!("address,name\n1{}\n", ",a".repeat(1024)), "1024 columns", "split it"),
    ] {
        capped(&["dict", "import", "input"], file).refuses(cause, remedy);
    }
}

#[test]
fn a_filter() {
    for (filter, cause, remedy) in [
        ("(".repeat(8000) + "ok", "nested more than 64 deep", "take some brackets out"),
        ("not ".repeat(4000) + "ok", "nested more than 64 deep", "take some brackets out"),
        ("ok or ".repeat(3000) + "ok", "longer than 16384 bytes", "use ranges"),
    ] {
        capped(&["read", "capture", "--filter", &filter], "").refuses(cause, remedy);
    }
}
