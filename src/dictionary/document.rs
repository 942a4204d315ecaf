//! TOML with its line numbers kept, read so that every mistake is reported and not only the first.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::model::encoding::decode_text;
use crate::model::spelling::suggestion;

const LARGEST_FILE: usize = 4 << 20;
const MOST_PROBLEMS: usize = 100;
const LONGEST_TEXT: usize = 4000;
/// The format of dictionaries and site files that this program reads.
const VERSION: i64 = 1;

/// The text of a dictionary or site file, in whatever encoding it was saved.
pub fn read_file(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(bytes.len() <= LARGEST_FILE, too_large(path.display()));
    Ok(decode_text(&bytes))
}

fn too_large(origin: impl Display) -> anyhow::Error {
    anyhow!("{origin} is over 4 MB, the most for a dictionary or site file: is it a capture?")
}

#[derive(Debug)]
pub struct Node {
    pub line: usize,
    pub data: Data,
}

#[derive(Debug)]
pub enum Data {
    Text(String),
    /// `pattern`: written in hexadecimal, octal or binary.
    Integer {
        value: i128,
        pattern: bool,
    },
    Float(f64),
    Flag(bool),
    List(Vec<Node>),
    /// In the order of the file.
    Table(Vec<(String, Node)>),
}

impl Node {
    pub fn entries(&self) -> &[(String, Node)] {
        match &self.data {
            Data::Table(entries) => entries,
            _ => &[],
        }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entries().iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, node)| node)
    }

    pub fn number(&self) -> Option<f64> {
        match self.data {
            Data::Integer { value, .. } => Some(value as f64),
            Data::Float(value) if value.is_finite() => Some(value),
            _ => None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        match &self.data {
            Data::Text(text) => Some(text),
            _ => None,
        }
    }
}

/// Parses a file of the current version.
pub fn parse(origin: &str, text: &str) -> Result<Node> {
    ensure!(text.len() <= 3 * LARGEST_FILE, too_large(origin));
    let text = tidy(text);
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line_of = |offset: usize| line_ends.partition_point(|&end| end < offset) + 1;
    let root = match DeTable::parse(&text) {
        Ok(table) => Node { line: 1, data: convert_table(table.into_inner(), &line_of) },
        Err(error) => {
            let line = error.span().map_or(1, |span| line_of(span.start));
            let hint = match text.lines().nth(line - 1) {
                Some(line) if line.contains(['“', '”', '‘', '’']) => "; use straight quotes",
                Some(line) if has_decimal_comma(line) => "; write decimals with a point",
                _ => "",
            };
            bail!("{origin}:{line}: not valid TOML: {}{hint}", error.message());
        }
    };
    if let Some(version) = root.get("version") {
        match version.data {
            Data::Integer { value, .. } if value == VERSION.into() => {}
            Data::Integer { value, .. } if value > VERSION.into() => {
                bail!("{origin}:{}: version {value} needs a newer bustap; this one reads {VERSION}", version.line)
            }
            _ => bail!("{origin}:{}: `version` is that of the file format, and must be {VERSION}", version.line),
        }
    }
    Ok(root)
}

/// Undoes what editors and web pages do to text, and TOML refuses.
fn tidy(text: &str) -> String {
    text.trim_end_matches(['\0', '\x1a']).replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

fn has_decimal_comma(line: &str) -> bool {
    let commas = line.as_bytes().windows(3);
    !line.contains('[') && commas.into_iter().any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit())
}

fn convert_table(table: DeTable<'_>, line_of: &dyn Fn(usize) -> usize) -> Data {
    let mut entries: Vec<_> = table.into_iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let entries = entries.into_iter().map(|(key, value)| {
        let line = line_of(key.span().start);
        (key.into_inner().into_owned(), Node { line, ..convert(value, line_of) })
    });
    Data::Table(entries.collect())
}

