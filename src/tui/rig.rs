//! The screen with no terminal and no threads, for tests, benchmarks and the fuzzer.

use std::time::Duration;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use ratatui::Terminal;
use ratatui::backend::{Backend, TestBackend};

use super::capture::SharedCapture;
use super::draw::{self, Palette};
use super::engine::Engine;
use super::event_loop::SEARCH_SLICE;
use super::state::{App, Effect};
use super::words::Zone;
use crate::session::Session;

const NAMED_KEYS: [(&str, KeyCode); 13] = [
    ("Enter", KeyCode::Enter),
    ("Esc", KeyCode::Esc),
    ("Tab", KeyCode::Tab),
    ("BackTab", KeyCode::BackTab),
    ("Backspace", KeyCode::Backspace),
    ("Up", KeyCode::Up),
    ("Down", KeyCode::Down),
    ("Left", KeyCode::Left),
    ("Right", KeyCode::Right),
    ("PgUp", KeyCode::PageUp),
    ("PgDn", KeyCode::PageDown),
    ("Home", KeyCode::Home),
    ("End", KeyCode::End),
];

pub struct Rig<B: Backend = TestBackend> {
    engine: Engine,
    running: bool,
    pub(super) capture: SharedCapture,
    pub(super) app: App,
    pub(super) palette: Palette,
    pub terminal: Terminal<B>,
}

impl<B: Backend> Rig<B> {
    pub fn new(session: Session, history_limit: usize, terminal: Terminal<B>) -> Self {
        let app = App::new(session.live, None, Zone::Utc);
        let engine = Engine::new(session, history_limit);
        Self { capture: engine.capture(), engine, running: true, app, palette: Palette::Colour, terminal }
    }

    /// Takes in one event of the source, without drawing. False once it has ended.
    pub fn step(&mut self) -> bool {
        self.running = self.running && self.engine.step();
        self.running
    }

    /// Takes in up to `events` more events of the source, and draws.
    pub fn hear(&mut self, events: usize) -> &mut Self {
        (0..events).all(|_| self.step());
        self.engine.examine();
        self.settle()
    }

    /// What the event loop does for one input: acts on it, searches for one slice, and draws.
    pub fn react(&mut self, event: &Event) {
        let effect = self.app.handle(event, &self.capture.read());
        if let Some(Effect::Command(command)) = effect {
            let reply = self.engine.obey(command);
            self.app.tell(reply);
        }
        self.draw(SEARCH_SLICE);
    }

    /// Presses each key of `script`, as [`keys`] reads it, and lets each search finish.
    #[cfg(test)]
    pub fn press(&mut self, script: &str) -> &mut Self {
        for key in keys(script) {
            self.react(&key);
            self.settle();
        }
        self
    }

    pub fn settle(&mut self) -> &mut Self {
        self.draw(Duration::from_secs(3600));
        self
    }

    /// How many rows are in memory, and how many bytes they take.
    pub fn history(&self) -> (u64, usize) {
        let history = &self.capture.read().history;
        (history.rows().end - history.rows().start, history.size())
    }

    fn draw(&mut self, slice: Duration) {
        let capture = self.capture.read();
        self.app.refresh(&capture, slice);
        let drawn = self.terminal.draw(|frame| draw::screen(frame, &mut self.app, &capture, self.palette));
        assert!(drawn.is_ok());
    }
}

/// A key for each character, but for names in angle brackets, as in `/unit 3<Enter>`, and `<^u>` for Ctrl-U.
pub fn keys(mut script: &str) -> Vec<Event> {
    let mut keys = Vec::new();
    while let Some(first) = script.chars().next() {
        let named = script.strip_prefix('<').and_then(|rest| rest.split_once('>')).and_then(|(name, rest)| {
            let key = match name.as_bytes() {
                [b'^', letter] => KeyEvent::new(KeyCode::Char(char::from(*letter)), KeyModifiers::CONTROL),
                _ => NAMED_KEYS.iter().find(|(known, _)| *known == name)?.1.into(),
            };
            Some((key, rest))
        });
        let key;
        (key, script) = named.unwrap_or((KeyCode::Char(first).into(), &script[first.len_utf8()..]));
        keys.push(Event::Key(key));
    }
    keys
}
