//! The text protocol of LSI LASTEM data loggers.
//!
//! ```text
//! command  A <address> <letter> <parameters> CR
//! answer   OK | Err, then CR LF
//! data     <address> <I|S|D> <text> [<XOR>] CR LF
//! ```
//! A line of values that continues another carries `M<index>`, before its address or after its `I`.

use nom::branch::alt;
use nom::bytes::streaming::{tag, take, take_while_m_n};
use nom::combinator::{opt, recognize, value, verify};
use nom::number::streaming::be_u8;
use nom::sequence::{delimited, preceded, terminated};
use nom::{AsChar, Parser};

use super::Role;
use super::pdu::Parsed;

/// Room for 25 values of 19 characters and their separators.
const LONGEST_TEXT: usize = 500;
const LONGEST_PARAMETERS: usize = 32;
const LINE_END: &[u8] = b"\r\n";

/// What framing and pairing need to know of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Head {
    pub role: Role,
    /// The logger's address, where the line names it.
    pub unit: Option<u8>,
    /// The command letter that the line gives, or that only it can answer.
    pub command: Option<u8>,
    /// A checksum vouches for the line.
    pub checked: bool,
    /// It continues the data line before it.
    pub continuation: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Line<'a> {
    pub unit: Option<u8>,
    pub content: Content<'a>,
    /// Whether its checksum holds, where it has one.
    pub intact: Option<bool>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content<'a> {
    Command {
        letter: u8,
        parameters: &'a [u8],
    },
    Accepted,
    Refused,
    /// `first` is the zero-based index of the first value.
    Data {
        letter: u8,
        first: u16,
        text: &'a [u8],
    },
}

/// Whether a line can begin with `byte`.
pub fn can_begin(byte: u8) -> bool {
    matches!(byte, b'1'..=b'9' | b'A' | b'E' | b'M' | b'O')
}

/// Parses one whole line, with its line end, off the front of `input`. Streaming: `Incomplete`
/// only while `input` could still become a line.
pub fn head(input: &[u8]) -> Parsed<'_, Head> {
    let (rest, line) = line(input)?;
    let (role, command, continuation) = match line.content {
        Content::Command { letter, .. } => (Role::Request, Some(letter), false),
        Content::Accepted | Content::Refused => (Role::Response, None, false),
        Content::Data { letter, first, .. } => (Role::Response, Some(letter), first > 0),
    };
    Ok((rest, Head { role, unit: line.unit, command, checked: line.intact == Some(true), continuation }))
}

/// Whether the logger answers `command`. It answers every one, if only with `Err`.
pub fn expects_reply(_command: u8) -> bool {
    true
}

/// As [`head`], with the line's content.
pub fn line(input: &[u8]) -> Parsed<'_, Line<'_>> {
    alt((command, bare_time_command, answer, data)).parse(input)
}

pub fn checksum(text: &[u8]) -> u8 {
    text.iter().fold(0, |sum, byte| sum ^ byte)
}

/// The six numbers of `yy/mm/dd hh:mm:ss`, whatever separates them.
pub fn date_fields(text: &[u8]) -> Option<[u8; 6]> {
    let numbers = text.split(|byte| !byte.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let fields: Option<Vec<u8>> = numbers.map(|digits| (digits.len() <= 2).then(|| number(digits) as u8)).collect();
    fields?.try_into().ok()
}

fn command(input: &[u8]) -> Parsed<'_, Line<'_>> {
    let (input, (unit, letter)) = preceded(tag("A"), (address, verify(be_u8, u8::is_ascii_uppercase))).parse(input)?;
    let (input, parameters) =
        if letter == b'T' { parameters(input)? } else { value(&[][..], tag("\r")).parse(input)? };
    Ok((input, Line { unit: Some(unit), content: Content::Command { letter, parameters }, intact: None }))
}

/// The manual prints the time command without its leading `A`, so a master may send it so.
fn bare_time_command(input: &[u8]) -> Parsed<'_, Line<'_>> {
    let well_formed = |text: &[u8]| matches!(text, [b'P' | b'I', date @ ..] if date_fields(date).is_some());
    let (input, (unit, parameters)) = (terminated(address, tag("T")), verify(parameters, well_formed)).parse(input)?;
    Ok((input, Line { unit: Some(unit), content: Content::Command { letter: b'T', parameters }, intact: None }))
}

fn parameters(input: &[u8]) -> Parsed<'_, &[u8]> {
    terminated(take_while_m_n(0, LONGEST_PARAMETERS, is_printable), tag("\r")).parse(input)
}

