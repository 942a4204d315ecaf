//! A simulation played as a live port would give it: on time, and with ticks between the reads.

use std::iter::Peekable;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::Simulation;
use crate::model::{Event, Timestamp};
use crate::source::Source;

const BUSY_TICK: Duration = Duration::from_millis(10);
const QUIET_TICK: Duration = Duration::from_millis(100);
/// How long after a read the line counts as quiet.
const QUIET_AFTER: Duration = Duration::from_secs(2);

pub struct Paced {
    events: Peekable<Simulation>,
    speed: f64,
    start: Timestamp,
    began: Option<Instant>,
    now: Timestamp,
    last_read: Timestamp,
}

impl Paced {
    /// `speed` is simulated seconds for each real one. At infinity it ticks but never sleeps.
    pub fn new(simulation: Simulation, speed: f64) -> Self {
        let start = simulation.start();
        Self { events: simulation.peekable(), speed, start, began: None, now: start, last_read: start }
    }

    fn sleep_until(&mut self, time: Timestamp) {
        let due = Duration::try_from_secs_f64(time.since(self.start).as_secs_f64() / self.speed).unwrap_or_default();
        std::thread::sleep(due.saturating_sub(self.began.get_or_insert_with(Instant::now).elapsed()));
        self.now = time;
    }
}

impl Source for Paced {
    fn next_event(&mut self) -> Result<Option<Event>> {
        let Some(due) = self.events.peek().and_then(Event::time) else { return Ok(self.events.next()) };
        let tick = self.now + if self.now.since(self.last_read) < QUIET_AFTER { BUSY_TICK } else { QUIET_TICK };
        self.sleep_until(due.min(tick));
        if tick < due {
            return Ok(Some(Event::Tick(tick)));
        }
        if matches!(self.events.peek(), Some(Event::Read(_))) {
            self.last_read = due;
        }
        Ok(self.events.next())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulator::{Adapter, TrafficKind};

    #[test]
    fn pacing_adds_ticks_and_takes_the_time_but_changes_no_read() {
        let simulation = || Simulation::new(TrafficKind::Mixed.scenario(1), Adapter::Ftdi).frames(100);
        let (mut paced, began) = (Paced::new(simulation(), 100.0), Instant::now());
        let mut events: Vec<Event> = std::iter::from_fn(|| paced.next_event().unwrap()).collect();
        let times: Vec<Timestamp> = events.iter().filter_map(Event::time).collect();
        assert!(times.windows(2).all(|pair| pair[0] <= pair[1] && pair[1].since(pair[0]) <= BUSY_TICK));
        assert!(began.elapsed() >= times[times.len() - 1].since(times[0]) / 100);
        events.retain(|event| !matches!(event, Event::Tick(_)));
        assert_eq!(events, simulation().filter(|event| !matches!(event, Event::Tick(_))).collect::<Vec<_>>());
    }
}
