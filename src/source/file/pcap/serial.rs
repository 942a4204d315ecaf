//! Other sniffers' packets of serial bytes, put in an order in which they can be framed again.

use std::collections::VecDeque;
use std::time::Duration;

use crate::model::{Event, Read, Timestamp};
use crate::protocol::rtu;
use crate::source::file::evidence;

/// The rest of a frame is waited for this long.
const PATIENCE: Duration = Duration::from_millis(300);
const MOST_UNFINISHED: usize = 16;

#[derive(Default)]
pub struct Wires {
    /// Held until the next packet shows whether its stamp of zero is a time or the lack of one.
    first: Option<Read>,
    first_interface: Option<usize>,
    several: bool,
    /// With several interfaces, the beginning of a frame on one must not be parted from its end.
    unfinished: VecDeque<(usize, Read)>,
}

impl Wires {
    pub fn are_several(&self) -> bool {
        self.several
    }

    pub fn push(&mut self, interface: usize, mut read: Read, events: &mut VecDeque<Event>) {
        read.time = read.time.filter(|&time| time != Timestamp::default());
        let Some(first_interface) = self.first_interface else {
            self.first_interface = Some(interface);
            return if read.time.is_some() { self.pass(interface, read, events) } else { self.first = Some(read) };
        };
        self.several |= interface != first_interface;
        if let Some(first) = self.first.take() {
            self.pass(first_interface, Read { time: read.time.and(Some(Timestamp::default())), ..first }, events);
        }
        self.pass(interface, read, events);
    }

    fn pass(&mut self, interface: usize, mut read: Read, events: &mut VecDeque<Event>) {
        let now = read.time.unwrap_or_default();
        while self.unfinished.len() >= MOST_UNFINISHED
            || self.unfinished.front().is_some_and(|(_, held)| now.since(held.time.unwrap_or_default()) > PATIENCE)
        {
            events.extend(self.unfinished.pop_front().map(|(_, held)| Event::Read(held)));
        }
        let place = self.unfinished.iter().position(|(held_on, _)| *held_on == interface);
        if let Some((_, held)) = place.and_then(|place| self.unfinished.remove(place)) {
            let joined = [&held.bytes[..], &read.bytes].concat();
            if self.several && held.side == read.side && !is_whole(&read.bytes) {
                read.bytes = joined.into();
            } else {
                events.push_back(Event::Read(held));
            }
        }
        if read.bytes.len() > rtu::LONGEST || is_whole(&read.bytes) {
            events.push_back(Event::Read(read));
        } else {
            self.unfinished.push_back((interface, read));
        }
    }

    pub fn finish(&mut self, events: &mut VecDeque<Event>) {
        events.extend(self.first.take().map(Event::Read));
        events.extend(self.unfinished.drain(..).map(|(_, held)| Event::Read(held)));
    }
}

fn is_whole(bytes: &[u8]) -> bool {
    evidence::is_sealed(bytes) || evidence::ends_in_frame(bytes)
}