fn answer(input: &[u8]) -> Parsed<'_, Line<'_>> {
    let word = alt((value(Content::Accepted, alt((tag("OK"), tag("Ok")))), value(Content::Refused, tag("Err"))));
    let (rest, (unit, content)) = (opt(address), word).parse(input)?;
    let sum = checksum(&input[..input.len() - rest.len()]);
    let (rest, stated) = terminated(opt(stated_checksum), tag(LINE_END)).parse(rest)?;
    Ok((rest, Line { unit, content, intact: stated.map(|stated| stated == sum) }))
}

fn data(input: &[u8]) -> Parsed<'_, Line<'_>> {
    let (text_on, (first, unit, letter)) = data_prefix(input)?;
    let (rest, text) = data_text(text_on)?;
    let summed = &input[..input.len() - rest.len()];
    let (rest, stated) = terminated(stated_checksum, tag(LINE_END)).parse(rest)?;
    let intact = stated == checksum(summed);
    // A line that broke off runs into the next one, which must not be swallowed with it.
    if !intact && ends_in_a_line(summed, stated) {
        return Err(nom::Err::Error(()));
    }
    Ok((rest, Line { unit: Some(unit), content: Content::Data { letter, first, text }, intact: Some(intact) }))
}

/// Whether the checksum holds for a data line that begins further on in `summed`.
fn ends_in_a_line(summed: &[u8], stated: u8) -> bool {
    let mut sum = 0;
    (3..summed.len()).rev().any(|start| {
        sum ^= summed[start];
        sum == stated && data_prefix(&summed[start..]).is_ok()
    })
}

/// The index of the first value, the address and the letter.
fn data_prefix(input: &[u8]) -> Parsed<'_, (u16, u8, u8)> {
    let mark = || preceded(tag("M"), take_while_m_n(2, 3, AsChar::is_dec_digit).map(number));
    // In `M251I` the last digit is the address.
    let joined = verify(preceded(tag("M"), take_while_m_n(3, 4, AsChar::is_dec_digit).map(number)), |n| n % 10 != 0);
    alt((
        (joined, tag("I")).map(|(digits, _)| (digits / 10, (digits % 10) as u8, b'I')),
        (mark(), tag(";"), address, tag("I")).map(|(first, _, unit, _)| (first, unit, b'I')),
        (address, tag("I"), mark(), tag(";")).map(|(unit, _, first, _)| (first, unit, b'I')),
        (address, verify(be_u8, |letter| b"ISD".contains(letter))).map(|(unit, letter)| (0, unit, letter)),
    ))
    .parse(input)
}

/// Framing tries this at every byte of a run of text, so it goes by blocks, which the compiler vectorizes.
fn data_text(input: &[u8]) -> Parsed<'_, &[u8]> {
    const BLOCK: usize = 16;
    let is_text = |byte: u8| is_printable(byte) & (byte != b'[');
    let (blocks, _) = input[..input.len().min(LONGEST_TEXT)].as_chunks::<BLOCK>();
    let all_text = |block: &&[u8; BLOCK]| block.iter().fold(true, |all, &byte| all & is_text(byte));
    let skipped = BLOCK * blocks.iter().take_while(all_text).count();
    recognize((take(skipped), take_while_m_n(0, LONGEST_TEXT - skipped, is_text))).parse(input)
}

