//! `--output csv`: one row for each value, safe to open in a spreadsheet.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::Write;

use anyhow::Result;

use super::Sink;
use super::lines::Lines;
use crate::dictionary::Decoder;
use crate::model::{Frame, Reading, Record, Value, printable};

const HEADER: &str =
    "time,unit,name,value,engineering_unit,quality,label,note,unit_name,server,operation,table,address,frame\n";

/// A spreadsheet runs a cell that begins with one of these. Some take the full-width forms too.
const FORMULA_MARKS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

pub struct Csv {
    lines: Lines,
}

impl Csv {
    pub fn new(out: Box<dyn Write + Send>) -> Self {
        let mut lines = Lines::new(out);
        lines.buffer().extend(HEADER.as_bytes());
        Self { lines }
    }

    fn add_rows(&mut self, frame: &Frame, decoder: &Decoder) -> Result<()> {
        let values = frame.values();
        if values.is_empty() {
            return Ok(());
        }
        let station = frame.station();
        let (time, server) = (or_empty(frame.time), or_empty(station.server));
        let unit_name = cell(decoder.unit_name(station).unwrap_or_default());
        let operation = if frame.is_request() { "write" } else { "read" };
        for value in values.iter() {
            let [unit, label, note] = [&value.unit, &value.label, &value.note].map(|text| text.as_deref().map(cell));
            write!(
                self.lines.buffer(),
                "{time},{},{},{},{},{},{},{},{unit_name},{server},{operation},{},{},{}",
                station.unit,
                cell(&value.name),
                reading(value),
                unit.unwrap_or_default(),
                value.quality.name(),
                label.unwrap_or_default(),
                note.unwrap_or_default(),
                value.table.map_or("", |table| table.name()),
                or_empty(value.address),
                frame.n,
            )?;
            self.lines.end_line()?;
        }
        Ok(())
    }
}

impl Sink for Csv {
    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()> {
        if let Record::Frame(frame) = record { self.add_rows(frame, decoder) } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.lines.flush()
    }
}

fn or_empty(item: Option<impl Display>) -> String {
    item.map(|item| item.to_string()).unwrap_or_default()
}

fn reading(value: &Value) -> Cow<'_, str> {
    match &value.reading {
        Reading::Text(text) => cell(text),
        Reading::Bool(flag) => if *flag { "true" } else { "false" }.into(),
        Reading::Invalid => "".into(),
        number_or_time => number_or_time.to_string().into(),
    }
}

/// `text` on one line, in a form that a spreadsheet neither runs nor converts.
fn cell(text: &str) -> Cow<'_, str> {
    let mut text = printable(text);
    if is_formula(&text) || is_convertible(&text) || text.starts_with('\'') {
        text = format!("'{text}").into();
    }
    if text.contains([',', ';', '"']) {
        // Where the list separator is a semicolon, each piece after one is a cell of its own.
        let guarded = |piece: &str| if is_formula(piece) { format!("'{piece}") } else { piece.to_owned() };
        let pieces: Vec<String> = text.split(';').map(guarded).collect();
        text = format!("\"{}\"", pieces.join(";").replace('"', "\"\"")).into();
    }
    text
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(FORMULA_MARKS)
}

/// A serial number such as `08030284`, a version such as `02.08.01`, `1 Mar` or `TRUE`.
fn is_convertible(text: &str) -> bool {
    let is_one_of = |word: &str, words: &[&str]| words.iter().any(|known| word.eq_ignore_ascii_case(known));
    let fits_a_number = |word: &str| is_one_of(word, &["", "e", "t", "z", "am", "pm"]) || is_one_of(word, &MONTHS);
    let has_digit = text.bytes().any(|byte| byte.is_ascii_digit());
    is_one_of(text.trim(), &["true", "false"])
        || has_digit && text.split(|c: char| !c.is_alphabetic()).all(fits_a_number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_a_spreadsheet_would_run_or_convert_is_marked_as_text() {
        for text in
            ["=1+1", "+A1", "-A1", "@SUM(A1)", "  =A1", "＝A1", "08030284", "02.08.01", "1E5", "MAR1", "True", "'a"]
        {
            assert_eq!(cell(text), format!("'{text}"));
        }
        assert_eq!(cell("x;=A1"), "\"x;'=A1\"");
        assert_eq!(cell("\t=A1\r\n"), r"\t=A1\r\n");
    }

    #[test]
    fn ordinary_text_is_only_quoted() {
        for text in ["voltage L1", "°C", "%", "m3/h", "holding 5", ""] {
            assert_eq!(cell(text), text);
        }
        assert_eq!(cell("say \"a, b\""), "\"say \"\"a, b\"\"\"");
    }
}
