//! The best-path search: the reading of the bytes that best explains them as frames and as a conversation.

mod lattice;
mod scan;
mod verdict;
mod window;

use lattice::Lattice;
use scan::Scan;
use verdict::Verdict;
pub use window::WINDOW;
use window::Window;

use super::backlog::{Backlog, Boundary};
use super::candidate::Candidate;
use super::habits::Habits;

/// What is known of the bytes that follow the backlog.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Horizon {
    /// They may come at any moment.
    Flowing,
    /// None has come for a while, but a slow adapter may be holding some back.
    Lull,
    /// None of them belongs with these.
    End,
}

/// What a search has settled: frames at their offsets, with noise between them and up to `length`.
#[derive(Debug, Default)]
pub struct Decision {
    pub frames: Vec<(usize, Candidate)>,
    pub length: usize,
}

/// Holds the buffers that searches reuse.
#[derive(Debug, Default)]
pub struct Search {
    lattice: Lattice,
    found: Vec<Candidate>,
    boundaries: Vec<(usize, Boundary)>,
    noise_before: Vec<(i32, u32)>,
}

impl Search {
    pub fn decide(&mut self, backlog: &Backlog, habits: &Habits, horizon: Horizon, decision: &mut Decision) {
        let window = Window::new(backlog, habits, horizon, &mut self.boundaries, &mut self.noise_before);
        self.lattice.clear();
        let verdict = match Scan::new(&window, &mut self.lattice).run(&mut self.found) {
            Some(verdict) => verdict,
            None if window.is_full() => Verdict::forced(&window, &self.lattice),
            None => Verdict::agreed(&window, &self.lattice),
        };
        verdict.write(&window, &self.lattice, decision);
    }
}
