//! Where a recording's bytes go: a file, a named pipe or standard output.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, IsTerminal, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::Settings;
use crate::output::spool::Spool;

const SPOOL_CAPACITY: usize = 2 << 20;

pub enum Store {
    File {
        file: File,
        length: u64,
    },
    /// A pipe that may hold the writer up.
    Stream(Box<dyn Write + Send>),
    /// A pipe that may not.
    Spooled(Spool),
}

impl Store {
    pub fn open(path: &Path, settings: &Settings) -> Result<Self> {
        let stream = |stream: Box<dyn Write + Send>| {
            Ok(if settings.live { Self::Spooled(Spool::new(stream, SPOOL_CAPACITY)?) } else { Self::Stream(stream) })
        };
        if path == "-" {
            if io::stdout().is_terminal() {
                bail!("will not write a capture file to a terminal: redirect standard output, or name a file");
            }
            return stream(Box::new(io::stdout()));
        }
        let (name, existing) = (path.display(), fs::metadata(path).ok());
        let mut options = OpenOptions::new();
        match &existing {
            Some(found) if found.is_dir() => bail!("{name} is a folder: name a file in it"),
            Some(found) if found.is_file() && !settings.force => {
                bail!("{name} already exists: choose another name, or add --force to replace it")
            }
            // Writing to a serial port would transmit, and even opening one may.
            Some(found) if is_device(path, found) => {
                bail!("{name} is a device, and bustap writes to none: name a file")
            }
            Some(found) => options.truncate(found.is_file()),
            None => options.create_new(true),
        };
        let file = options.write(true).open(path).map_err(|error| explained(path, error))?;
        if file.is_terminal() {
            bail!("{name} is a terminal or a serial port, and bustap writes to neither: name a file");
        }
        let regular = file.metadata().with_context(|| format!("cannot examine {name}"))?.is_file();
        if regular || is_bottomless(path) { Ok(Self::File { file, length: 0 }) } else { stream(Box::new(file)) }
    }

    /// A file or a spool takes all of `blocks` or none, so that it always ends on a whole block.
    pub fn append(&mut self, blocks: &[u8]) -> io::Result<()> {
        match self {
            Self::File { file, length } => {
                let outcome = file.write_all(blocks);
                match outcome {
                    Ok(()) => *length += blocks.len() as u64,
                    // Should this fail too, the next write lands on top of the partial block.
                    Err(_) => drop((file.seek(SeekFrom::Start(*length)), file.set_len(*length))),
                }
                outcome
            }
            Self::Stream(stream) => stream.write_all(blocks).and_then(|()| stream.flush()),
            Self::Spooled(spool) => spool.push(blocks),
        }
    }

    /// Waits until all that was appended has left the process.
    pub fn drain(&self) -> io::Result<()> {
        if let Self::Spooled(spool) = self { spool.drain() } else { Ok(()) }
    }
}

/// A failure to write, with its remedy.
pub fn explained(path: &Path, error: io::Error) -> anyhow::Error {
    let remedy = match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => " (the disk is full: free some space, or write elsewhere)",
        ErrorKind::NotFound => " (create its folder first)",
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => " (choose a folder that you may write to)",
        ErrorKind::FileTooLarge => " (it has reached the largest size allowed here: use --rotate-size)",
        _ => "",
    };
    let name = if path == "-" { "standard output".into() } else { path.display().to_string() };
    anyhow::Error::new(error).context(format!("cannot write {name}{remedy}"))
}

fn is_bottomless(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|path| path == Path::new("/dev/null") || path == Path::new("/dev/full"))
}

#[cfg(unix)]
fn is_device(path: &Path, found: &fs::Metadata) -> bool {
    use std::os::unix::fs::FileTypeExt;
    (found.file_type().is_char_device() || found.file_type().is_block_device()) && !is_bottomless(path)
}

#[cfg(not(unix))]
fn is_device(_path: &Path, _found: &fs::Metadata) -> bool {
    false
}
