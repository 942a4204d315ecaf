//! Matching names as people type them.

use std::fmt;

/// A name in which letter case and the choice of space, `_`, `-` or `.` do not matter, and `*` is any run.
#[derive(Debug, Clone, PartialEq)]
pub struct NamePattern {
    text: String,
    folded: Vec<char>,
}

fn fold(c: char) -> char {
    match c {
        '_' | '-' | '.' => ' ',
        _ if c.is_ascii() => c.to_ascii_lowercase(),
        _ => c.to_lowercase().next().unwrap_or(c),
    }
}

impl NamePattern {
    pub fn new(text: &str) -> Self {
        Self { text: text.to_owned(), folded: text.trim().chars().map(fold).collect() }
    }

    /// Matches every name that has `text` in it.
    pub(super) fn containing(text: &str) -> Self {
        Self::new(&format!("*{text}*"))
    }

    /// False if no name that begins with `start` can match.
    pub(super) fn could_begin_with(&self, start: &str) -> bool {
        self.folded.iter().take_while(|&&c| c != '*').zip(start.chars()).all(|(&wanted, found)| wanted == fold(found))
    }

    pub fn matches(&self, name: &str) -> bool {
        let (mut pattern, mut rest) = (&self.folded[..], name.trim().chars());
        // Only the latest star is ever given more to swallow, which keeps this from going exponential.
        let mut last_star = None;
        loop {
            if let ['*', after @ ..] = pattern {
                pattern = after;
                last_star = Some((after, rest.clone()));
                continue;
            }
            match (pattern.split_first(), rest.next(), &mut last_star) {
                (Some((&wanted, after)), Some(found), _) if wanted == fold(found) => pattern = after,
                (_, None, _) => return pattern.is_empty(),
                (_, _, None) => return false,
                (_, _, Some((after, swallowed))) => {
                    swallowed.next();
                    (pattern, rest) = (after, swallowed.clone());
                }
            }
        }
    }
}

impl fmt::Display for NamePattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
