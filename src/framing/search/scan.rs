//! Walks through a window, and adds the candidates at each offset to the lattice.

use super::Horizon;
use super::lattice::{Lattice, Node};
use super::verdict::Verdict;
use super::window::Window;
use crate::framing::candidate::{Candidate, Finder, Form};
use crate::framing::obvious::may_be_stray;
use crate::framing::score;
use crate::model::is_glitch;
use crate::protocol::{Quirks, Role, pdu};

/// How many times a scan tries the CRC alone at offsets where no frame or silence has just ended.
const MOST_BLIND_TRIES: usize = 64;

pub struct Scan<'a> {
    window: &'a Window<'a>,
    lattice: &'a mut Lattice,
    blind_tries: usize,
}

impl<'a> Scan<'a> {
    pub fn new(window: &'a Window<'a>, lattice: &'a mut Lattice) -> Self {
        Self { window, lattice, blind_tries: 0 }
    }

    /// Stops early, with a verdict, at a frame through which every path leads.
    pub fn run(&mut self, found: &mut Vec<Candidate>) -> Option<Verdict> {
        let (window, mut at) = (self.window, 0);
        while at < window.bytes.len() {
            self.lattice.reach(at, window);
            self.find(at, found);
            let sure = found.iter().any(|frame| self.is_sure(at, frame));
            found.iter().for_each(|frame| self.lattice.add(at, frame, window));
            if !sure {
                at += 1;
                continue;
            }
            if let Some(verdict) = self.convergence() {
                return Some(verdict);
            }
            self.lattice.bar();
            at = self.lattice.ahead().map(Node::end).min().unwrap_or(at + 1);
        }
        self.lattice.reach(window.bytes.len(), window);
        None
    }

    fn convergence(&self) -> Option<Verdict> {
        let mut ahead = self.lattice.ahead();
        let (Some(only), None) = (ahead.next(), ahead.next()) else { return None };
        let node = self.lattice.nodes.len() - 1;
        // A frame waits for the verdict on a byte that touches it.
        let touched = self.window.bytes.get(only.end()).is_some_and(|&next| may_be_stray(next, self.window.habits));
        let last = if only.frame.open || touched { only.firm? } else { node };
        Some(Verdict { last: Some(last), next_frame: self.lattice.after(last, node), noise_until: 0 })
    }

    #[inline]
    fn find(&mut self, at: usize, found: &mut Vec<Candidate>) {
        found.clear();
        let input = &self.window.bytes[at..];
        let mut finder = Finder { found, unfinished: self.window.horizon != Horizon::End };
        finder.by_grammar(input);
        let anchored = self.is_anchored(at);
        let unvouched = |frame: &Candidate| frame.quirks.contains(Quirks::CRC_MISSING);
        let explained = finder.found.iter().any(|frame| !frame.open && !unvouched(frame));
        if !explained && (anchored || self.is_worth_a_blind_try(input)) {
            finder.by_checksum(input);
        }
        found.retain(|frame| match frame.open {
            true => !self.window.is_broken_after(at) || self.is_credible(at, frame),
            // Registers that hold small numbers are full of frames with 0000 for a CRC.
            false => anchored || !unvouched(frame),
        });
    }

    /// Whether a frame or a silence ends at `at`, stray bytes aside.
    #[inline]
    fn is_anchored(&self, at: usize) -> bool {
        let strays = self.window.bytes[..at].iter().rev().take(4).take_while(|&&byte| is_glitch(byte)).count();
        let from = at - strays;
        (from == 0 && !self.window.adrift)
            || !self.window.boundaries_in(from.saturating_sub(1), at + 1).is_empty()
            || self.lattice.ended().any(|node| node.end() >= from)
    }

    #[inline]
    fn is_worth_a_blind_try(&mut self, input: &[u8]) -> bool {
        let ([unit, function, ..], habits) = (input, self.window.habits) else { return false };
        let likely = habits.unit(*unit).heard
            && self.blind_tries < MOST_BLIND_TRIES
            && (pdu::is_private(*function) || habits.knows_free_pair(*unit, *function));
        self.blind_tries += usize::from(likely);
        likely
    }

    /// Whether a frame has the header of one that this line would carry.
    fn is_credible(&self, at: usize, frame: &Candidate) -> bool {
        let habits = self.window.habits;
        let asks_it = |Node { frame: earlier, .. }: &Node| {
            (earlier.gist.unit, earlier.role) == (frame.gist.unit, Role::Request) && is_vouched(earlier)
        };
        let is_next = || (at == 0 && !self.window.adrift) || self.lattice.ended().any(asks_it);
        match frame.form {
            Form::Sound(_) => score::is_familiar(frame, habits) || (frame.quirks.is_empty() && is_next()),
            Form::Checked(_) => true,
            Form::Private => habits.unit(frame.gist.unit).heard,
            Form::Foreign => habits.knows_free_pair(frame.gist.unit, frame.gist.function),
            Form::Illegal | Form::Unchecked => false,
        }
    }

    /// A sure frame is never read as noise, so frames inside its data stay data.
    fn is_sure(&self, at: usize, frame: &Candidate) -> bool {
        is_vouched(frame) && self.is_credible(at, frame) && !(frame.open && self.window.is_broken_after(at))
    }
}

fn is_vouched(frame: &Candidate) -> bool {
    match frame.form {
        Form::Sound(_) => !frame.quirks.contains(Quirks::CRC_MISSING),
        Form::Checked(_) => !frame.open,
        _ => false,
    }
}