fn convert(value: Spanned<DeValue<'_>>, line_of: &dyn Fn(usize) -> usize) -> Node {
    let line = line_of(value.span().start);
    let data = match value.into_inner() {
        DeValue::String(text) => Data::Text(text.into_owned()),
        DeValue::Integer(integer) => match i128::from_str_radix(integer.as_str(), integer.radix()) {
            Ok(value) => Data::Integer { value, pattern: integer.radix() != 10 },
            Err(_) => Data::Float(f64::NAN),
        },
        DeValue::Float(float) => Data::Float(float.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(flag) => Data::Flag(flag),
        DeValue::Datetime(time) => Data::Text(time.to_string()),
        DeValue::Array(items) => Data::List(items.into_iter().map(|item| convert(item, line_of)).collect()),
        DeValue::Table(table) => convert_table(table, line_of),
    };
    Node { line, data }
}

/// The mistakes found in one file.
#[derive(Debug, Default)]
pub struct Problems {
    found: RefCell<BTreeSet<(usize, String)>>,
    reports: Cell<usize>,
    text_read: Cell<usize>,
}

impl Problems {
    pub fn add(&self, line: usize, cause: impl Into<String>) {
        self.reports.set(self.reports.get() + 1);
        if !self.is_full() {
            self.found.borrow_mut().insert((line, cause.into()));
        }
    }

    pub fn is_full(&self) -> bool {
        self.found.borrow().len() >= MOST_PROBLEMS
    }

    /// Grows with every report, even one that repeats another.
    pub fn reports(&self) -> usize {
        self.reports.get()
    }

    /// The bytes of text handed out so far, which arrays multiply.
    pub fn text_read(&self) -> usize {
        self.text_read.get()
    }

    pub fn into_result(self, origin: &str) -> Result<()> {
        let more = self.is_full().then(|| format!("{origin}: stopped after {MOST_PROBLEMS} mistakes"));
        let lines = self.found.into_inner().into_iter().map(|(line, cause)| format!("{origin}:{line}: {cause}"));
        let lines: Vec<String> = lines.chain(more).collect();
        ensure!(lines.is_empty(), "{}", lines.join("\n"));
        Ok(())
    }
}

/// Typed access to a table, with others behind it for the keys that it lacks.
#[derive(Debug, Clone)]
pub struct Keys<'a> {
    layers: Vec<&'a Node>,
    /// What `{name}` stands for in text; later entries win.
    fill: Vec<(String, String)>,
    pub problems: &'a Problems,
}

impl<'a> Keys<'a> {
    pub fn new(table: &'a Node, problems: &'a Problems) -> Self {
        Self { layers: vec![table], fill: Vec::new(), problems }
    }

    /// The keys of another table, with the same placeholders. Any not among `known` are reported.
    pub fn within(&self, table: &'a Node, known: &[&[&str]]) -> Self {
        let keys = Self { layers: vec![table], fill: self.fill.clone(), problems: self.problems };
        keys.allow(known);
        keys
    }

    pub fn allow(&self, known: &[&[&str]]) {
        let table = self.layers[0];
        if !matches!(table.data, Data::Table(_)) {
            self.problems.add(table.line, "expected a table of keys here, such as { name = \"...\" }");
        }
        let known = || known.iter().flat_map(|group| group.iter().copied());
        for (index, (key, node)) in table.entries().iter().enumerate().take_while(|_| !self.problems.is_full()) {
            if !known().any(|name| name.eq_ignore_ascii_case(key)) {
                self.problems.add(node.line, format!("unknown key `{key}`{}", suggestion(key, known())));
            } else if table.entries()[..index].iter().any(|(earlier, _)| earlier.eq_ignore_ascii_case(key)) {
                self.problems.add(node.line, format!("`{key}` is given twice"));
            }
        }
    }

    pub fn backed_by(mut self, table: &'a Node) -> Self {
        self.layers.push(table);
        self
    }

    /// These keys, with all of `other`'s behind them.
    pub fn over(mut self, other: &Self) -> Self {
        self.layers.extend(&other.layers);
        self
    }

    pub fn filling(mut self, placeholder: &str, text: impl ToString) -> Self {
        self.fill.push((placeholder.to_owned(), text.to_string()));
        self
    }

    pub fn line(&self) -> usize {
        self.layers[0].line
    }

