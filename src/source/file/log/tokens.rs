//! A line as words and numbers.

use std::ops::Range;

use super::words;

/// Stands where the time stamp was.
pub const MASK: u8 = 1;

#[derive(Debug, Clone, Copy)]
pub struct Token<'a> {
    pub start: usize,
    pub text: &'a [u8],
    /// What stands between the token before and this one.
    pub gap: &'a [u8],
    /// The hex digits of a number, without `0x`, `16#` or `h`. Empty for a word, and for an amount.
    pub digits: &'a [u8],
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_word(&self) -> bool {
        self.digits.is_empty() && self.text.iter().any(u8::is_ascii_alphabetic)
    }

    /// It says that it is hex.
    pub fn is_adorned(&self) -> bool {
        self.digits.len() < self.text.len()
    }

    pub fn is_decimal(&self) -> bool {
        !self.is_adorned() && self.digits.iter().all(u8::is_ascii_digit)
    }

    pub fn value(&self, radix: u32) -> Option<u64> {
        let add =
            |sum: u64, &digit| sum.checked_mul(radix.into())?.checked_add(char::from(digit).to_digit(radix)?.into());
        self.digits.iter().try_fold(0, add).filter(|_| !self.digits.is_empty())
    }

    /// Its pairs of digits.
    pub fn bytes(&self) -> impl DoubleEndedIterator<Item = u8> {
        self.digits.as_chunks().0.iter().map(|&[high, low]| nibble(high) << 4 | nibble(low))
    }
}

fn nibble(digit: u8) -> u8 {
    if digit <= b'9' { digit - b'0' } else { digit - b'a' + 10 }
}

pub fn span(tokens: &[Token<'_>]) -> Range<usize> {
    tokens.first().map_or(0, |first| first.start)..tokens.last().map_or(0, Token::end)
}

/// `line` is in lower case.
pub fn split(line: &[u8]) -> Vec<Token<'_>> {
    let mut tokens: Vec<Token<'_>> = Vec::new();
    let mut end = 0;
    while let Some(start) = line[end..].iter().position(u8::is_ascii_alphanumeric).map(|gap| end + gap) {
        let rest = &line[start..];
        // `0x010x03` has no gaps.
        let radix = radix_prefix(rest, &line[end..start]);
        let length = match rest {
            _ if radix > 0 => radix + rest[radix..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count(),
            [b'0', b'x', _, low, b'0', b'x', ..] if low.is_ascii_hexdigit() => 4,
            // `TX01 03`
            [b't' | b'r', b'x', high, low, ..] if high.is_ascii_digit() && low.is_ascii_hexdigit() => 2,
            _ => rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count(),
        };
        let (text, gap) = (&rest[..length], &line[end..start]);
        let digits = text.strip_prefix(b"0x").or(text.strip_prefix(b"x").filter(|digits| digits.len() == 2));
        let digits = digits.or(text.strip_suffix(b"h").filter(|digits| digits.len() == 2)).unwrap_or(&text[radix..]);
        let digits = if digits.iter().all(u8::is_ascii_hexdigit) { digits } else { &[] };
        let ends_row = matches!(tokens[..], [.., before, last] if before.digits.len() == 2 && last.digits.len() == 2 && before.gap == last.gap);
        if digits.is_empty()
            && !ends_row
            && gap == b" "
            && let Some(amount) = tokens.last_mut().filter(|last| last.is_decimal() && words::is_unit(text))
        {
            amount.digits = &[];
        }
        tokens.push(Token { start, text, gap, digits });
        end = start + length;
    }
    tokens
}

/// The length of what marks the number at the front of `rest` as hex on a PLC (`16#`, `B#16#`) or in Basic (`&H`).
fn radix_prefix(rest: &[u8], gap: &[u8]) -> usize {
    const PREFIXES: [&[u8]; 6] = [b"16#", b"b#16#", b"byte#16#", b"usint#16#", b"w#16#", b"word#16#"];
    let length = match rest {
        [b'h', ..] if gap.ends_with(b"&") => 1,
        _ => PREFIXES.iter().find(|prefix| rest.starts_with(prefix)).map_or(0, |prefix| prefix.len()),
    };
    if length == 0 {
        return 0;
    }
    let digits = rest[length..].iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
    // In `01#16#00#03`, the 16 is a byte.
    let is_separator =
        gap.ends_with(b"#") || matches!(rest[length + digits..], [b'#', next, ..] if next.is_ascii_hexdigit());
    if digits > 0 && !is_separator { length } else { 0 }
}

/// Where the column of characters begins that a dump prints beside its hex, if there is one.
pub fn text_column(line: &[u8], tokens: &[Token<'_>]) -> Option<usize> {
    /// No dump has wider rows.
    const WIDEST_ROW: usize = 72;
    let mut row = Vec::new();
    for token in tokens.iter().take(2 * WIDEST_ROW) {
        if token.digits.is_empty() || token.digits.len() % 2 == 1 || token.digits.len() > 8 || row.len() > WIDEST_ROW {
            row.clear();
            continue;
        }
        row.extend(token.bytes());
        let rest = &line[token.end()..];
        if rest.len() <= 8 * WIDEST_ROW && matches!(rest, [b' ', b' ' | b'|' | b';' | b'\t', ..] | [b'\t' | b'|', ..]) {
            let column = rest.trim_ascii();
            let fenced = match column {
                [b'|' | b'>' | b'[' | b'\'' | b'"' | b'*', inner @ .., b'|' | b'<' | b']' | b'\'' | b'"' | b'*'] => {
                    inner
                }
                [b'|' | b';', inner @ ..] => inner,
                _ => column,
            };
            if shows(column, &row) || shows(fenced.trim_ascii(), &row) {
                return Some(token.end());
            }
        }
    }
    None
}

/// Whether `column` is `row` as characters. The row may begin with an offset and the like.
fn shows(column: &[u8], row: &[u8]) -> bool {
    const MOST_BEFORE: usize = 8;
    let row = &row[..row.len() - row.iter().rev().take_while(|&&byte| byte == b' ').count()];
    let characters = column.iter().filter(|&byte| byte & 0xC0 != 0x80);
    let Some(before) = row.len().checked_sub(characters.clone().count()) else { return false };
    !column.is_empty()
        && row[..before].iter().filter(|&&byte| byte != b' ').count() <= MOST_BEFORE
        && characters.zip(&row[before..]).all(|(shown, byte)| match byte {
            b' '..=b'~' => *shown == byte.to_ascii_lowercase() || (*byte == b' ' && *shown == b'.'),
            _ => !shown.is_ascii_alphanumeric(),
        })
}
