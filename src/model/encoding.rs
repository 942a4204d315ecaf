//! Text as people save it: with a byte-order mark, in UTF-16 or UTF-32, or in a legacy code page.

use std::io::{self, BufRead, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How many bytes [`sniff`] looks at.
const SNIFFED: usize = 512;

/// How a file spells its characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TextEncoding {
    /// UTF-8, in which any byte that does not fit is read as Windows-1252.
    Narrow,
    Utf16 {
        big_endian: bool,
    },
    Utf32 {
        big_endian: bool,
    },
}

/// The encoding of text that begins with `head`, and the length of its byte-order mark.
pub fn sniff(head: &[u8]) -> (TextEncoding, usize) {
    match head {
        [0xEF, 0xBB, 0xBF, ..] => (TextEncoding::Narrow, 3),
        [0xFF, 0xFE, 0, 0, ..] => (TextEncoding::Utf32 { big_endian: false }, 4),
        [0, 0, 0xFE, 0xFF, ..] => (TextEncoding::Utf32 { big_endian: true }, 4),
        [0xFF, 0xFE, ..] => (TextEncoding::Utf16 { big_endian: false }, 2),
        [0xFE, 0xFF, ..] => (TextEncoding::Utf16 { big_endian: true }, 2),
        _ => (unmarked(&head[..head.len().min(SNIFFED)]), 0),
    }
}

/// UTF-16 with no mark shows by the zero in the high byte of each Latin letter.
fn unmarked(head: &[u8]) -> TextEncoding {
    let (units, _) = head.as_chunks::<2>();
    let is_mostly_latin = |high: usize| {
        let is_latin =
            |unit: &&[u8; 2]| unit[high] == 0 && matches!(unit[1 - high], b'\t' | b'\n' | b'\r' | b' '..=b'~');
        units.iter().filter(is_latin).count() * 4 > units.len() * 3
    };
    [false, true]
        .into_iter()
        .find(|&big_endian| is_mostly_latin(usize::from(!big_endian)))
        .map_or(TextEncoding::Narrow, |big_endian| TextEncoding::Utf16 { big_endian })
}

/// The text of a whole file, without its byte-order mark. Line ends are kept as they are.
pub fn decode_text(bytes: &[u8]) -> String {
    let (encoding, mark) = sniff(bytes);
    let mut text = String::with_capacity(bytes.len());
    encoding.decode(&bytes[mark..], true, &mut text);
    text
}

impl TextEncoding {
    /// Appends the text of `bytes` and returns how many it used: unless `last`, a character that
    /// is cut short is left for the next call.
    fn decode(self, bytes: &[u8], last: bool, text: &mut String) -> usize {
        match self {
            Self::Narrow => decode_narrow(bytes, last, text),
            Self::Utf16 { big_endian } => {
                let mut used = if last { bytes.len() } else { bytes.len() & !1 };
                if !last && used >= 2 && bytes[used - 1 - usize::from(big_endian)] & 0xFC == 0xD8 {
                    used -= 2;
                }
                append(if big_endian { UTF_16BE } else { UTF_16LE }, &bytes[..used], text);
                used
            }
            Self::Utf32 { big_endian } => {
                let (units, rest) = bytes.as_chunks::<4>();
                let number = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                text.extend(
                    units.iter().map(|&unit| char::from_u32(number(unit)).unwrap_or(char::REPLACEMENT_CHARACTER)),
                );
                bytes.len() - rest.len()
            }
        }
    }
}

fn decode_narrow(bytes: &[u8], last: bool, text: &mut String) -> usize {
    if let Ok(whole) = str::from_utf8(bytes) {
        text.push_str(whole);
        return bytes.len();
    }
    let mut used = 0;
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        used += chunk.valid().len();
        if !last && used + chunk.invalid().len() == bytes.len() {
            break;
        }
        append(WINDOWS_1252, chunk.invalid(), text);
        used += chunk.invalid().len();
    }
    used
}

fn append(encoding: &'static Encoding, bytes: &[u8], text: &mut String) {
    text.push_str(&encoding.decode_without_bom_handling(bytes).0);
}

/// Gives what [`decode_text`] gives, as UTF-8, for a stream of any length.
#[derive(Debug)]
pub struct TextReader<R> {
    inner: R,
    encoding: Option<TextEncoding>,
    undecoded: Vec<u8>,
    text: String,
    consumed: usize,
}

impl<R: BufRead> TextReader<R> {
    pub fn new(inner: R) -> Self {
        Self { inner, encoding: None, undecoded: Vec::new(), text: String::new(), consumed: 0 }
    }

    pub fn get_mut(&mut self) -> &mut R {
        &mut self.inner
    }

    /// Whether there is decoded text to read without turning to the stream.
    pub fn has_text(&self) -> bool {
        self.consumed < self.text.len()
    }

    /// Decodes one more piece of the stream. False at its end.
    fn decode_more(&mut self) -> io::Result<bool> {
        let piece = self.inner.fill_buf()?;
        let (length, last) = (piece.len(), piece.is_empty());
        self.undecoded.extend_from_slice(piece);
        self.inner.consume(length);
        // A whole line tells the encoding too, and a slow pipe may not bring more for a long time.
        if self.encoding.is_none() && (last || self.undecoded.len() >= SNIFFED || is_a_line(&self.undecoded)) {
            let (encoding, mark) = sniff(&self.undecoded);
            self.undecoded.drain(..mark);
            self.encoding = Some(encoding);
        }
        if let Some(encoding) = self.encoding {
            let used = encoding.decode(&self.undecoded, last, &mut self.text);
            self.undecoded.drain(..used);
        }
        Ok(!last)
    }
}

fn is_a_line(bytes: &[u8]) -> bool {
    bytes.len() >= 4 && bytes.contains(&b'\n')
}

impl<R: BufRead> BufRead for TextReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.text.len() {
            self.text.clear();
            self.consumed = 0;
            while self.text.is_empty() && self.decode_more()? {}
        }
        Ok(&self.text.as_bytes()[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        self.consumed = (self.consumed + amount).min(self.text.len());
    }
}

impl<R: BufRead> Read for TextReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "temperatura più alta: 21 °C 🙂\r\nsecond line\n";

    fn saved_forms() -> Vec<Vec<u8>> {
        let marked = format!("\u{feff}{TEXT}");
        let mut forms = vec![TEXT.as_bytes().to_vec(), marked.as_bytes().to_vec()];
        for text in [TEXT, &marked] {
            forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        forms.push(marked.chars().map(u32::from).flat_map(u32::to_le_bytes).collect());
        forms.push(marked.chars().map(u32::from).flat_map(u32::to_be_bytes).collect());
        forms
    }

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        for bytes in saved_forms() {
            assert_eq!(decode_text(&bytes), TEXT);
        }
    }

    #[test]
    fn bytes_that_are_not_utf8_are_read_as_the_western_code_page() {
        assert_eq!(decode_text(b"pi\xF9 21 \xB0C \x80 caf\xC3\xA9 \xE8"), "più 21 °C € café è");
    }

    #[test]
    fn a_stream_reads_the_same_however_it_is_split() {
        for bytes in saved_forms().into_iter().chain([b"pi\xF9 \xB0C\n\xE8".to_vec()]) {
            for capacity in 1..8 {
                let reader = TextReader::new(io::BufReader::with_capacity(capacity, &bytes[..]));
                assert_eq!(io::read_to_string(reader).unwrap(), decode_text(&bytes));
            }
        }
    }
}
