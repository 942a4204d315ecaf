//! A recording played on a pseudo-terminal of our own. Nothing here can open a real port.

mod player;
mod requests;
mod responder;
mod script;
mod terminal;

use std::time::Duration;

pub use player::play;
pub use responder::Responder;
pub use script::Script;
pub use terminal::Terminal;

/// How much faster than the recording to play. Infinity leaves out every wait.
#[derive(Debug, Clone, Copy)]
pub struct Speed(pub f64);

impl Speed {
    fn scale(self, recorded: Duration) -> Duration {
        const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);
        Duration::try_from_secs_f64(recorded.as_secs_f64() / self.0).map_or(LONGEST, |wait| wait.min(LONGEST))
    }
}
