//! The names that a dictionary's expressions may use.

use std::collections::HashMap;

use super::syntax::{self, is_name_char};
use crate::dictionary::definition::{Setting, Slot, Variable, Variables};
use crate::dictionary::document::{Keys, Problems};
use crate::dictionary::expression::{Expression, LOCALS};
use crate::model::spelling::suggestion;

/// Bounds what is kept for each unit.
const MOST_VARIABLES: usize = 2048;

#[derive(Debug, Default)]
pub struct Names {
    variables: Variables,
    /// For each variable, the line that first named it, until something gives it a value.
    undeclared: Vec<Option<usize>>,
    definitions: HashMap<String, Expression>,
    /// Arrays repeat the same text many times.
    parsed: HashMap<String, Expression>,
}

impl Names {
    pub fn expression(&mut self, keys: &Keys<'_>, key: &str) -> Option<Expression> {
        let node = keys.get(key)?;
        let text = node.number().map(|number| number.to_string()).or_else(|| keys.text(key))?;
        if let Some(known) = self.parsed.get(&text) {
            return Some(known.clone());
        }
        let expression = syntax::parse(&text, node.line, self);
        let expression = expression.map_err(|cause| keys.complain(key, format!("in `{key}`: {cause}"))).ok()?;
        self.parsed.insert(text, expression.clone());
        Some(expression)
    }

    /// Reads `[settings]` and `[define]`.
    pub fn declare_all(&mut self, file: &Keys<'_>) {
        for (name, node) in file.entries("settings") {
            self.declare_setting(name, &file.within(node, &[&["about", "default", "choices", "doubtful"]]));
        }
        let definitions = file.entries("define");
        for (name, node) in definitions.iter().take(MOST_VARIABLES) {
            let parsed = self.check_free(name).and_then(|()| {
                let text = node.text().and_then(|text| file.filled(text)).ok_or("it must be text in quotes")?;
                syntax::parse(&text, node.line, self)
            });
            match parsed {
                Ok(expression) => drop(self.definitions.insert(name.clone(), expression)),
                Err(cause) => file.problems.add(node.line, format!("in `{name}`: {cause}")),
            }
        }
    }

    fn declare_setting(&mut self, name: &str, keys: &Keys<'_>) {
        let Some(slot) = self.declare(name, keys, "") else { return };
        let mut choices = Vec::new();
        for choice in keys.list("choices").iter().take(MOST_VARIABLES) {
            let Some(word) = choice.text() else { return keys.complain("choices", "`choices` must be a list of text") };
            let next = self.variables.words.len() as f64;
            choices.push((word.to_owned(), *self.variables.words.entry(word.to_owned()).or_insert(next)));
        }
        let about = keys.text("about").unwrap_or_default();
        let setting = Setting { about, choices, doubtful: keys.flag("doubtful").unwrap_or(false) };
        let default = keys.get("default").map(|node| setting.value_of(node)).transpose();
        let variable = &mut self.variables.all[slot];
        variable.default = default.map_err(|cause| keys.complain("default", cause)).ok().flatten();
        variable.setting = Some(setting);
    }

    /// The slot of a variable that something gives a value: a setting, or the register `source`.
    pub fn declare(&mut self, name: &str, keys: &Keys<'_>, source: &str) -> Option<Slot> {
        let slot = self.check_free(name).and_then(|()| self.slot(name, keys.line()));
        let slot = slot.map_err(|cause| keys.complain("remember", cause)).ok()?;
        self.undeclared[slot] = None;
        let variable = &mut self.variables.all[slot];
        if variable.source.is_empty() {
            source.clone_into(&mut variable.source);
        }
        Some(slot)
    }

    fn check_free(&self, name: &str) -> Result<(), String> {
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) || !name.chars().all(is_name_char) {
            Err(format!("`{name}` cannot be a name: use letters, digits and _, and begin with a letter"))
        } else if LOCALS.iter().any(|(local, _)| *local == name) || self.definitions.contains_key(name) {
            Err(format!("the name `{name}` is taken"))
        } else {
            Ok(())
        }
    }

    pub fn slot(&mut self, name: &str, line: usize) -> Result<Slot, String> {
        if let Some(slot) = self.variables.slot(name) {
            return Ok(slot);
        }
        let slot = self.variables.all.len();
        if slot == MOST_VARIABLES {
            return Err(format!("a dictionary may have {MOST_VARIABLES} settings and remembered values, no more"));
        }
        self.variables.all.push(Variable { name: name.to_owned(), ..Variable::default() });
        self.variables.slots.insert(name.to_owned(), slot);
        self.undeclared.push(Some(line));
        Ok(slot)
    }

    pub fn definition(&self, name: &str) -> Option<&Expression> {
        self.definitions.get(name)
    }

    /// The number that stands for one of the settings' choices.
    pub fn word(&self, word: &str) -> Result<f64, String> {
        let words = &self.variables.words;
        let hint = || suggestion(word, words.keys().map(String::as_str));
        words.get(word).copied().ok_or_else(|| format!("'{word}' is no choice of any setting{}", hint()))
    }

    /// Reports the names that nothing ever gives a value.
    pub fn finish(self, problems: &Problems) -> Variables {
        let all = || self.variables.all.iter().map(|variable| variable.name.as_str()).zip(&self.undeclared);
        let mut reported = None;
        for (name, line) in all().filter_map(|(name, line)| Some((name, (*line)?))) {
            // An array makes the same mistake for each of its members.
            if reported.replace(line) != Some(line) && !problems.is_full() {
                let declared = all().filter(|(_, line)| line.is_none()).map(|(name, _)| name);
                let mut defined: Vec<_> = self.definitions.keys().map(String::as_str).collect();
                defined.sort_unstable();
                let hint = suggestion(name, declared.chain(defined).chain(LOCALS.map(|(name, _)| name)));
                problems.add(line, format!("`{name}` is no setting, earlier definition or remembered value{hint}"));
            }
        }
        self.variables
    }
}
