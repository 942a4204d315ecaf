//! Cutting runs of registers into values: the cheapest tiling, and how sure each tile is.
//!
//! A device tends to keep to one word order and a few types. So each order is tried for the whole
//! device, and under each the types' shares are estimated afresh from the tilings that they give.

use std::ops::Range;

use super::cost::cost;
use super::history::History;
use super::layout::{Kind, Layout};
use crate::drafting::Order;

/// Each with the bits that it costs a device to use it.
const ORDERS: [(Order, f64); 4] = [(Order::Abcd, 0.0), (Order::Cdab, 1.0), (Order::Badc, 5.0), (Order::Dcba, 4.0)];
/// For a value in another order than its device's.
const ODD_ORDER: f64 = 9.0;
/// For a value that some request cuts in two.
const CUT: f64 = 10.0;
/// A layout that costs this much more than single words is not worth remembering.
const HOPELESS: f64 = 16.0;
const LONGEST_TEXT: usize = 32;

/// Each type with its size in words, and its share of values before any have been seen.
const TYPES: [(Kind, usize, f64); 13] = [
    (Kind::Unsigned, 1, 0.36),
    (Kind::Signed, 1, 0.08),
    (Kind::Unsigned, 2, 0.19),
    (Kind::Signed, 2, 0.06),
    (Kind::SignMagnitude, 2, 0.01),
    (Kind::Float, 2, 0.25),
    (Kind::Epoch, 2, 0.01),
    (Kind::Unsigned, 4, 0.01),
    (Kind::Signed, 4, 0.003),
    (Kind::Float, 4, 0.01),
    (Kind::Clock, 3, 0.005),
    (Kind::BcdClock, 3, 0.002),
    (Kind::Text, 0, 0.01),
];
/// Those shares weigh as much as this many values seen.
const PRIOR_WEIGHT: f64 = 6.0;
const ROUNDS: usize = 4;

/// Words of one block that no other run has.
pub struct Run<'a> {
    pub history: &'a History,
    pub words: Range<usize>,
    /// Offsets at which some request begins or ends.
    pub edges: Vec<usize>,
    /// Each address holds 32 bits.
    pub is_wide: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Guess {
    /// In its block's words.
    pub offset: usize,
    pub layout: Layout,
    /// From 0 to 1, by this model.
    pub confidence: f64,
    /// The next best layout for its first word.
    pub rival: Option<Layout>,
}

#[derive(Debug, Clone, Copy)]
struct Tile {
    /// From the start of its run.
    at: u16,
    size: u8,
    /// Its index in [`TYPES`].
    kind: u8,
    /// `None` where every order reads the same.
    order: Option<Order>,
    cost: f32,
}

impl Tile {
    fn words(self) -> Range<usize> {
        self.at.into()..usize::from(self.at) + usize::from(self.size)
    }

    fn layout(self, habit: Order) -> Layout {
        let layout = Layout { kind: TYPES[usize::from(self.kind)].0, size: self.size.into(), order: Order::Abcd };
        if layout.has_order() { Layout { order: self.order.unwrap_or(habit), ..layout } } else { layout }
    }
}

/// What a device is taken to prefer.
#[derive(Clone, Copy)]
struct Habits {
    order: Order,
    shares: [f64; TYPES.len()],
}

impl Habits {
    fn cost(&self, tile: Tile) -> f64 {
        let is_odd = tile.order.is_some_and(|order| order != self.order);
        f64::from(tile.cost) - self.shares[usize::from(tile.kind)].log2() + if is_odd { ODD_ORDER } else { 0.0 }
    }
}

