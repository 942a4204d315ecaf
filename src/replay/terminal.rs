//! A new pseudo-terminal, and whoever opens its other end.

use std::ffi::OsStr;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};

/// How often a wait looks for a signal, or for a program that has opened the terminal.
const GLANCE: Duration = Duration::from_millis(10);
/// What a listener has not read is lost when the terminal closes, so it is given time: this long at least,
const LINGER: Duration = Duration::from_millis(500);
/// and up to this long while bytes are seen to be waiting.
const LONGEST_LINGER: Duration = Duration::from_secs(10);

pub struct Terminal {
    master: OwnedFd,
    path: PathBuf,
    link: Option<PathBuf>,
    stop: Arc<AtomicBool>,
    /// When to stop, if no signal comes first.
    pub deadline: Option<Instant>,
}

impl Terminal {
    /// Setting `stop` ends every wait.
    pub fn create(stop: Arc<AtomicBool>) -> Result<Self> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).context("cannot make a pseudo-terminal")?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        rustix::fs::fcntl_setfl(&master, OFlags::NONBLOCK)?;
        let path = OsStr::from_bytes(pty::ptsname(&master, Vec::new())?.as_bytes()).into();
        let terminal = Self { master, path, link: None, stop, deadline: None };
        // Raw, or it would echo and rewrite line ends. Once this end is closed again, the master sees a hang-up until
        // another program opens it.
        let other_end = terminal.open_other_end()?;
        let mut settings = termios::tcgetattr(&other_end)?;
        settings.make_raw();
        termios::tcsetattr(&other_end, OptionalActions::Now, &settings)?;
        Ok(terminal)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives the terminal a second name, for as long as it exists. Only a link that leads nowhere is replaced, or one
    /// that an earlier run left and that now leads here.
    pub fn link_from(&mut self, link: &Path) -> Result<()> {
        if link.read_link().is_ok_and(|target| target == self.path || !link.exists()) {
            std::fs::remove_file(link)?;
        } else if link.symlink_metadata().is_ok() {
            bail!("{} already exists: choose another name for --link, or remove it", link.display());
        }
        std::os::unix::fs::symlink(&self.path, link).with_context(|| format!("cannot make {}", link.display()))?;
        self.link = Some(link.into());
        Ok(())
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether a program has the other end open.
    pub fn is_open(&self) -> Result<bool> {
        Ok(!self.wait_for(PollFlags::empty(), Duration::ZERO)?.contains(PollFlags::HUP))
    }

    pub fn sleep_until(&self, time: Instant) {
        while let Some(left) = time.checked_duration_since(Instant::now()).filter(|_| !self.is_stopped()) {
            std::thread::sleep(left.min(GLANCE));
        }
    }

    pub fn wait_until_open(&self) -> Result<()> {
        while !self.is_stopped() && !self.is_open()? {
            std::thread::sleep(GLANCE);
        }
        Ok(())
    }

    /// Appends what the other end has written, waiting a moment for it if `patient`. Returns how much that was.
    pub fn receive(&self, received: &mut Vec<u8>, patient: bool) -> Result<usize> {
        let events = self.wait_for(PollFlags::IN, if patient { GLANCE } else { Duration::ZERO })?;
        let mut buffer = [0; 1024];
        let length = match rustix::io::read(&self.master, &mut buffer) {
            Err(Errno::AGAIN | Errno::INTR | Errno::IO) => 0,
            outcome => outcome.context("cannot read from the pseudo-terminal")?,
        };
        if patient && length == 0 && events.contains(PollFlags::HUP) {
            std::thread::sleep(GLANCE / 5);
        }
        received.extend(&buffer[..length]);
        Ok(length)
    }

    /// Waits for a slow reader. Once nobody has the other end open, the rest is dropped, as on a wire.
    pub fn send(&self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty()
            && !self.is_stopped()
            && !self.wait_for(PollFlags::OUT, GLANCE)?.contains(PollFlags::HUP)
        {
            match rustix::io::write(&self.master, bytes) {
                Err(Errno::AGAIN | Errno::INTR | Errno::IO) => {}
                outcome => bytes = &bytes[outcome.context("cannot write to the pseudo-terminal")?..],
            }
        }
        Ok(())
    }

    /// Gives the listener time to read what was sent.
    pub fn linger(&self) {
        let began = Instant::now();
        // A listener that holds the terminal exclusively keeps us from looking.
        let is_unread = || self.open_other_end().and_then(rustix::io::ioctl_fionread).is_ok_and(|bytes| bytes > 0);
        while !self.is_stopped()
            && self.is_open().unwrap_or(false)
            && (began.elapsed() < LINGER || began.elapsed() < LONGEST_LINGER && is_unread())
        {
            std::thread::sleep(GLANCE);
        }
    }

    fn open_other_end(&self) -> rustix::io::Result<OwnedFd> {
        rustix::fs::open(&self.path, OFlags::RDONLY | OFlags::NOCTTY | OFlags::NONBLOCK, Mode::empty())
    }

    fn wait_for(&self, events: PollFlags, patience: Duration) -> Result<PollFlags> {
        let mut watched = [PollFd::new(&self.master, events)];
        match poll(&mut watched, Some(&Timespec::try_from(patience)?)) {
            Ok(_) | Err(Errno::INTR) => Ok(watched[0].revents()),
            Err(error) => Err(error).context("cannot wait on the pseudo-terminal"),
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if let Some(link) = self.link.as_ref().filter(|link| link.read_link().is_ok_and(|target| target == self.path)) {
            // A link that cannot be removed leads nowhere, and the next run replaces it.
            let _ = std::fs::remove_file(link);
        }
    }
}
