//! A dictionary as loaded, with its arrays spelled out.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use super::codec::{Codec, Order};
use super::document::{Data, Node};
use super::expression::Expression;
use super::map::Maps;
use super::modules::Module;
use super::scale::Linear;
use crate::model::spelling::suggestion;
use crate::model::{Breach, Quality};
use crate::protocol::{Span, Table};

/// Cheap to clone, so that a site file can tailor a copy for each unit.
#[derive(Debug, Clone)]
pub struct Dictionary {
    pub name: String,
    pub title: String,
    pub about: String,
    pub addressing: Addressing,
    pub filler: Option<u16>,
    /// In the order of the file.
    pub registers: Vec<Arc<Register>>,
    pub maps: Arc<Maps>,
    pub variables: Arc<Variables>,
    /// The fields in replies to functions that have no addresses.
    pub replies: Arc<[(u8, Vec<Field>)]>,
    pub limits: Limits,
    /// Applied to every request.
    pub rules: Arc<[Rule]>,
    /// What a site file may say that a channel is.
    pub kinds: Arc<[Meaning]>,
    /// The settings that a site file gave.
    pub given: BTreeMap<Slot, f64>,
    /// The name and unit that a site file gave each channel.
    pub channels: BTreeMap<String, (Arc<str>, Option<Arc<str>>)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Addressing {
    ZeroBased,
    OneBased,
    Modicon,
}

impl Addressing {
    pub const NAMES: [(&str, Self); 3] =
        [("zero-based", Self::ZeroBased), ("one-based", Self::OneBased), ("modicon", Self::Modicon)];
    const MODICON_DIGITS: [(u32, Table); 4] =
        [(0, Table::Coil), (1, Table::Discrete), (3, Table::Input), (4, Table::Holding)];

    /// The wire address for the manual's, and the table if the number tells it.
    pub fn to_wire(self, number: u32) -> Option<(Option<Table>, u16)> {
        let (table, address) = match self {
            Self::ZeroBased => (None, number),
            Self::OneBased => (None, number.checked_sub(1)?),
            Self::Modicon => {
                let size = if number > 99_999 { 100_000 } else { 10_000 };
                let (_, table) = Self::MODICON_DIGITS.into_iter().find(|(digit, _)| *digit == number / size)?;
                (Some(table), (number % size).checked_sub(1)?)
            }
        };
        Some((table, address.try_into().ok()?))
    }

