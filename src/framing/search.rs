//! The best-path search: the reading of the bytes that best explains them as frames and as a conversation.
//!
//! Each node is a candidate frame with the best path that leads to it; between two nodes lies noise.

use super::backlog::{Backlog, Boundary, Timing};
use super::candidate::{Candidate, Finder, Form};
use super::habits::{Habits, Turn, Wait};
use super::noise::{are_stray, is_glitch};
use super::obvious::may_be_stray;
use super::score::{self, Setting};
use crate::protocol::{Protocol, Quirks, Role, pdu};

/// One search looks at no more than this, which keeps framing linear on any input.
pub const WINDOW: usize = 4096;
/// What a full window leaves undecided: room for two of the longest frames.
const LOOKAHEAD: usize = 1100;
const MOST_PREDECESSORS: usize = 24;
/// How many times a search tries the CRC alone at offsets where no frame or silence has just ended.
const MOST_BLIND_TRIES: usize = 64;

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

impl Horizon {
    /// By how many bits a reading must lead before it is taken.
    fn margin(self) -> i32 {
        match self {
            Self::Flowing => 20,
            Self::Lull => 5,
            Self::End => 0,
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Node {
    start: usize,
    frame: Candidate,
    score: i32,
    previous: Option<usize>,
    turn: Turn,
}

impl Node {
    fn end(&self) -> usize {
        self.start + self.frame.length
    }
}

/// What a search has settled: frames at their offsets, with noise between them and up to `length`.
#[derive(Debug, Default)]
pub struct Decision {
    pub frames: Vec<(usize, Candidate)>,
    pub length: usize,
    /// Stray bytes follow the last frame directly.
    pub stray_follows: bool,
}

/// Buffers that searches reuse.
#[derive(Debug, Default)]
pub struct Scratch {
    nodes: Vec<Node>,
    found: Vec<Candidate>,
    boundaries: Vec<(usize, Boundary)>,
}

struct Search<'a> {
    backlog: &'a Backlog,
    habits: &'a Habits,
    bytes: &'a [u8],
    horizon: Horizon,
    nodes: &'a mut Vec<Node>,
    boundaries: &'a [(usize, Boundary)],
    /// The backlog begins inside a burst of garbage.
    adrift: bool,
    /// The start of the last frame too sure to be passed over as noise.
    barrier: Option<usize>,
    blind_tries: usize,
}

pub fn decide(backlog: &Backlog, habits: &Habits, horizon: Horizon, scratch: &mut Scratch, decision: &mut Decision) {
    let full = backlog.bytes().len() > WINDOW;
    let bytes = &backlog.bytes()[..backlog.bytes().len().min(WINDOW)];
    let Scratch { nodes, found, boundaries } = scratch;
    nodes.clear();
    boundaries.clear();
    boundaries.extend(backlog.boundaries(bytes.len()));
    let mut search = Search {
        backlog,
        habits,
        bytes,
        horizon: if full { Horizon::Flowing } else { horizon },
        nodes,
        boundaries,
        adrift: habits.turn.garbled && horizon != Horizon::End && !backlog.begins_at_boundary(),
        barrier: None,
        blind_tries: 0,
    };
    let (last, noise_until) = match search.explore(found) {
        Some(node) => (Some(node), 0),
        None if full => search.force(),
        None => search.weigh(),
    };
    decision.frames.clear();
    decision.frames.extend(search.path(last).map(|index| (search.nodes[index].start, search.nodes[index].frame)));
    decision.frames.reverse();
    decision.length = search.end_of(last).max(noise_until);
    decision.stray_follows = last.is_some_and(|node| search.stray_follows(node));
}

impl Search<'_> {
    /// Builds the nodes. Stops early at a node through which every path leads, and returns it.
    fn explore(&mut self, found: &mut Vec<Candidate>) -> Option<usize> {
        let (mut at, mut furthest) = (0, 0);
        let mut held = None;
        while at < self.bytes.len() {
            let first = self.nodes.len();
            self.find(at, found);
            if found.is_empty() {
                at += 1;
                continue;
            }
            let sure = found.iter().any(|frame| self.is_sure(at, frame));
            found.iter().for_each(|frame| self.connect(at, frame));
            let added = &self.nodes[first..];
            if sure
                && furthest <= at
                && let [only] = added
                && !only.frame.open
            {
                // A frame waits for the verdict on a byte that touches it.
                if !self.bytes.get(only.end()).is_some_and(|&next| may_be_stray(next, self.habits)) {
                    return Some(first);
                } else if held.replace(first).is_some() {
                    return only.previous;
                }
            }
            furthest = added.iter().map(Node::end).fold(furthest, usize::max);
            if sure {
                self.barrier = Some(at);
                at = self.recent().map(|(_, node)| node.end()).filter(|&end| end > at).min().unwrap_or(at + 1);
            } else {
                at += 1;
            }
        }
        None
    }

    fn find(&mut self, at: usize, found: &mut Vec<Candidate>) {
        found.clear();
        let input = &self.bytes[at..];
        let mut finder = Finder { found, unfinished: self.horizon != Horizon::End };
        finder.by_grammar(input);
        let explained = |frame: &Candidate| !frame.open && !frame.quirks.contains(Quirks::CRC_ZERO);
        if !finder.found.iter().any(explained) && (self.is_anchored(at) || self.is_worth_a_blind_try(input)) {
            finder.by_checksum(input);
        }
        if !found.is_empty() {
            let broken = self.silences_in(at, self.bytes.len()) > 0;
            found.retain(|frame| !(frame.open && broken) || self.is_credible(at, frame));
        }
    }

    /// Whether a frame or a silence ends at `at`, stray bytes aside.
    fn is_anchored(&self, at: usize) -> bool {
        let strays = self.bytes[..at].iter().rev().take(4).take_while(|&&byte| is_glitch(byte)).count();
        let near = at - strays..=at;
        let boundary = self.boundaries.get(self.boundaries.partition_point(|(offset, _)| offset < near.start()));
        (near.contains(&0) && !self.adrift)
            || boundary.is_some_and(|(offset, _)| near.contains(offset))
            || self.recent().take(8).any(|(_, node)| near.contains(&node.end()))
    }

    fn is_worth_a_blind_try(&mut self, input: &[u8]) -> bool {
        let [unit, function, ..] = *input else { return false };
        let likely = self.habits.unit(unit).heard
            && self.blind_tries < MOST_BLIND_TRIES
            && (pdu::is_private(function) || self.habits.knows_free_pair(unit, function));
        self.blind_tries += usize::from(likely);
        likely
    }

    /// Whether a frame has the header of one that this line would carry.
    fn is_credible(&self, at: usize, frame: &Candidate) -> bool {
        let asked_just_before = |node: &Node| {
            node.end() <= at
                && node.frame.gist.unit == frame.gist.unit
                && node.frame.role == Role::Request
                && matches!(node.frame.form, Form::Sound(_))
                && !node.frame.quirks.contains(Quirks::CRC_ZERO)
        };
        match frame.form {
            Form::Sound(_) => {
                score::is_familiar(frame, self.habits)
                    || (frame.quirks.is_empty() && (at == 0 && !self.adrift))
                    || (frame.quirks.is_empty() && self.recent().any(|(_, node)| asked_just_before(node)))
            }
            Form::Checked(_) => true,
            Form::Private | Form::Foreign => self.habits.knows_free_pair(frame.gist.unit, frame.gist.function),
            Form::Illegal | Form::Unchecked => false,
        }
    }

    /// A sure frame is never read as noise, so frames inside its data stay data.
    fn is_sure(&self, at: usize, frame: &Candidate) -> bool {
        let vouched = match frame.form {
            Form::Sound(_) => !frame.quirks.contains(Quirks::CRC_ZERO),
            Form::Checked(_) => !frame.open,
            _ => false,
        };
        vouched && self.is_credible(at, frame) && !(frame.open && self.silences_in(at, self.bytes.len()) > 0)
    }

    /// Adds a node for `frame`, at the end of the best path that can lead to it.
    fn connect(&mut self, at: usize, frame: &Candidate) {
        let Some(mut worth) = score::of_frame(frame, self.habits) else { return };
        let end = at + frame.length;
        for (_, boundary) in self.boundaries_in(at, end) {
            worth += if *boundary == Boundary::Line { score::GARBAGE } else { score::SILENCE_INSIDE };
        }
        if frame.open && frame.gist.protocol == Protocol::Rtu && self.silences_in(at, end) > 0 {
            worth -= score::CHECKSUM;
        }
        let timing = self.backlog.timing(at..end);
        let best = self
            .ways_to(at)
            .map(|(previous, score, turn)| (previous, score + self.move_score(frame, &turn, &timing), turn))
            .max_by_key(|(_, score, _)| *score);
        if let Some((previous, score, turn)) = best {
            let turn = turn.after(frame, timing.end, self.habits);
            self.nodes.push(Node { start: at, frame: *frame, score: score + worth, previous, turn });
        }
    }

    fn move_score(&self, frame: &Candidate, turn: &Turn, timing: &Timing) -> i32 {
        let doubt = self.backlog.clock.doubt();
        let wait = turn.pending.map_or(Wait::Unknown, |pending| self.habits.wait(&pending, timing.start, doubt));
        score::of_move(frame, Setting { turn, wait, side: self.habits.role_of(timing.side) }, self.habits)
    }

    /// The paths that reach `at`, through noise if need be: the last node of each, its score and its turn.
    fn ways_to(&self, at: usize) -> impl Iterator<Item = (Option<usize>, i32, Turn)> {
        let nodes = self.recent().filter(move |(_, node)| node.end() <= at).take(MOST_PREDECESSORS);
        nodes
            .map(|(index, node)| (Some(index), node.end(), node.score, node.turn))
            .chain([(None, 0, 0, self.habits.turn)])
            .filter(|(_, end, ..)| self.barrier.is_none_or(|barrier| *end > barrier))
            .map(move |(last, end, score, turn)| {
                let (noise, garbled) = self.noise_score(end, at);
                (last, score + noise, Turn { garbled: turn.garbled || garbled, ..turn })
            })
    }

    /// The score of bytes as noise, and whether any of it is garbage.
    fn noise_score(&self, from: usize, to: usize) -> (i32, bool) {
        let (mut total, mut garbled, mut start) = (0, false, from);
        for end in self.boundaries_in(from, to).iter().map(|(offset, _)| *offset).chain([to]) {
            let burst = &self.bytes[start..end];
            if burst.is_empty() || (start == 0 && self.adrift) {
                // Nothing, or already paid for.
            } else if are_stray(burst) {
                total += score::stray(self.habits);
            } else if !(burst.len() == 1 && end == self.bytes.len() && self.horizon != Horizon::End) {
                (total, garbled) = (total + score::GARBAGE, true);
            }
            start = end;
        }
        (total, garbled)
    }

    /// Settles what all the good readings agree on. Returns its last node, and how far noise is certain.
    fn weigh(&self) -> (Option<usize>, usize) {
        let endings = self.endings();
        let Some(&(best, top)) = endings.iter().max_by_key(|(_, score)| *score) else { return (None, 0) };
        if self.horizon == Horizon::End {
            return (best, self.bytes.len());
        }
        let rivals = || endings.iter().filter(|(_, score)| top - score < self.horizon.margin()).map(|(last, _)| *last);
        let mut agreed = rivals().fold(best, |agreed, rival| self.common_node(agreed, rival));
        let is_unready = |node: usize| {
            let tail = &self.bytes[self.nodes[node].end()..];
            self.nodes[node].frame.open || (self.horizon == Horizon::Flowing && tail.len() == 1 && is_glitch(tail[0]))
        };
        if let Some(node) = agreed.filter(|&node| is_unready(node)) {
            agreed = self.nodes[node].previous;
        }
        // Noise is certain up to the last silence before which no good reading has another frame.
        let settled = self.end_of(agreed);
        let starts = rivals().flat_map(|last| self.path(last)).map(|node| self.nodes[node].start);
        let contested = starts.filter(|&start| start >= settled).min().unwrap_or(self.bytes.len());
        let silences = self.boundaries.iter().filter(|(_, boundary)| *boundary == Boundary::Silence);
        (agreed, silences.map(|(offset, _)| *offset).rfind(|&offset| offset <= contested).unwrap_or(0))
    }

    /// Settles the front of a full window by the best reading, however slim its lead.
    fn force(&self) -> (Option<usize>, usize) {
        let limit = self.bytes.len() - LOOKAHEAD;
        let best = self.endings().into_iter().max_by_key(|(_, score)| *score).and_then(|(last, _)| last);
        let last = self.path(best).find(|&node| self.nodes[node].start < limit);
        let boundary = self.boundaries_in(limit / 2, limit + 1).last();
        (last, boundary.map_or(limit, |(offset, _)| *offset))
    }

    /// The last node and the score of each path through all the bytes.
    fn endings(&self) -> Vec<(Option<usize>, i32)> {
        // A request that the capture leaves unanswered is a little less likely than one that it answers.
        let ended = self.horizon == Horizon::End;
        let waiting = |turn: &Turn| i32::from(ended && turn.pending.is_some_and(|pending| !pending.one_way));
        self.ways_to(self.bytes.len()).map(|(last, score, turn)| (last, score - waiting(&turn))).collect()
    }

    fn stray_follows(&self, node: usize) -> bool {
        let end = self.nodes[node].end();
        let next = self.nodes[node..].iter().rfind(|next| next.previous == Some(node) && !next.frame.open);
        let until = next.map_or(self.bytes.len(), |next| next.start);
        let burst_end = self.boundaries_in(end - 1, until).first().map_or(until, |(offset, _)| *offset);
        let is_known = next.is_some() || burst_end < until || self.horizon != Horizon::Flowing;
        is_known && burst_end > end && are_stray(&self.bytes[end..burst_end])
    }

    /// The newest nodes first, as many as can overlap one frame in practice.
    fn recent(&self) -> impl Iterator<Item = (usize, &Node)> {
        self.nodes.iter().enumerate().rev().take(4 * MOST_PREDECESSORS)
    }

    /// From `last` back to the first node.
    fn path(&self, last: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(last, |&node| self.nodes[node].previous)
    }

    fn common_node(&self, mut one: Option<usize>, mut other: Option<usize>) -> Option<usize> {
        while one != other {
            let later = if one > other { &mut one } else { &mut other };
            *later = self.nodes[(*later)?].previous;
        }
        one
    }

    fn end_of(&self, node: Option<usize>) -> usize {
        node.map_or(0, |node| self.nodes[node].end())
    }

    /// The boundaries strictly between two offsets.
    fn boundaries_in(&self, from: usize, to: usize) -> &[(usize, Boundary)] {
        let later = &self.boundaries[self.boundaries.partition_point(|(offset, _)| *offset <= from)..];
        &later[..later.partition_point(|(offset, _)| *offset < to)]
    }

    fn silences_in(&self, from: usize, to: usize) -> usize {
        self.boundaries_in(from, to).iter().filter(|(_, boundary)| *boundary == Boundary::Silence).count()
    }
}
