//! `--baud auto` and `doctor PORT`, on a pseudo-terminal that garbles its traffic as a UART would.

use std::process::Command;
use std::thread;
use std::time::Duration;

use tempfile::tempdir;

use crate::line::{Pty, Running, exchange, listen, live, wait_until};
use crate::support::{bustap, json_lines};

/// What a receiver at `heard` baud takes from `frame`, sent at `sent` baud. Both use 8N1.
fn garble(frame: &[u8], sent: u32, heard: u32) -> Vec<u8> {
    let bits = |&byte: &u8| (0..10).map(move |bit| (u16::from(byte) << 1 | 0x200) >> bit & 1);
    let levels: Vec<u16> = frame.iter().flat_map(bits).collect();
    let (mut bytes, mut ready) = (Vec::new(), 0);
    for edge in (0..levels.len()).filter(|&at| levels[at] == 0 && (at == 0 || levels[at - 1] == 1)) {
        let middle = |bit: u32| edge + ((2 * bit + 1) * sent / (2 * heard)) as usize;
        let level = |bit| levels.get(middle(bit)).map_or(1, |level| *level as u8);
        if edge >= ready && level(0) == 0 {
            bytes.push((0..8).map(|bit| level(bit + 1) << bit).sum());
            ready = middle(9) + 1;
        }
    }
    bytes
}

/// Polls units 1 and 2, of which only the first answers, until `is_done`.
fn poll(pty: &Pty, baud: u32, mut is_done: impl FnMut() -> bool) {
    let mut value = 0;
    wait_until("the listener", || {
        value += 1;
        let ([request, reply], [ignored, _]) = (exchange(1, value), exchange(2, 0));
        for frame in [request, reply, ignored] {
            pty.play(&garble(&frame, baud, pty.baud()));
            thread::sleep(Duration::from_millis(40));
        }
        is_done()
    });
}

#[test]
fn the_rate_is_found_by_listening_alone() {
    let find = |baud| {
        let (folder, pty) = (tempdir().unwrap(), Pty::raw());
        let mut listener = listen(&mut live(folder.path(), &pty.path));
        let frames_after_verdict =
            |output: &str| Some(output.split_once(&format!("found {baud} 8N1"))?.1.matches("\"frame\"").count());
        poll(&pty, baud, || frames_after_verdict(&listener.output()) > Some(6));
        assert_eq!((pty.baud(), pty.sent(), listener.stop()), (baud, vec![], Some(0)));
        let records = listener.records();
        assert!(
            records.iter().any(|record| record["message"].as_str().is_some_and(|text| text.contains("trying 9600")))
        );
        assert!(records.iter().all(|record| record["code"] != "wrong-baud"), "{records:?}");
    };
    thread::scope(|scope| {
        for baud in [1200, 9600, 38_400, 230_400] {
            scope.spawn(move || find(baud));
        }
    });
}

#[test]
fn the_doctor_finds_the_rate_and_reports_when_it_is_stopped() {
    let (folder, pty) = (tempdir().unwrap(), Pty::raw());
    let mut command = Command::new(env!("CARGO_BIN_EXE_bustap"));
    command.env("XDG_CONFIG_HOME", folder.path()).args(["doctor", &pty.path, "--duration", "10m", "--output", "jsonl"]);
    let mut doctor = Running::start(&mut command);
    doctor.wait_for_message("listening for 10 min", 1);
    let mut rounds = 0;
    poll(&pty, 4800, || {
        rounds += usize::from(doctor.messages().contains("found 4800"));
        rounds > 6
    });
    assert_eq!(doctor.stop(), Some(1));
    let report = doctor.records();
    let first = report.iter().find(|line| line["type"] == "finding").unwrap();
    assert_eq!((&report[0]["baud"], &first["code"], &first["unit"]), (&4800.into(), &"silent-unit".into(), &2.into()));
}

#[test]
fn the_doctor_listens_for_the_stated_time_and_names_a_silent_line() {
    let pty = Pty::raw();
    let done = bustap().args(["doctor", &pty.path, "--duration", "0.3", "--output", "jsonl"]).assert().code(1);
    assert_eq!(json_lines(&done.get_output().stdout)[1]["code"], "silent-line");
}
