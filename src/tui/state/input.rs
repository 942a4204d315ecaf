//! Where a key or a click goes: to the help, to the line being typed, or to the view.

use std::path::PathBuf;
use std::time::Duration;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::keys::{self, Action, Motion};
use super::prompt::{self, Prompt, Purpose};
use super::{App, Effect, Pane, Scene, View};
use crate::filter::Filter;
use crate::tui::capture::Capture;
use crate::tui::engine::Command;

const WHEEL_LINES: isize = 3;
const MOST_PAST_FILTERS: usize = 50;

impl App {
    pub fn handle(&mut self, event: &Event, capture: &Capture) -> Option<Effect> {
        let (paused, view) = (self.paused.clone(), self.view);
        let scene = Scene::new(capture, paused.as_deref());
        let typed = self.prompt.is_some();
        let effect = match (event, &mut self.prompt) {
            (Event::Key(key), _) if key.kind != KeyEventKind::Release => self.press(*key, &scene),
            (Event::Mouse(mouse), None) => self.point(*mouse, &scene),
            (Event::Paste(text), Some(prompt)) => {
                prompt.insert(text.trim_end_matches(['\r', '\n']));
                None
            }
            _ => None,
        };
        // The next key may come before the next drawing, and must find the lists as they will be drawn.
        if view != self.view || (typed && self.prompt.is_none()) {
            self.refresh(capture, Duration::ZERO);
        }
        effect
    }

    fn press(&mut self, key: KeyEvent, scene: &Scene) -> Option<Effect> {
        self.message = None;
        match (key.code, key.modifiers) {
            (KeyCode::Char('c'), KeyModifiers::CONTROL) => return Some(Effect::Quit),
            (KeyCode::Char('l'), KeyModifiers::CONTROL) => return Some(Effect::Repaint),
            _ => {}
        }
        let Some(mut prompt) = self.prompt.take() else { return self.dispatch(keys::action(key), scene) };
        match key.code {
            KeyCode::Esc => return None,
            KeyCode::Enter => match self.submit(&mut prompt) {
                Ok(command) => return command.map(Effect::Command),
                Err(complaint) => self.message = complaint.map(Err),
            },
            _ => prompt.edit(key, &self.past_filters),
        }
        self.prompt = Some(prompt);
        None
    }

    /// The help takes the keys that scroll it, and any other closes it.
    fn dispatch(&mut self, action: Option<Action>, scene: &Scene) -> Option<Effect> {
        let Some(scrolled) = self.help.take() else { return self.act(action?, scene) };
        if let Some(Action::Move(motion)) = action {
            self.help = Some(motion.from(scrolled.into(), u16::MAX.into(), 10) as u16);
        }
        None
    }

    /// An error keeps the prompt open, with a complaint if it does not show one already.
    fn submit(&mut self, prompt: &mut Prompt) -> Result<Option<Command>, Option<String>> {
        let typed = prompt.text();
        let text = typed.trim();
        Ok(match prompt.purpose {
            Purpose::Filter => {
                let filter = Filter::parse(&typed).map_err(|mistake| prompt.cursor = mistake.column - 1);
                let filter = filter.map_err(|()| None)?;
                self.narrow((!text.is_empty()).then_some(filter));
                None
            }
            Purpose::Dictionary(_) => {
                let (unit, name) = prompt::assignment(text)?;
                self.message = Some(Ok("Decoding the history…".into()));
                Some(Command::Assign(unit, with_home(&name).to_string_lossy().into_owned()))
            }
            Purpose::Record if text.is_empty() => return Err(Some("name a file".into())),
            Purpose::Record => Some(Command::Record(with_home(text))),
            Purpose::StopRecording => Some(Command::StopRecording),
            Purpose::Note => (!text.is_empty()).then(|| Command::Note(text.into())),
        })
    }

    /// Sets the filter, and leaves a view that takes no notice of it.
    pub(super) fn narrow(&mut self, filter: Option<Filter>) {
        if let Some(text) = filter.as_ref().map(Filter::to_string) {
            self.past_filters.retain(|past| *past != text);
            self.past_filters.drain(..self.past_filters.len().saturating_sub(MOST_PAST_FILTERS));
            self.past_filters.push(text);
        }
        self.traffic.set_filter(filter);
        if !matches!(self.view, View::Values | View::Timeline) {
            self.show(View::Traffic);
        }
    }

    fn point(&mut self, mouse: MouseEvent, scene: &Scene) -> Option<Effect> {
        let place = Position::new(mouse.column, mouse.row);
        let lines = match mouse.kind {
            MouseEventKind::ScrollUp => -WHEEL_LINES,
            MouseEventKind::ScrollDown => WHEEL_LINES,
            MouseEventKind::Down(MouseButton::Left) => {
                self.click(place);
                return None;
            }
            _ => return None,
        };
        if self.help.is_none() && self.view == View::Traffic {
            // The wheel turns the pane under the pointer, and leaves the keys where they are.
            let pane = if self.targets.detail.contains(place) { Pane::Detail } else { Pane::List };
            self.go_in_traffic(pane, Motion::Lines(lines), scene);
            return None;
        }
        self.dispatch(Some(Action::Move(Motion::Lines(lines))), scene)
    }

    fn click(&mut self, place: Position) {
        let (list, detail) = (self.targets.list, self.targets.detail);
        if self.help.take().is_some() {
            return;
        }
        if let Some(&(_, view)) = self.targets.tabs.iter().find(|(tab, _)| tab.contains(place)) {
            self.show(view);
        } else if detail.contains(place) {
            self.enter_detail();
            self.field = self.field_scroll.top + usize::from(place.y - detail.y);
        } else if list.contains(place) {
            let line = usize::from(place.y - list.y);
            match self.view {
                View::Traffic => {
                    self.pane = Pane::List;
                    self.traffic.click(line);
                }
                View::Devices => self.devices.click(line),
                View::Values => self.watch.list.click(line),
                View::Findings => self.findings.click(line),
                View::Timeline => {}
            }
        }
    }
}

/// No shell has seen the path.
fn with_home(path: &str) -> PathBuf {
    path.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest))).unwrap_or_else(|| path.into())
}
