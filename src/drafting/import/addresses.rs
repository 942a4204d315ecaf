//! How a table numbers its registers: in which column, in which radix, and from where.

use super::columns::{Columns, Role};
use super::entries::Entry;
use super::sheet::Sheet;
use super::vocabulary::{self, Family, Words};
use super::{Mistake, Options, Remarks, numbers};
use crate::drafting::Addressing;
use crate::protocol::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Radix {
    Decimal,
    Hex,
}

/// One number of an address cell, not yet read in any radix.
#[derive(Debug)]
struct Numeral {
    digits: String,
    /// As in `0x10`, `10h` and `16#10`.
    is_marked_hex: bool,
}

impl Numeral {
    fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_lowercase();
        let marked = ["0x", "16#", "&h", "$", "#", "h"].iter().find_map(|mark| text.strip_prefix(mark));
        let marked = marked.or(text.strip_suffix("hex")).or(text.strip_suffix('h'));
        let digits = match (marked, text.split_once(['x', ':'])) {
            (Some(digits), _) => digits.trim().to_owned(),
            // `4x0001` and `4:0001`.
            (None, Some((table @ ("1" | "3" | "4"), rest))) if !rest.is_empty() => format!("{table}{rest:0>4}"),
            _ => numbers::without_grouping(&text).unwrap_or(text.clone()),
        };
        // Without a mark or a digit, only four letters are a number: "dec" and "face" are not both.
        let is_word = marked.is_none() && digits.len() != 4 && !digits.contains(|c: char| c.is_ascii_digit());
        let is_number = (1..=8).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        (is_number && !is_word).then_some(Self { digits, is_marked_hex: marked.is_some() })
    }

    fn has_letters(&self) -> bool {
        self.digits.bytes().any(|byte| byte.is_ascii_alphabetic())
    }

    fn value(&self, radix: Radix) -> Option<u32> {
        u32::from_str_radix(&self.digits, if self.is_marked_hex || radix == Radix::Hex { 16 } else { 10 }).ok()
    }
}

/// `40001`, `40001-40002`, `40001.3` or `40001 (0x0000)`.
#[derive(Debug)]
struct Written {
    first: Numeral,
    last: Option<Numeral>,
    bit: Option<u8>,
}

impl Written {
    fn parse(cell: &str) -> Option<Self> {
        let cell = cell.split('(').next()?;
        if let Some(first) = Numeral::parse(cell) {
            return Some(Self { first, last: None, bit: None });
        }
        if let Some((first, bit)) = cell.trim().split_once('.').filter(|(_, bit)| bit.len() <= 2) {
            return Some(Self { first: Numeral::parse(first)?, last: None, bit: Some(bit.parse().ok()?) });
        }
        let marks = ["...", "..", "…", "-", "–", "~", "÷", "/", " to ", ",", "&", "+", "\n"];
        let (first, last) = marks.iter().find_map(|mark| cell.split_once(mark))?;
        Some(Self { first: Numeral::parse(first)?, last: Some(Numeral::parse(last)?), bit: None })
    }
}

pub fn is_address(cell: &str) -> bool {
    cell.len() <= 64 && Written::parse(cell).is_some()
}

/// Where a row's value lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Place {
    /// Where the address itself tells.
    pub table: Option<Table>,
    pub address: u16,
    /// How many addresses a range covers.
    pub length: Option<u16>,
    pub bit: Option<u8>,
}

#[derive(Debug, Clone, Copy)]
pub struct Numbering {
    column: usize,
    pub radix: Radix,
    pub addressing: Addressing,
    /// `.0` is a bit only where other bits are named too; otherwise a spreadsheet has added it.
    has_bits: bool,
}

/// The addresses of one column, each with its entry.
struct Candidate<'a> {
    column: usize,
    cells: Vec<(&'a Entry<'a>, Written)>,
    radix: Radix,
}

impl Numbering {
    pub fn of(
        sheet: &Sheet,
        columns: &Columns,
        entries: &[Entry],
        options: &Options,
        remarks: &mut Remarks,
    ) -> Result<Self, Mistake> {
        let mut candidates: Vec<Candidate> =
            columns.all(Role::Address).map(|column| Candidate::new(column, entries)).collect();
        let most = candidates.iter().map(|candidate| candidate.cells.len()).max().unwrap_or(0);
        candidates.retain(|candidate| candidate.cells.len() * 2 >= most);
        for candidate in &mut candidates {
            candidate.radix = candidate.find_radix(sheet, options)?;
        }
        let (chosen, shown) = choose(sheet, &candidates)?;
        let addressing = match options.addressing.or(shown) {
            Some(addressing) => addressing,
            None => chosen.find_addressing(sheet, columns, remarks)?,
        };
        let has_bits = chosen.cells.iter().any(|(_, written)| written.bit.is_some_and(|bit| bit > 0));
        let is_all_marked = chosen.cells.iter().all(|(_, written)| written.first.is_marked_hex);
        let radix = if is_all_marked { Radix::Hex } else { chosen.radix };
        Ok(Self { column: chosen.column, radix, addressing, has_bits })
    }

