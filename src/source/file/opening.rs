//! From one file to the reader for its kind.

use std::io::{Cursor, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Result, bail};

use super::FileOptions;
use super::analyser_csv::Table;
use super::gzip::{self, Packing};
use super::input::Input;
use super::kind::{self, HEAD, HEAD_WITH_HOLES, Kind};
use super::log::Log;
use super::origin::{Followed, Origin};
use super::pcap::Capture;
use super::raw::Raw;
use super::reader::{Reader, Shared};
use super::reads::Reads;
use super::sigrok::{Samples, Seekable};
use crate::model::encoding::{self, TextEncoding, TextReader};

/// A session is read twice, so one that comes through a pipe has to be held.
const LARGEST_HELD_SESSION: u64 = 12 << 20;
/// A pipe that falls idle after this many bytes has shown what it carries.
const LEAST_HEAD: usize = 5;

pub struct Opened {
    pub reader: Box<dyn Reader>,
    pub warning: Option<String>,
}

pub fn open(origin: Origin, position: &Arc<AtomicU64>, options: &FileOptions, shared: &mut Shared) -> Result<Opened> {
    let name = origin.name();
    let mut path = origin.path();
    let kind = options.kind.or(origin.kind());
    let mut input = origin.open(position, options)?;
    let open = || {
        let packing = gzip::is_gzip(input.peek_patiently(HEAD, LEAST_HEAD)?).then(Packing::default);
        if let Some(packing) = &packing {
            input = packing.unpack(input);
            path = None;
        }
        let head = input.peek_patiently(HEAD, LEAST_HEAD)?;
        let warning = kind::foreign_packing(head).filter(|_| kind.is_none());
        let is_plain = encoding::sniff(head) == (TextEncoding::Narrow, 0);
        let kind = match kind.ok_or_else(|| Kind::of(head)) {
            Err(Kind::Raw) if kind::has_hole(head) => {
                // A pipe that carries a line stuck at zero must not be waited for.
                let reach = if path.is_some() { HEAD_WITH_HOLES } else { head.len() };
                Kind::of_text_with_holes(input.peek(reach)?).unwrap_or(Kind::Raw)
            }
            Ok(kind) | Err(kind) => kind,
        };
        let reader = || -> Result<Box<dyn Reader>> {
            Ok(match kind {
                Kind::Pcap => Box::new(Capture::new(input)?),
                Kind::Reads => Box::new(Reads::new(input)),
                Kind::Log => Box::new(Log::new(input, shared)),
                Kind::Csv => Box::new(Table::new(input, options, shared)?),
                Kind::Sigrok => Box::new(Samples::new(seekable(input, path, position)?, options, shared)?),
                // Decoding would change the bytes of any noise between the frames.
                Kind::Ascii if is_plain => Box::new(Raw::new(input, TEXT_TRAFFIC, shared)),
                Kind::Ascii => Box::new(Raw::new(Input::new(TextReader::new(input)), TEXT_TRAFFIC, shared)),
                Kind::Raw => Box::new(Raw::new(input, "raw bytes", shared)),
            })
        };
        let reader = match packing {
            Some(packing) => packing.around(reader())?,
            None => reader()?,
        };
        let warning = warning
            .filter(|_| kind == Kind::Raw)
            .map(|what| format!("it looks like {what}: unpack or export what is in it"));
        Ok(Opened { reader, warning })
    };
    open().map_err(|error: anyhow::Error| error.context(name))
}

const TEXT_TRAFFIC: &str = "Modbus ASCII or TTY traffic";

fn seekable(input: Input, path: Option<PathBuf>, position: &Arc<AtomicU64>) -> Result<Box<dyn Seekable>> {
    if let Some(path) = path {
        return Ok(Box::new(Followed::open(&path, position)?));
    }
    let mut bytes = Vec::new();
    if input.take(LARGEST_HELD_SESSION + 1).read_to_end(&mut bytes)? as u64 > LARGEST_HELD_SESSION {
        bail!(
            "a sigrok session in a pipe or in gzip has a limit of {} MiB: name the .sr file itself",
            LARGEST_HELD_SESSION >> 20
        );
    }
    Ok(Box::new(Cursor::new(bytes)))
}
