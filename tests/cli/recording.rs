//! `--write`, with rotation and triggers, on a saved line whose reads ignore its frames.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;

use assert_cmd::assert::Assert;
use serde_json::Value;
use tempfile::TempDir;

use crate::line::{bytes_in, exchange, files_in, frame, records_in};
use crate::support::bustap;

/// A hundred seconds of ten polls a second, each reply holding its number. Unit 1 refuses polls 300, 320 and 800.
struct Line {
    folder: TempDir,
    traffic: Vec<u8>,
}

impl Line {
    fn new() -> Self {
        let poll = |number| match (exchange(1, number), number) {
            ([request, _], 300 | 320 | 800) => [request, frame(&[1, 0x83, 4])].concat(),
            (frames, _) => frames.concat(),
        };
        let traffic: Vec<u8> = (0..1000).flat_map(poll).collect();
        let mut text = String::from("# line 2400 8N1\n");
        for (index, read) in traffic.chunks(31).enumerate() {
            let hex: String = read.iter().map(|byte| format!("{byte:02x}")).collect();
            writeln!(text, "{:.6} {hex}", 1_750_000_000.0 + (index + 1) as f64 * 31.0 / 150.0).unwrap();
        }
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("line.reads"), text).unwrap();
        Self { folder, traffic }
    }

    fn save(&self, options: &str) -> Assert {
        let mut command = bustap();
        command.current_dir(&self.folder).args(["read", "line.reads", "-o", "none"]).args(options.split(' ')).assert()
    }

    fn files(&self) -> Vec<PathBuf> {
        files_in(self.folder.path(), "pcapng")
    }

    /// The records of each file, which must be whole exchanges.
    fn each_alone(&self) -> Vec<Vec<Value>> {
        let alone = |file| {
            let mut records = records_in(&[file]);
            records.retain(|record| record["hex"].is_string());
            assert!(records.chunks(2).all(|pair| pair[0]["role"] == "request" && pair[1]["request"] == pair[0]["n"]));
            records
        };
        self.files().into_iter().map(alone).collect()
    }
}

fn refusal(assert: Assert) -> String {
    String::from_utf8_lossy(&assert.code(2).get_output().stderr).into()
}

#[test]
fn a_recording_reads_back_as_the_same_records() {
    let line = Line::new();
    line.save("-w bus.pcapng").success();
    assert!(records_in(&line.files()) == records_in(&[line.folder.path().join("line.reads")]));
}

#[test]
fn nothing_is_replaced_unasked() {
    let line = Line::new();
    fs::write(line.folder.path().join("bus.pcapng"), "precious").unwrap();
    assert!(refusal(line.save("-w bus.pcapng")).contains("--force"));
    assert_eq!(fs::read(&line.files()[0]).unwrap(), b"precious");
    assert!(refusal(line.save("-w line.reads --force")).contains("both read and written"));
    line.save("-w bus.pcapng --force").success();
    assert!(bytes_in(&records_in(&line.files())) == line.traffic);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_clear_error() {
    assert!(refusal(Line::new().save("-w /dev/full")).contains("the disk is full"));
}

#[test]
fn rotated_files_each_open_alone_and_together_hold_every_byte() {
    for (options, counts) in [("--rotate-time 10s", 10..=10), ("--rotate-size 20k", 8..=12)] {
        let line = Line::new();
        line.save(&format!("-w bus.pcapng {options}")).success();
        let files = line.each_alone();
        assert!(counts.contains(&files.len()), "{options}: {} files", files.len());
        assert!(bytes_in(&files.concat()) == line.traffic);
    }
}

#[test]
fn only_the_newest_files_are_kept() {
    let line = Line::new();
    line.save("-w bus.pcapng --rotate-time 10s --keep 3").success();
    let numbers: Vec<_> =
        line.files().iter().map(|file| file.file_name().unwrap().to_str().unwrap()[..9].to_owned()).collect();
    assert_eq!(numbers, ["bus_00008", "bus_00009", "bus_00010"]);
    assert!(line.traffic.ends_with(&bytes_in(&line.each_alone().concat())));
}

#[test]
fn a_trigger_saves_the_time_around_each_event_and_joins_those_that_are_close() {
    let line = Line::new();
    line.save("-w fault.pcapng --trigger exception --before 5s --after 3s").success();
    let clips = line.each_alone();
    assert_eq!(clips.len(), 2);
    for (clip, (first, last)) in clips.iter().zip([(250, 350), (750, 830)]) {
        let number = |reply: &Value| reply["values"][0]["value"].as_i64().unwrap();
        let (begins, ends) = (number(&clip[1]), number(clip.last().unwrap()));
        assert!((first - 20..=first).contains(&begins) && (last..=last + 20).contains(&ends), "{begins} to {ends}");
        assert_eq!(clip.len() as i64, 2 * (ends - begins + 1));
    }
}

#[test]
fn options_that_cannot_work_are_refused_at_the_start() {
    let line = Line::new();
    for (options, remedy) in [
        ("-w bus.pcapng --keep 3", "--rotate-size"),
        ("-w - --rotate-size 1M", "needs a file name"),
        ("-w nowhere/bus.pcapng --trigger noise", "create its folder"),
        ("-w bus.pcapng --trigger exceptoin", "exception"),
    ] {
        let message = refusal(line.save(options));
        assert!(message.contains(remedy), "{message}");
    }
    assert!(line.files().is_empty());
}