fn stated_checksum(input: &[u8]) -> Parsed<'_, u8> {
    delimited(tag("["), recognize(take_while_m_n(1, 2, AsChar::is_hex_digit)), tag("]"))
        .map_opt(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok())
        .parse(input)
}

fn address(input: &[u8]) -> Parsed<'_, u8> {
    verify(be_u8, |digit| (b'1'..=b'9').contains(digit)).map(|digit| digit - b'0').parse(input)
}

/// At most four decimal digits.
fn number(digits: &[u8]) -> u16 {
    digits.iter().fold(0, |number, digit| number * 10 + u16::from(digit - b'0'))
}

fn is_printable(byte: u8) -> bool {
    (b' '..=b'~').contains(&byte)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sealed(text: &str) -> String {
        format!("{text}[{:02X}]\r\n", checksum(text.as_bytes()))
    }

    #[test]
    fn every_kind_of_line_is_incomplete_until_its_last_byte() {
        let lines = [
            ("A1I\r".to_owned(), Role::Request, Some(1), Some(b'I'), false),
            ("A9TP24-02-29_23.59.58\r".to_owned(), Role::Request, Some(9), Some(b'T'), false),
            ("2TI24/02/29 10:00:00\r".to_owned(), Role::Request, Some(2), Some(b'T'), false),
            ("Ok\r\n".to_owned(), Role::Response, None, None, false),
            (sealed("3Err"), Role::Response, Some(3), None, false),
            (sealed("4I1.5;-2;"), Role::Response, Some(4), Some(b'I'), false),
            (sealed("M254I7.5"), Role::Response, Some(4), Some(b'I'), true),
            (sealed("M0254I7.5"), Role::Response, Some(4), Some(b'I'), true),
            (sealed("4IM50;7.5"), Role::Response, Some(4), Some(b'I'), true),
            (sealed("1SM:305/001;V:02.08.01;S:1/2"), Role::Response, Some(1), Some(b'S'), false),
        ];
        for (text, role, unit, command, continuation) in lines {
            let bytes = text.as_bytes();
            assert!(can_begin(bytes[0]));
            let expected = Head { role, unit, command, checked: text.contains('['), continuation };
            assert_eq!(head(bytes), Ok((&[][..], expected)), "{text:?}");
            assert!((0..bytes.len()).all(|cut| head(&bytes[..cut]).is_err_and(|e| e.is_incomplete())), "{text:?}");
        }
    }

    #[test]
    fn a_wrong_checksum_does_not_vouch_for_a_line() {
        let damaged = sealed("1I20.5").replace("20", "28");
        assert_eq!(line(damaged.as_bytes()).unwrap().1.intact, Some(false));
    }

    #[test]
    fn a_line_that_broke_off_does_not_swallow_the_next() {
        let joined = format!("1I20.5;3{}", sealed("1I20.6;31"));
        assert_eq!(head(joined.as_bytes()), Err(nom::Err::Error(())));
    }

    #[test]
    fn text_of_any_length_up_to_the_longest_is_a_line() {
        for length in 0..=LONGEST_TEXT + 20 {
            let text = "7".repeat(length);
            let whole = sealed(&format!("1I{text}"));
            let expected = Content::Data { letter: b'I', first: 0, text: text.as_bytes() };
            let found = line(whole.as_bytes()).ok().map(|(_, line)| line.content);
            assert_eq!(found, (length <= LONGEST_TEXT).then_some(expected), "{length}");
        }
    }

    #[test]
    fn binary_traffic_is_refused_at_once() {
        for bytes in [&b"A\x03"[..], b"1\x04", b"A0I\r", b"A1I\x00", b"O\x10", b"1I\x02", b"M\x06"] {
            assert_eq!(head(bytes), Err(nom::Err::Error(())), "{bytes:?}");
        }
    }
}
