//! The columns of an analyser's table, and the time and byte in one of its rows.

use crate::model::Timestamp;
use crate::source::file::log;
use crate::source::file::reads::nanoseconds;

#[derive(Debug)]
pub struct Columns {
    count: usize,
    delimiter: char,
    time: usize,
    /// How many of the time column's units make a second.
    units_a_second: i64,
    value: usize,
    name: Option<usize>,
    errors: Vec<usize>,
}

#[derive(Debug)]
pub struct Row {
    /// A byte is kept even if its time cannot be read.
    pub start: Option<Timestamp>,
    pub value: String,
    pub name: String,
    pub damaged: bool,
    cells: usize,
}

impl Columns {
    pub fn of(header: &str) -> Option<Self> {
        let delimiter = [',', ';', '\t', '|'].into_iter().max_by_key(|&mark| header.matches(mark).count())?;
        let titles = fields(&header.to_lowercase(), delimiter);
        let find = |words: &[&str]| words.iter().find_map(|word| titles.iter().position(|title| title.contains(word)));
        let time = find(&["start", "time"])?;
        let value = find(&["value", "data", "uart", "byte", "rx", "tx"]).filter(|&value| value != time)?;
        let units = [("[ns]", 1_000_000_000), ("[us]", 1_000_000), ("[µs]", 1_000_000), ("[ms]", 1000)];
        let unit = units.into_iter().find(|(unit, _)| titles[time].replace('(', "[").replace(')', "]").contains(unit));
        // Only an analyser's times are exact, and it names them in one of these ways.
        if unit.is_none() && !["[s]", "(s)", "start"].iter().any(|sign| titles[time].contains(sign)) {
            return None;
        }
        let errors = (0..titles.len()).filter(|&index| titles[index].contains("error")).collect();
        let name = find(&["name", "channel"]).filter(|&name| name != value);
        Some(Self {
            count: titles.len(),
            delimiter,
            time,
            units_a_second: unit.map_or(1, |(_, units)| units),
            value,
            name,
            errors,
        })
    }

    pub fn row(&self, line: &str) -> Option<Row> {
        let mut fields = fields(line, self.delimiter);
        let is_set = |index: &usize| {
            fields.get(*index).is_some_and(|text| !["", "0", "false"].contains(&text.to_lowercase().as_str()))
        };
        let damaged = self.errors.iter().any(is_set);
        let time = fields.get(self.time)?;
        let in_units = || Some((time.replace(',', ".").parse::<f64>().ok()? * 1e9 / self.units_a_second as f64) as i64);
        let start = if self.units_a_second == 1 { nanoseconds(time) } else { in_units() }.map(Timestamp::from_nanos);
        let name =
            self.name.and_then(|name| fields.get(name)).map(|name| name.replace(|c: char| !c.is_alphanumeric(), ""));
        Some(Row {
            start,
            value: std::mem::take(fields.get_mut(self.value)?),
            name: name.unwrap_or_default(),
            damaged,
            cells: fields.len(),
        })
    }
}

/// Analysers do not escape a quote that is the value itself, which a CSV parser would take to run on.
fn fields(line: &str, delimiter: char) -> Vec<String> {
    let (mut fields, mut rest) = (Vec::new(), line);
    loop {
        let text = rest.trim_start_matches(' ');
        let closes = |&(at, _): &(usize, &str)| {
            text[at + 2..].trim_start_matches(' ').chars().next().is_none_or(|next| next == delimiter)
        };
        let closing =
            text.strip_prefix('"').and_then(|inner| inner.match_indices('"').find(closes)).map(|(at, _)| at + 1);
        let end = text[closing.unwrap_or(0)..].find(delimiter).map(|at| at + closing.unwrap_or(0));
        fields.push(match closing {
            Some(closing) => text[1..closing].replace("\"\"", "\""),
            None => text[..end.unwrap_or(text.len())].trim_end().into(),
        });
        let Some(end) = end else { return fields };
        rest = &text[end + delimiter.len_utf8()..];
    }
}

/// The values follow the radix that the analyser's screen was set to.
#[derive(Debug, Clone, Copy)]
pub enum Radix {
    Hex,
    Decimal,
    Characters,
}

impl Radix {
    pub const ALL: [Self; 3] = [Self::Hex, Self::Decimal, Self::Characters];

    pub fn byte(self, value: &str) -> Option<u8> {
        let lower = value.to_ascii_lowercase();
        // `0x41`, or `A (0x41)`.
        if let Some((_, digits)) = lower.rsplit_once("0x") {
            return u8::from_str_radix(digits.trim_end_matches(')'), 16).ok();
        }
        if let Some(digits) = lower.strip_prefix("0b").filter(|digits| digits.len() >= 7) {
            return u8::from_str_radix(&digits.replace(' ', ""), 2).ok();
        }
        match (self, value.strip_prefix('\'').and_then(|inner| inner.strip_suffix('\''))) {
            (Self::Hex, _) => u8::from_str_radix(value, 16).ok().filter(|_| value.len() <= 2),
            (Self::Decimal, _) => value.parse().ok(),
            (Self::Characters, Some(" ")) => Some(b' '),
            (Self::Characters, Some(number)) => number.parse().ok(),
            (Self::Characters, None) if lower == "comma" => Some(b','),
            (Self::Characters, None) => {
                log::unescape(value).and_then(|bytes| <[u8; 1]>::try_from(bytes).ok()).map(|[byte]| byte)
            }
        }
    }
}

/// What the rows so far look like, which shows whether the file's end has cut the last one's value.
#[derive(Debug)]
pub struct Usual {
    fewest_cells: usize,
    /// The least and greatest length of a value.
    widths: Option<(usize, usize)>,
}

impl Usual {
    pub fn under(columns: &Columns) -> Self {
        Self { fewest_cells: columns.count, widths: None }
    }

    pub fn learn(&mut self, row: &Row) {
        let width = row.value.len();
        let (least, greatest) = self.widths.unwrap_or((width, width));
        self.widths = Some((least.min(width), greatest.max(width)));
        self.fewest_cells = self.fewest_cells.min(row.cells);
    }

    /// Asked of a row with no line end. Many whole files end so, and their last byte must be kept.
    pub fn is_cut(&self, row: &Row, columns: &Columns) -> bool {
        let has_two_digits = row.value.rsplit_once("0x").is_some_and(|(_, digits)| digits.len() >= 2);
        match self.widths {
            _ if row.cells > columns.value + 1 || has_two_digits => false,
            Some((least, greatest)) if least == greatest => row.value.len() < least,
            _ => row.cells < self.fewest_cells,
        }
    }
}
