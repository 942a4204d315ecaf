//! The lines of a text file of any encoding and any kind of line end, in bounded memory.

use std::io::{self, BufRead};

use super::input::Input;
use crate::model::encoding::TextReader;

/// More zeros than any frame holds, so they are not bytes that a program printed.
const SHORTEST_HOLE: usize = 256;

pub struct Lines {
    text: TextReader<Input>,
    longest: usize,
    parts_at_holes: bool,
    line: Vec<u8>,
    after_carriage_return: bool,
    /// Of the latest line, from 1.
    pub number: u64,
    ending: Ending,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    LineEnd,
    /// The file ends with no line end, so the line may have been cut.
    FileEnd,
    /// The line is longer than the limit, and its rest comes next.
    Limit,
    /// A block of zeros follows, as a power cut leaves. Only after [`Lines::parted_at_holes`].
    Hole,
}

impl Lines {
    pub fn new(input: Input, longest: usize) -> Self {
        let text = TextReader::new(input);
        Self {
            text,
            longest,
            parts_at_holes: false,
            line: Vec::new(),
            after_carriage_return: false,
            number: 0,
            ending: Ending::LineEnd,
        }
    }

    pub fn parted_at_holes(self) -> Self {
        Self { parts_at_holes: true, ..self }
    }

    pub fn next(&mut self) -> io::Result<Option<(&str, Ending)>> {
        self.line.clear();
        let is_new = self.ending != Ending::Limit;
        self.ending = loop {
            self.skip_line_feed()?;
            let text = self.text.fill_buf()?;
            if text.is_empty() && self.line.is_empty() {
                return Ok(None);
            }
            let mut room = text.len().min(self.longest.saturating_sub(self.line.len()));
            while text.get(room).is_some_and(|byte| byte & 0xC0 == 0x80) {
                room += 1;
            }
            let end = text
                .iter()
                .take(room + 1)
                .position(|&byte| matches!(byte, b'\n' | b'\r') || (byte == 0 && self.parts_at_holes));
            let is_zero = end.is_some_and(|end| text[end] == 0);
            self.line.extend_from_slice(&text[..end.unwrap_or(room)]);
            self.after_carriage_return = end.is_some_and(|end| text[end] == b'\r');
            let held = text.len();
            self.text.consume(end.map_or(room, |end| end + 1));
            match end {
                Some(_) if is_zero => match 1 + self.skip_zeros()? {
                    SHORTEST_HOLE.. => break Ending::Hole,
                    zeros => self.line.resize(self.line.len() + zeros, 0),
                },
                Some(_) => break Ending::LineEnd,
                None if held == 0 => break Ending::FileEnd,
                None if room < held => break Ending::Limit,
                None => {}
            }
        };
        self.number += u64::from(is_new);
        Ok(Some((str::from_utf8(&self.line).map_err(io::Error::other)?, self.ending)))
    }

    /// Whether the next line would have to be waited for.
    pub fn is_idle(&mut self) -> io::Result<bool> {
        if self.text.has_text() {
            self.skip_line_feed()?;
        }
        Ok(!self.text.has_text() && self.text.get_mut().is_idle()?)
    }

    fn skip_zeros(&mut self) -> io::Result<usize> {
        let mut skipped = 0;
        loop {
            let zeros = self.text.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
            if zeros == 0 {
                return Ok(skipped);
            }
            self.text.consume(zeros);
            skipped += zeros;
        }
    }

    fn skip_line_feed(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.after_carriage_return) && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_end_in_any_way_and_long_ones_come_in_pieces() {
        let mut lines = Lines::new(Input::new("a\r\n\rb\nfour\n123éfg\nend".as_bytes()), 4);
        let mut found = Vec::new();
        while let Some((line, ending)) = lines.next().unwrap() {
            found.push(format!("{line} {ending:?}"));
        }
        let expected =
            ["a LineEnd", " LineEnd", "b LineEnd", "four LineEnd", "123é Limit", "fg LineEnd", "end FileEnd"];
        assert_eq!(found, expected);
        assert_eq!(lines.number, 6);
    }
}
