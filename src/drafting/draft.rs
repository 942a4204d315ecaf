//! A dictionary as text for a person to read and edit, with comments that a serializer would drop.

use std::fmt::{self, Display};

use crate::model::printable;
use crate::protocol::Table;

/// How a table numbers its registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
pub enum Addressing {
    /// As on the wire
    #[default]
    ZeroBased,
    /// Register 1 is address 0
    OneBased,
    /// 40001 or 400001 is holding register 0; 3xxxx input, 1xxxx discrete, 0xxxx coil
    Modicon,
}

impl Addressing {
    pub fn name(self) -> &'static str {
        match self {
            Self::ZeroBased => "zero-based",
            Self::OneBased => "one-based",
            Self::Modicon => "modicon",
        }
    }
}

/// The order of a value's bytes on the wire, A being the most significant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[value(rename_all = "UPPER")]
pub enum Order {
    Abcd,
    Cdab,
    Badc,
    Dcba,
}

impl Order {
    pub fn name(self) -> &'static str {
        match self {
            Self::Abcd => "ABCD",
            Self::Cdab => "CDAB",
            Self::Badc => "BADC",
            Self::Dcba => "DCBA",
        }
    }
}

#[derive(Debug, Default)]
pub struct Draft {
    pub comments: Vec<String>,
    pub title: Option<String>,
    pub addressing: Addressing,
    pub hexadecimal: bool,
    pub registers: Vec<Register>,
}

#[derive(Debug)]
pub struct Register {
    pub comments: Vec<String>,
    pub table: Table,
    /// As on the wire.
    pub address: u16,
    pub name: String,
    /// It stands for an array, whose values are numbered after the name.
    pub is_numbered: bool,
    /// The other keys, each with its value in TOML.
    pub keys: Vec<(&'static str, String)>,
}

impl Register {
    pub fn new(table: Table, address: u16, name: String) -> Self {
        Self { comments: Vec::new(), table, address, name, is_numbered: false, keys: Vec::new() }
    }

    pub fn set(&mut self, key: &'static str, toml: impl Display) {
        self.keys.push((key, toml.to_string()));
    }

    /// Empty text is left out.
    pub fn set_text(&mut self, key: &'static str, text: &str) {
        if !text.is_empty() {
            self.set(key, quoted(text));
        }
    }
}

/// A TOML string on one line. Braces become brackets, since a dictionary fills in what they enclose.
pub fn quoted(text: &str) -> String {
    let text = one_line(text).replace('{', "(").replace('}', ")");
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

pub fn quoted_name(name: &str, is_numbered: bool) -> String {
    let mut toml = quoted(name);
    if is_numbered {
        toml.insert_str(toml.len() - 1, " {n}");
    }
    toml
}

fn one_line(text: &str) -> String {
    printable(&text.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned()
}

/// A finite number in TOML, which has no integer beyond 64 bits.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-6..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

fn write_comments(f: &mut fmt::Formatter<'_>, comments: &[String]) -> fmt::Result {
    const WIDTH: usize = 110;
    for comment in comments {
        let mut line = String::from("#");
        for word in one_line(comment).split_whitespace() {
            if line.len() + word.len() >= WIDTH && line.len() > 3 {
                writeln!(f, "{}", std::mem::replace(&mut line, "#  ".into()))?;
            }
            line = format!("{line} {word}");
        }
        writeln!(f, "{line}")?;
    }
    Ok(())
}

const FIVE_DIGIT_ADDRESSES: u16 = 9999;

impl Draft {
    /// A high coil's number in the Modicon style would be read as another table's.
    fn written_addressing(&self) -> Addressing {
        let is_high_coil =
            |register: &Register| register.table == Table::Coil && register.address >= FIVE_DIGIT_ADDRESSES;
        match self.addressing {
            Addressing::Modicon if self.registers.iter().any(is_high_coil) => Addressing::OneBased,
            addressing => addressing,
        }
    }
}

fn printed_address(register: &Register, addressing: Addressing) -> u32 {
    let prefix = match register.table {
        Table::Coil => 0,
        Table::Discrete => 10_000,
        Table::Input => 30_000,
        Table::Holding => 40_000,
    };
    u32::from(register.address)
        + match addressing {
            Addressing::ZeroBased => 0,
            Addressing::OneBased => 1,
            Addressing::Modicon if register.address < FIVE_DIGIT_ADDRESSES => prefix + 1,
            Addressing::Modicon => prefix * 10 + 1,
        }
}

impl Display for Draft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_comments(f, &self.comments)?;
        writeln!(f, "\nversion = 1")?;
        if let Some(title) = &self.title {
            writeln!(f, "title = {}", quoted(title))?;
        }
        let addressing = self.written_addressing();
        writeln!(f, "addressing = \"{}\"", addressing.name())?;
        for register in &self.registers {
            writeln!(f)?;
            write_comments(f, &register.comments)?;
            match printed_address(register, addressing) {
                address if self.hexadecimal => writeln!(f, "[[register]]\naddress = 0x{address:04X}")?,
                address => writeln!(f, "[[register]]\naddress = {address}")?,
            }
            if register.table != Table::Holding && addressing != Addressing::Modicon {
                writeln!(f, "table = \"{}\"", register.table.name())?;
            }
            writeln!(f, "name = {}", quoted_name(&register.name, register.is_numbered))?;
            register.keys.iter().try_for_each(|(key, value)| writeln!(f, "{key} = {value}"))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_can_break_out_of_its_string_or_comment() {
        let hostile = "a\"\n[[register]]\\\u{1b}[2J{n}";
        let register = Register { comments: vec![hostile.into()], ..Register::new(Table::Input, 4, hostile.into()) };
        let text = Draft { registers: vec![register], addressing: Addressing::Modicon, ..Draft::default() }.to_string();
        let parsed: toml::Table = text.parse().unwrap();
        let [register] = &parsed["register"].as_array().unwrap()[..] else { panic!("{text}") };
        assert_eq!(register["name"].as_str(), Some(r#"a" [[register]]\\u(1b)[2J(n)"#));
        assert_eq!(register["address"].as_integer(), Some(30_005));
        assert!(!text.contains('\u{1b}'));
    }
}
