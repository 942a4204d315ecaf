//! From the text of a dictionary to its definition, or to a list of its mistakes.

mod meaning;
mod names;
mod register;
mod syntax;
mod types;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;

use self::names::Names;
use super::definition::{Addresses, Addressing, Dictionary, Labels, Limits, Variables};
use super::document::{self, Keys, Node, Problems};
use super::expression::Expression;
use super::map::Maps;
use crate::model::spelling::suggestion;

const MOST_VALUES: usize = 100_000;
const MOST_TEXT: usize = 32 << 20;
const MOST_REPLIES: usize = 127;
const MOST_RULES: usize = 256;

const FILE_KEYS: &[&str] = &[
    "version",
    "name",
    "title",
    "about",
    "addressing",
    "table",
    "type",
    "order",
    "access",
    "input_is_holding",
    "filler",
    "register",
    "kinds",
    "settings",
    "define",
    "reply",
    "limits",
    "rule",
    "recognise",
];

pub fn load(origin: &str, text: &str) -> Result<Dictionary> {
    let root = document::parse(origin, text)?;
    let problems = Problems::default();
    let dictionary = Loader::new(&root, &problems).dictionary(origin);
    problems.into_result(origin).map(|()| dictionary)
}

/// What tells a device apart. It loads much faster than the dictionary around it.
#[derive(Debug)]
pub struct Signs {
    pub vendor: Option<String>,
    pub product: Option<String>,
    pub server_id: Option<Expression>,
    pub polls: Option<Expression>,
}

/// `None` for a dictionary that has none, or cannot be read.
pub fn signs(text: &str) -> Option<Signs> {
    let (root, problems) = (document::parse("", text).ok()?, Problems::default());
    read_signs(&Keys::new(&root, &problems)).filter(|_| problems.reports() == 0)
}

fn read_signs(file: &Keys<'_>) -> Option<Signs> {
    let keys = file.within(file.get("recognise")?, &[&["vendor", "product", "server_id", "polls"]]);
    // No dictionary is in use yet when these are tested, so they can use none of its names.
    let mut names = Names::default();
    let (server_id, polls) = (names.expression(&keys, "server_id"), names.expression(&keys, "polls"));
    names.finish(file.problems);
    Some(Signs { vendor: keys.text("vendor"), product: keys.text("product"), server_id, polls })
}

struct Loader<'a> {
    file: Keys<'a>,
    addressing: Addressing,
    kinds: HashMap<&'a str, &'a Node>,
    names: Names,
    /// Shared between the members of arrays.
    texts: HashSet<Arc<str>>,
    labels: HashMap<*const Node, Arc<Labels>>,
    /// Values, fields and rules so far.
    made: usize,
    sparse_fields: usize,
}

impl<'a> Loader<'a> {
    fn new(root: &'a Node, problems: &'a Problems) -> Self {
        let file = Keys::new(root, problems);
        file.allow(&[FILE_KEYS]);
        Self {
            addressing: file.choice("addressing", &Addressing::NAMES).unwrap_or(Addressing::ZeroBased),
            kinds: file.entries("kinds").iter().map(|(name, node)| (name.as_str(), node)).collect(),
            file,
            names: Names::default(),
            texts: HashSet::new(),
            labels: HashMap::new(),
            made: 0,
            sparse_fields: 0,
        }
    }

