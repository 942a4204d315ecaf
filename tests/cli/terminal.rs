//! A real pseudo-terminal with a program on it, and what a terminal would show.

use std::fs::File;
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, Winsize};

const PATIENCE: Duration = Duration::from_secs(60);

/// The controlling end, and the path of the other.
pub fn pseudo_terminal() -> (File, PathBuf) {
    let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
    pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
    let path = pty::ptsname(&master, Vec::new()).unwrap().into_string().unwrap();
    (master.into(), path.into())
}

pub struct Terminal {
    pub child: Child,
    keyboard: File,
    device: File,
    emulator: Arc<Mutex<vt100::Parser>>,
}

impl Terminal {
    pub fn run(command: &mut Command, size: (u16, u16)) -> Self {
        // The program asks the controlling terminal for its size, if there is one.
        let controlling = File::open("/dev/tty").ok().and_then(|tty| termios::tcgetwinsize(tty).ok());
        let controlling = controlling.filter(|size| size.ws_row > 0 && size.ws_col > 0);
        let size = controlling.unwrap_or(Winsize { ws_col: size.0, ws_row: size.1, ws_xpixel: 0, ws_ypixel: 0 });
        let (keyboard, path) = pseudo_terminal();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let device = File::from(rustix::fs::open(path, flags, Mode::empty()).unwrap());
        termios::tcsetwinsize(&device, size).unwrap();
        let end = || device.try_clone().unwrap();
        let child = command.env("TERM", "xterm-256color").stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
        let [lines, columns] = [size.ws_row, size.ws_col].map(|length| length.try_into().unwrap());
        let emulator = Arc::new(Mutex::new(vt100::Parser::new(lines, columns, 0)));
        let (mut output, theirs) = (keyboard.try_clone().unwrap(), Arc::clone(&emulator));
        thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = output.read(&mut bytes) {
                theirs.lock().unwrap().process(&bytes[..count]);
            }
        });
        Self { child, keyboard, device, emulator }
    }

    pub fn emulator(&self) -> MutexGuard<'_, vt100::Parser> {
        self.emulator.lock().unwrap()
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) -> &mut Self {
        let began = Instant::now();
        while !holds(self) {
            assert!(began.elapsed() < PATIENCE, "waited for {what} on\n{}", self.emulator().screen().contents());
            thread::sleep(Duration::from_millis(10));
        }
        self
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> &mut Self {
        self.wait_until(text, |terminal| terminal.emulator().screen().contents().contains(text))
    }

    pub fn signal(&mut self, signal: Signal) -> &mut Self {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
        self
    }

    /// Stops or restarts output, as a stalled connection does.
    pub fn flow(&mut self, action: termios::Action) -> &mut Self {
        termios::tcflow(&self.device, action).unwrap();
        self
    }

    /// Whether a shell could use the terminal as it is.
    pub fn is_restored(&self) -> bool {
        let cooked = LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
        let emulator = self.emulator();
        let screen = emulator.screen();
        termios::tcgetattr(&self.device).unwrap().local_modes.contains(cooked)
            && !(screen.alternate_screen() || screen.hide_cursor() || screen.bracketed_paste())
            && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
    }

    /// Waits for the program to end, and for the terminal to be as it was.
    #[track_caller]
    pub fn finish(&mut self) -> ExitStatus {
        self.wait_until("the end", |terminal| terminal.child.try_wait().unwrap().is_some());
        self.wait_until("a restored terminal", |terminal| terminal.is_restored()).child.wait().unwrap()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