    pub fn to_manual(self, table: Table, address: u16) -> u32 {
        let address = u32::from(address);
        match self {
            Self::ZeroBased => address,
            Self::OneBased => address + 1,
            Self::Modicon => {
                let digit = Self::MODICON_DIGITS.iter().find(|(_, known)| *known == table).map_or(0, |entry| entry.0);
                digit * if address < 9999 { 10_000 } else { 100_000 } + address + 1
            }
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    ReadWrite,
}

impl Access {
    pub const NAMES: [(&str, Self); 3] =
        [("read", Self::Read), ("write", Self::Write), ("read-write", Self::ReadWrite)];

    pub fn allows(self, written: bool) -> bool {
        self != if written { Self::Read } else { Self::Write }
    }
}

/// The name that a table of choices gives `value`.
pub fn name_in<T: PartialEq>(names: &[(&'static str, T)], value: &T) -> &'static str {
    names.iter().find(|(_, known)| known == value).map_or("", |(name, _)| name)
}

#[derive(Debug, Clone)]
pub struct Register {
    pub span: Span,
    pub access: Access,
    /// Puts it in a map that serves this function alone.
    pub function: Option<u8>,
    pub codec: Codec,
    pub order: Order,
    /// Four bytes at one address.
    pub wide: bool,
    pub sentinels: Vec<Sentinel>,
    pub meaning: Meaning,
    pub fields: Vec<Field>,
    pub fields_only: bool,
    pub variants: Vec<Variant>,
    /// The address, as the manual has it, of the register whose content this one repeats.
    pub copy_of: Option<Expression>,
    /// Which models have it.
    pub available: Option<Expression>,
    pub module: Option<Module>,
    /// Writing it changes the unit's address.
    pub moves_unit: bool,
    pub about: Option<Arc<str>>,
    pub line: usize,
    /// It follows the register before it in an array made by `count`.
    pub continues_array: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sentinel {
    Number(f64),
    Pattern(u64),
}

#[derive(Debug, Clone)]
pub struct Variant {
    pub when: Expression,
    pub register: Register,
    /// It differs only in the range that the device accepts.
    pub reads_alike: bool,
}

/// What a number stands for.
#[derive(Debug, Clone)]
pub struct Meaning {
    pub name: Arc<str>,
    pub unit: Option<Arc<str>>,
    pub scale: Scale,
    pub labels: Option<Arc<Labels>>,
    pub range: Option<RangeInclusive<f64>>,
    pub plausible: Option<RangeInclusive<f64>>,
    pub note: Option<Arc<str>>,
    pub verdicts: Vec<Verdict>,
    pub effects: Option<Arc<Effects>>,
}

#[derive(Debug, Clone)]
pub enum Scale {
    Linear(Linear),
    Formula(Expression),
    /// A site file must give it.
    Site,
}

pub type Labels = [(RangeInclusive<i128>, Arc<str>)];

/// A condition under which a value is less than good.
#[derive(Debug, Clone)]
pub struct Verdict {
    pub when: Expression,
    pub quality: Quality,
    pub note: Option<Arc<str>>,
}

/// What a value sets off, besides being shown.
#[derive(Debug)]
pub struct Effects {
    pub remember: Option<Slot>,
    /// When the remembered value changes, so do the others whose names begin with this.
    pub forgets: Option<String>,
    pub rules: Vec<Rule>,
    pub expects: Option<Expectation>,
    /// The expectation that writing it, as anything but zero, fulfils.
    pub meets: Option<String>,
}

/// Something that must follow a write in time.
#[derive(Debug)]
pub struct Expectation {
    pub name: String,
    pub seconds: Expression,
    pub breach: Arc<Breach>,
}

#[derive(Debug, Clone)]
pub struct Field {
    pub source: FieldSource,
    pub meaning: Meaning,
    /// Its number among the fields that are listed only once they have been set.
    pub sparse: Option<usize>,
}

#[derive(Debug, Clone)]
pub enum FieldSource {
    Bits { lowest: u8, count: u8 },
    Computed(Expression),
}

#[derive(Debug)]
pub struct Rule {
    /// Unique in its dictionary.
    pub id: usize,
    pub on: Access,
    pub when: Expression,
    /// How long the condition must have held.
    pub lasting: Option<Duration>,
    pub breach: Breach,
}

#[derive(Debug, Clone, Default)]
pub struct Limits {
    pub functions: Option<Vec<u8>>,
    pub units: Option<RangeInclusive<f64>>,
    pub refuses_broadcasts: bool,
    pub most_registers: Option<u16>,
    pub most_bits: Option<u16>,
    pub addresses: Addresses,
}

/// Which addresses a device lets a request touch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Addresses {
    #[default]
    Any,
    Listed,
    /// A read must begin where a value does, and may run on from there.
    ListedStart,
}

/// The number of a setting or remembered value.
pub type Slot = usize;

#[derive(Debug, Default)]
pub struct Variables {
    pub all: Vec<Variable>,
    pub slots: BTreeMap<String, Slot>,
    /// The number that stands for each choice of a setting.
    pub words: BTreeMap<String, f64>,
}

impl Variables {
    pub fn slot(&self, name: &str) -> Option<Slot> {
        self.slots.get(name).copied()
    }

    pub fn settings(&self) -> impl Iterator<Item = (Slot, &Variable, &Setting)> {
        self.all.iter().enumerate().filter_map(|(slot, variable)| Some((slot, variable, variable.setting.as_ref()?)))
    }
}

#[derive(Debug, Default)]
pub struct Variable {
    pub name: String,
    /// Where the traffic shows it; empty if it never does.
    pub source: String,
    pub default: Option<f64>,
    pub setting: Option<Setting>,
}

/// A variable that a site file may give.
#[derive(Debug)]
pub struct Setting {
    pub about: String,
    pub choices: Vec<(String, f64)>,
    /// Values that rest on its default are uncertain.
    pub doubtful: bool,
}

impl Setting {
    pub fn value_of(&self, node: &Node) -> Result<f64, String> {
        if self.choices.is_empty() {
            let flag = if let Data::Flag(flag) = node.data { Some(flag.into()) } else { None };
            return node.number().or(flag).ok_or_else(|| "this setting must be a number, without quotes".into());
        }
        let word = node.text().unwrap_or_default();
        let choice = self.choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(word));
        let hint = || suggestion(word, self.choices.iter().map(|(known, _)| known.as_str()));
        choice.map(|(_, number)| *number).ok_or_else(|| format!("this is none of the setting's choices{}", hint()))
    }
}
