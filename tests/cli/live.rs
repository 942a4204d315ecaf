//! `bustap live` on pseudo-terminals.

use std::fs;
use std::io::Read;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Stdio;

use rustix::process::Signal;
use serde_json::Value;
use tempfile::tempdir;

use crate::line::{Pty, Running, bytes_in, exchange, frame, listen, live, records_in, wait_until};
use crate::support::{bustap, json_lines};

fn frames(records: &[Value]) -> Vec<&Value> {
    records.iter().filter(|record| record["type"] == "frame").collect()
}

fn holds(file: &Path, part: &[u8]) -> bool {
    fs::read(file).unwrap().windows(part.len()).any(|bytes| bytes == part)
}

#[test]
fn every_byte_is_shown_and_saved_and_none_is_sent() {
    let (folder, pty) = (tempdir().unwrap(), Pty::cooked());
    let mut listener =
        listen(&mut live(folder.path(), &format!("{} --baud 250000 --format 8E1 -w bus.pcapng", pty.path)));
    assert_eq!(pty.baud(), 250_000);
    // Bytes that a terminal would echo, edit or obey, and the one that marks damage.
    let awkward = [0x0D0A, 0x1113, 0x037F, 0xFF00, 0xFFFF].map(|value| exchange(1, value).concat()).concat();
    let traffic = [awkward, (0..=255).collect()].concat();
    pty.play(&traffic);
    listener.wait_for_bytes(traffic.len());
    listener.signal(Signal::INT);
    assert_eq!(listener.wait(), Some(0));

    let shown = listener.records();
    assert_eq!(bytes_in(&shown), traffic);
    assert_eq!(frames(&shown).len(), 10);
    assert_eq!(frames(&records_in(&[folder.path().join("bus.pcapng")])), frames(&shown));
    assert_eq!(pty.sent(), [0; 0]);
}

#[test]
fn a_killed_capture_has_already_saved_its_bytes() {
    for options in ["", " --rotate-size 1M"] {
        let (folder, pty) = (tempdir().unwrap(), Pty::raw());
        let mut listener = listen(&mut live(folder.path(), &format!("{} -b 9600 -w bus.pcapng{options}", pty.path)));
        let traffic = [exchange(1, 7).concat(), b"\x01\x03\xF0unfinished".to_vec()].concat();
        pty.play(&traffic);
        let files = || crate::line::files_in(folder.path(), "pcapng");
        wait_until("the bytes to reach the file", || files().iter().any(|file| holds(file, b"unfinished")));
        listener.signal(Signal::KILL);
        listener.wait();
        assert_eq!(bytes_in(&records_in(&files())), traffic);
    }
}

#[test]
fn a_port_that_cannot_be_opened_gets_its_cause_and_remedy() {
    let (folder, pty) = (tempdir().unwrap(), Pty::raw());
    let _first = listen(&mut live(folder.path(), &format!("{} -b 9600", pty.path)));
    let absent = folder.path().join("ttyUSB9");
    for (ports, cause, remedy) in [
        (&[absent.to_str().unwrap()][..], "does not exist", "bustap ports"),
        (&[&pty.path], "is busy", "Stop that program"),
        (&["Cargo.toml"], "is not a serial port", "bustap read"),
        (&[&pty.path, &pty.path], "named twice", "other direction"),
        (&["tcp://localhost"], "not a serial server's address", "tcp://HOST:PORT"),
        (&[], "name one port", "bustap ports"),
    ] {
        let refusal = bustap().arg("live").args(ports).assert().code(2);
        let message = String::from_utf8_lossy(&refusal.get_output().stderr);
        assert!(message.contains(cause) && message.contains(remedy), "{message}");
    }
    assert_eq!(pty.baud(), 9600);
}

#[test]
fn an_unplugged_port_is_reopened_and_the_gap_recorded() {
    let (folder, first, second) = (tempdir().unwrap(), Pty::raw(), Pty::cooked());
    let link = folder.path().join("adapter");
    symlink(&first.path, &link).unwrap();
    let mut listener = listen(&mut live(folder.path(), "adapter -b 19200 -w bus.pcapng"));
    let [before, after] = [1, 2].map(|value| exchange(1, value).concat());
    first.play(&before);
    listener.wait_for_bytes(before.len());
    drop(first);
    listener.wait_for_message("has gone", 1);
    fs::remove_file(&link).and_then(|()| symlink(&second.path, &link)).unwrap();
    listener.wait_for_message("is back after", 1);
    second.play(&after);
    listener.wait_for_bytes(before.len() + after.len());
    assert_eq!((listener.stop(), second.baud()), (Some(0), 19_200));

    let saved = records_in(&[folder.path().join("bus.pcapng")]);
    let gap = saved.iter().position(|record| record.to_string().contains("has gone")).unwrap();
    assert_eq!([bytes_in(&saved[..gap]), bytes_in(&saved[gap..])], [before, after]);
}

