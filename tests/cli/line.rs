//! A line to listen to, made of pseudo-terminals, and programs that run beside a test.
#![allow(dead_code, reason = "two test crates share this file, and each uses a part")]

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use serde_json::Value;
use tempfile::TempDir;

use crate::support::json_lines;

/// Long, since it is only ever reached by a failure.
const PATIENCE: Duration = Duration::from_secs(60);

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// The bytes of an RTU frame.
pub fn frame(unit_and_pdu: &[u8]) -> Vec<u8> {
    let crc = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(unit_and_pdu);
    [unit_and_pdu, &crc.to_le_bytes()].concat()
}

/// A read of holding register 0, and its reply.
pub fn exchange(unit: u8, value: u16) -> [Vec<u8>; 2] {
    let [high, low] = value.to_be_bytes();
    [frame(&[unit, 3, 0, 0, 0, 1]), frame(&[unit, 3, 2, high, low])]
}

/// The bytes of every frame and noise record, joined.
pub fn bytes_in(records: &[Value]) -> Vec<u8> {
    let hex: String = records.iter().filter_map(|record| record["hex"].as_str()).collect();
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

pub fn records_in(files: &[PathBuf]) -> Vec<Value> {
    let mut read = crate::support::bustap();
    json_lines(&read.arg("read").args(files).args(["--output", "jsonl"]).assert().success().get_output().stdout)
}

pub fn files_in(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    files.sort();
    files
}

/// A port on loopback that was free a moment ago.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub struct Pty {
    /// The end that plays the line.
    pub wire: File,
    /// The serial port, which stays open here so that the wire does not hang up between its users.
    pub port: File,
    pub path: String,
}

impl Pty {
    /// With echo on, as a new port has it.
    pub fn cooked() -> Self {
        let (wire, path) = crate::terminal::pseudo_terminal();
        let flags = rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY | rustix::fs::OFlags::CLOEXEC;
        let port = rustix::fs::open(&path, flags, rustix::fs::Mode::empty()).unwrap();
        Self { wire, port: port.into(), path: path.display().to_string() }
    }

    pub fn raw() -> Self {
        let pty = Self::cooked();
        let mut modes = tcgetattr(&pty.port).unwrap();
        modes.make_raw();
        tcsetattr(&pty.port, OptionalActions::Now, &modes).unwrap();
        pty
    }

    pub fn play(&self, bytes: &[u8]) {
        (&self.wire).write_all(bytes).unwrap();
    }

    /// What has been sent to the line, waiting a little for some.
    pub fn sent(&self) -> Vec<u8> {
        let (mut buffer, wait) = ([0; 4096], Timespec { tv_sec: 0, tv_nsec: 20_000_000 });
        match poll(&mut [PollFd::new(&self.wire, PollFlags::IN)], Some(&wait)) {
            Ok(1..) => (&self.wire).read(&mut buffer).map(|length| buffer[..length].to_vec()).unwrap(),
            _ => Vec::new(),
        }
    }

    pub fn baud(&self) -> u32 {
        tcgetattr(&self.port).unwrap().input_speed()
    }
}

/// A program with its output in files, which is killed when the test ends.
pub struct Running {
    pub child: Child,
    logs: TempDir,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self::with_output(command, None)
    }

    pub fn with_output(command: &mut Command, output: Option<Stdio>) -> Self {
        let logs = TempDir::new().unwrap();
        let log = |name| File::create(logs.path().join(name)).unwrap();
        command.stdin(Stdio::null()).stdout(output.unwrap_or(log("out").into())).stderr(log("err"));
        let child = command.spawn().unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()));
        Self { child, logs }
    }

    pub fn output(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.logs.path().join("out")).unwrap()).into()
    }

    pub fn messages(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.logs.path().join("err")).unwrap()).into()
    }

    /// The whole lines so far.
    pub fn records(&self) -> Vec<Value> {
        json_lines(self.output().rsplit_once('\n').unwrap_or_default().0.as_bytes())
    }

    #[track_caller]
    pub fn wait_for_message(&mut self, text: &str, times: usize) {
        wait_until(text, || {
            let ended = self.child.try_wait().unwrap().is_some();
            let said = self.messages().matches(text).count() >= times;
            assert!(said || !ended, "ended without saying {text:?}:\n{}", self.messages());
            said
        });
    }

    #[track_caller]
    pub fn wait_for_bytes(&self, count: usize) {
        wait_until("the traffic to be shown", || bytes_in(&self.records()).len() >= count);
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Sends SIGTERM, and returns the exit status.
    pub fn stop(&mut self) -> Option<i32> {
        self.signal(Signal::TERM);
        self.wait()
    }

    pub fn wait(&mut self) -> Option<i32> {
        wait_until("the program to end", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("{}", self.messages());
        }
    }
}

/// `bustap live`, to run in `folder`. `arguments` are split at spaces.
pub fn live(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bustap"));
    command.current_dir(folder).env("XDG_CONFIG_HOME", folder).arg("live").args(arguments.split(' '));
    command
}

/// Starts `bustap live` with JSON Lines, and waits until it is listening.
pub fn listen(command: &mut Command) -> Running {
    let mut running = Running::start(command.args(["--output", "jsonl"]));
    running.wait_for_message("listening to", 1);
    running
}
