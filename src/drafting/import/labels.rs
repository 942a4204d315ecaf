//! Enumerations and bit lists written in a cell: `0 = off, 1 = on`, or `bit 0: overload; bits 4-6: step`.

use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case};
use nom::character::complete::{one_of, space0, space1, u8 as small, u64 as decimal};
use nom::combinator::opt;
use nom::number::complete::hex_u32;
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Key {
    Number(u64),
    /// The lowest and the highest.
    Bits(u8, u8),
}

/// `3`, `bit 3` or `4-6`, alone in a cell.
pub fn parse_bits(cell: &str) -> Option<(u8, u8)> {
    let (rest, bits) = preceded(opt(bit_word), bit_range).parse(cell).ok()?;
    rest.is_empty().then_some(bits)
}

/// Empty unless `cell` begins with a key.
pub fn parse(cell: &str) -> Vec<(Key, &str)> {
    let is_separator = |c: char| c.is_whitespace() || ",;|/".contains(c);
    // Where each key begins, and where its text does.
    let mut found: Vec<(usize, Key, usize)> = Vec::new();
    for (at, _) in cell.char_indices() {
        let may_begin = found.last().map_or(at == 0, |&(.., text)| at > text && cell[..at].ends_with(is_separator));
        if may_begin && let Ok((rest, key)) = key(&cell[at..]) {
            found.push((at, key, cell.len() - rest.len()));
        }
    }
    let ends = found.iter().skip(1).map(|&(at, ..)| at).chain([cell.len()]);
    let pairs = found.iter().zip(ends).map(|(&(_, key, text), end)| (key, cell[text..end].trim_matches(is_separator)));
    pairs.filter(|(_, text)| !text.is_empty()).collect()
}

fn key(input: &str) -> IResult<&str, Key, ()> {
    let bits = preceded(bit_word, bit_range).map(|(low, high)| Key::Bits(low, high));
    let number = alt((preceded(tag_no_case("0x"), hex_u32).map(u64::from), decimal)).map(Key::Number);
    // A dash before a digit makes a range, and a colon a time or a ratio.
    let no_digit = || nom::combinator::not(preceded(space0, small));
    let equals =
        alt((tag("="), terminated(tag(":"), alt((space1.map(drop), no_digit()))), terminated(tag("-"), no_digit())));
    terminated(alt((bits, number)), (space0, equals, space0)).parse(input)
}

fn bit_word(input: &str) -> IResult<&str, &str, ()> {
    terminated(alt((tag_no_case("bits"), tag_no_case("bit"), tag_no_case("b"))), space0).parse(input)
}

fn bit_range(input: &str) -> IResult<&str, (u8, u8), ()> {
    let to = alt((tag("..").map(drop), one_of("-–~").map(drop)));
    let ordered =
        |(first, last): (u8, Option<u8>)| (first.min(last.unwrap_or(first)), first.max(last.unwrap_or(first)));
    (small, opt(preceded(to, small))).map(ordered).parse(input)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_read_with_any_separator() {
        for cell in ["0=Off, 1=On", "0: Off\n1: On", "0 - Off; 0x01 - On", "0=Off 1=On", "0:Off/1:On"] {
            assert_eq!(parse(cell), [(Key::Number(0), "Off"), (Key::Number(1), "On")], "{cell}");
        }
        assert_eq!(
            parse("Bit0: hot, dry; bits 4-6 = step"),
            [(Key::Bits(0, 0), "hot, dry"), (Key::Bits(4, 6), "step")]
        );
        assert!(["0-100", "1:10 ratio", "see 1: below"].iter().all(|cell| parse(cell).is_empty()));
    }
}