    pub fn place(&self, entry: &Entry) -> Result<Place, String> {
        let cell = entry.row.cell(self.column);
        let unreadable = || format!("\"{cell}\" is not an address such as 100, 0x64 or 40101");
        let written = Written::parse(cell).ok_or_else(unreadable)?;
        let first = written.first.value(self.radix).ok_or_else(unreadable)?;
        let (table, address) = match self.addressing {
            Addressing::ZeroBased => (None, u16::try_from(first).ok()),
            Addressing::OneBased => (None, first.checked_sub(1).and_then(|address| address.try_into().ok())),
            Addressing::Modicon => modicon(&written.first.digits).unzip(),
        };
        let address = address.ok_or_else(|| format!("there is no {} address {cell}", self.addressing.name()))?;
        let length = |last: &Numeral| {
            let radix = if written.first.is_marked_hex { Radix::Hex } else { self.radix };
            let length =
                last.value(radix).and_then(|last| u16::try_from(last.checked_sub(first)?).ok()?.checked_add(1));
            length.ok_or_else(|| format!("\"{cell}\" is not a range from a first address to a last"))
        };
        let length = written.last.as_ref().map(length).transpose()?;
        Ok(Place { table, address, length, bit: written.bit.filter(|_| self.has_bits) })
    }
}

/// Fewer than five digits are a coil whose zeros a spreadsheet has dropped.
fn modicon(digits: &str) -> Option<(Table, u16)> {
    let digits = format!("{digits:0>5}");
    let table = match digits.as_bytes() {
        [_, _, _, _, _, _, _, ..] => return None,
        [b'0', ..] => Table::Coil,
        [b'1', ..] => Table::Discrete,
        [b'3', ..] => Table::Input,
        [b'4', ..] => Table::Holding,
        _ => return None,
    };
    Some((table, digits[1..].parse::<u32>().ok()?.checked_sub(1)?.try_into().ok()?))
}

/// Of several address columns, the one to follow, with the addressing that their difference shows.
fn choose<'a, 'b>(
    sheet: &Sheet,
    candidates: &'a [Candidate<'b>],
) -> Result<(&'a Candidate<'b>, Option<Addressing>), Mistake> {
    let [one, other, ..] = candidates else { return Ok((&candidates[0], None)) };
    for (high, low) in [(one, other), (other, one)] {
        let pairs = || {
            high.cells.iter().filter_map(|(entry, written)| {
                let low = Written::parse(entry.row.cell(low.column))?.first.value(low.radix)?;
                Some((&written.first, written.first.value(high.radix)?, low))
            })
        };
        let above_wire =
            |(numeral, _, low): (&Numeral, u32, u32)| Some(i64::from(low) - i64::from(modicon(&numeral.digits)?.1));
        let is_prefixed = pairs().any(|(_, high, low)| high > low + 1);
        if is_prefixed && [0, 1].iter().any(|&step| pairs().all(|pair| above_wire(pair) == Some(step))) {
            return Ok((high, Some(Addressing::Modicon)));
        }
        // A number one above the address, or a 4xxxx that is meant as the plain number 4xxxx.
        if pairs().all(|(_, high, low)| high.checked_sub(low) == Some(1))
            || is_prefixed && pairs().all(|(_, high, low)| matches!(high.checked_sub(low), Some(30_000 | 40_000)))
        {
            return Ok((low, Some(Addressing::ZeroBased)));
        }
        if pairs().all(|(_, high, low)| high == low) {
            let is_hex = |candidate: &Candidate| {
                candidate.radix == Radix::Hex || candidate.cells.iter().all(|(_, it)| it.first.is_marked_hex)
            };
            return Ok((if is_hex(one) { one } else { other }, None));
        }
    }
    let (one, other) = (sheet.heading(one.column), sheet.heading(other.column));
    let cause = format!("{one} and {other} give different addresses: choose one, as in --column address={one}");
    Err(Mistake { line: sheet.header.line, cause })
}

