//! `bustap read` on every kind of file.

use std::fs;
use std::io::Write;
use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{bustap, json_lines};

const FRAMES: [&str; 6] = [
    "0103000000044409",
    "01030800e60a0d5c274120aca1",
    "01060001002a59d5",
    "01060001002a59d5",
    "0104006400017015",
    "018402c2c1",
];

/// A file of each kind. Each begins with a read of holding registers.
fn every_kind(folder: &Path) -> Vec<std::path::PathBuf> {
    let log: String =
        FRAMES.iter().enumerate().map(|(n, hex)| format!("10:00:0{n} {} {hex}\n", ["TX", "RX"][n % 2])).collect();
    let network: String = FRAMES
        .iter()
        .enumerate()
        .map(|(n, hex)| format!("000{}0000{:04x}{}\n", 1 + n / 2, hex.len() / 2 - 2, &hex[..hex.len() - 4]))
        .collect();
    let reads: String = FRAMES.iter().enumerate().map(|(n, hex)| format!("{}.1{} {hex}\n", n / 2, n % 2 * 3)).collect();
    let mut files: Vec<_> = [("log", log), ("network", network), ("reads", reads)]
        .into_iter()
        .map(|(name, text)| {
            fs::write(folder.join(name), text).unwrap();
            folder.join(name)
        })
        .collect();
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples");
    files.extend(fs::read_dir(samples).unwrap().map(|entry| entry.unwrap().path()));
    files
}

fn records(arguments: &[&str]) -> Vec<Value> {
    json_lines(&bustap().arg("read").args(arguments).args(["-o", "jsonl"]).assert().success().get_output().stdout)
}

fn frames(records: &[Value]) -> Vec<&str> {
    records.iter().filter(|record| record["type"] == "frame").map(|record| record["hex"].as_str().unwrap()).collect()
}

fn refusal(arguments: &[&str]) -> String {
    String::from_utf8_lossy(&bustap().arg("read").args(arguments).assert().code(2).get_output().stderr).into()
}