/// The values of each run, in order.
pub fn infer(runs: &[Run<'_>]) -> Vec<Vec<Guess>> {
    let tilings: Vec<Vec<Tile>> = runs.iter().map(tiles).collect();
    let theories = ORDERS.map(|(order, prior)| {
        let (habits, bits) = estimate(order, &tilings);
        (habits, bits + prior)
    });
    let total = theories.iter().map(|&(_, bits)| bits).fold(f64::INFINITY, either);
    let (best, _) =
        theories.into_iter().fold(theories[0], |best, theory| if theory.1 < best.1 { theory } else { best });

    let guesses = |(run, tiles): (&Run<'_>, &Vec<Tile>)| {
        let mut chances = vec![0.0; tiles.len()];
        for (habits, bits) in &theories {
            weigh(tiles, habits, |index, chance| chances[index] += chance * (total - bits).exp2());
        }
        let guess = |index: usize| {
            let tile = tiles[index];
            let near = index.saturating_sub(128)..tiles.len().min(index + 128);
            let rivals = near.filter(|&other| other != index && tiles[other].words().contains(&tile.at.into()));
            let rival = rivals.max_by(|&one, &other| chances[one].total_cmp(&chances[other]));
            Guess {
                offset: run.words.start + usize::from(tile.at),
                layout: tile.layout(best.order),
                confidence: chances[index],
                rival: rival.map(|rival| tiles[rival].layout(best.order)),
            }
        };
        cheapest(tiles, &best).into_iter().map(guess).collect()
    };
    runs.iter().zip(&tilings).map(guesses).collect()
}

/// Every layout that could lie somewhere in `run`, by where it begins.
fn tiles(run: &Run<'_>) -> Vec<Tile> {
    let samples = &run.history.samples;
    let plain = Layout { kind: Kind::Unsigned, size: 1, order: Order::Abcd };
    let single: Vec<f64> = run.words.clone().map(|offset| cost(samples, offset, plain).unwrap_or(0.0)).collect();
    let mut tiles = Vec::new();
    for (at, offset) in run.words.clone().enumerate().step_by(if run.is_wide { 2 } else { 1 }) {
        for (index, &(kind, size, _)) in TYPES.iter().enumerate() {
            let sizes = if kind == Kind::Text { 2..=LONGEST_TEXT } else { size..=size };
            for size in sizes.filter(|&size| offset + size <= run.words.end && (!run.is_wide || size == 2)) {
                let layout = Layout { kind, size, order: Order::Abcd };
                let is_blank =
                    samples.iter().all(|sample| sample.words[offset..offset + size].iter().all(|&word| word == 0));
                let orders = if layout.has_order() && !is_blank { &ORDERS[..] } else { &ORDERS[..1] };
                let is_cut = run.edges.iter().any(|&edge| offset < edge && edge < offset + size);
                for &(order, _) in orders {
                    let bits = cost(samples, offset, Layout { order, ..layout });
                    let is_hopeful =
                        |bits: &f64| run.is_wide || *bits < single[at..at + size].iter().sum::<f64>() + HOPELESS;
                    tiles.extend(bits.filter(is_hopeful).map(|bits| Tile {
                        at: at as u16,
                        size: size as u8,
                        kind: index as u8,
                        order: (orders.len() > 1).then_some(order),
                        cost: (bits + if is_cut { CUT } else { 0.0 }) as f32,
                    }));
                }
            }
        }
    }
    tiles
}

/// The habits that best explain the device under `order`, and the bits that it then costs.
fn estimate(order: Order, tilings: &[Vec<Tile>]) -> (Habits, f64) {
    let (mut habits, mut bits) = (Habits { order, shares: TYPES.map(|(.., share)| share) }, 0.0);
    for round in 1..=ROUNDS {
        let mut counts = TYPES.map(|(.., share)| share * PRIOR_WEIGHT);
        let count =
            |tiles: &Vec<Tile>| weigh(tiles, &habits, |index, chance| counts[usize::from(tiles[index].kind)] += chance);
        bits = tilings.iter().map(count).sum();
        if round < ROUNDS {
            habits.shares = counts.map(|count| count / counts.iter().sum::<f64>());
        }
    }
    (habits, bits)
}

/// The cost of either of two things that cost so much each.
fn either(one: f64, other: f64) -> f64 {
    let least = one.min(other);
    if least.is_finite() { least - ((least - one).exp2() + (least - other).exp2()).log2() } else { least }
}

fn length(tiles: &[Tile]) -> usize {
    tiles.iter().map(|tile| tile.words().end).max().unwrap_or(0)
}

/// Tells each tile's chance over all tilings, and returns the cost of them all together.
fn weigh(tiles: &[Tile], habits: &Habits, mut tell: impl FnMut(usize, f64)) -> f64 {
    let length = length(tiles);
    let (mut before, mut after) = (vec![f64::INFINITY; length + 1], vec![f64::INFINITY; length + 1]);
    (before[0], after[length]) = (0.0, 0.0);
    for &tile in tiles {
        let Range { start, end } = tile.words();
        before[end] = either(before[end], before[start] + habits.cost(tile));
    }
    for (index, &tile) in tiles.iter().enumerate().rev() {
        let Range { start, end } = tile.words();
        let onward = habits.cost(tile) + after[end];
        after[start] = either(after[start], onward);
        tell(index, (before[length] - before[start] - onward).exp2());
    }
    before[length]
}

/// The indexes of the tiles that cover the run at least cost.
fn cheapest(tiles: &[Tile], habits: &Habits) -> Vec<usize> {
    // From each word on: the least cost, and the tile to begin with.
    let mut best = vec![(f64::INFINITY, None); length(tiles)];
    best.push((0.0, None));
    for (index, &tile) in tiles.iter().enumerate().rev() {
        let Range { start, end } = tile.words();
        let cost = habits.cost(tile) + best[end].0;
        if cost <= best[start].0 {
            best[start] = (cost, Some(index));
        }
    }
    std::iter::successors(best[0].1, |&index| best[tiles[index].words().end].1).collect()
}
