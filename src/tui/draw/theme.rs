//! Colours by role. They are mid-tones that read on white and on black, and words always go with them.

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Modifier, Style};

use crate::conversation::Outcome;
use crate::model::Severity;

const GREY: Color = Color::Indexed(243);

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const QUIET: Style = Style::new().fg(GREY);
pub const ACCENT: Style = Style::new().fg(Color::Indexed(32));
pub const TITLE: Style = ACCENT.add_modifier(Modifier::BOLD);
pub const GOOD: Style = Style::new().fg(Color::Indexed(28));
pub const WARNING: Style = Style::new().fg(Color::Indexed(166));
pub const ERROR: Style = Style::new().fg(Color::Indexed(196)).add_modifier(Modifier::BOLD);
pub const CHANGED: Style = Style::new().fg(Color::Indexed(164)).add_modifier(Modifier::BOLD);
pub const SELECTED: Style = Style::new().fg(Color::Reset).add_modifier(Modifier::REVERSED);

pub fn badge(style: Style) -> Style {
    style.add_modifier(Modifier::REVERSED | Modifier::BOLD)
}

pub fn severity(severity: Severity) -> Style {
    match severity {
        Severity::Error => ERROR,
        Severity::Warning => WARNING,
        Severity::Info => ACCENT,
    }
}

pub fn outcome(outcome: Outcome) -> Style {
    match outcome {
        Outcome::Ok => GOOD,
        Outcome::Timeout | Outcome::Damaged => ERROR,
        Outcome::Exception(_) | Outcome::Late | Outcome::Orphan => WARNING,
        Outcome::Broadcast | Outcome::Foreign | Outcome::Echo | Outcome::Pending => QUIET,
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Palette {
    Colour,
    /// Bold and reverse only.
    Plain,
}

impl Palette {
    pub fn from_environment() -> Self {
        if std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty()) { Self::Plain } else { Self::Colour }
    }

    pub fn apply(self, buffer: &mut Buffer) {
        if self == Self::Plain {
            buffer.content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
        }
    }
}