fn name(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// The file as a tool that does not know bustap's own blocks would save it.
fn without_journal(mut file: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    while let Some(block) =
        file.get(4..8).and_then(|length| file.split_off(..u32::from_le_bytes(length.try_into().unwrap()) as usize))
    {
        kept.extend(if block[8..].starts_with(b"BTAP") { &[] } else { block });
    }
    kept
}

#[test]
fn every_kind_converts_whole_or_filtered_and_reads_back() {
    let folder = TempDir::new().unwrap();
    let saved = folder.path().join("saved");
    for file in every_kind(folder.path()) {
        let convert =
            |options: &[&str]| records(&[&[name(&file), "--force", "--write", name(&saved)], options].concat());
        let original = convert(&[]);
        assert!(original[0]["function"] == 3 && original[1]["request"] == 1, "{file:?}: {original:?}");
        assert_eq!(records(&[name(&saved)]), original, "{file:?}");

        let summary = |records: &[Value]| -> Vec<_> {
            records
                .iter()
                .filter(|record| record["hex"].is_string())
                .map(|record| ["type", "hex", "role", "request"].map(|key| record[key].clone()))
                .collect()
        };
        fs::write(&saved, without_journal(&fs::read(&saved).unwrap())).unwrap();
        assert_eq!(summary(&records(&[name(&saved)])), summary(&original), "{file:?}");

        convert(&["--filter", "function 3"]);
        assert_eq!(frames(&records(&[name(&saved)])), frames(&original)[..2], "{file:?}");

        convert(&["--write-format", "pcap147"]);
        assert_eq!(frames(&records(&[name(&saved)])), frames(&original), "{file:?}");
    }
}

#[test]
fn every_kind_reads_the_same_from_standard_input() {
    let folder = TempDir::new().unwrap();
    for file in every_kind(folder.path()) {
        let piped = bustap().args(["read", "-", "-o", "jsonl"]).pipe_stdin(&file).unwrap().assert().success();
        assert_eq!(json_lines(&piped.get_output().stdout), records(&[name(&file)]), "{file:?}");
    }
}

#[test]
fn a_cut_recording_gives_what_it_has_and_a_newer_one_is_refused() {
    let folder = TempDir::new().unwrap();
    let saved = folder.path().join("saved");
    records(&[&FRAMES[..], &["--write", name(&saved)]].concat());
    let mut file = fs::read(&saved).unwrap();
    let journal = (0..file.len()).rfind(|&at| file[at..].starts_with(b"BTAP")).unwrap();
    let third = (journal..file.len()).find(|&at| file[at..].starts_with(&[1, 6, 0, 1])).unwrap();
    let cut = bustap().args(["read", "-", "-o", "jsonl"]).write_stdin(&file[..third]).assert().success();
    assert_eq!(frames(&json_lines(&cut.get_output().stdout)), FRAMES[..2]);
    assert!(String::from_utf8_lossy(&cut.get_output().stderr).contains("warning: it is cut short"));

    file[journal + 4] = 99;
    fs::write(&saved, file).unwrap();
    assert!(refusal(&[name(&saved)]).contains("install a newer one"));
}

#[test]
fn hex_is_read_from_the_command_line() {
    for pasted in [
        &["01", "03", "00", "00", "00", "04", "44", "09"][..],
        &["0x01, 0x03, 0x00, 0x00, 0x00, 0x04, 0x44, 0x09"],
        &[r"b'\x01\x03\x00\x00\x00\x04D\t'"],
    ] {
        assert_eq!(frames(&records(pasted)), FRAMES[..1]);
    }
    assert_eq!(records(&["01 03 00 00 00 04 44 0A"])[0]["type"], "noise");
    assert!(refusal(&["capture.pcapng"]).contains("capture.pcapng: no such file"));
}

#[test]
fn several_files_are_one_recording() {
    let folder = TempDir::new().unwrap();
    let paths = ["one", "two", "three"].map(|name| folder.path().join(name));
    let names = paths.each_ref().map(|path| name(path));
    fs::write(&paths[0], "23:59:59.990 TX 01 03 00 00 00 04 44 09\n").unwrap();
    fs::write(&paths[1], "00:00:00.020 RX 01 83 02 C0 F1\n").unwrap();
    let both = records(&names[..2]);
    assert!(both[1]["request"] == 1 && both[1]["time"].as_str().unwrap().starts_with("1970-01-02"), "{both:?}");

    // A connection goes on in the next file, so a segment that is in both counts once.
    let capture = fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/tcp.pcap")).unwrap();
    let first_end = 24 + 16 + usize::from(capture[32]);
    fs::write(&paths[0], &capture[..first_end]).unwrap();
    fs::write(&paths[1], &capture).unwrap();
    assert_eq!(records(&names[..2]), records(&names[1..2]));

    fs::write(&paths[2], "Not a log.\n").unwrap();
    let output = bustap().args(["read", names[2], names[1], "-o", "jsonl"]).assert().code(2).get_output().clone();
    assert_eq!(frames(&json_lines(&output.stdout)).len(), 6);
    assert!(String::from_utf8_lossy(&output.stderr).contains("three: no traffic found"));
}

#[test]
fn unusable_input_is_refused_before_anything_is_written() {
    let folder = TempDir::new().unwrap();
    let [notes, saved] = ["notes", "saved"].map(|name| folder.path().join(name));
    fs::write(&notes, "The meter in room 12 is dead.\n").unwrap();
    assert!(refusal(&[name(&notes), "--write", name(&saved)]).contains("--input-format raw") && !saved.exists());
    assert_eq!(records(&[name(&notes), "--input-format", "raw"])[0]["type"], "noise");
    assert!(refusal(&[name(&notes), "--write", name(&notes), "--force"]).contains("both read and written"));
    assert!(refusal(&[name(folder.path())]).contains("is a folder"));
}

#[cfg(unix)]
mod on_unix {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    use rustix::process::{Pid, Signal, kill_process};

    use super::*;
    use crate::terminal::{Terminal, pseudo_terminal};

    const BUSTAP: &str = env!("CARGO_BIN_EXE_bustap");

    #[test]
    fn a_port_is_never_opened_as_a_file() {
        let (_master, port) = pseudo_terminal();
        assert!(refusal(&[name(&port)]).contains("bustap live"));
    }

    #[test]
    fn a_slow_pipe_is_shown_as_it_comes_and_a_signal_ends_the_wait() {
        let mut command = Command::new(BUSTAP);
        let mut child = command
            .args(["read", "-", "-o", "jsonl"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut input = child.stdin.take().unwrap();
        FRAMES.iter().for_each(|hex| writeln!(input, "frame {hex}\nand some prose").unwrap());
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(lines.next().unwrap().unwrap().contains(FRAMES[0]));
        kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
        let frames = lines.filter(|line| line.as_ref().unwrap().contains(r#""type":"frame""#));
        assert_eq!((frames.count(), child.wait().unwrap().code()), (5, Some(0)));
    }

    #[test]
    fn a_large_file_shows_a_progress_bar_on_a_terminal() {
        let folder = TempDir::new().unwrap();
        let large = folder.path().join("large");
        fs::File::create(&large).and_then(|file| file.set_len(1 << 30)).unwrap();
        let mut terminal = Terminal::run(Command::new(BUSTAP).args(["read", name(&large), "-o", "none"]), (80, 24));
        terminal.wait_for("% of 1.00 GiB").signal(Signal::TERM);
        assert!(terminal.finish().success());
    }

    /// With 48 MB for data and a minute of the processor.
    #[cfg(target_os = "linux")]
    #[test]
    fn input_past_a_limit_is_refused_in_little_memory() {
        let gzip = |bytes: &[u8]| {
            let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
            packer.write_all(bytes).and_then(|()| packer.finish()).unwrap()
        };
        let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
        let section = words(&[0x0A0D_0D0A, 28, 0x1A2B_3C4D, 1, u32::MAX, u32::MAX, 28]);
        let blank_block = [words(&[0x0BAD, 1 << 20]), vec![0; (1 << 20) - 12], words(&[1 << 20])].concat();
        let row = "01 03 00 00 00 04 44 09 01 03 00 00 00 04 44 09";
        let folder = TempDir::new().unwrap();
        for (file, limit) in [
            (words(&[0xA1B2_C3D4, 0x0004_0002, 0, 0, 65535, 147, 0, 0, u32::MAX, u32::MAX]), "limit of 8 MiB"),
            ([&section[..], &words(&[6, 0xFFFF_FFF0, 0])].concat(), "limit of 8 MiB"),
            ([section.clone(), words(&[1, 20, 147, 0, 20]).repeat(5000)].concat(), "limit of 4096 interfaces"),
            ([gzip(&section), gzip(&blank_block).repeat(10_000)].concat(), "700 times its size"),
            (format!("# line 9600 8N1\n1.0 {}", "00".repeat(2 << 20)).into(), "limit of 2 MiB"),
            (format!("Time [s],Value\n0.1,0x01\n0.2,0x03\n0.3,{}", "0".repeat(9999)).into(), "limit of 4096 bytes"),
            (format!("00000000  {row}\n*\nfffffff0  {row}\n").into(), "limit of 16 MiB"),
        ] {
            fs::write(folder.path().join("file"), file).unwrap();
            let capped = "ulimit -d 48000 && ulimit -t 60 && exec \"$0\" read file --output none";
            let output = Command::new("sh").current_dir(&folder).args(["-c", capped, BUSTAP]).output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.code() == Some(2) && said.contains(limit), "{limit}: {said}");
        }
    }
}
