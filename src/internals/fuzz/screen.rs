//! Any keys on any size of screen.

use crossterm::event::{Event, KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::Terminal;
use ratatui::backend::TestBackend;

use crate::dictionary::Decoder;
use crate::model::printable;
use crate::session::Session;
use crate::simulator::{Adapter, Simulation, TrafficKind};
use crate::tui::rig::{self, Rig};

const OTHER_KEYS: &str = "<Enter><Esc><Tab><BackTab><Backspace><Up><Down><Left><Right><PgUp><PgDn><Home><End><^w><^u>";

/// A seed, a width and a height, then keys, clicks and spells of traffic. The screen must stay printable.
pub fn screen(data: &[u8]) {
    let [seed, width, height, inputs @ ..] = data else { return };
    let adapter = Adapter::ALL[usize::from(*seed) % Adapter::ALL.len()];
    let source = Simulation::new(TrafficKind::Noisy.scenario((*seed).into()), adapter).frames(400);
    let mut session = Session::new(Box::new(source), Decoder::default());
    session.live = seed & 0x80 == 0;
    let Ok(terminal) = Terminal::new(TestBackend::new((*width).into(), (height % 64).into()));
    let (mut rig, other_keys) = (Rig::new(session, 16_000, terminal), rig::keys(OTHER_KEYS));
    for &input in inputs.iter().take(200) {
        let mouse = |kind| {
            let (column, row) = (input.wrapping_mul(37).into(), (input % 32).into());
            Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE })
        };
        match input {
            // These two would reach for files.
            b'r' | b'd' => {}
            0..32 => rig.react(&other_keys[usize::from(input) % other_keys.len()]),
            32..160 => rig.react(&Event::Key(KeyCode::Char(input.into()).into())),
            160..192 => rig.react(&mouse(MouseEventKind::Down(MouseButton::Left))),
            192..208 => {
                rig.react(&mouse([MouseEventKind::ScrollUp, MouseEventKind::ScrollDown][usize::from(input % 2)]))
            }
            208.. => drop(rig.hear(usize::from(input - 207) * 8)),
        }
        let text: String = rig.terminal.backend().buffer().content.iter().map(|cell| cell.symbol()).collect();
        assert_eq!(printable(&text), text);
    }
}
