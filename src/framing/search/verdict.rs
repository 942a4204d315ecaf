//! How much of the best reading is settled.

use super::lattice::{Lattice, Way};
use super::window::Window;
use super::{Decision, Horizon};
use crate::framing::backlog::Boundary;
use crate::framing::candidate::{Candidate, Form};
use crate::model::is_glitch;
use crate::protocol::Quirks;

/// What a full window leaves undecided: room for two of the longest frames.
const LOOKAHEAD: usize = 1100;
/// By how many bits a reading must lead to be taken: while bytes flow, and in a lull.
const FLOWING_MARGIN: i32 = 20;
const LULL_MARGIN: i32 = 5;

#[derive(Debug, Clone, Copy)]
pub struct Verdict {
    /// The last node that is settled.
    pub last: Option<usize>,
    /// Where the frame after it begins, or the bytes end, if that much is known.
    pub next_frame: Option<usize>,
    pub noise_until: usize,
}

impl Verdict {
    /// Settles what all the good readings agree on.
    pub fn agreed(window: &Window<'_>, lattice: &Lattice) -> Self {
        let length = window.bytes.len();
        let endings = endings(window, lattice);
        let Some(best) = endings.iter().max_by_key(|way| way.score) else {
            // Only the end of the capture may leave no path, and it settles every byte.
            return Self {
                last: None,
                next_frame: None,
                noise_until: if window.horizon == Horizon::End { length } else { 0 },
            };
        };
        let margin = match window.horizon {
            Horizon::End => return Self { last: best.last, next_frame: Some(length), noise_until: length },
            Horizon::Lull => LULL_MARGIN,
            // A line of text shows where it ends, so only its role can be in doubt.
            Horizon::Flowing if has_whole_line(lattice, best) => LULL_MARGIN,
            Horizon::Flowing => FLOWING_MARGIN,
        };
        // What an unfinished frame may yet earn can keep a reading alive, but cannot rule another out.
        let earned = |way: &Way| way.score - way.last.map_or(0, |node| lattice.nodes[node].credit);
        let lead = endings.iter().map(earned).max().unwrap_or(best.score);
        let is_good = |way: &&Way| lead - way.score < margin;
        let last = last_shared(window, lattice, best, endings.iter().filter(is_good));
        let settled = lattice.end_of(last);
        let is_alive = |way: &&Way| is_good(way) || way.last.is_some_and(|node| lattice.nodes[node].frame.open);
        let noise_until = certain_noise(window, lattice, settled, endings.iter().filter(is_alive));
        let following =
            lattice.path(best.last).map(|node| &lattice.nodes[node]).take_while(|node| node.start >= settled);
        let begun = following.filter(|node| !node.frame.open || window.horizon == Horizon::Flowing).last();
        Self { last, next_frame: Some(begun.map_or(length, |node| node.start)), noise_until }
    }

    /// Settles the front of a full window by the best reading, however slim its lead.
    pub fn forced(window: &Window<'_>, lattice: &Lattice) -> Self {
        let limit = window.bytes.len() - LOOKAHEAD;
        let best = endings(window, lattice).into_iter().max_by_key(|way| way.score).and_then(|way| way.last);
        let starts = lattice.path(best).map(|node| lattice.nodes[node].start);
        Self {
            last: lattice.path(best).find(|&node| lattice.nodes[node].start < limit),
            next_frame: starts.take_while(|&start| start >= limit).last(),
            noise_until: window.boundaries_in(limit / 2, limit + 1).last().map_or(limit, |(offset, _)| *offset),
        }
    }

    pub fn write(self, window: &Window<'_>, lattice: &Lattice, decision: &mut Decision) {
        let mut next_frame = self.next_frame;
        decision.frames.clear();
        for node in lattice.path(self.last).map(|node| &lattice.nodes[node]) {
            let mut frame = node.frame;
            frame
                .quirks
                .set(Quirks::STRAY_BYTES, next_frame.is_some_and(|next| window.has_strays_at(node.end(), next)));
            decision.frames.push((node.start, frame));
            next_frame = Some(node.start);
        }
        decision.frames.reverse();
        decision.length = lattice.end_of(self.last).max(self.noise_until);
    }
}

fn has_whole_line(lattice: &Lattice, way: &Way) -> bool {
    lattice
        .path(way.last)
        .any(|node| matches!(lattice.nodes[node].frame, Candidate { form: Form::Checked(_), open: false, .. }))
}

/// The last finished frame that `best` shares with all its `rivals`.
fn last_shared<'a>(
    window: &Window<'_>,
    lattice: &Lattice,
    best: &Way,
    rivals: impl Iterator<Item = &'a Way>,
) -> Option<usize> {
    let firm = |last: Option<usize>| match last.map(|node| &lattice.nodes[node]) {
        Some(node) if node.frame.open => node.firm,
        _ => last,
    };
    let last = rivals.fold(best.last, |agreed, rival| lattice.common(agreed, firm(rival.last)));
    let node = &lattice.nodes[last?];
    // The next bytes will show whether a glitch after the frame is a stray byte.
    let ends_in_doubt =
        window.horizon == Horizon::Flowing && matches!(window.bytes[node.end()..], [next] if is_glitch(next));
    if ends_in_doubt { node.previous } else { last }
}

/// Noise is certain up to the last silence before which no reading that is `alive` has another frame.
fn certain_noise<'a>(
    window: &Window<'_>,
    lattice: &Lattice,
    settled: usize,
    alive: impl Iterator<Item = &'a Way>,
) -> usize {
    let starts = alive.flat_map(|way| lattice.path(way.last)).map(|node| lattice.nodes[node].start);
    let contested = starts.filter(|&start| start >= settled).min().unwrap_or(window.bytes.len());
    let silences = window.boundaries.iter().filter(|(_, boundary)| *boundary == Boundary::Silence);
    silences.map(|(offset, _)| *offset).rfind(|&offset| offset <= contested).unwrap_or(0)
}

/// The paths through all the bytes.
fn endings(window: &Window<'_>, lattice: &Lattice) -> Vec<Way> {
    let ways = lattice.ways(window.bytes.len(), window);
    ways.map(|way| {
        // A request that the capture leaves unanswered is a little less likely than one that it answers.
        let waiting = window.horizon == Horizon::End && way.turn.pending.is_some_and(|pending| !pending.one_way);
        Way { score: way.score - i32::from(waiting), ..way }
    })
    .collect()
}