    fn dictionary(mut self, origin: &str) -> Dictionary {
        let file = self.file.clone();
        self.names.declare_all(&file);
        read_signs(&file);
        let kinds = self.site_kinds();
        let mut registers = Vec::new();
        for node in file.list("register").iter().take_while(|_| !file.problems.is_full()) {
            self.expand(node, &mut registers);
        }
        if file.get("register").is_none() && file.get("reply").is_none() {
            file.problems.add(1, "there is no [[register]], so this is no dictionary");
        }
        let replies = self.at_most(&file, "reply", MOST_REPLIES).iter().filter_map(|node| {
            let keys = file.within(node, &[&["function", "fields"]]);
            keys.require("function");
            let function = keys.integer("function", 1..=127)?;
            Some((function, self.fields(&keys, 8, &format!("function {function}"))))
        });
        let replies = replies.collect();
        let rules = self.rules(&file, "rule", MOST_RULES).into();
        let maps = Maps::new(&registers, file.flag("input_is_holding").unwrap_or(false), file.problems);
        let variables: Variables = self.names.finish(file.problems);
        let stem = || Path::new(origin).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Dictionary {
            name: file.text("name").unwrap_or_else(stem),
            title: file.text("title").unwrap_or_default(),
            about: file.text("about").unwrap_or_default(),
            addressing: self.addressing,
            filler: file.integer("filler", 0..=0xFFFF),
            registers,
            maps: Arc::new(maps),
            variables: Arc::new(variables),
            replies,
            limits: limits(&file),
            rules,
            kinds: kinds.into(),
            given: BTreeMap::new(),
            channels: BTreeMap::new(),
        }
    }

    /// Checks the keys of every kind, and gives those that a site file may choose.
    fn site_kinds(&mut self) -> Vec<super::definition::Meaning> {
        let file = self.file.clone();
        let kinds = file.entries("kinds").iter().filter_map(|(name, node)| {
            let keys = file
                .within(node, &[&["site"], register::KEYS, register::ARRAY_KEYS, meaning::KEYS, meaning::FIELD_KEYS]);
            if node.get("kind").is_some() {
                keys.complain("kind", "a kind cannot rest on another");
            }
            (keys.flag("site") == Some(true) && self.has_room(&keys)).then(|| self.meaning(&keys, name, ""))
        });
        kinds.collect()
    }

    /// `keys`, with those of its kind behind them.
    fn with_kind(&self, keys: Keys<'a>) -> Keys<'a> {
        let Some(name) = keys.text("kind") else { return keys };
        if let Some(kind) = self.kinds.get(name.as_str()) {
            return keys.backed_by(kind);
        }
        let known = self.file.entries("kinds").iter().map(|(name, _)| name.as_str());
        keys.complain("kind", format!("unknown kind `{name}`{}", suggestion(&name, known)));
        keys
    }

    /// Counts one more value, field or rule.
    fn has_room(&mut self, keys: &Keys<'_>) -> bool {
        let had_room = self.made <= MOST_VALUES;
        self.made += if keys.problems.text_read() > MOST_TEXT && had_room { MOST_VALUES } else { 1 };
        if had_room && self.made > MOST_VALUES {
            let cause = "spelled out, the dictionary passes 100,000 values, fields and rules or 32 MB of text here: \
                leave out registers that are never polled";
            keys.problems.add(keys.line(), cause);
        }
        self.made <= MOST_VALUES && !keys.problems.is_full()
    }

    fn shared_text(&mut self, keys: &Keys<'_>, key: &str) -> Option<Arc<str>> {
        let text = keys.text(key).filter(|text| !text.is_empty())?;
        Some(self.texts.get(text.as_str()).cloned().unwrap_or_else(|| {
            let text: Arc<str> = text.into();
            self.texts.insert(Arc::clone(&text));
            text
        }))
    }
}

fn limits(file: &Keys<'_>) -> Limits {
    const ADDRESSES: [(&str, Addresses); 3] =
        [("any", Addresses::Any), ("listed", Addresses::Listed), ("listed-start", Addresses::ListedStart)];
    let Some(node) = file.get("limits") else { return Limits::default() };
    let keys = file.within(node, &[&["functions", "units", "broadcast", "registers", "bits", "addresses"]]);
    Limits {
        functions: keys.integers("functions", 1..=127),
        units: keys.range("units"),
        refuses_broadcasts: keys.flag("broadcast") == Some(false),
        most_registers: keys.integer("registers", 1..=0xFFFF),
        most_bits: keys.integer("bits", 1..=0xFFFF),
        addresses: keys.choice("addresses", &ADDRESSES).unwrap_or_default(),
    }
}
