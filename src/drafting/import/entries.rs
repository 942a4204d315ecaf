//! Telling the rows that are registers from headings, continuations and what else a table has in it.

use super::columns::{Columns, Role};
use super::sheet::{Row, Sheet};
use super::{Remarks, addresses, labels, vocabulary};
use crate::protocol::Table;

/// A row that has an address.
#[derive(Debug)]
pub struct Entry<'a> {
    pub row: &'a Row,
    /// The rows below it that have no address of their own, and list its bits or its labels.
    pub continuations: Vec<&'a Row>,
    /// The headings that stand just above it.
    pub headings: Vec<String>,
    /// What the last heading that named a table said.
    pub table: Option<Table>,
}

pub fn gather<'a>(sheet: &'a Sheet, columns: &Columns, remarks: &mut Remarks) -> Vec<Entry<'a>> {
    let mut entries: Vec<Entry<'a>> = Vec::new();
    let (mut headings, mut passed_over) = (Vec::new(), Vec::new());
    let mut table = sheet.title.as_deref().and_then(vocabulary::table_of_heading);
    for row in &sheet.rows {
        let address = columns.all(Role::Address).map(|column| row.cell(column)).find(|cell| !cell.is_empty());
        let first = row.filled().next().unwrap_or_default();
        if first.starts_with('#') && first.len() > 1 && !first[1..].starts_with(char::is_alphanumeric)
            || is_header(row, sheet)
        {
            continue;
        }
        if address.is_some_and(addresses::is_address) {
            match surplus(row, sheet, columns) {
                Some(cause) => remarks.refuse(row.line, cause),
                None => entries.push(Entry {
                    row,
                    continuations: Vec::new(),
                    headings: std::mem::take(&mut headings),
                    table,
                }),
            }
        } else if let Some(entry) = entries.last_mut().filter(|_| address.is_none() && continues(row, columns)) {
            entry.continuations.push(row);
        } else if row.filled().count() == 1 {
            table = vocabulary::table_of_heading(first).or(table);
            headings.push(first.to_owned());
        } else if let Some(address) = address.filter(|cell| cell.contains(|c: char| c.is_ascii_digit())) {
            remarks.refuse(row.line, format!("\"{address}\" is not an address such as 100, 0x64 or 40101"));
        } else if vocabulary::parse_type(columns.cell(row, Role::Type)).is_some() {
            remarks.refuse(row.line, format!("\"{}\" has a type but no address", columns.cell(row, Role::Name)));
        } else {
            passed_over.push(row.line);
        }
    }
    note_lines(remarks, "left out, having no address", &passed_over);
    entries
}

/// One note for all `lines`, if there are any.
pub fn note_lines(remarks: &mut Remarks, what: &str, lines: &[u64]) {
    const MOST_LISTED: usize = 12;
    let listed: Vec<String> = lines.iter().take(MOST_LISTED).map(u64::to_string).collect();
    match lines.len() {
        0 => {}
        1 => remarks.note(format!("{what}: line {}", listed[0])),
        2..=MOST_LISTED => remarks.note(format!("{what}: lines {}", listed.join(", "))),
        all => remarks.note(format!("{what}: lines {} and {} more", listed.join(", "), all - MOST_LISTED)),
    }
}

/// A table copied from a manual repeats its header on each page.
fn is_header(row: &Row, sheet: &Sheet) -> bool {
    row.filled().map(str::to_lowercase).eq(sheet.header.filled().map(str::to_lowercase))
}

fn continues(row: &Row, columns: &Columns) -> bool {
    labels::parse_bits(columns.cell(row, Role::Bit)).is_some()
        || row.filled().any(|cell| !labels::parse(cell).is_empty())
}

/// A separator inside a cell that has no quotes moves every later cell into the wrong column.
fn surplus(row: &Row, sheet: &Sheet, columns: &Columns) -> Option<String> {
    let width = sheet.header.width();
    let is_digits = |column| row.cell(column).trim_start_matches('-').parse::<u32>().is_ok();
    let is_split = |role| columns.first(role).is_some_and(|column| is_digits(column) && is_digits(column + 1));
    let has_split_number = sheet.separator == b',' && [Role::Scale, Role::Offset].into_iter().any(is_split);
    let is_shifted = row.cells().skip(width).any(|cell| !cell.is_empty())
        || has_split_number && sheet.rows.iter().take(100).any(|other| other.width() == width);
    (width > 0 && row.width() > width && is_shifted).then(|| {
        let (cells, separator) = (row.width(), char::from(sheet.separator));
        format!("{cells} cells stand under {width} headings: put quotes around any cell that holds {separator:?}, such as a decimal comma")
    })
}
