//! The one table of keys. The help and the footer are made from it.

use crossterm::event::KeyCode::{self, *};
use crossterm::event::{KeyEvent, KeyModifiers};

use super::View;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Move(Motion),
    Show(View),
    NextPane,
    PreviousPane,
    Open,
    Back,
    ZoomPane,
    ZoomIn,
    ZoomOut,
    Filter,
    Pause,
    Follow,
    NextError,
    PreviousError,
    TimeStyle,
    Mark,
    Ignore,
    Dictionary,
    Record,
    Note,
    Help,
    Quit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Motion {
    /// By this many lines, down being positive.
    Lines(isize),
    Pages(isize),
    Sideways(isize),
    First,
    Last,
}

impl Motion {
    /// Where it leads from `index`, in a list that shows `page` of its `length` lines.
    pub fn from(self, index: usize, length: usize, page: usize) -> usize {
        let target = match self {
            Self::Lines(lines) => index.saturating_add_signed(lines),
            Self::Pages(pages) => index.saturating_add_signed(pages * page.max(1).cast_signed()),
            Self::Sideways(_) => index,
            Self::First => 0,
            Self::Last => usize::MAX,
        };
        target.min(length.saturating_sub(1))
    }
}

/// One line of the help.
pub struct Binding {
    pub label: &'static str,
    pub help: &'static str,
    keys: &'static [(KeyCode, Action)],
}

const fn bind(label: &'static str, help: &'static str, keys: &'static [(KeyCode, Action)]) -> Binding {
    Binding { label, help, keys }
}

const UP: Action = Action::Move(Motion::Lines(-1));
const DOWN: Action = Action::Move(Motion::Lines(1));
const LEFT: Action = Action::Move(Motion::Sideways(-1));
const RIGHT: Action = Action::Move(Motion::Sideways(1));
const FIRST: Action = Action::Move(Motion::First);
const LAST: Action = Action::Move(Motion::Last);

pub const GROUPS: [(&str, &[Binding]); 4] = [
    (
        "Move",
        &[
            bind(
                "1-5",
                "choose a view",
                &[
                    (Char('1'), Action::Show(View::Traffic)),
                    (Char('2'), Action::Show(View::Devices)),
                    (Char('3'), Action::Show(View::Values)),
                    (Char('4'), Action::Show(View::Timeline)),
                    (Char('5'), Action::Show(View::Findings)),
                ],
            ),
            bind("Tab", "next pane or view", &[(Tab, Action::NextPane), (BackTab, Action::PreviousPane)]),
            bind("↑↓ k j", "up, down; or the wheel", &[(Up, UP), (Char('k'), UP), (Down, DOWN), (Char('j'), DOWN)]),
            bind(
                "←→ h l",
                "along the timeline",
                &[(Left, LEFT), (Char('h'), LEFT), (Right, RIGHT), (Char('l'), RIGHT)],
            ),
            bind(
                "PgUp PgDn",
                "a page at a time",
                &[(PageUp, Action::Move(Motion::Pages(-1))), (PageDown, Action::Move(Motion::Pages(1)))],
            ),
            bind("Home g", "first", &[(Home, FIRST), (Char('g'), FIRST)]),
            bind("End G", "last, and follow", &[(End, LAST), (Char('G'), LAST)]),
            bind("Enter", "open what is selected", &[(Enter, Action::Open)]),
            bind("Esc", "back; clear mark or filter", &[(Esc, Action::Back)]),
        ],
    ),
    (
        "Capture",
        &[
            bind("d", "give a unit a dictionary", &[(Char('d'), Action::Dictionary)]),
            bind("r", "record, with the history", &[(Char('r'), Action::Record)]),
            bind("n", "put a note in the capture", &[(Char('n'), Action::Note)]),
            bind("q", "quit; so does Ctrl-C", &[(Char('q'), Action::Quit), (Char('Q'), Action::Quit)]),
        ],
    ),
    (
        "Find",
        &[
            bind("/", "filter", &[(Char('/'), Action::Filter)]),
            bind("e E", "next, previous error", &[(Char('e'), Action::NextError), (Char('E'), Action::PreviousError)]),
            bind("m", "mark: show what changes", &[(Char('m'), Action::Mark)]),
            bind("i", "ignore those changes", &[(Char('i'), Action::Ignore)]),
        ],
    ),
    (
        "Look",
        &[
            bind("Space", "pause; capture goes on", &[(Char(' '), Action::Pause)]),
            bind("f", "follow new traffic", &[(Char('f'), Action::Follow)]),
            bind(
                "+ -",
                "zoom timeline or plot",
                &[(Char('+'), Action::ZoomIn), (Char('='), Action::ZoomIn), (Char('-'), Action::ZoomOut)],
            ),
            bind("\\", "enlarge the pane", &[(Char('\\'), Action::ZoomPane)]),
            bind("t", "clock, elapsed or gap", &[(Char('t'), Action::TimeStyle)]),
            bind("?", "help", &[(Char('?'), Action::Help), (F(1), Action::Help)]),
        ],
    ),
];

fn bindings() -> impl Iterator<Item = &'static Binding> {
    GROUPS.iter().flat_map(|(_, bindings)| *bindings)
}

pub fn action(key: KeyEvent) -> Option<Action> {
    let mut keys = bindings().flat_map(|binding| binding.keys);
    keys.find(|(code, _)| *code == key.code && !is_chord(key)).map(|&(_, action)| action)
}

/// Control or Alt is held. Both together are AltGr, with which many keyboards type `\`.
pub fn is_chord(key: KeyEvent) -> bool {
    key.modifiers.contains(KeyModifiers::CONTROL) != key.modifiers.contains(KeyModifiers::ALT)
}

/// The keys for `action`, as the footer names them.
pub fn label(action: Action) -> &'static str {
    let binding = bindings().find(|binding| binding.keys.iter().any(|(_, bound)| *bound == action));
    let label = binding.map_or("", |binding| binding.label);
    if action == Action::ZoomIn { label } else { label.split(' ').next().unwrap_or(label) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_is_bound_twice() {
        let codes: Vec<_> = bindings().flat_map(|binding| binding.keys).map(|(code, _)| code).collect();
        assert_eq!(codes.iter().collect::<std::collections::HashSet<_>>().len(), codes.len());
    }

    #[test]
    fn the_manual_lists_every_key() {
        let manual = include_str!("../../../docs/screen.md");
        for key in bindings().flat_map(|binding| binding.label.split(' ')) {
            assert!(manual.contains(&format!("`{key}`")), "{key}");
        }
    }
}
