//! A port on Unix, opened for reading only.

use std::fs::{self, File, OpenOptions};
use std::io::{self, IsTerminal, Read};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;

use anyhow::{Context, Result};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{FlockOperation, flock};
use rustix::termios::{ControlModes, InputModes, OptionalActions, QueueSelector, tcflush, tcgetattr, tcsetattr};
use serialport::{SerialPort, TTYPort};

use super::marks::Marks;
use super::{control, is_pseudo_terminal, refusal};
use crate::model::{CharFormat, LineSettings, NoticeKind, Parity};
use crate::source::live::tap::{Heard, PATIENCE, READ_SIZE, Tap, is_quiet};

/// With `INPCK` alone a damaged byte would be replaced by zero; with `PARMRK` too it is marked and kept.
const MARKING: InputModes = InputModes::INPCK.union(InputModes::PARMRK);

pub fn is_port(path: &Path) -> bool {
    let is_device = fs::metadata(path).is_ok_and(|found| found.file_type().is_char_device());
    // A port that is unplugged should be explained as a port.
    let named_as_port =
        ["/dev/tty", "/dev/cu.", "/dev/serial"].iter().any(|start| path.to_string_lossy().starts_with(start));
    named_as_port || is_device && !["/dev/null", "/dev/stdin"].map(Path::new).contains(&path)
}

pub fn open(path: &Path, settings: LineSettings) -> Result<Box<dyn Tap>> {
    let pseudo = path.canonicalize().is_ok_and(|device| is_pseudo_terminal(&device));
    if fs::metadata(path).is_ok_and(|found| !found.file_type().is_char_device()) {
        return Err(refusal::not_a_port(path));
    }
    // Many masters take no lock, and sharing their port would steal their replies. Whoever makes a
    // pseudo-terminal usually keeps it open without reading it.
    if !pseudo && let Some(holder) = refusal::holder(path) {
        return Err(refusal::busy(path, Some(holder)));
    }
    let opened = OpenOptions::new().read(true).custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK).open(path);
    let file = opened.map_err(|error| refusal::explain(path, &error))?;
    if !file.is_terminal() {
        return Err(refusal::not_a_port(path));
    }
    flock(&file, FlockOperation::NonBlockingLockExclusive).map_err(|error| refusal::explain(path, &error.into()))?;

    let port = control::into_port(file.try_clone()?.into());
    let mut tap = OpenPort { file, port, pseudo, marks: Marks::default(), errors: None, was_low_latency: None };
    tap.release_lines();
    tap.retune(settings).with_context(|| format!("{} cannot be set to {settings}", path.display()))?;
    // Until raw mode was set, the driver edited what it heard.
    tcflush(&tap.file, QueueSelector::IFlush)?;
    tap.was_low_latency = control::swap_low_latency(&tap.file, true);
    tap.errors = control::error_counts(&tap.file);
    Ok(Box::new(tap))
}

struct OpenPort {
    file: File,
    /// The same open file, for the rate and the control lines.
    port: TTYPort,
    pseudo: bool,
    marks: Marks,
    errors: Option<[u32; 4]>,
    was_low_latency: Option<bool>,
}

impl OpenPort {
    /// RTS or DTR may enable the adapter's transmitter. Not every port has them.
    fn release_lines(&mut self) {
        let _ = self.port.write_request_to_send(false);
        let _ = self.port.write_data_terminal_ready(false);
    }

    fn set_raw_mode(&self, format: CharFormat) -> io::Result<()> {
        let mut modes = tcgetattr(&self.file)?;
        modes.make_raw();
        // Exactly these: with `IXOFF`, the driver itself would transmit when its buffer filled.
        modes.input_modes = MARKING;
        let size = [ControlModes::CS5, ControlModes::CS6, ControlModes::CS7, ControlModes::CS8];
        let control = &mut modes.control_modes;
        control.remove(ControlModes::CSIZE | ControlModes::CRTSCTS);
        #[cfg(target_os = "linux")]
        control.remove(ControlModes::CMSPAR);
        control.insert(size[usize::from(format.data_bits - 5)] | ControlModes::CREAD | ControlModes::CLOCAL);
        control.set(ControlModes::PARENB, format.parity != Parity::None);
        control.set(ControlModes::PARODD, format.parity == Parity::Odd);
        control.set(ControlModes::CSTOPB, format.stop_bits == 2);
        Ok(tcsetattr(&self.file, OptionalActions::Now, &modes)?)
    }
}

impl Tap for OpenPort {
    fn listen(&mut self, heard: &mut Heard) -> io::Result<()> {
        let timeout = Timespec { tv_sec: 0, tv_nsec: PATIENCE.subsec_nanos() as _ };
        // The read that follows tells every outcome apart.
        let _ = poll(&mut [PollFd::new(&self.file, PollFlags::IN)], Some(&timeout));
        let mut buffer = [0; READ_SIZE];
        match self.file.read(&mut buffer) {
            Ok(0) => return Err(io::Error::other("it hung up")),
            Ok(length) => self.marks.unescape(&buffer[..length], heard),
            Err(error) if is_quiet(&error) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn retune(&mut self, settings: LineSettings) -> io::Result<()> {
        self.set_raw_mode(settings.format)?;
        let rate_set = self.port.set_baud_rate(settings.baud);
        // Leaving a stored rate of zero raises the lines again.
        self.release_lines();
        if self.pseudo {
            return Ok(());
        }
        rate_set?;
        // A driver that cannot make a rate quietly picks another.
        match self.port.baud_rate() {
            Ok(actual @ 1..) if actual.abs_diff(settings.baud) > settings.baud / 20 => {
                Err(io::Error::other(format!("its driver chose {actual} baud instead")))
            }
            _ => Ok(()),
        }
    }

    fn line_errors(&mut self) -> Option<NoticeKind> {
        let before = self.errors?;
        let now = control::error_counts(&self.file).filter(|&now| now != before)?;
        self.errors = Some(now);
        let [framing, parity, overrun, breaks] = std::array::from_fn(|kind| now[kind].wrapping_sub(before[kind]));
        Some(NoticeKind::LineErrors { framing, parity, overrun, breaks })
    }
}

/// Raw mode stays: with echo back on, the next open would transmit what it heard.
impl Drop for OpenPort {
    fn drop(&mut self) {
        if self.was_low_latency == Some(false) {
            control::swap_low_latency(&self.file, false);
        }
        if let Ok(mut modes) = tcgetattr(&self.file) {
            modes.input_modes.remove(MARKING);
            let _ = tcsetattr(&self.file, OptionalActions::Now, &modes);
        }
        let _ = self.port.set_exclusive(false);
    }
}
