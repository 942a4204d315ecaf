//! One line of a log: its stamp, its direction, and every run on it that could be bytes.

use std::borrow::Cow;
use std::ops::Range;

use super::notation::{self, Notation, Reading, Style};
use super::ports::{self, Port};
use super::stamp::{self, Found};
use super::tokens::{self, MASK, Token};
use super::words::{self, Hints, Mark, Strength};
use super::{escapes, hash};
use crate::model::Side;

/// Past this many, only a line's long runs are kept.
const MOST_RUNS: usize = 48;
/// So many words before a run are its label.
const LABEL_WORDS: usize = 4;

#[derive(Debug, Default)]
pub struct Line {
    pub stamp: Option<Found>,
    /// For the rows under it, should it be a heading.
    pub side: Option<Side>,
    pub runs: Vec<Run>,
    pub is_blank: bool,
    /// A dump's `*`, for rows that repeat the one before.
    pub is_ditto: bool,
    /// The digits that begin the line, if they could be a dump's offset.
    pub offset: Option<String>,
    pub has_words: bool,
    /// If it is a table's header: how many of the time column's units make a second.
    pub time_unit: Option<i64>,
    /// It is a later piece of a very long line.
    pub is_rest: bool,
    /// A block of zeros ends it.
    pub precedes_hole: bool,
    pub port: Option<Port>,
}

#[derive(Debug, Clone)]
pub struct Run {
    pub span: Range<usize>,
    pub notation: Notation,
    pub style: Option<Style>,
    pub bytes: Vec<u8>,
    /// Stands for its notation and its position among the line's words. Runs in one place are judged together.
    pub place: u64,
    pub label: Label,
    /// Stands for what follows it. Zero at the end of the line.
    pub tail: u64,
    /// How many of its bytes lie in frames.
    pub framed: usize,
    /// A frame runs into it from the run before.
    pub continues: bool,
    /// A mark after it says that there was more.
    pub is_elided: bool,
}

/// What stands before a run.
#[derive(Debug, Clone, Copy, Default)]
pub struct Label {
    /// Stands for the words. Zero if there are none.
    pub words: u64,
    pub side: Option<Side>,
    /// The direction is given right before the run.
    pub is_marked: bool,
    pub hints: Hints,
    /// The numbers since the last word, up to three.
    pub numbers: usize,
}

impl Line {
    pub fn parse(text: &str, is_rest: bool) -> Self {
        let text = plain(text);
        let mut lower = text.as_bytes().to_ascii_lowercase();
        let stamp = if is_rest { None } else { stamp::find(&lower) };
        if let Some(found) = stamp.as_ref().filter(|found| !found.doubtful) {
            lower[found.span.clone()].fill(MASK);
        }
        let mut tokens = tokens::split(&lower);
        let end = tokens::text_column(&lower, &tokens).unwrap_or(lower.len());
        tokens.retain(|token| token.start < end);
        let trailer = &lower[tokens.last().map_or(0, Token::end)..end];
        let labels = labels(&tokens, trailer);
        let mut line = Self {
            side: labels[tokens.len()].side.filter(|_| labels.iter().any(|label| label.is_marked)),
            is_blank: text.trim().is_empty(),
            is_ditto: text.trim() == "*",
            offset: tokens
                .first()
                .filter(|first| (4..=16).contains(&first.digits.len()))
                .map(|first| String::from_utf8_lossy(first.digits).into()),
            has_words: tokens.iter().any(Token::is_word),
            time_unit: tokens.iter().all(Token::is_word).then(|| stamp::column_unit(&lower)).flatten(),
            runs: Vec::new(),
            stamp,
            is_rest,
            precedes_hole: false,
            port: ports::find(&text, &tokens),
        };
        let mut runs: Vec<_> = notation::readings(&tokens)
            .into_iter()
            .map(|reading| of_numbers(reading, &tokens, &labels, trailer))
            .collect();
        for (span, bytes) in escapes::strings(&text[..end]) {
            let label = labels[tokens.partition_point(|token| token.start < span.start)];
            let label = Label { side: label.side.or(labels[0].side), ..label };
            let tail = tail_of(tokens.get(tokens.partition_point(|token| token.start < span.end)));
            runs.push(Run::new(span, Notation::Escaped, None, bytes, label, tail));
        }
        line.keep_best(runs);
        for run in &mut line.runs {
            run.is_elided = lower.get(run.span.end..end).is_some_and(|rest| is_elision(rest, run.bytes.len()));
        }
        line
    }

    /// One run for each place: the longest, unless several are long enough to be frames.
    fn keep_best(&mut self, mut runs: Vec<Run>) {
        runs.sort_by_key(|run| std::cmp::Reverse(run.bytes.len()));
        let long = runs.partition_point(|run| run.bytes.len() >= 4);
        let mut kept = long;
        for short in long..runs.len() {
            if kept < MOST_RUNS && runs[..kept].iter().all(|other| other.place != runs[short].place) {
                runs.swap(kept, short);
                kept += 1;
            }
        }
        runs.truncate(kept);
        runs.shrink_to_fit();
        runs.sort_by_key(|run| run.span.start);
        self.runs = runs;
    }
}