impl<'a> Candidate<'a> {
    fn new(column: usize, entries: &'a [Entry<'a>]) -> Self {
        let cells = entries.iter().filter_map(|entry| Some((entry, Written::parse(entry.row.cell(column))?)));
        Self { column, cells: cells.collect(), radix: Radix::Decimal }
    }

    /// The radix of the numbers that carry no mark.
    fn find_radix(&self, sheet: &Sheet, options: &Options) -> Result<Radix, Mistake> {
        let heading = Words::of(sheet.header.cell(self.column));
        let bare: Vec<_> = self.cells.iter().filter(|(_, written)| !written.first.is_marked_hex).collect();
        if heading.has("hex hexadec esadec") {
            return Ok(Radix::Hex);
        }
        if let Some(radix) = options.radix.or(heading.has("dec decimal dezimal").then_some(Radix::Decimal)) {
            return Ok(radix);
        }
        let refusal = |(entry, written): &(&Entry, Written), doubt: &str| Mistake {
            line: entry.row.line,
            cause: format!(
                "address {} {doubt}: give --radix hex or --radix decimal",
                written.first.digits.to_uppercase()
            ),
        };
        if let Some(lettered) = bare.iter().find(|(_, written)| written.first.has_letters()) {
            // One slip of the finger must not turn a column of 4xxxx numbers into hexadecimal.
            return match bare.iter().all(|(_, written)| written.first.digits.len() <= 4) {
                true => Ok(Radix::Hex),
                false => Err(refusal(lettered, "has a letter, among addresses too long to be hexadecimal")),
            };
        }
        // Four digits with leading zeros is how hexadecimal is printed, and now and then decimal.
        let is_padded = bare.iter().all(|(_, written)| written.first.digits.len() == 4)
            && bare.iter().any(|(_, written)| written.first.digits.starts_with('0'));
        let values: Vec<u32> = bare.iter().filter_map(|(_, written)| written.first.value(Radix::Decimal)).collect();
        // In hexadecimal, a step from 0009 to 0010 would skip six registers.
        let carries = values.windows(2).any(|two| two[0] / 10 < two[1] / 10 && two[1] - two[0] <= 2);
        match bare.iter().zip(&values).find(|&(_, &value)| value >= 10) {
            Some((cell, _)) if is_padded && !carries => Err(refusal(cell, "may be hexadecimal or decimal")),
            _ => Ok(Radix::Decimal),
        }
    }

    fn find_addressing(&self, sheet: &Sheet, columns: &Columns, remarks: &mut Remarks) -> Result<Addressing, Mistake> {
        let heading = Words::of(sheet.header.cell(self.column));
        if heading.has("0based zerobased base0") {
            return Ok(Addressing::ZeroBased);
        }
        let holds_bits = |entry: &Entry| {
            let table = vocabulary::parse_table(columns.cell(entry.row, Role::Table)).or(entry.table);
            let kind = vocabulary::parse_type(columns.cell(entry.row, Role::Type));
            table.is_some_and(Table::holds_bits) || kind.is_some_and(|kind| kind.family == Family::Bool)
        };
        // A small number may be a coil that has lost its zeros, but only in a row that says so.
        let is_modicon = |(entry, written): &&(&Entry, Written)| {
            let numeral = &written.first;
            !numeral.is_marked_hex
                && modicon(&numeral.digits).is_some()
                && (numeral.digits.len() >= 5 || holds_bits(entry))
        };
        let is_telling = |cell: &&(&Entry, Written)| {
            let digits = &cell.1.first.digits;
            is_modicon(cell) && digits.len() >= 5 && (digits.starts_with(['3', '4']) || holds_bits(cell.0))
        };
        let is_beyond_modicon = |(_, written): &(&Entry, Written)| {
            written.first.digits.len() == 5 && written.first.digits.starts_with(['2', '5', '6'])
        };
        let may_be_modicon = self.radix == Radix::Decimal && !self.cells.iter().any(is_beyond_modicon);
        match (
            self.cells.iter().find(is_telling).filter(|_| may_be_modicon),
            self.cells.iter().find(|cell| !is_modicon(cell)),
        ) {
            (Some((_, written)), None) => {
                let digits = &written.first.digits;
                let (table, address) = modicon(digits).unwrap_or((Table::Holding, 0));
                let table = table.name();
                remarks.note(format!(
                    "{digits} is read as {table} address {address}; if the device is sent {digits} itself, give --addressing zero-based"
                ));
                Ok(Addressing::Modicon)
            }
            (Some((_, telling)), Some((entry, other))) => {
                let (telling, other) = (&telling.first.digits, &other.first.digits);
                let cause = format!(
                    "{telling} looks like a number in the 4xxxx style, but {other} does not: give --addressing zero-based, one-based or modicon"
                );
                Err(Mistake { line: entry.row.line, cause })
            }
            (None, _) if heading.has("1based onebased base1") => Ok(Addressing::OneBased),
            (None, _) => {
                if self.cells.iter().all(|(_, written)| written.first.value(self.radix) != Some(0)) {
                    remarks.note("addresses are taken as they are on the wire; if the manual counts from 1, give --addressing one-based");
                }
                Ok(Addressing::ZeroBased)
            }
        }
    }
}
