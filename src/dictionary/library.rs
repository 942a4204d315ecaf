//! Where dictionaries come from: the program itself, the user's folder, or a path.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::definition::Dictionary;
use super::document::read_file;
use super::load::load;
use crate::model::spelling::suggestion;

const BUILT_IN: [(&str, &str); 4] = [
    ("ducati", include_str!("../../devices/ducati.toml")),
    ("lsi-elog", include_str!("../../devices/lsi-elog.toml")),
    ("rsg45", include_str!("../../devices/rsg45.toml")),
    ("winecap", include_str!("../../devices/winecap.toml")),
];

/// The text of a dictionary, and where it came from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Source {
    /// The path or, for one built in, the name.
    pub origin: String,
    pub text: Cow<'static, str>,
}

impl Source {
    /// Finds `name` in the user's folder, among the built-in dictionaries, or as a path from `base`.
    pub fn find(name: &str, base: &Path) -> Result<Self> {
        let is_bare = !name.contains(['/', '\\']) && !name.to_ascii_lowercase().ends_with(".toml");
        if is_bare {
            if let Some((_, path)) = user_files().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
                return Self::read(&path);
            }
            if let Some((name, text)) = BUILT_IN.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
                return Ok(Self { origin: (*name).to_owned(), text: Cow::Borrowed(text) });
            }
            if !base.join(name).is_file() {
                let hint = suggestion(name, available().iter().map(String::as_str));
                bail!("there is no dictionary or file `{name}`{hint}");
            }
        }
        Self::read(&base.join(name))
    }

    fn read(path: &Path) -> Result<Self> {
        Ok(Self { origin: path.display().to_string(), text: read_file(path)?.into() })
    }

    pub fn is_built_in(&self) -> bool {
        matches!(self.text, Cow::Borrowed(_))
    }

    /// Enough of the text to hold `[recognise]`. A built-in dictionary has that table first, and the rest is slow to parse.
    pub fn preface(&self) -> &str {
        let second_table = self.is_built_in().then(|| self.text.match_indices("\n[").nth(1)).flatten();
        second_table.map_or(&self.text, |(start, _)| &self.text[..=start])
    }

    pub fn load(&self) -> Result<Dictionary> {
        load(&self.origin, &self.text)
    }
}

/// The names that [`Decoder::assign`](super::Decoder::assign) takes: the built-in dictionaries and the user's own.
pub fn available() -> Vec<String> {
    let built_in = BUILT_IN.iter().map(|(name, _)| (*name).to_owned());
    built_in.chain(user_files().map(|(name, _)| name)).collect::<BTreeSet<_>>().into_iter().collect()
}

pub fn user_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let system = || if cfg!(windows) { variable("APPDATA") } else { Some(variable("HOME")?.join(".config")) };
    Some(variable("XDG_CONFIG_HOME").or_else(system)?.join("bustap").join("devices"))
}

fn user_files() -> impl Iterator<Item = (String, PathBuf)> {
    let entries = user_folder().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).filter_map(|path| {
        let is_dictionary = path.extension()?.eq_ignore_ascii_case("toml") && path.is_file();
        let name = path.file_stem()?.to_str().filter(|name| is_dictionary && !name.starts_with('.'))?;
        Some((name.to_owned(), path))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dictionary::load::signs;

    #[test]
    fn every_built_in_dictionary_has_its_signs_in_its_preface() {
        for (name, text) in BUILT_IN {
            let source = Source { origin: name.into(), text: text.into() };
            assert!(signs(source.preface()).is_some_and(|signs| signs.polls.is_some()), "{name}");
        }
    }
}