#[test]
fn a_closed_pseudo_terminal_ends_the_capture_since_its_name_will_be_anothers() {
    let (folder, pty) = (tempdir().unwrap(), Pty::raw());
    let mut listener = listen(&mut live(folder.path(), &format!("{} -b 9600", pty.path)));
    drop(pty);
    assert_eq!(listener.wait(), Some(0));
    assert!(listener.messages().contains("closed at its other end"));
}

#[test]
fn with_two_ports_the_port_tells_a_retry_from_its_identical_reply() {
    let (folder, device, master) = (tempdir().unwrap(), Pty::raw(), Pty::raw());
    let mut listener = listen(&mut live(folder.path(), &format!("{} {} -b 115200", device.path, master.path)));
    let ([request, reply], write) = (exchange(1, 7), frame(&[1, 6, 0, 1, 0, 9]));
    let script = [(&master, &request), (&device, &reply), (&master, &write), (&master, &write), (&device, &write)];
    let mut played = 0;
    for (wire, bytes) in script {
        wire.play(bytes);
        played += bytes.len();
        listener.wait_for_bytes(played);
    }
    assert_eq!(listener.stop(), Some(0));
    let records = listener.records();
    let roles: Vec<_> = frames(&records).iter().map(|frame| frame["role"].as_str().unwrap()).collect();
    assert_eq!(roles, ["request", "response", "request", "request", "response"]);
}

#[test]
fn a_stalled_output_holds_up_neither_the_recording_nor_its_own_later_reading() {
    let (folder, pty) = (tempdir().unwrap(), Pty::raw());
    let mut command = live(folder.path(), &format!("{} -b 115200 -w bus.pcapng -o jsonl", pty.path));
    let mut listener = Running::with_output(&mut command, Some(Stdio::piped()));
    listener.wait_for_message("listening to", 1);
    // Many times what a pipe holds.
    let traffic: Vec<u8> = (0..1500).flat_map(|value| exchange(1, value).concat()).collect();
    pty.play(&traffic);
    wait_until("the recording to go on", || holds(&folder.path().join("bus.pcapng"), &exchange(1, 1499)[1]));
    listener.signal(Signal::TERM);
    let mut output = Vec::new();
    listener.child.stdout.take().unwrap().read_to_end(&mut output).unwrap();
    assert_eq!(listener.wait(), Some(0));
    assert!(bytes_in(&json_lines(&output)) == traffic);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_told_and_outlasted() {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};

    let (folder, pty) = (tempdir().unwrap(), Pty::raw());
    let file = folder.path().join("bus.pcapng");
    let mut listener =
        Running::start(&mut live(folder.path(), &format!("{} -b 115200 -w bus.pcapng -o none", pty.path)));
    listener.wait_for_message("listening to", 1);
    let process = Pid::from_child(&listener.child);
    let allow = |current| prlimit(Some(process), Resource::Fsize, Rlimit { current, maximum: None }).unwrap();
    let traffic: Vec<u8> = (0..200).flat_map(|value| exchange(1, value).concat()).collect();
    let (first, rest) = traffic.split_at(15);
    pty.play(first);
    wait_until("the first poll to be saved", || holds(&file, &first[8..]));
    allow(Some(5000));
    pty.play(rest);
    listener.wait_for_message("still listening", 1);
    assert!(traffic.starts_with(&bytes_in(&records_in(std::slice::from_ref(&file)))));
    allow(None);
    listener.wait_for_message("nothing lost", 1);
    assert_eq!(listener.stop(), Some(0));
    assert!(bytes_in(&records_in(&[file])) == traffic);
}

#[test]
fn the_site_file_alone_can_run_a_capture() {
    let (folder, pty) = (tempdir().unwrap(), Pty::raw());
    fs::create_dir(folder.path().join("plant")).unwrap();
    let site =
        format!("[options]\nport = '{}'\nbaud = 4800\nwrite = 'bus.pcapng'\nduration = 0.2\noutput = 'none'", pty.path);
    fs::write(folder.path().join("plant/site.toml"), site).unwrap();
    assert_eq!(Running::start(&mut live(folder.path(), "--site plant/site.toml")).wait(), Some(0));
    assert!(folder.path().join("plant/bus.pcapng").exists());
    assert_eq!(pty.baud(), 4800);
}
