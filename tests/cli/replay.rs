//! `bustap replay`.

use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::time::{Duration, Instant};

use crate::replaying::{FRAMES, Replay, recording, with_crc};
use crate::support::bustap;

fn open(path: &str) -> File {
    OpenOptions::new().read(true).write(true).custom_flags(libc::O_NOCTTY).open(path).unwrap()
}

fn receive(terminal: &mut File, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    terminal.read_exact(&mut bytes).unwrap();
    bytes
}

#[test]
fn every_byte_is_played_no_sooner_than_it_was_recorded() {
    let (file, bytes) = (recording(), FRAMES.map(with_crc).concat());
    let replay = Replay::start(file.path(), &["--speed", "0.5"]);
    let began = Instant::now();
    assert_eq!(receive(&mut open(&replay.terminal), bytes.len()), bytes);
    // The lead-in, and twice the recording's 325 ms.
    assert!(began.elapsed() >= Duration::from_millis(500 + 650));
}

#[test]
fn a_raw_dump_is_played_over_and_over_under_a_name_that_goes_with_it() {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), [&FRAMES.map(with_crc).concat()[..], &[0]].concat());
    let (dump, link) = (folder.path().join("dump.bin"), folder.path().join("bus"));
    std::fs::write(&dump, &bytes).unwrap();
    let replay = Replay::start(&dump, &["--loop", "--speed", "max", "--link", link.to_str().unwrap()]);
    assert_eq!(receive(&mut open(link.to_str().unwrap()), 3 * bytes.len()), bytes.repeat(3));
    assert!(replay.stop().status.success());
    assert!(link.symlink_metadata().is_err());
}

#[test]
fn known_requests_get_their_replies_in_turn_and_others_are_reported() {
    let file = recording();
    let replay = Replay::start(file.path(), &["--respond", "--strict", "--duration", "60"]);
    let mut terminal = open(&replay.terminal);
    let (read, unknown) = (with_crc(FRAMES[0]), with_crc(&[9, 3, 0, 1, 0, 1]));
    for (before, reply) in [(&[][..], 1), (&unknown[..], 5), (&[0xFF][..], 1)] {
        terminal.write_all(&[before, &read].concat()).unwrap();
        assert_eq!(receive(&mut terminal, 9), with_crc(FRAMES[reply]));
    }
    let output = replay.stop();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert!(messages.contains("unknown request, not answered: unit 9, read holding 1 (fc 3)"), "{messages}");
    assert!(messages.contains("3 answered, 0 left unanswered as recorded, 2 unknown"), "{messages}");
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn it_takes_no_port_and_replaces_no_file() {
    let file = recording();
    let (name, other) = (file.path().to_str().unwrap(), Replay::start(file.path(), &["--respond"]));
    for (arguments, message) in [
        ([name, &other.terminal, "--respond"], "is a port"),
        ([name, "--link", &other.terminal], "already exists"),
        ([name, "--link", name], "already exists"),
    ] {
        let output = bustap().arg("replay").args(arguments).assert().code(2).get_output().clone();
        assert!(String::from_utf8_lossy(&output.stderr).contains(message));
    }
}
