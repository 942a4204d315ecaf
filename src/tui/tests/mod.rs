//! The whole screen, from scripted traffic and keys.

mod behaviour;
mod commands;
mod snapshots;

use std::time::Duration;

use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::style::Modifier;

use super::rig::Rig;
use crate::dictionary::Decoder;
use crate::model::{CharFormat, Event, LineSettings};
use crate::session::Session;
use crate::simulator::messages::{read_registers, words_of, write_register};
use crate::simulator::{Adapter, Wire};

const METER: &str = r#"
version = 1

[[register]]
name = "voltage"
address = 0
type = "u16"
scale = 0.1
unit = "V"

[[register]]
name = "power"
address = 1
type = "i16"
unit = "W"
"#;

/// The round in which somebody presses the button of unit 7.
const BUTTON_ROUND: u16 = 9;

/// Twelve rounds of a meter, a controller with no dictionary and, now and then, each kind of trouble.
fn plant() -> Wire {
    let mut wire = Wire::new(1, LineSettings::new(9600, CharFormat::E81));
    wire.timeout = Duration::from_millis(200);
    for round in 0..12 {
        wire.exchange(read_registers(1, 3, 0, &[2295 + round * 7 % 12, (round * 150).wrapping_sub(1520)]));
        let float = words_of(&21.5f32.to_be_bytes());
        wire.exchange(read_registers(7, 3, 100, &[float[1], float[0], round, u16::from(round >= BUTTON_ROUND)]));
        match round {
            2 | 6 | 11 => drop(wire.unanswered(read_registers(9, 4, 30, &[0]).request)),
            4 => drop(wire.exchange(write_register(7, 200, 55))),
            10 => {
                wire.exchange(read_registers(7, 3, 900, &[0]).refused(2));
                let mut damaged = read_registers(1, 3, 0, &[2300, 0]);
                damaged.response[4] ^= 0x10;
                wire.request(damaged.request);
                wire.turn_around().noise(damaged.response).time_out();
            }
            _ => {}
        }
    }
    wire.exchange(read_registers(7, 3, 300, &words_of(b"PUMP")));
    wire
}

/// A screen that has heard nothing yet. Unit 1 is a meter.
fn rig_for(events: Vec<Event>, live: bool, history_limit: usize) -> Rig {
    let mut decoder = Decoder::default();
    decoder.assign_text(Some(1), "meter.toml", METER).unwrap();
    let mut session = Session::new(Box::new(events.into_iter()), decoder);
    session.live = live;
    Rig::new(session, history_limit, Terminal::new(TestBackend::new(80, 24)).unwrap())
}

/// The plant's events, which end on a tick that settles them all.
fn plant_events() -> Vec<Event> {
    let wire = plant();
    let mut events = wire.events(Adapter::Analyser);
    events.push(Event::Tick(wire.now + Duration::from_millis(100)));
    events
}

/// Still listening, after all of the plant's traffic.
fn live_plant() -> Rig {
    let events = plant_events();
    let count = events.len();
    let mut rig = rig_for(events, true, usize::MAX);
    rig.hear(count);
    rig
}

impl Rig {
    fn resize(&mut self, width: u16, height: u16) -> &mut Self {
        self.terminal.backend_mut().resize(width, height);
        self.settle()
    }

    /// Takes events until there are `rows` rows.
    fn hear_rows(&mut self, rows: u64) -> &mut Self {
        while self.capture.read().history.settled_end() < rows {
            assert!(self.step());
        }
        self.hear(0)
    }

    fn lines(&self, wanted: impl Fn(&ratatui::buffer::Cell) -> bool) -> Vec<String> {
        let buffer = self.terminal.backend().buffer();
        let lines = buffer.content.chunks(buffer.area.width.into());
        lines.map(|line| line.iter().filter(|cell| wanted(cell)).map(|cell| cell.symbol()).collect()).collect()
    }

    fn text(&self) -> String {
        self.lines(|_| true).iter().map(|line| line.trim_end().to_owned() + "\n").collect()
    }

    /// What is in reverse video below the header, a line at a time.
    fn highlighted(&self) -> Vec<String> {
        let lines = self.lines(|cell| cell.modifier.contains(Modifier::REVERSED));
        lines.into_iter().skip(4).filter(|line| !line.is_empty()).collect()
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        assert!(self.text().contains(text), "no {text:?} in\n{}", self.text());
        self
    }

    #[track_caller]
    fn hides(&mut self, text: &str) -> &mut Self {
        assert!(!self.text().contains(text), "{text:?} in\n{}", self.text());
        self
    }

    #[track_caller]
    fn selects(&mut self, text: &str) -> &mut Self {
        assert!(
            self.highlighted().iter().any(|line| line.contains(text)),
            "{text:?} is not selected in\n{}",
            self.text()
        );
        self
    }
}
