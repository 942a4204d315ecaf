//! Where the bytes of one file come from.

use std::fs::{self, File};
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Result, anyhow, bail};

use super::input::Input;
use super::pipe::Pipe;
use super::{FileOptions, Kind, log};

pub enum Origin {
    File {
        path: PathBuf,
        size: u64,
    },
    /// A named pipe or a device, which has no size and can be read only once.
    Stream(PathBuf),
    StandardInput,
    /// Bytes typed in place of a file's name.
    Pasted(String),
    #[cfg(any(test, feature = "internals"))]
    Memory {
        name: String,
        bytes: Vec<u8>,
    },
}

impl Origin {
    /// Looks at every path now, so that a mistake in the last does not show an hour later.
    pub fn all(paths: &[PathBuf], options: &FileOptions) -> Result<Vec<Self>> {
        if let Some(text) = pasted(paths).filter(|_| options.pasted_hex) {
            return Ok(vec![Self::Pasted(text)]);
        }
        paths.iter().map(|path| Self::of(path)).collect()
    }

    fn of(path: &Path) -> Result<Self> {
        if path == "-" {
            return Ok(Self::StandardInput);
        }
        let metadata = fs::metadata(path).map_err(|error| unreadable(path, &error))?;
        if metadata.is_dir() {
            bail!("{0} is a folder: name the files in it, as in {0}/*", path.display());
        }
        if is_port(path, &metadata) {
            bail!("{0} is a port, not a file: listen to it with `bustap live {0}`", path.display());
        }
        Ok(if metadata.is_file() {
            Self::File { path: path.into(), size: metadata.len() }
        } else {
            Self::Stream(path.into())
        })
    }

    pub fn name(&self) -> String {
        match self {
            Self::File { path, .. } | Self::Stream(path) => path.display().to_string(),
            Self::StandardInput => "standard input".into(),
            Self::Pasted(_) => "command line".into(),
            #[cfg(any(test, feature = "internals"))]
            Self::Memory { name, .. } => name.clone(),
        }
    }

    /// Where it can be opened a second time.
    pub fn path(&self) -> Option<PathBuf> {
        if let Self::File { path, .. } = self { Some(path.clone()) } else { None }
    }

    pub fn kind(&self) -> Option<Kind> {
        matches!(self, Self::Pasted(_)).then_some(Kind::Log)
    }

    /// Zero where it is not known.
    pub fn size(&self) -> u64 {
        if let Self::File { size, .. } = self { *size } else { 0 }
    }

    /// `position` follows how far a file has been read.
    pub fn open(self, position: &Arc<AtomicU64>, options: &FileOptions) -> Result<Input> {
        let stop = Arc::clone(&options.stop);
        Ok(match self {
            Self::File { path, .. } => Input::new(Followed::open(&path, position)?),
            Self::Stream(path) => Input::new(Pipe::new(Followed::open(&path, &Arc::default())?, stop)?),
            Self::StandardInput => Input::new(Pipe::new(io::stdin(), stop)?),
            Self::Pasted(text) => Input::new(Cursor::new(text)),
            #[cfg(any(test, feature = "internals"))]
            Self::Memory { bytes, .. } => Input::new(Cursor::new(bytes)),
        })
    }
}

/// The text of arguments that name no file, but spell bytes.
fn pasted(arguments: &[PathBuf]) -> Option<String> {
    let words: Vec<&str> =
        arguments.iter().map(|word| word.to_str().filter(|_| !word.exists())).collect::<Option<_>>()?;
    // The shell has split one frame at its spaces, or else each argument is a frame.
    let text = words.join(if words.iter().any(|word| word.len() < 8) { " " } else { "\n" });
    let digits = text.to_ascii_lowercase().replace("0x", "").replace("\\x", "");
    let is_hex = digits.chars().all(|c| c.is_ascii_hexdigit() || c.is_whitespace() || ",;:-[]<>".contains(c))
        && digits.chars().filter(char::is_ascii_hexdigit).count() >= 8;
    (is_hex || log::has_frames(&text)).then_some(text)
}

/// Opening a port like a file would leave its echo on, and so transmit on the bus.
#[cfg(unix)]
fn is_port(path: &Path, metadata: &fs::Metadata) -> bool {
    use std::os::unix::fs::FileTypeExt;
    let harmless = ["/dev/null", "/dev/zero", "/dev/random", "/dev/urandom", "/dev/stdin"];
    metadata.file_type().is_char_device() && !harmless.iter().any(|name| path == *name)
}

#[cfg(not(unix))]
fn is_port(path: &Path, _metadata: &fs::Metadata) -> bool {
    let name = path.to_string_lossy().to_ascii_uppercase();
    name.trim_start_matches(['\\', '.']).strip_prefix("COM").is_some_and(|number| number.parse::<u16>().is_ok())
}

fn unreadable(path: &Path, error: &io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::NotFound => anyhow!("{}: no such file; check its name and folder", path.display()),
        ErrorKind::PermissionDenied => anyhow!("{}: permission denied; ask its owner for read access", path.display()),
        _ => anyhow!("cannot open {}: {error}", path.display()),
    }
}

/// A file whose position can be seen from outside.
pub struct Followed {
    file: File,
    position: Arc<AtomicU64>,
}

impl Followed {
    pub fn open(path: &Path, position: &Arc<AtomicU64>) -> Result<Self> {
        position.store(0, Ordering::Relaxed);
        Ok(Self { file: File::open(path).map_err(|error| unreadable(path, &error))?, position: Arc::clone(position) })
    }
}

impl Read for Followed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        self.position.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}

impl Seek for Followed {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = self.file.seek(to)?;
        self.position.store(position, Ordering::Relaxed);
        Ok(position)
    }
}
