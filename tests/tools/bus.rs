//! A bus on which the real mbpoll polls a real pymodbus server, with a third port for a listener.

use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::{env, fs, thread};

use tempfile::TempDir;

use crate::line::{Pty, Running};

const DICTIONARY: &str = r#"
register = [
    { address = 0, name = "voltage", unit = "V" },
    { address = 1, name = "frequency", unit = "Hz" },
    { address = 2, name = "pulses" },
    { address = 3, name = "set point", access = "read-write" },
]
"#;

pub struct Bus {
    wires: Arc<Wires>,
    /// Holds `meter.toml`, the server's dictionary.
    folder: TempDir,
    _server: Running,
}

struct Wires {
    master: Pty,
    server: Pty,
    tap: Pty,
    /// Each burst, and whether the master sent it.
    heard: Mutex<Vec<(bool, Vec<u8>)>>,
    cut: AtomicBool,
}

impl Bus {
    pub fn start() -> Self {
        let [master, server, tap] = [(); 3].map(|()| Pty::raw());
        let wires = Arc::new(Wires { master, server, tap, heard: Mutex::default(), cut: AtomicBool::new(false) });
        for from_master in [true, false] {
            let wires = Arc::clone(&wires);
            thread::spawn(move || wires.carry(from_master));
        }
        let python = env::var_os("BUSTAP_PYTHON").unwrap_or("python3".into());
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/modbus_server.py");
        let mut server = Running::start(Command::new(python).args([script, &wires.server.path]));
        server.wait_for_message("serving", 1);
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("meter.toml"), DICTIONARY).unwrap();
        Self { wires, folder, _server: server }
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn tap(&self) -> &Pty {
        &self.wires.tap
    }

    /// `bustap live` on the tap, with the server's dictionary.
    pub fn live(&self, options: &str) -> Command {
        crate::line::live(self.folder(), &format!("{} --baud 19200 --device 7=meter.toml {options}", self.tap().path))
    }

    /// Runs mbpoll once, and returns the values that it prints. `written` makes it a write.
    pub fn poll(&self, options: &str, written: &[&str]) -> Vec<String> {
        let mut mbpoll = Command::new("mbpoll");
        mbpoll.args("-m rtu -b 19200 -P none -a 7 -0 -1 -o 10".split(' ')).args(options.split(' '));
        let output = mbpoll.arg(&self.wires.master.path).args(written).output().expect("mbpoll is installed");
        let printed = String::from_utf8_lossy(&output.stdout);
        printed.lines().filter_map(|line| Some(line.strip_prefix('[')?.split_once("]:")?.1.trim().into())).collect()
    }

    /// Every frame so far, and whether the master sent it. Each waits for the other's answer.
    pub fn frames(&self) -> Vec<(bool, Vec<u8>)> {
        let heard = self.wires.heard.lock().unwrap();
        let turns = heard.chunk_by(|one, next| one.0 == next.0);
        turns.map(|turn| (turn[0].0, turn.iter().flat_map(|(_, bytes)| bytes.clone()).collect())).collect()
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.frames().into_iter().flat_map(|(_, bytes)| bytes).collect()
    }
}

impl Wires {
    fn carry(&self, from_master: bool) {
        let (from, to) = if from_master { (&self.master, &self.server) } else { (&self.server, &self.master) };
        while !self.cut.load(Ordering::Relaxed) {
            let bytes = from.sent();
            if !bytes.is_empty() {
                self.heard.lock().unwrap().push((from_master, bytes.clone()));
                self.tap.play(&bytes);
                to.play(&bytes);
            }
        }
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        self.wires.cut.store(true, Ordering::Relaxed);
    }
}
