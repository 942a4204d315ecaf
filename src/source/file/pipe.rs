//! Reading a pipe or a terminal without being stuck in it.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

const PIECE: usize = 64 << 10;
const PIECES_AHEAD: usize = 4;
/// A pipe that brings nothing for this long is idle.
const PATIENCE: Duration = Duration::from_millis(200);

/// Gives [`ErrorKind::WouldBlock`] while the writer is idle, and ends once `stop` is set.
pub struct Pipe {
    pieces: Receiver<io::Result<Vec<u8>>>,
    piece: Cursor<Vec<u8>>,
    stop: Arc<AtomicBool>,
}

impl Pipe {
    pub fn new(mut inner: impl Read + Send + 'static, stop: Arc<AtomicBool>) -> io::Result<Self> {
        let (sender, pieces) = sync_channel(PIECES_AHEAD);
        thread::Builder::new().name("pipe".into()).spawn(move || {
            let mut buffer = vec![0; PIECE];
            loop {
                let piece = match inner.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    outcome => outcome.map(|length| buffer[..length].to_vec()),
                };
                let failed = piece.is_err();
                if sender.send(piece).is_err() || failed {
                    return;
                }
            }
        })?;
        Ok(Self { pieces, piece: Cursor::default(), stop })
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 {
            match self.pieces.recv_timeout(PATIENCE) {
                Ok(piece) => self.piece = Cursor::new(piece?),
                Err(RecvTimeoutError::Timeout) if !self.stop.load(Ordering::Relaxed) => {
                    return Err(ErrorKind::WouldBlock.into());
                }
                Err(_) => return Ok(0),
            }
        }
        self.piece.read(buffer)
    }
}
