//! What has been heard and not yet analysed. Listeners add to it and never wait for room.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::clock::CaptureClock;
use crate::model::{Event, Notice, NoticeKind, Timestamp};

/// Bytes of memory: twenty seconds of a saturated 3 Mbaud line.
pub const CAPACITY: usize = 10 << 20;
/// What an event costs beyond its bytes: its place in a queue that doubles, and an allocation.
const OVERHEAD: usize = 2 * size_of::<Event>() + 32;

const BUSY_TICK: Duration = Duration::from_millis(8);
const IDLE_TICK: Duration = Duration::from_millis(80);
const IDLE_AFTER: Duration = Duration::from_secs(2);

pub struct Backlog {
    pub clock: CaptureClock,
    capacity: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    events: VecDeque<Event>,
    cost: usize,
    /// Bytes for which there was no room, and when the first of them came.
    lost: Option<(u64, Timestamp)>,
    /// No event is stamped before one that is already in the queue or through it.
    latest: Timestamp,
    last_read: Timestamp,
    listeners: usize,
}

impl Backlog {
    pub fn new(capacity: usize, listeners: usize) -> Self {
        let state = Mutex::new(State { listeners, ..State::default() });
        Self { clock: CaptureClock::start(), capacity, state, changed: Condvar::new() }
    }

    pub fn push(&self, mut event: Event) {
        let mut state = self.lock();
        if let Event::Read(read) = &mut event {
            let time = state.in_order(read.time.unwrap_or_default());
            (read.time, state.last_read) = (Some(time), time);
            // Half must clear before the loss ends, or a slow consumer would get only splinters.
            let room = if state.lost.is_some() { self.capacity / 2 } else { self.capacity };
            if state.cost >= room {
                state.lost.get_or_insert((0, time)).0 += read.bytes.len() as u64;
                return;
            }
        } else if state.cost >= 2 * self.capacity {
            return;
        }
        state.report_loss();
        if let Event::Notice(notice) = &mut event {
            notice.time = Some(state.in_order(self.clock.now()));
        }
        state.append(event);
        drop(state);
        self.changed.notify_one();
    }

    pub fn notice(&self, kind: NoticeKind) {
        self.push(Event::Notice(Notice { time: None, kind }));
    }

    pub fn listener_ended(&self) {
        self.lock().listeners -= 1;
        self.changed.notify_one();
    }

    /// The next event, or a tick if none comes soon. `None` once the listeners have ended and all is taken.
    pub fn pop(&self) -> Option<Event> {
        let mut state = self.lock();
        if state.events.is_empty() {
            state.report_loss();
        }
        let wait = if state.latest.since(state.last_read) < IDLE_AFTER { BUSY_TICK } else { IDLE_TICK };
        let empty = |state: &mut State| state.events.is_empty() && state.listeners > 0;
        let (mut state, _) =
            self.changed.wait_timeout_while(state, wait, empty).unwrap_or_else(PoisonError::into_inner);
        match state.events.pop_front() {
            Some(event) => {
                state.cost -= cost(&event);
                Some(event)
            }
            None => (state.listeners > 0).then(|| Event::Tick(state.in_order(self.clock.now()))),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn in_order(&mut self, time: Timestamp) -> Timestamp {
        self.latest = self.latest.max(time);
        self.latest
    }

    fn append(&mut self, event: Event) {
        self.cost += cost(&event);
        self.events.push_back(event);
    }

    fn report_loss(&mut self) {
        if let Some((bytes, time)) = self.lost.take() {
            let kind = NoticeKind::Loss { bytes: Some(bytes), cause: "the analysis fell behind the line".into() };
            self.append(Event::Notice(Notice { time: Some(time), kind }));
        }
    }
}

fn cost(event: &Event) -> usize {
    match event {
        Event::Read(read) => OVERHEAD + read.bytes.len() + size_of_val(&read.damaged[..]),
        _ => 2 * OVERHEAD,
    }
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;
    use crate::model::Read;

    fn read(nanos: i64, length: usize) -> Event {
        Event::Read(Read::new(Some(Timestamp::from_nanos(nanos)), vec![0; length]))
    }

    #[test]
    fn what_finds_no_room_is_counted_in_its_place() {
        let backlog = Backlog::new(3 * (OVERHEAD + 1000), 1);
        (1..=5).for_each(|nanos| backlog.push(read(nanos, 1000)));
        assert_eq!([backlog.pop(), backlog.pop()], [Some(read(1, 1000)), Some(read(2, 1000))]);
        backlog.push(read(6, 7));
        backlog.listener_ended();
        let rest: Vec<_> = iter::from_fn(|| backlog.pop()).collect();
        let [third, Event::Notice(loss), last] = &rest[..] else { panic!("{rest:?}") };
        assert_eq!([third, last], [&read(3, 1000), &read(6, 7)]);
        assert!(matches!(loss.kind, NoticeKind::Loss { bytes: Some(2000), .. }));
        assert_eq!(loss.time, Some(Timestamp::from_nanos(4)));
    }

    #[test]
    fn a_loss_at_the_very_end_is_reported() {
        let backlog = Backlog::new(1, 1);
        (1..=2).for_each(|nanos| backlog.push(read(nanos, 9)));
        backlog.listener_ended();
        let last = iter::from_fn(|| backlog.pop()).last();
        assert!(matches!(last, Some(Event::Notice(Notice { kind: NoticeKind::Loss { bytes: Some(9), .. }, .. }))));
    }

    #[test]
    fn no_read_is_stamped_before_a_tick() {
        let backlog = Backlog::new(CAPACITY, 1);
        let Some(Event::Tick(tick)) = backlog.pop() else { panic!("no tick") };
        backlog.push(read(1, 1));
        assert_eq!(backlog.pop().unwrap().time(), Some(tick));
    }
}
