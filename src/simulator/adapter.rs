//! How adapters hand characters to a program: late, split and merged. Models, not measurements.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use super::uart::Character;
use super::wire::{draw, millis};
use crate::model::{Clock, Event, LineSettings, Read, Timestamp};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Adapter {
    /// A logic analyser: every byte with its exact time
    Analyser,
    /// A 16550 UART: at 8 bytes, or after 4 idle characters
    Uart,
    /// A CH340 on USB: at 32 bytes, or after 3 idle characters; reports no line errors
    Ch340,
    /// An FTDI chip on USB: at 62 bytes, or every 16 ms
    Ftdi,
    /// An FTDI chip in low-latency mode: every millisecond
    FtdiLowLatency,
    /// An FTDI chip on a loaded computer, which reads up to 60 ms late
    BusyHost,
    /// A raw dump: the bytes alone
    Untimed,
}

impl Adapter {
    #[cfg(any(test, feature = "internals"))]
    pub const ALL: [Self; 7] =
        [Self::Analyser, Self::Uart, Self::Ch340, Self::Ftdi, Self::FtdiLowLatency, Self::BusyHost, Self::Untimed];

    pub(super) fn clock(self) -> Clock {
        if self == Self::Analyser { Clock::Exact } else { Clock::Adapter }
    }

    /// The size of its buffer, and what else empties that.
    fn buffer(self, character: Duration) -> (usize, Flush) {
        match self {
            Self::Analyser => (1, Flush::Never),
            Self::Uart => (8, Flush::Idle(character * 4)),
            Self::Ch340 => (32, Flush::Idle(character * 3)),
            Self::Ftdi | Self::BusyHost => (62, Flush::Timer(Duration::from_millis(16))),
            Self::FtdiLowLatency => (62, Flush::Timer(Duration::from_millis(1))),
            Self::Untimed => (4096, Flush::Never),
        }
    }

    /// From a packet's leaving the buffer to the return of the program's read.
    fn host_delay(self, rng: &mut Rng) -> Duration {
        let micros = |range: Range<u64>| Duration::from_micros(range.start)..Duration::from_micros(range.end);
        let range = match self {
            Self::Analyser | Self::Untimed => return Duration::ZERO,
            Self::Uart => micros(20..150),
            Self::Ch340 | Self::Ftdi | Self::FtdiLowLatency => micros(100..1000),
            Self::BusyHost if rng.u8(..25) == 0 => millis(10, 60),
            Self::BusyHost => micros(200..6000),
        };
        draw(rng, &range)
    }
}

#[derive(Debug, Clone, Copy)]
enum Flush {
    Never,
    /// The line has been quiet for this long.
    Idle(Duration),
    /// This long has passed since the last packet, full or empty.
    Timer(Duration),
}

/// An adapter at work.
#[derive(Debug)]
pub(super) struct Delivery {
    adapter: Adapter,
    rng: Rng,
    capacity: usize,
    flush: Flush,
    buffer: Vec<u8>,
    damaged: Vec<u32>,
    /// When the buffer will empty by itself.
    due: Option<Timestamp>,
    last_packet: Timestamp,
    /// The read that has not returned yet. Packets that come meanwhile join it.
    returning: Option<(Timestamp, Read)>,
    pub events: VecDeque<Event>,
}

impl Delivery {
    pub fn new(adapter: Adapter, settings: LineSettings, start: Timestamp, rng: Rng) -> Self {
        let (capacity, flush) = adapter.buffer(settings.char_time());
        Self {
            adapter,
            rng,
            capacity,
            flush,
            buffer: Vec::new(),
            damaged: Vec::new(),
            due: None,
            last_packet: start,
            returning: None,
            events: VecDeque::new(),
        }
    }

