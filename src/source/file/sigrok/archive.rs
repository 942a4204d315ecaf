//! A sigrok session: a zip of a description and of the samples, in numbered chunks.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail};
use flate2::Decompress;
use zip::{CompressionMethod, ZipArchive};

use crate::model::encoding::decode_text;

/// Three minutes of sixteen channels at 24 MHz.
const MOST_UNPACKED: u64 = 8 << 30;
const MOST_ENTRIES: usize = 60_000;
const LONGEST_DESCRIPTION: u64 = 1 << 20;
const ENTRY: &[u8] = b"PK\x03\x04";
const ENTRY_HEADER: usize = 30;

pub trait Seekable: Read + Seek + Send {}
impl<T: Read + Seek + Send> Seekable for T {}

pub fn is_session(head: &[u8]) -> bool {
    let name = head.get(ENTRY_HEADER..).unwrap_or_default();
    head.starts_with(ENTRY)
        && [&b"version"[..], b"metadata", b"logic-", b"analog-"].iter().any(|known| name.starts_with(known))
}

#[derive(Debug, Clone)]
struct Entry {
    name: String,
    start: u64,
    packed: u64,
    unpacked: u64,
    is_deflated: bool,
}

pub struct Session {
    file: BufReader<Box<dyn Seekable>>,
    chunks: Vec<Entry>,
    /// The chunk being read, with what is left of it, and the index of the next.
    current: Option<(Entry, Decompress)>,
    next: usize,
    pub sample_rate: f64,
    /// Bytes in one sample.
    pub unit_size: usize,
    /// The channels' names, by their bits.
    pub names: Vec<(u32, String)>,
    pub cut: bool,
}

impl Session {
    pub fn open(file: Box<dyn Seekable>) -> Result<Self> {
        let mut file = BufReader::new(file);
        let listed = directory(&mut file).ok();
        let cut = listed.is_none();
        let entries = listed.map_or_else(|| walk(&mut file), Ok)?;
        if entries.len() > MOST_ENTRIES {
            bail!("it has more than the limit of {MOST_ENTRIES} parts: save a shorter range from PulseView");
        }
        let description = entries.iter().find(|entry| entry.name == "metadata").cloned();
        let description = description.context("it is no sigrok session, or is cut short before its description")?;
        let chunks = vec![description];
        let mut session =
            Self { file, chunks, current: None, next: 0, sample_rate: 0.0, unit_size: 1, names: Vec::new(), cut };
        let mut text = Vec::new();
        (&mut session).take(LONGEST_DESCRIPTION).read_to_end(&mut text)?;
        let stem = session.describe(&decode_text(&text))?;

        let number = |entry: &Entry| match entry.name.strip_prefix(&stem)? {
            "" => Some(0),
            suffix => suffix.strip_prefix('-')?.parse::<u64>().ok(),
        };
        session.chunks = entries.into_iter().filter(|entry| number(entry).is_some()).collect();
        session.chunks.sort_by_key(number);
        if session.chunks.iter().fold(0, |sum, chunk| chunk.unpacked.saturating_add(sum)) > MOST_UNPACKED {
            bail!(
                "its samples unpack to more than the limit of {} GiB: save a shorter range from PulseView",
                MOST_UNPACKED >> 30
            );
        }
        session.rewind();
        Ok(session)
    }

    /// Returns the name that the chunks begin with.
    fn describe(&mut self, text: &str) -> Result<String> {
        let mut stem = None;
        for (key, value) in text.lines().filter_map(|line| line.split_once('=')) {
            let (key, value) = (key.trim(), value.trim());
            let probe = key.strip_prefix("probe").and_then(|number| number.parse::<u32>().ok());
            match (key, probe) {
                ("capturefile", _) => stem = stem.or(Some(value.to_owned())),
                ("samplerate", _) => self.sample_rate = hertz(value).unwrap_or(0.0),
                ("unitsize", _) => self.unit_size = value.parse().unwrap_or(0),
                (_, Some(number @ 1..=64)) if self.names.iter().all(|(bit, _)| *bit != number - 1) => {
                    self.names.push((number - 1, value.into()))
                }
                _ => {}
            }
        }
        let stem =
            stem.context("it has no logic channels: convert the analog one to logic in PulseView, and save that")?;
        if !(1.0..1e12).contains(&self.sample_rate) {
            bail!("it does not give its sample rate: import the samples again, with the rate");
        }
        if !(1..=8).contains(&self.unit_size) {
            bail!("its samples are not 1 to 8 bytes wide, and 64 channels are the limit: save fewer channels");
        }
        if self.names.is_empty() {
            self.names = (0..8 * self.unit_size as u32).map(|bit| (bit, bit.to_string())).collect();
        }
        Ok(stem)
    }

