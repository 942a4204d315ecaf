//! What ports and serial servers have in common.

use std::io;
use std::time::Duration;

use anyhow::Result;

use crate::model::{LineSettings, NoticeKind};

/// The longest that [`Tap::listen`] waits, which is how soon a listener stops or changes its rate.
pub const PATIENCE: Duration = Duration::from_millis(50);
/// The most that one read takes.
pub const READ_SIZE: usize = 4096;

/// A place to listen, which may be opened again and again.
pub trait Endpoint: Send {
    /// With no `settings`, a serial server keeps its own.
    fn open(&mut self, settings: Option<LineSettings>) -> Result<Box<dyn Tap>>;

    /// What it is called at present.
    fn name(&self) -> &str;

    /// Whether it is worth waiting for once it has gone.
    fn may_return(&self) -> bool {
        true
    }
}

/// An open port or connection. It offers no way to send.
pub trait Tap: Send {
    /// Adds to `heard` what comes within [`PATIENCE`]. An error means that the tap has gone.
    fn listen(&mut self, heard: &mut Heard) -> io::Result<()>;

    fn retune(&mut self, settings: LineSettings) -> io::Result<()>;

    /// How far the driver's error counters have risen since the last call.
    fn line_errors(&mut self) -> Option<NoticeKind> {
        None
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Heard {
    pub bytes: Vec<u8>,
    /// Offsets of the bytes that came with a parity or framing error.
    pub damaged: Vec<u32>,
    pub notices: Vec<NoticeKind>,
    /// The settings that a serial server says it has.
    pub settings: Option<LineSettings>,
}

/// Nothing came, and nothing is wrong.
pub fn is_quiet(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}
