//! The report for a terminal: the table of units, then the findings.

use unicode_width::UnicodeWidthStr;

use super::{COLUMNS, Report, TEXT_COLUMNS};
use crate::model::{Finding, Severity, printable};

/// How many records are printed for a warning or an error.
const MOST_EXHIBITS: usize = 4;
/// Sentences begin in this column, after the severity.
const MARGIN: usize = 9;

/// Sentences are wrapped to `width` columns.
pub fn render(report: &Report<'_>, width: usize) -> String {
    let mut page = Page { text: String::new(), width };
    page.paragraph("", &format!("{}: {}", report.source, report.facts().join(", ")), 0);
    page.table(report);
    for findings in report.groups() {
        page.line("");
        page.group(findings, report);
    }
    page.line("");
    page.line(&report.verdict());
    page.text
}

struct Page {
    text: String,
    width: usize,
}

impl Page {
    fn line(&mut self, line: &str) {
        self.text += &printable(line.trim_end());
        self.text.push('\n');
    }

    /// `label` stands in the margin of the first line.
    fn paragraph(&mut self, label: &str, text: &str, margin: usize) {
        let mut line = format!("{label:margin$}");
        for (index, word) in printable(text).split(' ').enumerate() {
            if index > 0 && line.width() + word.width() > self.width {
                self.line(&std::mem::replace(&mut line, " ".repeat(margin)));
            }
            line = line + word + " ";
        }
        self.line(&line);
    }

    fn table(&mut self, report: &Report<'_>) {
        let rows: Vec<_> = report.rows().map(|row| row.map(|cell| printable(&cell).into_owned())).collect();
        if rows.is_empty() {
            return;
        }
        // A column with nothing in it is left out.
        let widths: [Option<usize>; COLUMNS.len()] = std::array::from_fn(|column| {
            let cells = rows.iter().map(|row| &row[column]).filter(|cell| !matches!(cell.as_str(), "" | "-"));
            cells.map(|cell| cell.width().max(COLUMNS[column].len())).max()
        });
        self.line("");
        for row in [COLUMNS.map(String::from)].iter().chain(&rows) {
            let cells = row.iter().zip(widths).enumerate().filter_map(|(column, (cell, width))| {
                let padding = " ".repeat(width?.saturating_sub(cell.width()));
                Some(if column < TEXT_COLUMNS { format!("{cell}{padding}") } else { format!("{padding}{cell}") })
            });
            self.line(&cells.collect::<Vec<_>>().join("  "));
        }
    }

    fn group(&mut self, findings: &[Finding], report: &Report<'_>) {
        for finding in findings {
            self.paragraph(finding.severity.name(), &format!("{} [{}]", finding.message, finding.code), MARGIN);
            for symptom in &finding.symptoms {
                self.paragraph("  effect", &format!("{} [{}]", symptom.message, symptom.code), MARGIN);
            }
        }
        if !findings[0].advice.is_empty() {
            self.paragraph("  to do", &findings[0].advice, MARGIN);
        }
        if findings[0].severity == Severity::Info {
            return;
        }
        let each = MOST_EXHIBITS.div_ceil(findings.len()).max(2);
        let exhibits = findings.iter().flat_map(|finding| report.diagnosis.exhibits(finding).take(each));
        let exhibits: Vec<_> = exhibits.take(MOST_EXHIBITS).collect();
        let digits = exhibits.iter().map(|exhibit| exhibit.n.to_string().len()).max().unwrap_or(0);
        for (index, exhibit) in exhibits.into_iter().enumerate() {
            let label = if index == 0 { "  seen" } else { "" };
            self.line(&format!("{label:MARGIN$}{:>digits$} {:8} {}", exhibit.n, exhibit.kind, exhibit.hex()));
        }
    }
}