    pub fn rewind(&mut self) {
        (self.current, self.next) = (None, 0);
    }
}

/// The samples of all chunks in turn. A chunk gives no more than it has declared.
impl Read for Session {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let Some((entry, inflater)) = self.current.as_mut().filter(|(entry, _)| entry.unpacked > 0) else {
                let Some(entry) = self.chunks.get(self.next) else { return Ok(0) };
                self.file.seek(SeekFrom::Start(entry.start))?;
                (self.current, self.next) = (Some((entry.clone(), Decompress::new(false))), self.next + 1);
                continue;
            };
            let packed = self.file.fill_buf()?;
            let packed = &packed[..entry.packed.min(packed.len() as u64) as usize];
            let room = entry.unpacked.min(buffer.len() as u64) as usize;
            let (used, made) = if entry.is_deflated {
                let before = (inflater.total_in(), inflater.total_out());
                inflater.decompress(packed, &mut buffer[..room], flate2::FlushDecompress::None).map_err(|_| {
                    io::Error::new(
                        ErrorKind::InvalidData,
                        format!("its part {} is damaged: fetch the file again", entry.name),
                    )
                })?;
                (inflater.total_in() - before.0, inflater.total_out() - before.1)
            } else {
                let length = room.min(packed.len());
                buffer[..length].copy_from_slice(&packed[..length]);
                (length as u64, length as u64)
            };
            self.file.consume(used as usize);
            (entry.packed, entry.unpacked) = (entry.packed - used, entry.unpacked - made);
            if made > 0 || room == 0 {
                return Ok(made as usize);
            }
            if used == 0 {
                (self.cut, self.current, self.next) = (true, None, self.chunks.len());
            }
        }
    }
}

fn directory(file: &mut (impl Read + Seek)) -> Result<Vec<Entry>> {
    let mut archive = ZipArchive::new(file)?;
    let count = archive.len().min(MOST_ENTRIES + 1);
    let entry = |index| {
        let entry = archive.by_index_raw(index)?;
        Ok(Entry {
            name: String::from_utf8_lossy(entry.name_raw()).into(),
            start: entry.data_start().context("no data")?,
            packed: entry.compressed_size(),
            unpacked: entry.size(),
            is_deflated: entry.compression() != CompressionMethod::Stored,
        })
    };
    (0..count).map(entry).collect()
}

/// The entries of a zip that has lost the directory at its end.
fn walk(file: &mut (impl Read + Seek)) -> Result<Vec<Entry>> {
    let (mut entries, mut at, mut header) = (Vec::new(), 0, [0; ENTRY_HEADER]);
    while entries.len() <= MOST_ENTRIES {
        file.seek(SeekFrom::Start(at))?;
        if file.read_exact(&mut header).is_err() || !header.starts_with(ENTRY) {
            break;
        }
        let field =
            |at: usize, width: usize| header[at..at + width].iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte));
        let mut name = Vec::new();
        let length = field(26, 2).min(64);
        if (file.take(length).read_to_end(&mut name)? as u64) < length {
            break;
        }
        let (start, packed) = (at + ENTRY_HEADER as u64 + field(26, 2) + field(28, 2), field(18, 4));
        let name = String::from_utf8_lossy(&name).into();
        entries.push(Entry { name, start, packed, unpacked: field(22, 4), is_deflated: field(8, 2) != 0 });
        at = start + packed;
    }
    Ok(entries)
}

/// `4 MHz`, `1.5kHz` or `96000`.
fn hertz(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase().replace(',', ".");
    let text = text.trim_end_matches("hz").trim_end();
    let scale = [('k', 1e3), ('m', 1e6), ('g', 1e9)].into_iter().find(|(prefix, _)| text.ends_with(*prefix));
    Some(text.trim_end_matches(['k', 'm', 'g']).trim_end().parse::<f64>().ok()? * scale.map_or(1.0, |(_, scale)| scale))
}
