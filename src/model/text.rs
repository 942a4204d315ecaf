//! Bytes and untrusted text made fit to show.

use std::borrow::Cow;

/// Lower-case hex with no spaces.
pub fn hex(bytes: &[u8]) -> String {
    faster_hex::hex_string(bytes)
}

/// Lower-case hex with a space between bytes.
pub fn spaced_hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    bytes.iter().flat_map(|byte| [' ', digit(byte >> 4), digit(byte & 0xF)]).skip(1).collect()
}

/// Whether a character could move a terminal's cursor or reorder its text.
pub fn acts_on_terminal(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{061c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Escapes whatever [acts on a terminal](acts_on_terminal).
pub fn printable(text: &str) -> Cow<'_, str> {
    // With no early exit the check is made many bytes at a time.
    let is_plain = text.bytes().fold(true, |plain, byte| plain & matches!(byte, b' '..=b'~'));
    if is_plain || !text.chars().any(acts_on_terminal) {
        return Cow::Borrowed(text);
    }
    let mut safe = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if acts_on_terminal(c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    Cow::Owned(safe)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped_and_letters_kept() {
        assert_eq!(printable("Più\u{1b}[2J\r\n\u{9b}\u{202e}"), r"Più\u{1b}[2J\r\n\u{9b}\u{202e}");
    }
}
