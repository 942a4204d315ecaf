//! The screen on a large capture, for its benchmark.

use std::io::{self, Sink};

use ratatui::backend::CrosstermBackend;
use ratatui::layout::Rect;
use ratatui::{Terminal, TerminalOptions, Viewport};

use crate::dictionary::Decoder;
use crate::session::Session;
use crate::simulator::{Adapter, Simulation, TrafficKind};
use crate::tui::rig::{self, Rig};

/// A screen whose output is made in full, and then thrown away.
pub struct Screen(Rig<CrosstermBackend<Sink>>);

impl Screen {
    /// Has read a file of `exchanges` exchanges with six meters.
    pub fn loaded(exchanges: u64, width: u16, height: u16) -> io::Result<Self> {
        let source = Simulation::new(TrafficKind::Meters.scenario(1), Adapter::Ftdi).frames(2 * exchanges);
        let options = TerminalOptions { viewport: Viewport::Fixed(Rect::new(0, 0, width, height)) };
        let terminal = Terminal::with_options(CrosstermBackend::new(io::sink()), options)?;
        let mut rig = Rig::new(Session::new(Box::new(source), Decoder::default()), usize::MAX, terminal);
        rig.hear(usize::MAX);
        Ok(Self(rig))
    }

    /// How many rows are in memory, and how many bytes they take.
    pub fn history(&self) -> (u64, usize) {
        self.0.history()
    }

    /// Presses each key of `script`, and hands `time` the work from the press to the drawn screen.
    pub fn press(&mut self, script: &str, mut time: impl FnMut(&mut dyn FnMut())) {
        for key in rig::keys(script) {
            time(&mut || self.0.react(&key));
        }
    }

    /// Lets a search that has begun run to its end.
    pub fn settle(&mut self) {
        self.0.settle();
    }
}

/// The reads of a busy line at 9600 baud through an FTDI adapter, each with its time from the first.
pub fn busy_line() -> impl Iterator<Item = (std::time::Duration, Vec<u8>)> {
    let simulation = Simulation::new(TrafficKind::Meters.scenario(1), Adapter::Ftdi);
    let start = simulation.start();
    simulation.filter_map(move |event| match event {
        crate::model::Event::Read(read) => Some((read.time?.since(start), read.bytes.into_vec())),
        _ => None,
    })
}
