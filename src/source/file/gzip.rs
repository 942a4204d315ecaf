//! Unpacking gzip on the way.

use std::io::{self, BufRead, ErrorKind, Read};
use std::sync::{Arc, OnceLock};

use anyhow::{Result, bail};
use flate2::bufread::MultiGzDecoder;

use super::input::Input;
use super::reader::{Account, Reader, Shared};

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

/// Why the unpacked bytes ended too soon. To their reader any fault is just the end, so that it gives out all it holds.
#[derive(Clone, Default)]
pub struct Packing(Arc<OnceLock<Fault>>);

#[derive(PartialEq)]
enum Fault {
    Cut,
    Refused(String),
}

impl Packing {
    pub fn unpack(&self, input: Input) -> Input {
        let decoder = MultiGzDecoder::new(Packed { input, consumed: 0 });
        Input::new(Unpacker { decoder, unpacked: 0, packing: self.clone() })
    }

    /// Adds what became of the packing to what the `reader` of the unpacked bytes tells.
    pub fn around(self, reader: Result<Box<dyn Reader>>) -> Result<Box<dyn Reader>> {
        let reader = reader.or_else(|failure| self.check().and(Err(failure)))?;
        Ok(Box::new(Unpacked { reader, packing: self }))
    }

    fn check(&self) -> Result<()> {
        match self.0.get() {
            Some(Fault::Refused(cause)) => bail!("{cause}"),
            _ => Ok(()),
        }
    }
}

struct Unpacked {
    reader: Box<dyn Reader>,
    packing: Packing,
}

impl Reader for Unpacked {
    fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        match self.reader.advance(shared) {
            Ok(true) => Ok(true),
            ended => self.packing.check().and(ended),
        }
    }

    fn is_idle(&mut self) -> Result<bool> {
        self.reader.is_idle()
    }

    fn account(&self) -> Account {
        let mut account = self.reader.account();
        account.description.insert_str(0, "gzip of ");
        let is_cut = self.packing.0.get() == Some(&Fault::Cut);
        account.warnings.extend(is_cut.then(|| "its gzip packing is cut short".into()));
        account
    }
}

struct Unpacker {
    decoder: MultiGzDecoder<Packed>,
    unpacked: u64,
    packing: Packing,
}

impl Unpacker {
    fn unpack(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        if self.unpacked > ALWAYS_UNPACKED.max(self.decoder.get_ref().consumed.saturating_mul(HIGHEST_RATIO)) {
            return Err(Fault::Refused(format!(
                "it unpacks to over {} MiB and over {HIGHEST_RATIO} times its size, which is the limit: \
                 if it really is traffic, unpack it with gunzip first",
                ALWAYS_UNPACKED >> 20
            )));
        }
        let length = self.decoder.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => Fault::Cut,
            _ => Fault::Refused(format!("its gzip packing is damaged ({error}): fetch it again")),
        })?;
        self.unpacked += length as u64;
        Ok(length)
    }
}

impl Read for Unpacker {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.unpack(buffer).unwrap_or_else(|fault| {
            self.packing.0.get_or_init(|| fault);
            0
        }))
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