    pub fn get(&self, key: &str) -> Option<&'a Node> {
        self.layers.iter().find_map(|layer| layer.get(key))
    }

    /// Reports a mistake at the line of `key`, or of the table if it lacks the key.
    pub fn complain(&self, key: &str, cause: impl Into<String>) {
        self.problems.add(self.get(key).map_or(self.line(), |node| node.line), cause);
    }

    pub fn require(&self, key: &str) {
        if self.get(key).is_none() {
            self.problems.add(self.line(), format!("`{key}` is missing"));
        }
    }

    fn typed<T>(&self, key: &str, wanted: impl Fn() -> String, read: impl Fn(&'a Node) -> Option<T>) -> Option<T> {
        let node = self.get(key)?;
        let value = read(node);
        if value.is_none() {
            self.problems.add(node.line, format!("`{key}` must be {}", wanted()));
        }
        value
    }

    pub fn text(&self, key: &str) -> Option<String> {
        let wanted = || format!("text in quotes, of at most {LONGEST_TEXT} characters");
        self.typed(key, wanted, |node| self.filled(node.text()?))
    }

    /// `template` with its placeholders filled in. `None` if that is too long.
    pub fn filled(&self, template: &str) -> Option<String> {
        let mut parts = template.split('{');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let filling = part.split_once('}').and_then(|(placeholder, rest)| {
                self.fill.iter().rev().find(|(name, _)| name == placeholder).map(|(_, text)| [text.as_str(), rest])
            });
            text.extend(filling.unwrap_or(["{", part]));
            if text.len() > LONGEST_TEXT {
                return None;
            }
        }
        self.problems.text_read.set(self.problems.text_read() + text.len().max(template.len()));
        (text.len() <= LONGEST_TEXT).then_some(text)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.typed(key, || "a number, without quotes".into(), Node::number)
    }

    pub fn integer<T: TryFrom<i128>>(&self, key: &str, range: RangeInclusive<i64>) -> Option<T> {
        let wanted = || format!("a whole number from {} to {}, without quotes", range.start(), range.end());
        self.typed(key, wanted, |node| whole(node, &range))
    }

    pub fn integers<T: TryFrom<i128>>(&self, key: &str, range: RangeInclusive<i64>) -> Option<Vec<T>> {
        let wanted = || format!("a list of whole numbers from {} to {}", range.start(), range.end());
        self.typed(key, wanted, |node| match &node.data {
            Data::List(items) if items.len() <= 256 => items.iter().map(|item| whole(item, &range)).collect(),
            _ => None,
        })
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        let read = |node: &Node| if let Data::Flag(flag) = node.data { Some(flag) } else { None };
        self.typed(key, || "true or false".into(), read)
    }

    pub fn range(&self, key: &str) -> Option<RangeInclusive<f64>> {
        let read = |node: &Node| match &node.data {
            Data::List(ends) if ends.len() == 2 => Some(ends[0].number()?..=ends[1].number()?),
            _ => None,
        };
        self.typed(key, || "[lowest, highest]".into(), |node| read(node).filter(|range| !range.is_empty()))
    }

    /// A list's items. One item may stand without the brackets.
    pub fn list(&self, key: &str) -> &'a [Node] {
        match self.get(key) {
            Some(Node { data: Data::List(items), .. }) => items,
            Some(node) => std::slice::from_ref(node),
            None => &[],
        }
    }

    /// The entries of a table whose keys the author chooses.
    pub fn entries(&self, key: &str) -> &'a [(String, Node)] {
        let read = |node: &'a Node| matches!(node.data, Data::Table(_)).then(|| node.entries());
        self.typed(key, || "a table".into(), read).unwrap_or_default()
    }

    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Option<T> {
        let word = self.text(key)?;
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
        if chosen.is_none() {
            let hint = suggestion(&word, choices.iter().map(|(name, _)| *name));
            self.complain(key, format!("unknown {key} `{word}`{hint}"));
        }
        chosen.map(|(_, value)| *value)
    }
}

fn whole<T: TryFrom<i128>>(node: &Node, range: &RangeInclusive<i64>) -> Option<T> {
    match node.data {
        Data::Integer { value, .. } if range.contains(&value.try_into().ok()?) => value.try_into().ok(),
        _ => None,
    }
}
