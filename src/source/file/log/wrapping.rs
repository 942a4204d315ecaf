//! Lines that are broken where no byte ends: by a terminal's margin, or by us when they are very long.

/// Whether a margin has parted the two digits of a byte between `line` and `next`.
pub fn parts_a_byte(line: &str, next: &str) -> bool {
    let is_gap = |c: char| !c.is_ascii_alphanumeric();
    let width = |word: &str| if word.bytes().all(|byte| byte.is_ascii_hexdigit()) { word.len() } else { 0 };
    let (mut before, mut after) = (line.rsplit(is_gap).map(width), next.trim_end().split(is_gap).map(width));
    match (before.next(), after.next()) {
        (Some(1), Some(1)) => {
            before.take(8).filter(|&width| width == 2).count() == 8 && after.take(8).all(|width| width == 2)
        }
        (Some(last @ 17..), Some(first @ 1..)) => {
            last % 2 == 1 && (first % 2 == 1 || next.len().abs_diff(line.len()) <= 1)
        }
        _ => false,
    }
}

/// Where a piece of a long line can end: between two escapes, before a number, or between two pairs of digits.
pub fn last_break(text: &str) -> usize {
    let near = text.floor_char_boundary(text.len().saturating_sub(512));
    let is_between_escapes = |at: &usize| matches!(text.as_bytes()[at - 5..], [before, b'\\', b'x', _, _, b'\\', b'x', ..] if before != b'\\');
    let word = text.trim_end_matches(|c: char| c.is_ascii_alphanumeric()).len();
    (near.max(5)..text.len()).rfind(is_between_escapes).unwrap_or_else(|| {
        if word > near { text.floor_char_boundary(word - 1) } else { text.len() - (text.len() - word) % 2 }
    })
}
