//! A line that is being typed, and what it is for.

use crossterm::event::{KeyCode, KeyEvent};

use super::keys::is_chord;
use crate::filter::{Filter, FilterError};

/// In characters.
pub const LONGEST_LINE: usize = 1000;

#[derive(Debug, Clone, PartialEq)]
pub enum Purpose {
    Filter,
    /// With the names to choose from.
    Dictionary(Vec<String>),
    Record,
    /// Nothing is typed: Enter confirms.
    StopRecording,
    Note,
}

#[derive(Debug)]
pub struct Prompt {
    pub purpose: Purpose,
    text: Vec<char>,
    /// In characters.
    pub cursor: usize,
    /// Which of the choices was last put in.
    choice: Option<usize>,
}

impl Prompt {
    pub fn new(purpose: Purpose, text: &str) -> Self {
        let mut prompt = Self { purpose, text: Vec::new(), cursor: 0, choice: None };
        prompt.insert(text);
        prompt
    }

    pub fn text(&self) -> String {
        self.text.iter().collect()
    }

    pub fn before(&self, characters: usize) -> String {
        self.text.iter().take(characters).collect()
    }

    /// What is wrong with a filter as it stands.
    pub fn mistake(&self) -> Option<FilterError> {
        (self.purpose == Purpose::Filter).then(|| Filter::parse(&self.text()).err())?
    }

    pub fn insert(&mut self, text: &str) {
        let room = if self.purpose == Purpose::StopRecording { 0 } else { LONGEST_LINE - self.text.len() };
        let spaced = text.chars().map(|c| if c.is_whitespace() { ' ' } else { c });
        for c in spaced.filter(|c| !c.is_control()).take(room) {
            self.text.insert(self.cursor, c);
            self.cursor += 1;
        }
    }

    /// The usual keys of a shell. `past` are earlier filters.
    pub fn edit(&mut self, key: KeyEvent, past: &[String]) {
        let (cursor, length) = (self.cursor, self.text.len());
        match (key.code, is_chord(key)) {
            (KeyCode::Left, _) => self.cursor = cursor.saturating_sub(1),
            (KeyCode::Right, _) => self.cursor = length.min(cursor + 1),
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => self.cursor = 0,
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => self.cursor = length,
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => self.delete(cursor.saturating_sub(1), cursor),
            (KeyCode::Delete, _) | (KeyCode::Char('d'), true) => self.delete(cursor, length.min(cursor + 1)),
            (KeyCode::Char('u'), true) => self.delete(0, cursor),
            (KeyCode::Char('k'), true) => self.delete(cursor, length),
            (KeyCode::Char('w'), true) => {
                let before = self.before(cursor);
                self.delete(before.trim_end().trim_end_matches(|c| c != ' ').chars().count(), cursor);
            }
            (KeyCode::Down | KeyCode::Tab, _) => self.choose(true, past),
            (KeyCode::Up | KeyCode::BackTab, _) => self.choose(false, past),
            (KeyCode::Char(c), false) => self.insert(c.encode_utf8(&mut [0; 4])),
            _ => {}
        }
    }

    fn delete(&mut self, from: usize, to: usize) {
        self.text.drain(from..to);
        self.cursor = from;
    }

    /// Puts in the next or the previous dictionary, or earlier filter.
    fn choose(&mut self, next: bool, past: &[String]) {
        let (kept, choices) = match &self.purpose {
            Purpose::Dictionary(names) => (self.text.iter().position(|c| *c == '=').map_or(0, |at| at + 1), &names[..]),
            Purpose::Filter => (0, past),
            _ => return,
        };
        let (typed, count): (String, _) = (self.text[kept..].iter().collect(), choices.len());
        let completion = choices.iter().position(|choice| choice.starts_with(&typed) && *choice != typed);
        let index = match (self.choice.or(choices.iter().position(|choice| *choice == typed)), next) {
            _ if count == 0 => return,
            (Some(index), true) => (index + 1) % count,
            (Some(index), false) => (index + count - 1) % count,
            (None, true) => completion.unwrap_or(0),
            (None, false) => count - 1,
        };
        let choice = choices[index].clone();
        self.delete(kept, self.text.len());
        self.insert(&choice);
        self.choice = Some(index);
    }
}

/// Reads `[UNIT=]NAME`, as `--device` does.
pub fn assignment(text: &str) -> Result<(Option<u8>, String), String> {
    let is_number = |unit: &str| !unit.trim().is_empty() && unit.trim().chars().all(|c| c.is_ascii_digit());
    let (unit, name) = match text.split_once('=') {
        Some((unit, name)) if is_number(unit) => {
            (Some(unit.trim().parse().map_err(|_| format!("there is no unit {unit}: units run from 0 to 255"))?), name)
        }
        Some((unit, name)) if unit.trim().is_empty() => (None, name),
        _ => (None, text),
    };
    match name.trim() {
        "" => Err("name a dictionary: Tab goes through the built-in ones".into()),
        name => Ok((unit, name.into())),
    }
}
