//! Bytes written as a string of Python, C, JSON or strace.

use std::ops::Range;

/// Every string on a line that could be bytes, with where it stands.
pub fn strings(line: &str) -> Vec<(Range<usize>, Vec<u8>)> {
    let bytes = line.as_bytes();
    let (mut strings, mut at) = (Vec::new(), 0);
    while at < bytes.len() {
        let start = at;
        at += 1;
        match bytes[start..] {
            [quote @ (b'\'' | b'"'), ..] if opens(&bytes[..start]) => {
                let (mut content, mut from) = (Vec::new(), at);
                while at < bytes.len() {
                    match bytes[at..] {
                        [b'\\', ..] => at += 2,
                        // Qt breaks the string where a digit follows an escape.
                        [b'"', b'"', digit, ..] if quote == b'"' && digit.is_ascii_hexdigit() => {
                            content.push(&line[from..at]);
                            (at, from) = (at + 2, at + 2);
                        }
                        _ if bytes[at] == quote => break,
                        _ => at += 1,
                    }
                }
                let end = at.min(bytes.len());
                content.push(&line[from..end]);
                let parts: Option<Vec<_>> = content.into_iter().map(unescape).collect();
                strings.extend(parts.map(|parts| (start..end, parts.concat())));
                let content = &line[start + 1..end];
                // Printed twice over, as a repr inside JSON is.
                if content.contains(r"\\x") {
                    let inner = content.replace(r"\\", r"\");
                    let inner = inner.strip_prefix("b'").and_then(|inner| inner.strip_suffix('\'')).unwrap_or(&inner);
                    strings.extend(unescape(inner).map(|bytes| (start..end, bytes)));
                }
                at += 1;
            }
            [b'\\', b'x' | b'X', high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                let content = line[start..].trim_end().trim_end_matches(['\'', '"']);
                strings.extend(unescape(content).map(|bytes| (start..line.len(), bytes)));
                break;
            }
            _ => {}
        }
    }
    strings
}

/// A quote opens a string unless it is the apostrophe of a word.
fn opens(before: &[u8]) -> bool {
    match before {
        [.., other, b'b' | b'B' | b'u' | b'U'] => !other.is_ascii_alphanumeric(),
        [b'b' | b'B' | b'u' | b'U'] | [] => true,
        [.., last] => !last.is_ascii_alphanumeric(),
    }
}

pub fn unescape(text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut rest = text;
    while let Some(character) = take(&mut rest) {
        let code = match character {
            '\\' if rest.starts_with(|c: char| c.is_digit(8)) => number(&mut rest, 8, 3)?,
            '\\' => match take(&mut rest).unwrap_or('\\') {
                'x' | 'X' => number(&mut rest, 16, 2)?,
                'u' => number(&mut rest, 16, 4)?,
                letter => "abtnvfr"
                    .find(letter)
                    .map_or(if letter == 'e' { 0x1B } else { letter.into() }, |index| 7 + index as u32),
            },
            _ => character.into(),
        };
        bytes.push(u8::try_from(code).ok()?);
    }
    Some(bytes).filter(|bytes| !bytes.is_empty())
}

fn take(text: &mut &str) -> Option<char> {
    let mut characters = text.chars();
    let first = characters.next();
    *text = characters.as_str();
    first
}

fn number(text: &mut &str, radix: u32, most_digits: usize) -> Option<u32> {
    let (digits, rest) = text.split_at(text.chars().take(most_digits).take_while(|c| c.is_digit(radix)).count());
    *text = rest;
    u32::from_str_radix(digits, radix).ok()
}
