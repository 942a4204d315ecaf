//! The kinds of file, and telling them by their content.

use std::ops::Range;

use super::{analyser_csv, evidence, log, pcap, reads, sigrok};
use crate::model::encoding::{self, TextEncoding, decode_text};
use crate::protocol::ascii;

/// How much of a file is looked at.
pub const HEAD: usize = 16 << 10;
/// How much is looked at if a block of zeros takes up part of that.
pub const HEAD_WITH_HOLES: usize = 4 << 20;
/// So many zeros in a row are in no text.
const HOLE: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    /// pcap or pcapng, serial or network
    #[value(alias = "pcapng")]
    Pcap,
    /// A time in seconds and hex on each line
    Reads,
    /// A text log or hex dump of any layout
    #[value(alias = "hex", alias = "text")]
    Log,
    /// A logic analyser's table of decoded bytes
    Csv,
    /// A sigrok or PulseView session (.sr)
    #[value(alias = "sr")]
    Sigrok,
    /// Modbus ASCII or TTY traffic, saved as text
    Ascii,
    /// The bytes as they were on the wire
    #[value(alias = "bin")]
    Raw,
}

impl Kind {
    /// The kind of a text file in which a power cut or a log's rotation has left blocks of zeros.
    pub fn of_text_with_holes(head: &[u8]) -> Option<Self> {
        // Whole units are left out, so that wide characters stay aligned.
        let is_hole = |run: &&[u8]| run.len() >= HOLE && run[0] == 0;
        let runs = head.chunk_by(|a, b| (*a == 0) == (*b == 0));
        let kept = runs.flat_map(|run| if is_hole(&run) { &run[..run.len() % 4] } else { run });
        let rest: Vec<u8> = kept.copied().take(HEAD).collect();
        let is_text = |kind: &Self| match kind {
            Self::Log => log::has_frames(&decode_text(&rest)) || (rest.len() >= HEAD / 8 && is_prose(&rest)),
            _ => matches!(kind, Self::Reads | Self::Csv),
        };
        Some(Self::of(&rest)).filter(is_text).filter(|_| !is_tar(head))
    }

    pub fn of(head: &[u8]) -> Self {
        if pcap::is_capture(head) {
            return Self::Pcap;
        }
        if sigrok::is_session(head) {
            return Self::Sigrok;
        }
        // Replies that are mostly text, such as names and serial numbers.
        if evidence::covered(head, evidence::rtu_frame) * 2 >= head.len() || is_tar(head) {
            return Self::Raw;
        }
        let text = decode_text(head);
        match Texture::of(head, &text) {
            Texture::Binary => Self::Raw,
            _ if is_text_traffic(&text) => Self::Ascii,
            Texture::Mixed if !log::has_frames(&text) && !is_prose(head) => Self::Raw,
            _ if reads::is_reads(&text) => Self::Reads,
            _ if analyser_csv::is_table(&text) => Self::Csv,
            _ => Self::Log,
        }
    }
}

enum Texture {
    Text,
    /// Perhaps a log that also prints the bytes themselves.
    Mixed,
    Binary,
}

impl Texture {
    fn of(head: &[u8], text: &str) -> Self {
        // A power cut leaves zeros at the end of a log.
        let text = text.trim_end_matches(['\0', '\u{1a}']);
        let count = |test: fn(&char) -> bool| text.chars().filter(test).count();
        let (all, spaces) = (count(|_| true), count(char::is_ascii_whitespace));
        let plain = spaces + count(char::is_ascii_graphic);
        let controls = count(|c| c.is_ascii_control() && !c.is_ascii_whitespace() && !matches!(c, '\u{1b}' | '\u{8}'));
        // Bytes at the wrong rate are high ones, and can pass for a code page or a byte-order mark.
        let is_utf8 = encoding::sniff(head).0 == TextEncoding::Narrow
            && str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none());
        let is_language = plain * 10 >= all * 9 || (spaces * 25 >= all && (is_utf8 || plain * 4 >= all));
        match () {
            () if all < 4 && text.len() != head.len() => Self::Binary,
            () if controls * 100 <= all && (is_language || (is_utf8 && controls == 0 && all >= 16)) => Self::Text,
            () if plain * 2 >= all => Self::Mixed,
            () => Self::Binary,
        }
    }
}

/// A console log, with no more than the garbage that a board prints as it starts.
fn is_prose(head: &[u8]) -> bool {
    let count = |test: fn(&u8) -> bool| head.iter().filter(|byte| test(byte)).count();
    count(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) * 10 >= head.len() * 9
        && count(|&byte| byte == b' ') * 20 >= head.len()
        && head.contains(&b'\n')
        && evidence::covered(head, evidence::rtu_frame) == 0
}

/// Whether `text` is itself what was on the wire, with frames at the beginnings of its lines.
fn is_text_traffic(text: &str) -> bool {
    let bytes = text.as_bytes();
    let begins_line = |start: usize| {
        bytes[..start].last().is_none_or(|before| !before.is_ascii_graphic() && *before != b' ' && *before != b'\t')
    };
    let frames = evidence::scan(bytes, evidence::text_line).filter(|(start, _)| begins_line(*start));
    let framed: usize = frames.map(|(_, frame)| frame.length).sum();
    // A short file whose last frame lacks only its line end was typed or pasted, and is read as a log.
    let last_line = text.rsplit(['\r', '\n']).next().unwrap_or_default().trim();
    let is_typed = bytes.len() < HEAD / 8
        && text.trim_start().starts_with(':')
        && ascii::frame(format!("{last_line}\r\n").as_bytes()).is_ok();
    // A log has spaces between its words, and a noisy line has next to none.
    let has_words = text.matches(' ').count() * 50 > text.len();
    framed > 0 && (framed * 2 >= text.trim().len() || !has_words) && !is_typed
}

/// What a binary file is, if it is a packing that bustap cannot open.
pub fn foreign_packing(head: &[u8]) -> Option<&'static str> {
    const MARKS: [(&[u8], &str); 7] = [
        (b"PK\x03\x04", "a zip archive, a spreadsheet or a Saleae session"),
        (b"\xFD7zXZ\0", "an xz archive"),
        (b"\x28\xB5\x2F\xFD", "a zstd archive"),
        (b"BZh91AY", "a bzip2 archive"),
        (b"7z\xBC\xAF\x27\x1C", "a 7z archive"),
        (b"Rar!\x1A\x07", "a rar archive"),
        (b"\x1F\x8B\x08\0", "gzip that is damaged or packed twice"),
    ];
    MARKS
        .iter()
        .find(|(mark, _)| head.starts_with(mark))
        .map(|(_, what)| *what)
        .or(is_tar(head).then_some("a tar archive"))
}

/// By the checksum of its first header, since the oldest kind has no mark.
fn is_tar(head: &[u8]) -> bool {
    const CHECKSUM: Range<usize> = 148..156;
    let Some(header) = head.get(..512) else { return false };
    let summed = |(at, &byte): (usize, &u8)| u32::from(if CHECKSUM.contains(&at) { b' ' } else { byte });
    let stated = String::from_utf8_lossy(&header[CHECKSUM]);
    u32::from_str_radix(stated.trim_matches([' ', '\0']), 8) == Ok(header.iter().enumerate().map(summed).sum())
        && header.contains(&0)
}

pub fn has_hole(head: &[u8]) -> bool {
    head.windows(HOLE).any(|bytes| bytes == [0; HOLE])
}
