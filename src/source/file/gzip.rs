//! Unpacking gzip on the way.

use std::io::{self, BufRead, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use flate2::bufread::MultiGzDecoder;

use super::input::Input;

/// Up to here anything is unpacked. Beyond, only what stays below [`HIGHEST_RATIO`].
const ALWAYS_UNPACKED: u64 = 16 << 20;
/// One poll repeated for ever shrinks about 400 times, and a run of one byte over 1000 times.
const HIGHEST_RATIO: u64 = 700;

/// Its three first bytes are also an exception from unit 31, so the rest has to make sense too.
pub fn is_gzip(head: &[u8]) -> bool {
    head.starts_with(&[0x1F, 0x8B, 8])
        && head.len() > 10
        && MultiGzDecoder::new(head)
            .read(&mut [0; 64])
            .err()
            .is_none_or(|error| error.kind() == ErrorKind::UnexpectedEof)
}

pub struct Unpacker {
    decoder: MultiGzDecoder<Packed>,
    unpacked: u64,
    cut: Arc<AtomicBool>,
}

impl Unpacker {
    /// `cut` is set if the stream ends too soon, in which case it gives what it has.
    pub fn new(input: Input, cut: Arc<AtomicBool>) -> Self {
        Self { decoder: MultiGzDecoder::new(Packed { input, consumed: 0 }), unpacked: 0, cut }
    }
}

impl Read for Unpacker {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = match self.decoder.read(buffer) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.cut.store(true, Ordering::Relaxed);
                0
            }
            outcome => outcome
                .map_err(|error| io::Error::other(format!("its gzip packing is damaged ({error}): fetch it again")))?,
        };
        self.unpacked += length as u64;
        if self.unpacked > ALWAYS_UNPACKED.max(self.decoder.get_ref().consumed.saturating_mul(HIGHEST_RATIO)) {
            return Err(io::Error::other(format!(
                "it unpacks to over {} MiB and over {HIGHEST_RATIO} times its size, which is the limit: \
                 if it really is traffic, unpack it with gunzip first",
                ALWAYS_UNPACKED >> 20
            )));
        }
        Ok(length)
    }
}

struct Packed {
    input: Input,
    consumed: u64,
}

impl Read for Packed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&length| self.consumed += length as u64)
    }
}

impl BufRead for Packed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.input.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.consumed += amount as u64;
        self.input.consume(amount);
    }
}
