//! Writing to a stream that may stall, without waiting for it.

use std::io::{self, ErrorKind, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{mem, thread};

/// Written at a time, so that a slow reader shows progress.
const PIECE: usize = 4096;
/// How long the end of a run waits for a stream that takes nothing.
const PATIENCE: Duration = Duration::from_secs(2);
const RETRY_PERIOD: Duration = Duration::from_millis(250);

/// A bounded queue in front of a stream, emptied by a thread of its own.
pub struct Spool(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// How many bytes may wait for the stream.
    capacity: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    queued: Vec<u8>,
    /// The queue, and what the thread has taken from it but not yet written.
    unwritten: usize,
    failure: Option<(ErrorKind, String)>,
    /// The stream is a file on a full disk, and is being tried again.
    disk_full: bool,
    closed: bool,
}

impl Spool {
    pub fn new(stream: impl Write + Send + 'static, capacity: usize) -> io::Result<Self> {
        let shared = Arc::new(Shared { capacity, ..Shared::default() });
        let theirs = Arc::clone(&shared);
        thread::Builder::new().name("spool".into()).spawn(move || {
            if let Err(error) = theirs.empty_into(stream) {
                theirs.lock().failure = Some((error.kind(), error.to_string()));
                theirs.changed.notify_all();
            }
        })?;
        Ok(Self(shared))
    }

    /// Takes all of `bytes`, or none and fails with [`ErrorKind::WouldBlock`].
    pub fn push(&self, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.0.lock();
        state.check()?;
        if state.unwritten > 0 && state.unwritten + bytes.len() > self.0.capacity {
            return Err(stalled());
        }
        if !bytes.is_empty() {
            state.queued.extend_from_slice(bytes);
            state.unwritten += bytes.len();
            self.0.changed.notify_all();
        }
        Ok(())
    }

    pub fn is_disk_full(&self) -> bool {
        self.0.lock().disk_full
    }

    pub fn is_half_empty(&self) -> bool {
        self.0.lock().unwritten <= self.0.capacity / 2
    }

    /// Waits until all is written, for as long as the stream keeps taking some.
    pub fn drain(&self) -> io::Result<()> {
        while self.wait_for_progress()? > 0 {}
        Ok(())
    }

    /// Waits for the stream to take some, and returns how many bytes are left. Fails with
    /// [`ErrorKind::WouldBlock`] if it takes none.
    pub fn wait_for_progress(&self) -> io::Result<usize> {
        let state = self.0.lock();
        let before = state.unwritten;
        let unmoved = |state: &mut State| before > 0 && state.unwritten == before && state.failure.is_none();
        let (state, waited) =
            self.0.changed.wait_timeout_while(state, PATIENCE, unmoved).unwrap_or_else(PoisonError::into_inner);
        state.check()?;
        if waited.timed_out() { Err(stalled()) } else { Ok(state.unwritten) }
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        self.0.lock().closed = true;
        self.0.changed.notify_all();
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn empty_into(&self, mut stream: impl Write) -> io::Result<()> {
        loop {
            let idle = |state: &mut State| state.queued.is_empty() && !state.closed;
            let taken = mem::take(
                &mut self.changed.wait_while(self.lock(), idle).unwrap_or_else(PoisonError::into_inner).queued,
            );
            if taken.is_empty() {
                return Ok(());
            }
            let mut rest = &taken[..];
            while !rest.is_empty() {
                let length = self.persist(|| stream.write(&rest[..rest.len().min(PIECE)]))?;
                if length == 0 {
                    return Err(ErrorKind::WriteZero.into());
                }
                self.persist(|| stream.flush())?;
                rest = &rest[length..];
                let mut state = self.lock();
                (state.unwritten, state.disk_full) = (state.unwritten - length, false);
                self.changed.notify_all();
            }
        }
    }

    /// Tries again for as long as the failure is one that may pass.
    fn persist<T>(&self, mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
        loop {
            let outcome = attempt();
            match outcome.as_ref().map_err(io::Error::kind) {
                Err(ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => self.lock().disk_full = true,
                Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                _ => return outcome,
            }
            if self.lock().closed {
                return outcome;
            }
            thread::sleep(RETRY_PERIOD);
        }
    }
}

impl State {
    fn check(&self) -> io::Result<()> {
        self.failure.as_ref().map_or(Ok(()), |(kind, text)| Err(io::Error::new(*kind, text.clone())))
    }
}

fn stalled() -> io::Error {
    io::Error::new(ErrorKind::WouldBlock, "whatever reads it has stalled")
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_stalled_stream_refuses_whole_pushes_and_loses_none_that_it_took() {
        let (mut reader, writer) = io::pipe().unwrap();
        let spool = Spool::new(writer, 2_000_000).unwrap();
        let taken = (0..=u8::MAX).take_while(|&byte| spool.push(&[byte; 50_000]).is_ok()).count();
        assert!((40..100).contains(&taken), "{taken}");
        drop(spool);
        let mut written = Vec::new();
        reader.read_to_end(&mut written).unwrap();
        assert!(written == (0..taken as u8).flat_map(|byte| [byte; 50_000]).collect::<Vec<_>>());
    }

    #[test]
    fn a_full_disk_is_waited_out() {
        struct Disk(Arc<Mutex<Option<Vec<u8>>>>);
        impl Write for Disk {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                self.0.lock().unwrap().as_mut().ok_or(ErrorKind::StorageFull)?.write(&bytes[..1])
            }
            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }
        let space = Arc::new(Mutex::new(None));
        let spool = Spool::new(Disk(Arc::clone(&space)), 100).unwrap();
        spool.push(b"kept").unwrap();
        while !spool.is_disk_full() {
            thread::yield_now();
        }
        *space.lock().unwrap() = Some(Vec::new());
        while spool.drain().is_err() {}
        assert_eq!((space.lock().unwrap().take().unwrap(), spool.is_disk_full()), (b"kept".into(), false));
    }

    #[test]
    fn a_closed_stream_is_reported() {
        let spool = Spool::new(io::pipe().unwrap().1, 1).unwrap();
        spool.push(b"x").unwrap();
        assert_eq!(spool.drain().unwrap_err().kind(), ErrorKind::BrokenPipe);
    }
}
