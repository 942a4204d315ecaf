//! The readings so far. Each node is a candidate frame with the best path that leads to it;
//! between two nodes of a path lies noise.

use super::window::Window;
use crate::framing::backlog::Boundary;
use crate::framing::candidate::Candidate;
use crate::framing::habits::{Turn, Wait};
use crate::framing::score::{self, Setting};
use crate::protocol::Protocol;

/// How many paths may be crossing noise at once.
const MOST_ENDED: usize = 12;
const FIRM_MARGIN: i32 = 7;

#[derive(Debug, Clone, Copy)]
pub struct Node {
    pub start: usize,
    pub frame: Candidate,
    pub previous: Option<usize>,
    /// For an open node, the last node that stands whatever the open one turns out to be.
    pub firm: Option<usize>,
    /// The part of its score that an open node has yet to earn.
    pub credit: i32,
    score: i32,
    turn: Turn,
}

impl Node {
    pub fn end(&self) -> usize {
        self.start + self.frame.length
    }
}

/// A path up to some offset.
#[derive(Debug, Clone, Copy)]
pub struct Way {
    pub last: Option<usize>,
    pub score: i32,
    pub turn: Turn,
}

#[derive(Debug, Default)]
pub struct Lattice {
    pub nodes: Vec<Node>,
    /// The nodes that reach beyond the scan.
    ahead: Vec<usize>,
    /// The nodes that a frame at the scan can follow, in the order of their ends.
    ended: Vec<usize>,
    /// The path with no frame at all has been ruled out.
    barred: bool,
}

impl Lattice {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.ahead.clear();
        self.bar();
        self.barred = false;
    }

    /// Moves the scan to `at`.
    #[inline]
    pub fn reach(&mut self, at: usize, window: &Window<'_>) {
        while let Some(place) = self.ahead.iter().position(|&node| self.nodes[node].end() <= at) {
            self.ended.push(self.ahead.remove(place));
        }
        while self.ended.len() > MOST_ENDED {
            let outlook = |node: &Node| node.score + window.as_noise(node.end(), at).0;
            let worst = (0..self.ended.len()).min_by_key(|&place| outlook(&self.nodes[self.ended[place]]));
            self.ended.remove(worst.unwrap_or_default());
        }
    }

    /// Ends every path that would read the bytes at the scan as noise.
    pub fn bar(&mut self) {
        self.ended.clear();
        self.barred = true;
    }

    /// The nodes that reach beyond the scan.
    pub fn ahead(&self) -> impl Iterator<Item = &Node> {
        self.ahead.iter().map(|&node| &self.nodes[node])
    }

    /// The nodes that a frame at the scan can follow.
    pub fn ended(&self) -> impl Iterator<Item = &Node> {
        self.ended.iter().map(|&node| &self.nodes[node])
    }

    /// The paths that reach the scan, which is at `at`, through noise if need be.
    pub fn ways<'a>(&'a self, at: usize, window: &'a Window<'a>) -> impl Iterator<Item = Way> {
        let root = (!self.barred).then_some((None, 0, 0, &window.habits.turn));
        let nodes = self.ended.iter().map(|&index| (index, &self.nodes[index]));
        root.into_iter().chain(nodes.map(|(index, node)| (Some(index), node.end(), node.score, &node.turn))).map(
            move |(last, end, score, turn)| {
                let (noise, garbled) = window.as_noise(end, at);
                Way { last, score: score + noise, turn: Turn { garbled: turn.garbled || garbled, ..*turn } }
            },
        )
    }

    /// Adds a node for a frame at the scan, on the best path that can lead to it.
    pub fn add(&mut self, at: usize, frame: &Candidate, window: &Window<'_>) {
        let habits = window.habits;
        let Some(mut worth) = score::of_frame(frame, habits) else { return };
        for (_, boundary) in window.boundaries_in(at, at + frame.length) {
            worth += if *boundary == Boundary::Line { score::GARBAGE } else { score::SILENCE_INSIDE };
        }
        // A frame that has begun is credited with the CRC to come, unless it seems to have broken off.
        if frame.open && frame.gist.protocol == Protocol::Rtu && window.is_broken_after(at) {
            worth -= score::CHECKSUM;
        }
        let timing = window.backlog.timing(at..at + frame.length);
        let (doubt, side) = (window.backlog.clock.doubt(), habits.role_of(timing.side));
        let moves = self.ways(at, window).map(|way| {
            let wait = way.turn.pending.map_or(Wait::Unknown, |pending| habits.wait(&pending, timing.start, doubt));
            (way, worth + score::of_move(frame, Setting { turn: &way.turn, wait, side }, habits))
        });
        let Some((way, gain)) = moves.max_by_key(|(way, gain)| way.score + gain) else { return };
        let (firm, credit) = match frame.open {
            true => (self.firm(way.last, at, window), (gain - score::of_header(frame, habits)).max(0)),
            false => (way.last, 0),
        };
        let (score, turn) = (way.score + gain, way.turn.after(frame, timing.end, habits));
        self.ahead.push(self.nodes.len());
        self.nodes.push(Node { start: at, frame: *frame, previous: way.last, firm, credit, score, turn });
    }

    /// The last node that the path to `last` shares with all the good paths to `at`.
    fn firm(&self, last: Option<usize>, at: usize, window: &Window<'_>) -> Option<usize> {
        let best = self.ways(at, window).map(|way| way.score).max()?;
        let good = self.ways(at, window).filter(|way| best - way.score < FIRM_MARGIN);
        good.fold(last, |agreed, way| self.common(agreed, way.last))
    }

    /// From `last` back to the first node.
    pub fn path(&self, last: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(last, |&node| self.nodes[node].previous)
    }

    /// The last node that two paths share.
    pub fn common(&self, mut one: Option<usize>, mut other: Option<usize>) -> Option<usize> {
        while one != other {
            let later = if one > other { &mut one } else { &mut other };
            *later = self.nodes[(*later)?].previous;
        }
        one
    }

    /// Where the frame after `node` begins, on the path to `last`.
    pub fn after(&self, node: usize, last: usize) -> Option<usize> {
        self.path(Some(last)).take_while(|&later| later != node).last().map(|next| self.nodes[next].start)
    }

    pub fn end_of(&self, node: Option<usize>) -> usize {
        node.map_or(0, |node| self.nodes[node].end())
    }
}
