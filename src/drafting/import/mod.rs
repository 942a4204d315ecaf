//! A register table, as saved from a spreadsheet, made into a dictionary.
//!
//! What the file settles is read from it. What has a usual reading is read so, with a note. What
//! could silently give wrong values either way is refused, with the option that settles it.

mod addresses;
mod columns;
mod entries;
mod labels;
mod numbers;
mod rows;
mod sheet;
#[cfg(test)]
mod tests;
mod vocabulary;

use anyhow::{Result, bail};
use encoding_rs::Encoding;

pub use addresses::Radix;
pub use columns::Choice;
pub use numbers::DecimalMark;
pub use vocabulary::parse_table;

use super::draft::Draft;
use super::{Addressing, Order};
use crate::model::encoding::{TextEncoding, decode_text, sniff};
use crate::protocol::Table;
use columns::Columns;
use sheet::Sheet;

pub const LARGEST_FILE: usize = 8 << 20;
const MOST_MISTAKES_TOLD: usize = 20;

/// What the user says where the file does not.
#[derive(Debug, Clone, Default)]
pub struct Options {
    pub columns: Vec<Choice>,
    pub addressing: Option<Addressing>,
    pub radix: Option<Radix>,
    pub decimal: Option<DecimalMark>,
    pub table: Option<Table>,
    pub order: Option<Order>,
    pub encoding: Option<&'static Encoding>,
    pub skip_bad_rows: bool,
}

#[derive(Debug)]
pub struct Imported {
    pub toml: String,
    pub registers: usize,
    /// What was assumed or left out. They head the dictionary too.
    pub notes: Vec<String>,
}

/// Why one line, or the whole table from that line on, cannot be read.
#[derive(Debug)]
struct Mistake {
    line: u64,
    cause: String,
}

/// What there is to say about a table.
#[derive(Debug, Default)]
struct Remarks {
    notes: Vec<String>,
    /// Rows that cannot be read.
    mistakes: Vec<Mistake>,
}

impl Remarks {
    fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    fn refuse(&mut self, line: u64, cause: String) {
        self.mistakes.push(Mistake { line, cause });
    }
}

/// `origin` names the file in messages.
pub fn import(origin: &str, bytes: &[u8], options: &Options) -> Result<Imported> {
    let mut remarks = Remarks::default();
    let text = decode(origin, bytes, options, &mut remarks)?;
    let describe = |mistake: &Mistake| format!("{origin}:{}: {}", mistake.line, mistake.cause);
    let mut draft = match convert(&text, options, &mut remarks) {
        Ok(draft) => draft,
        Err(mistake) => bail!(describe(&mistake)),
    };
    let Remarks { mut notes, mut mistakes } = remarks;
    mistakes.sort_by_key(|mistake| mistake.line);
    if !mistakes.is_empty() && (!options.skip_bad_rows || draft.registers.is_empty()) {
        let mut lines: Vec<String> = mistakes.iter().take(MOST_MISTAKES_TOLD).map(describe).collect();
        if mistakes.len() > lines.len() {
            lines.push(format!("and {} more rows", mistakes.len() - lines.len()));
        }
        if !draft.registers.is_empty() {
            lines.push("mend these rows, or add --skip-bad-rows to import the others".into());
        }
        bail!(lines.join("\n"));
    }
    if draft.registers.is_empty() {
        bail!("{origin} has a header but no row with an address and a name");
    }
    notes.extend(mistakes.iter().map(|mistake| format!("line {} is left out: {}", mistake.line, mistake.cause)));
    draft.comments = std::iter::once("Imported from a register table.".into()).chain(notes.clone()).collect();
    let toml = draft.to_string();
    crate::dictionary::check(&format!("the dictionary made from {origin}"), &toml)?;
    Ok(Imported { toml, registers: draft.registers.len(), notes })
}

fn convert(text: &str, options: &Options, remarks: &mut Remarks) -> Result<Draft, Mistake> {
    let sheet = Sheet::split(text, &options.columns)?;
    let columns = Columns::of(&sheet, &options.columns, remarks)?;
    let entries = entries::gather(&sheet, &columns, remarks);
    columns.question_scale(
        &sheet,
        &Vec::from_iter(entries.iter().map(|entry| entry.row)),
        &options.columns,
        remarks,
    )?;
    let numbering = addresses::Numbering::of(&sheet, &columns, &entries, options, remarks)?;
    let registers = rows::registers(&sheet, &columns, &entries, &numbering, options, remarks)?;
    let (addressing, hexadecimal) = (numbering.addressing, numbering.radix == Radix::Hex);
    Ok(Draft { comments: Vec::new(), title: sheet.title, addressing, hexadecimal, registers })
}

fn decode(origin: &str, bytes: &[u8], options: &Options, remarks: &mut Remarks) -> Result<String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        bail!("{origin} is a workbook: in the spreadsheet, save the sheet with the register table as CSV");
    }
    if bytes.starts_with(b"%PDF") {
        bail!("{origin} is a PDF: copy its register table into a spreadsheet, and save that as CSV");
    }
    if bytes.len() > LARGEST_FILE {
        bail!("{origin} is larger than the limit of {} MiB: save the register table alone", LARGEST_FILE >> 20);
    }
    let text = options.encoding.map_or_else(|| decode_text(bytes), |encoding| encoding.decode(bytes).0.into_owned());
    if options.encoding.is_none() && sniff(bytes).0 == TextEncoding::Narrow && str::from_utf8(bytes).is_err() {
        remarks.note("the file is not UTF-8, and is read as Windows-1252; if names look wrong, give --encoding");
    }
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        bail!("{origin} is not text: save the register table as CSV");
    }
    if text.trim().is_empty() {
        bail!("{origin} is empty");
    }
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}