    pub fn push(&mut self, character: Character) {
        let now = character.end;
        self.expire(now);
        match self.flush {
            Flush::Idle(quiet) => self.due = Some(now + quiet),
            Flush::Timer(period) if self.due.is_none() => {
                let phase = now.since(self.last_packet).as_nanos() % period.as_nanos();
                self.due = Some(now + period - Duration::from_nanos(phase as u64));
            }
            _ => {}
        }
        if character.damaged {
            self.damaged.push(self.buffer.len() as u32);
        }
        self.buffer.push(character.byte);
        if self.buffer.len() == self.capacity {
            self.send_packet(now);
        }
    }

    /// Delivers the reads that return by `now`. No character may end earlier afterwards.
    pub fn advance(&mut self, now: Timestamp) {
        self.expire(now);
        self.return_read(now);
    }

    /// Delivers all that is held.
    pub fn finish(&mut self) {
        if !self.buffer.is_empty() {
            self.send_packet(self.due.unwrap_or(self.last_packet));
        }
        self.return_read(Timestamp::from_nanos(i64::MAX));
    }

    fn expire(&mut self, now: Timestamp) {
        if let Some(due) = self.due.filter(|&due| due <= now) {
            self.send_packet(due);
        }
    }

    fn return_read(&mut self, now: Timestamp) {
        if let Some((_, read)) = self.returning.take_if(|(returns, _)| *returns <= now) {
            self.events.push_back(Event::Read(read));
        }
    }

    fn send_packet(&mut self, now: Timestamp) {
        self.return_read(now);
        let (_, read) = self.returning.get_or_insert_with(|| {
            let returns = now + self.adapter.host_delay(&mut self.rng);
            (returns, Read::new((self.adapter != Adapter::Untimed).then_some(returns), Vec::new()))
        });
        let offset = read.bytes.len() as u32;
        match (self.adapter, self.flush) {
            (Adapter::Analyser | Adapter::Uart, _) => read.damaged.extend(self.damaged.iter().map(|at| offset + at)),
            // An FTDI chip has one status for the whole packet.
            (_, Flush::Timer(_)) if !self.damaged.is_empty() => {
                read.damaged.extend(offset..offset + self.buffer.len() as u32);
            }
            _ => {}
        }
        read.bytes.extend(self.buffer.drain(..));
        self.damaged.clear();
        (self.due, self.last_packet) = (None, now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::CharFormat;
    use crate::simulator::Wire;

    fn reads(adapter: Adapter, baud: u32, length: usize) -> Vec<Read> {
        let mut wire = Wire::new(1, LineSettings::new(baud, CharFormat::E81));
        wire.noise(vec![0x55; length]).mark_damaged(1);
        let read = |event| if let Event::Read(read) = event { Some(read) } else { None };
        wire.events(adapter).into_iter().filter_map(read).collect()
    }

    #[test]
    fn each_adapter_cuts_a_burst_in_its_own_way() {
        let sizes = |adapter, baud, length| -> Vec<usize> {
            reads(adapter, baud, length).iter().map(|read| read.bytes.len()).collect()
        };
        assert_eq!(sizes(Adapter::Analyser, 9600, 3), [1, 1, 1]);
        assert_eq!(sizes(Adapter::Uart, 9600, 20), [8, 8, 4]);
        assert_eq!(sizes(Adapter::Ch340, 9600, 40), [32, 8]);
        assert_eq!(sizes(Adapter::Ftdi, 9600, 40), [13, 14, 13]);
        assert_eq!(sizes(Adapter::Ftdi, 115_200, 130), [62, 62, 6]);
        assert_eq!(sizes(Adapter::Untimed, 9600, 5000), [4096, 904]);
    }

    #[test]
    fn line_errors_are_reported_as_each_driver_does() {
        let marks = |adapter| reads(adapter, 9600, 4).remove(0).damaged;
        assert_eq!(marks(Adapter::Uart), [1]);
        assert_eq!(marks(Adapter::Ftdi), [0, 1, 2, 3]);
        assert!(marks(Adapter::Ch340).is_empty());
    }
}
