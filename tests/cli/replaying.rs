//! A running `bustap replay`, and a small recording for it.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Output, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

/// Unit and PDU: two reads of unit 5 with different replies, a write, and a refused read.
pub const FRAMES: [&[u8]; 8] = [
    &[5, 3, 0, 10, 0, 2],
    &[5, 3, 4, 0, 11, 0x0D, 0x0A],
    &[5, 6, 0, 20, 0, 7],
    &[5, 6, 0, 20, 0, 7],
    &[5, 3, 0, 10, 0, 2],
    &[5, 3, 4, 0, 12, 0, 22],
    &[5, 4, 0, 0, 0, 1],
    &[5, 0x84, 2],
];

pub fn with_crc(frame: &[u8]) -> Vec<u8> {
    [frame, &crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(frame).to_le_bytes()].concat()
}

/// [`FRAMES`] as a `.reads` file: an exchange every 100 ms, each answered in 20.
pub fn recording() -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    writeln!(file, "# line 19200 8N1").unwrap();
    for (index, frame) in FRAMES.iter().enumerate() {
        let millis = index / 2 * 100 + index % 2 * 25;
        writeln!(file, "1.{millis:03} {}", faster_hex::hex_string(&with_crc(frame))).unwrap();
    }
    file
}

pub struct Replay {
    child: Option<Child>,
    pub terminal: String,
}

impl Replay {
    pub fn start(file: impl AsRef<std::ffi::OsStr>, options: &[&str]) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bustap"));
        command.current_dir(env!("CARGO_MANIFEST_DIR")).arg("replay").arg(file).args(options);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let terminal = BufReader::new(child.stdout.take().unwrap()).lines().next().expect("a path").unwrap();
        Self { child: Some(child), terminal }
    }

    /// Ends it as a service manager would.
    pub fn stop(mut self) -> Output {
        let child = self.child.take().unwrap();
        kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
        child.wait_with_output().unwrap()
    }
}

impl Drop for Replay {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}
