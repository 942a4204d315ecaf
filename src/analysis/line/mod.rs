//! What is known of the line that more than one rule needs.

mod damage;
mod incident;
mod polls;
mod readings;
mod reception;
mod turns;

pub use damage::{Damage, UnitDamage};
pub use incident::Incident;
pub use polls::{Poll, Polls};
pub use readings::{Readings, Track, Verdict};
pub use reception::Reception;
pub use turns::Turns;

use super::Statistics;

#[derive(Debug, Default)]
pub struct Line {
    pub statistics: Statistics,
    pub reception: Reception,
    pub turns: Turns,
    pub damage: Damage,
    pub polls: Polls,
    pub readings: Readings,
}