impl Run {
    fn new(
        span: Range<usize>,
        notation: Notation,
        style: Option<Style>,
        bytes: Vec<u8>,
        label: Label,
        tail: u64,
    ) -> Self {
        let place = hash((notation, label.words, label.side, label.numbers));
        Self { span, notation, style, bytes, place, label, tail, framed: 0, continues: false, is_elided: false }
    }

    pub fn overlaps(&self, span: &Range<usize>) -> bool {
        self.span.start < span.end && span.start < self.span.end
    }
}

fn of_numbers(reading: Reading, tokens: &[Token<'_>], labels: &[Label], trailer: &[u8]) -> Run {
    let Reading { notation, tokens: range, bytes, style } = reading;
    let (mut label, next) = (labels[range.start], tokens.get(range.end));
    let after = tokens.get(range.start + 1).map_or(trailer, |second| second.gap);
    // libmodbus puts each byte sent in [], and each byte received in <>.
    if label.side.is_none() && label.words == 0 && tokens[range.start].gap.ends_with(b"[") && after.starts_with(b"]") {
        label.side = Some(Side::First);
    }
    // A column after the bytes may give the direction instead.
    if label.side.is_none() && label.words == 0 {
        label.side = next
            .filter(|next| next.is_word())
            .and_then(|word| words::mark_of_word(word.text))
            .filter(|mark| mark.strength >= Strength::Role)
            .map(|mark| mark.side);
    }
    Run::new(tokens::span(&tokens[range]), notation, style, bytes, label, tail_of(next))
}

/// Whether `rest`, which follows so many `bytes`, says that more were left out.
fn is_elision(rest: &[u8], bytes: usize) -> bool {
    const MARKS: [&str; 4] = ["...", "…", "truncated", "snip"];
    // The cut may fall inside a number.
    let lead = rest.iter().take(6).take_while(|byte| b" \t,:;-\"'[]()<>x\\".contains(byte) || byte.is_ascii_hexdigit());
    let after = &rest[lead.count()..];
    // A dump's column of characters has dots too.
    let may_be_characters =
        after.starts_with(b"....") || (after.starts_with(b".") && after.trim_ascii().len() == bytes);
    MARKS.iter().any(|mark| after.starts_with(mark.as_bytes())) && !may_be_characters
}

fn tail_of(next: Option<&Token<'_>>) -> u64 {
    next.map_or(0, |next| if next.is_word() { letters(next) } else { 1 })
}

fn letters(word: &Token<'_>) -> u64 {
    word.text
        .iter()
        .filter(|byte| byte.is_ascii_alphabetic())
        .fold(2, |sum, &byte| sum.wrapping_mul(131).wrapping_add(byte.into()))
}

/// The label that a run would have if it began at each token, and at the end of the line.
fn labels(tokens: &[Token<'_>], trailer: &[u8]) -> Vec<Label> {
    let mut labels = Vec::with_capacity(tokens.len() + 1);
    let (mut label, mut mark, mut since_mark) = (Label::default(), None, LABEL_WORDS);
    let mut recent: Vec<(u64, Hints)> = Vec::new();
    for index in 0..=tokens.len() {
        let (previous, token) = (tokens.get(index.wrapping_sub(1)), tokens.get(index));
        let is_word = |token: Option<&Token<'_>>| token.is_some_and(Token::is_word);
        let mut new = None;
        if let Some(word) = previous.filter(|token| token.is_word()) {
            recent.push((letters(word), words::hints_of(word.text)));
            let last = &recent[recent.len().saturating_sub(LABEL_WORDS)..];
            label.words = last.iter().fold(1, |sum: u64, (word, _)| sum.rotate_left(13) ^ word);
            label.hints = last.iter().map(|(_, hints)| *hints).collect();
            (label.numbers, since_mark) = (0, since_mark + 1);
            new = words::mark_of_word(word.text);
        } else if previous.is_some() {
            label.numbers = 3.min(label.numbers + 1);
        }
        let signs = token.map_or(trailer, |token| token.gap);
        if signs != b" " {
            new = Mark::or_later(new, words::mark_of_signs(signs, previous.is_some(), is_word(token)));
        }
        if new.is_some_and(|new| new.strength > Strength::Faint) {
            since_mark = 0;
        }
        mark = Mark::or_later(mark, new);
        label.side = mark.map(|mark| mark.side);
        label.is_marked = since_mark < LABEL_WORDS - 1;
        labels.push(label);
    }
    labels
}

/// Without a terminal's colours, and with plain spaces.
fn plain(text: &str) -> Cow<'_, str> {
    // The escape itself is often lost or spelt out when a log is pasted.
    const INTRODUCERS: [&str; 5] = ["\u{1b}[", "\\033[", "\\x1b[", "^[[", "\u{241b}["];
    let mut text = Cow::Borrowed(text);
    let has_bracket = text.contains('[');
    for introducer in INTRODUCERS {
        if has_bracket && text.contains(introducer) {
            let mut parts = text.split(introducer);
            let mut kept = parts.next().unwrap_or_default().to_owned();
            for part in parts {
                match part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';').strip_prefix(['m', 'K']) {
                    Some(rest) => kept.push_str(rest),
                    None => kept.extend([introducer, part]),
                }
            }
            text = kept.into();
        }
    }
    if text.contains(['\u{a0}', '\u{feff}', '\u{202f}', '\0']) {
        text = text.replace(['\u{a0}', '\u{feff}', '\u{202f}', '\0'], " ").into();
    }
    text
}
