//! Numbers as a spreadsheet of any country writes them.

/// What stands between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// This mark, and the other one, which then groups thousands.
    fn characters(self) -> (char, char) {
        if self == Self::Point { ('.', ',') } else { (',', '.') }
    }

    /// The mark that all telling `cells` agree on.
    pub fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let only_reading = |cell: &str| match (read(cell, Self::Point), read(cell, Self::Comma)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        };
        let mut marks = cells.filter_map(|cell| only_reading(leading_number(cell.trim_start_matches(TIMES)).0));
        marks.next().filter(|&first| marks.all(|mark| mark == first))
    }
}

const TIMES: [char; 5] = ['x', 'X', '×', '*', ' '];
const GROUPING: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

fn read(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, thousands) = mark.characters();
    let text = text.replace(['−', '–'], "-").replace(GROUPING, &thousands.to_string());
    let (whole, fraction) = text.split_once(decimal).unwrap_or((&text, ""));
    if whole.contains(thousands) && ungrouped(whole.trim_start_matches(['+', '-']), thousands).is_none() {
        return None;
    }
    let point = if text.contains(decimal) { "." } else { "" };
    format!("{}{point}{fraction}", whole.replace(thousands, "")).parse().ok().filter(|number: &f64| number.is_finite())
}

/// The digits of `40,001`, if `separator` groups them in threes.
fn ungrouped(text: &str, separator: char) -> Option<String> {
    let mut groups = text.split(separator);
    let is_grouped = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3);
    Some(text.replace(separator, "")).filter(|digits| is_grouped && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The digits of a whole number that a spreadsheet has grouped in thousands in any way.
pub fn without_grouping(text: &str) -> Option<String> {
    GROUPING.iter().chain(&['.', ',']).filter(|&&mark| text.contains(mark)).find_map(|&mark| ungrouped(text, mark))
}

/// `mark` is needed only for a number such as `1,000`.
pub fn parse(text: &str, mark: Option<DecimalMark>) -> Result<f64, String> {
    match (read(text, DecimalMark::Point), read(text, DecimalMark::Comma), mark) {
        (Some(point), Some(comma), None) if point != comma => {
            Err(format!("\"{text}\" may be {point} or {comma}: give --decimal point or --decimal comma"))
        }
        (_, Some(number), Some(DecimalMark::Comma)) | (Some(number), ..) | (_, Some(number), _) => Ok(number),
        (None, None, _) => Err(format!("\"{text}\" is not a number")),
    }
}

/// The number that begins `text`, and what follows it.
pub fn leading_number(text: &str) -> (&str, &str) {
    let digit_at = |at: usize| text[at..].trim_start_matches(['+', '-']).starts_with(|c: char| c.is_ascii_digit());
    let continues = |&(at, c): &(usize, char)| match c {
        '0'..='9' => true,
        '+' | '-' | '−' | '–' => at == 0 || text[..at].ends_with(['e', 'E']),
        'e' | 'E' => at > 0 && digit_at(at + 1),
        _ => {
            (c == '.' || c == ',' || GROUPING.contains(&c))
                && text[at + c.len_utf8()..].starts_with(|c: char| c.is_ascii_digit())
        }
    };
    let end = text.char_indices().find(|place| !continues(place)).map_or(text.len(), |(at, _)| at);
    (&text[..end], text[end..].trim())
}

/// A factor such as `0.1`, `x10`, `/100`, `1/10` or `10^-2`, and any unit after it.
pub fn parse_factor(cell: &str, mark: Option<DecimalMark>) -> Result<(f64, &str), String> {
    let refusal = || format!("\"{cell}\" is not a factor such as 0.1, x10 or 1/100");
    let (first, rest) = leading_number(cell.trim_start_matches(TIMES));
    let number = |text: &str| if text.is_empty() { Err(refusal()) } else { parse(text, mark) };
    let operand = |operators: &[char]| {
        Some(leading_number(rest.strip_prefix(operators)?.trim_start())).filter(|(number, _)| !number.is_empty())
    };
    let (factor, unit) = if let Some((divisor, unit)) = operand(&['/', '÷']) {
        (if first.is_empty() { 1.0 } else { number(first)? } / number(divisor)?, unit)
    } else if let Some((exponent, unit)) = operand(&['^']) {
        (number(first)?.powf(number(exponent)?), unit)
    } else {
        (number(first)?, rest)
    };
    let is_unit = unit.is_empty() || unit.starts_with(|c: char| c.is_alphabetic() || "%°‰".contains(c));
    if factor.is_normal() && is_unit { Ok((factor, unit)) } else { Err(refusal()) }
}

/// Rounds off what binary arithmetic has added, so that 0.1 × 0.1 is written 0.01.
pub fn tidy(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_with_two_readings_needs_the_mark() {
        for (text, number) in
            [("0,001", 0.001), ("1.234,5", 1234.5), ("1 000", 1000.0), ("−40", -40.0), ("1,0E-02", 0.01)]
        {
            assert_eq!(parse(text, None), Ok(number), "{text}");
        }
        assert!(parse("1,000", None).unwrap_err().contains("may be 1000 or 1"));
        assert_eq!(parse("1,000", DecimalMark::shown_by(["1", "0,5 V"].into_iter())), Ok(1.0));
        assert_eq!(parse("1,000", DecimalMark::shown_by(["1", "0.5"].into_iter())), Ok(1000.0));
    }

    #[test]
    fn factors_read_as_manuals_write_them() {
        for (cell, factor) in [
            ("x10", (10.0, "")),
            ("/100", (0.01, "")),
            ("1/10", (0.1, "")),
            ("10^3", (1e3, "")),
            ("0,1 °C", (0.1, "°C")),
        ] {
            assert_eq!(parse_factor(cell, None), Ok(factor), "{cell}");
        }
        assert!(["0", "1/0", "W_SF", "1:10", "10-Jan"].iter().all(|cell| parse_factor(cell, None).is_err()));
    }
}
