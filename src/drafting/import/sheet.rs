//! Text cut into rows and cells, with the separator and the header row found.

use super::Mistake;
use super::columns::{self, Choice};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// The header is looked for in this many rows, not counting empty ones.
const HEAD_ROWS: usize = 100;
const MOST_ROWS: usize = 70_000;
const MOST_COLUMNS: usize = 1024;
const MOST_CELLS: usize = 1_000_000;

#[derive(Debug, Default)]
pub struct Row {
    pub line: u64,
    cells: csv::StringRecord,
}

impl Row {
    /// Empty where the row has no such cell.
    pub fn cell(&self, column: usize) -> &str {
        let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}');
        let cell = self.cells.get(column).unwrap_or_default().trim_matches(is_blank);
        // Both `="0010"` and `'0010` keep a spreadsheet from converting a cell.
        let cell = cell.strip_prefix('=').filter(|rest| rest.starts_with('"')).unwrap_or(cell);
        let cell = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell);
        let cell = cell.strip_prefix('\'').map_or(cell, |rest| rest.strip_suffix('\'').unwrap_or(rest));
        let is_placeholder = cell.chars().all(|c| matches!(c, '-' | '–' | '—' | '/' | ':'))
            || ["n/a", "#n/a", "na", "null"].iter().any(|word| cell.eq_ignore_ascii_case(word));
        if is_placeholder { "" } else { cell.trim() }
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    pub fn text(&self) -> String {
        self.filled().collect::<Vec<_>>().join(" ")
    }
}

#[derive(Debug)]
pub struct Sheet {
    pub separator: u8,
    /// The first thing said above the header.
    pub title: Option<String>,
    /// Without cells, where the user has chosen the columns by their letters.
    pub header: Row,
    /// Those below the header that are not empty.
    pub rows: Vec<Row>,
}

impl Sheet {
    pub fn split(text: &str, choices: &[Choice]) -> Result<Self, Mistake> {
        let head = |separator| rows(text, separator).take(HEAD_ROWS);
        let fit = |separator| {
            let scored = head(separator).map(|row| (columns::header_score(&row, choices), row.line));
            scored.filter(|&(score, _)| score > 0).min_by_key(|&(score, line)| (std::cmp::Reverse(score), line))
        };
        let best = SEPARATORS.into_iter().rev().filter_map(|separator| Some((fit(separator)?, separator)));
        let (separator, header_line) = match best.max_by_key(|&((score, _), _)| score) {
            Some(((_, line), separator)) => (separator, line),
            None if choices.iter().any(Choice::is_address_by_place) => {
                let split_rows = |&separator: &u8| head(separator).filter(|row| row.width() > 1).count();
                (SEPARATORS.into_iter().max_by_key(split_rows).unwrap_or(b','), 0)
            }
            None => return Err(no_header(text)),
        };

        let mut sheet = Self { separator, title: None, header: Row::default(), rows: Vec::new() };
        let mut cells = 0;
        for row in rows(text, separator) {
            cells += row.width();
            if cells > MOST_CELLS || row.width() > MOST_COLUMNS || sheet.rows.len() == MOST_ROWS {
                let cause = format!(
                    "the table is past the limit of {MOST_ROWS} rows, {MOST_COLUMNS} columns or {MOST_CELLS} cells: split it"
                );
                return Err(Mistake { line: row.line, cause });
            }
            if row.line < header_line {
                let text = row.text();
                let is_title = !text.to_lowercase().starts_with("sep=");
                sheet.title = sheet.title.or(is_title.then(|| text.trim_start_matches(['#', ' ']).to_owned()));
            } else if row.line == header_line {
                sheet.header = row;
            } else {
                sheet.refuse_open_quote(&row)?;
                sheet.rows.push(row);
            }
        }
        Ok(sheet)
    }

    /// A quote that is never closed takes the rows below into its cell.
    fn refuse_open_quote(&self, row: &Row) -> Result<(), Mistake> {
        let separators = self.header.width().max(3) - 1;
        let is_a_row = |line: &str| {
            let mut cells = line.split(char::from(self.separator));
            cells.clone().count() > separators && cells.any(|cell| super::addresses::is_address(cell.trim()))
        };
        if row.cells.iter().any(|cell| cell.lines().skip(1).any(is_a_row)) {
            let cause = "a quote opens here and swallows the rows below: close it, or remove it".into();
            return Err(Mistake { line: row.line, cause });
        }
        Ok(())
    }

    /// A column as messages name it.
    pub fn heading(&self, column: usize) -> String {
        match self.header.cell(column) {
            "" => format!("column {}", column + 1),
            heading => format!("\"{}\"", heading.split_whitespace().collect::<Vec<_>>().join(" ")),
        }
    }
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Text in memory, cut at ASCII characters, gives no errors.
    let row = |cells: csv::StringRecord| {
        let (line, byte) = cells.position().map_or((1, 0), |position| (position.line(), position.byte() as usize));
        // The position is that of the empty lines before the record.
        let skipped = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        Row { line: line + skipped as u64, cells }
    };
    reader.into_records().map_while(Result::ok).map(row).filter(|row| row.filled().next().is_some())
}

fn no_header(text: &str) -> Mistake {
    let first: String = text.trim_start().lines().next().unwrap_or_default().chars().take(60).collect();
    let cause = format!(
        "no header row names an address column and a name column (the file begins \"{first}\"): add a row \
         such as Address,Name,Type,Unit,Scale, or name the columns, as in --column address=A --column name=B"
    );
    Mistake { line: 1, cause }
}
