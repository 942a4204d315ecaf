//! From samples to the moments at which they change.

use std::io::{self, Read};

const PIECE: usize = 64 << 10;
/// Most samples equal the one before, so this many are compared at a time.
const STRIDE: usize = 64;

pub struct Edges {
    unit_size: usize,
    /// The last sample of the piece before, then the new piece.
    buffer: Vec<u8>,
    /// How many samples have been passed.
    pub position: u64,
}

impl Edges {
    pub fn new(unit_size: usize) -> Self {
        Self { unit_size, buffer: Vec::new(), position: 0 }
    }

    /// Reads a piece, and calls `change` with the number and value of the very first sample and of
    /// each that differs from the one before. False at the end.
    pub fn advance(&mut self, samples: &mut impl Read, mut change: impl FnMut(u64, u64)) -> io::Result<bool> {
        let size = self.unit_size;
        let held = self.buffer.len();
        samples.take((PIECE * size) as u64).read_to_end(&mut self.buffer)?;
        let bytes = &self.buffer[..self.buffer.len() / size * size];
        if bytes.len() <= held {
            return Ok(false);
        }
        let value = |at: usize| bytes[at..at + size].iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte));
        if held == 0 {
            change(0, value(0));
        }
        for start in (size..bytes.len()).step_by(STRIDE * size) {
            let end = bytes.len().min(start + STRIDE * size);
            if bytes[start..end] != bytes[start - size..end - size] {
                for at in (start..end).step_by(size).filter(|&at| value(at) != value(at - size)) {
                    change(self.position + ((at - held) / size) as u64, value(at));
                }
            }
        }
        self.position += ((bytes.len() - held) / size) as u64;
        self.buffer = bytes[bytes.len() - size..].to_vec();
        Ok(true)
    }
}
