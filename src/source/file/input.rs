//! A stream of bytes that can be looked into before it is read.

use std::io::{self, BufRead, ErrorKind, Read};

const PIECE: usize = 128 << 10;

pub struct Input {
    inner: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    ended: bool,
}

impl Input {
    pub fn new(inner: impl Read + Send + 'static) -> Self {
        Self { inner: Box::new(inner), buffer: Vec::new(), start: 0, end: 0, ended: false }
    }

    /// The next `wanted` bytes, left unread. Fewer only at the end of the stream.
    #[inline]
    pub fn peek(&mut self, wanted: usize) -> io::Result<&[u8]> {
        while self.held() < wanted && !self.ended {
            self.fill()?;
        }
        Ok(self.front(wanted))
    }

    /// As [`Self::peek`], but content with `enough` bytes when a pipe falls idle.
    pub fn peek_patiently(&mut self, wanted: usize, enough: usize) -> io::Result<&[u8]> {
        while self.held() < wanted && !self.ended && (self.fill()? || self.held() < enough) {}
        Ok(self.front(wanted))
    }

    /// Whether all has been read that a pipe has brought, and the next read would have to wait.
    pub fn is_idle(&mut self) -> io::Result<bool> {
        Ok(self.held() == 0 && !self.ended && !self.fill()?)
    }

    fn held(&self) -> usize {
        self.end - self.start
    }

    fn front(&self, most: usize) -> &[u8] {
        &self.buffer[self.start..][..most.min(self.held())]
    }

    /// False if a pipe is idle. The buffer grows only as bytes come, whatever length a file claims.
    fn fill(&mut self) -> io::Result<bool> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.held());
        }
        if self.buffer.len() - self.end < PIECE / 2 {
            self.buffer.resize(self.end + PIECE, 0);
        }
        match self.inner.read(&mut self.buffer[self.end..]) {
            Ok(0) => self.ended = true,
            Ok(length) => self.end += length,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
            Err(error) => return Err(error),
        }
        Ok(true)
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)?;
        Ok(self.front(usize::MAX))
    }

    fn consume(&mut self, amount: usize) {
        self.start += amount.min(self.held());
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}
