//! The ways of writing bytes as numbers. Every reading of a line is offered; checksums choose later.

use std::ops::Range;

use super::tokens::{MASK, Token};

/// Where two readings give the same bytes, the earlier one here is preferred.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Notation {
    /// `01 03 0a`, with one kind of separator.
    Pairs,
    /// `01030a`
    Packed,
    /// `0103 0a00`
    Words,
    /// `0x1 0x3 0xa`, or `1 3 A`.
    Unpadded,
    /// `1, 3, 10`, also as Java's signed bytes.
    Decimal,
    /// `0301 000a`
    SwappedWords,
    /// `001 003 012`
    Octal,
    /// `001401 000012`
    OctalWords,
    /// `01 03 | 0000 0004 | crc 44-09`
    Mixed,
    /// `:010300000004F8`
    Ascii,
    /// `b'\x01\x03\n'`
    Escaped,
}

impl Notation {
    pub const COUNT: usize = Self::Escaped as usize + 1;
    const OF_NUMBERS: [Self; 8] = [
        Self::Pairs,
        Self::Words,
        Self::Unpadded,
        Self::Decimal,
        Self::SwappedWords,
        Self::Octal,
        Self::OctalWords,
        Self::Mixed,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Pairs | Self::Packed | Self::Words | Self::Unpadded | Self::Mixed => "hex",
            Self::Decimal => "decimal bytes",
            Self::SwappedWords => "little-endian hex words",
            Self::Octal | Self::OctalWords => "octal",
            Self::Ascii => "Modbus ASCII",
            Self::Escaped => "escaped strings",
        }
    }

    /// Each number is one byte, so a column of numbers beside the data could pass for more of it.
    pub fn is_bytewise(self) -> bool {
        matches!(self, Self::Pairs | Self::Unpadded | Self::Decimal)
    }

    /// A dump in words fills up its last one with a zero.
    pub fn is_padded(self) -> bool {
        matches!(self, Self::SwappedWords | Self::OctalWords)
    }

    fn admits(self, token: &Token<'_>) -> bool {
        let width = token.digits.len();
        let fits = |radix, most| token.is_decimal() && token.value(radix).is_some_and(|value| value <= most);
        match self {
            Self::Pairs => width == 2,
            Self::Words => matches!(width, 2 | 4 | 6 | 8),
            Self::Unpadded => matches!(width, 1 | 2),
            Self::Decimal => matches!(width, 1..=3) && fits(10, 255),
            Self::SwappedWords => matches!(width, 4 | 8),
            Self::Octal => width == 3 && fits(8, 255),
            Self::OctalWords => width == 6 && fits(8, 0xFFFF),
            Self::Mixed => (width > 0 && width.is_multiple_of(2)) || token.text == b"crc",
            Self::Packed | Self::Ascii | Self::Escaped => false,
        }
    }

    /// What stands before `token`, less what this notation lets vary.
    fn separator<'a>(self, token: &Token<'a>) -> &'a [u8] {
        match self {
            Self::Mixed => &[],
            Self::Pairs if token.gap != b" - " && !token.gap.trim_ascii().is_empty() => token.gap,
            Self::Pairs => &[],
            Self::Decimal => {
                token.gap.strip_suffix(b"-").filter(|rest| !rest.is_empty()).unwrap_or(token.gap).trim_ascii()
            }
            _ => token.gap.trim_ascii(),
        }
    }

    /// Whether `next` goes on where `group` ends.
    fn joins(self, group: &[Token<'_>], next: &Token<'_>) -> bool {
        let (first, last) = (&group[0], &group[group.len() - 1]);
        let second = group.get(1).unwrap_or(next);
        let is_alike = self.separator(next) == self.separator(second) && next.is_adorned() == first.is_adorned();
        self.admits(next)
            && !next.gap.contains(&MASK)
            && match self {
                // A dump leaves a wider gap, or a dash, after every fourth or eighth byte.
                Self::Pairs => {
                    let is_breather =
                        group.len().is_multiple_of(4) && (next.gap.len() == second.gap.len() + 1 || next.gap == b" - ");
                    (is_alike && (next.gap == second.gap || is_breather))
                        || (group.len() == 8 && next.gap == b"-" && second.gap == b" ")
                }
                // Only the last word may be short.
                Self::Words => {
                    let width = first.digits.len();
                    is_alike
                        && width >= 4
                        && last.digits.len() == width
                        && next.digits.len() <= width
                        && self.separator(next).is_empty()
                }
                Self::SwappedWords => {
                    is_alike && next.digits.len() == first.digits.len() && self.separator(next).is_empty()
                }
                Self::Mixed => true,
                _ => is_alike,
            }
    }

    fn bytes(self, group: &[Token<'_>]) -> Vec<u8> {
        let values = |radix| group.iter().map(move |token| token.value(radix).unwrap_or(0) as u16);
        match self {
            Self::Unpadded => values(16).map(|value| value as u8).collect(),
            Self::Octal => values(8).map(|value| value as u8).collect(),
            Self::OctalWords => values(8).flat_map(u16::to_le_bytes).collect(),
            Self::SwappedWords => group.iter().flat_map(|token| token.bytes().rev()).collect(),
            Self::Decimal => {
                let is_negative = |token: &Token<'_>| matches!(token.gap, [.., b' ' | b',' | b'[' | b'{' | b';', b'-']);
                let signed =
                    |(token, value): (&Token<'_>, u16)| if is_negative(token) { value.wrapping_neg() } else { value };
                group.iter().zip(values(10)).map(|pair| signed(pair) as u8).collect()
            }
            _ => group.iter().flat_map(Token::bytes).collect(),
        }
    }
}

/// Some tokens, read as bytes.
#[derive(Debug)]
pub struct Reading {
    pub notation: Notation,
    pub tokens: Range<usize>,
    pub bytes: Vec<u8>,
    /// `None` for a lone number.
    pub style: Option<Style>,
}

/// How the numbers of a row are set out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Style {
    separator: u64,
    width: usize,
    pub is_adorned: bool,
}

pub fn readings(tokens: &[Token<'_>]) -> Vec<Reading> {
    let mut readings = Vec::new();
    for notation in Notation::OF_NUMBERS {
        groups(notation, tokens, &mut readings);
    }
    for (index, token) in tokens.iter().enumerate() {
        let width = token.digits.len();
        let mut offer =
            |notation, bytes| readings.push(Reading { notation, tokens: index..index + 1, bytes, style: None });
        let is_pair = |index: usize| tokens.get(index).is_some_and(|token| token.digits.len() == 2);
        // A long number with an odd digit at its end was cut there.
        if width > 8
            || matches!(width, 4 | 6 | 8)
            || (width == 2 && !is_pair(index + 1) && !is_pair(index.wrapping_sub(1)))
        {
            offer(Notation::Packed, token.bytes().collect());
        }
        if width >= 6 && width.is_multiple_of(2) && token.gap.ends_with(b":") && !token.is_adorned() {
            offer(Notation::Ascii, [b":", &token.digits.to_ascii_uppercase()[..], b"\r\n"].concat());
        }
    }
    readings
}

/// The longest rows of numbers in `notation`. A number between two kinds of separator is in both rows.
fn groups(notation: Notation, tokens: &[Token<'_>], readings: &mut Vec<Reading>) {
    let mut offer = |range: Range<usize>| {
        let group = &tokens[range.clone()];
        let width = if notation.is_bytewise() || notation == Notation::Mixed { 0 } else { group[0].digits.len() };
        let style = group.get(1).map(|second| Style {
            separator: super::hash(notation.separator(second)),
            width,
            is_adorned: second.is_adorned(),
        });
        // The last row of a dump may be a single word, but it has its offset before it.
        let may_be_alone = notation.is_bytewise()
            || (notation != Notation::Mixed && range.start > 0 && !tokens[range.start - 1].digits.is_empty());
        if style.is_some() || may_be_alone {
            readings.push(Reading { notation, bytes: notation.bytes(group), tokens: range, style });
        }
    };
    let (mut start, mut offered_to) = (0, 0);
    while start < tokens.len() {
        let mut end = start + 1;
        if notation.admits(&tokens[start]) && !tokens[start].digits.is_empty() {
            while tokens.get(end).is_some_and(|next| notation.joins(&tokens[start..end], next)) {
                end += 1;
            }
            if end > offered_to {
                offer(start..end);
                offered_to = end;
            }
            // In a log of one byte to a line, the numbers beside it are something else.
            if (2..=4).contains(&(end - start)) {
                offer(end - 1..end);
            }
        }
        start = (end - 1).max(start + 1);
    }
}
