//! At the right rate but the wrong format or polarity, a receiver misplaces bits and loses only a few.
//!
//! So a hypothesis can be proved: search for a poll that would have been heard as these very bytes,
//! filling in the lost bits, and let its checksum decide.

use std::collections::HashMap;

use super::Sample;
use crate::model::{CharFormat, Parity};
use crate::protocol::{crc, rtu};

/// How much of a sample is searched.
const MOST_BYTES: usize = 1536;
/// No poll is heard as more bytes than this.
const WINDOW: usize = 18;
/// The bits tried at one place before it is given up.
const MOST_STEPS: u32 = 20_000;
/// One poll is due in this many bytes even where every reply is as long as can be.
const BYTES_PER_POLL: usize = 320;

const RTU_FORMATS: [CharFormat; 4] =
    [CharFormat::N81, CharFormat::E81, CharFormat::new(8, Parity::Odd, 1), CharFormat::new(8, Parity::None, 2)];
const ASCII_FORMATS: [CharFormat; 4] = [
    CharFormat::new(7, Parity::Even, 1),
    CharFormat::new(7, Parity::Odd, 1),
    CharFormat::new(7, Parity::None, 2),
    CharFormat::N81,
];

/// How the line really sends, with the proof.
#[derive(Debug, Clone, PartialEq)]
pub struct Recovered {
    pub format: CharFormat,
    /// A and B are swapped.
    pub inverted: bool,
    /// How many polls with a right checksum were recovered.
    pub polls: usize,
}

#[derive(Debug, Clone, Copy)]
struct Hypothesis {
    sent: CharFormat,
    ascii: bool,
    inverted: bool,
    heard: CharFormat,
    /// The receiver takes a low stop bit for the next start bit, as a 16550 does. Others wait for an edge.
    eager: bool,
}

pub fn test(sample: &Sample, heard: CharFormat) -> Option<Recovered> {
    let bytes = &sample.bytes()[..sample.bytes().len().min(MOST_BYTES)];
    let mut windows: HashMap<&[u8], usize> = HashMap::new();
    for start in 0..bytes.len() {
        *windows.entry(&bytes[start..bytes.len().min(start + WINDOW)]).or_default() += 1;
    }
    let senders = RTU_FORMATS.map(|sent| (sent, false)).into_iter().chain(ASCII_FORMATS.map(|sent| (sent, true)));
    let mut best: Option<Recovered> = None;
    for (sent, ascii) in senders {
        for (inverted, eager) in [(false, false), (false, true), (true, false), (true, true)] {
            let hypothesis = Hypothesis { sent, ascii, inverted, heard, eager };
            let polls = windows.iter().filter(|(window, _)| hypothesis.explains(window)).map(|(_, count)| count).sum();
            if polls > best.as_ref().map_or(1, |best| best.polls) {
                best = Some(Recovered { format: sent, inverted, polls });
            }
        }
    }
    // A chance match can repeat with the polling, but true ones make up a fair part of the bursts.
    let bursts = sample.bursts().scan(0, |end, burst| Some(std::mem::replace(end, *end + burst.len())));
    let due = (bytes.len() / BYTES_PER_POLL).max(bursts.take_while(|start| *start < bytes.len()).count() / 8);
    best.filter(|best| best.polls >= due && (best.inverted || best.format != heard))
}

impl Hypothesis {
    /// Whether some poll would be heard as the beginning of `heard`.
    fn explains(self, heard: &[u8]) -> bool {
        let idle = Receiver { taken: 0, phase: Phase::Waiting { high: !self.inverted } };
        Search { hypothesis: self, heard, poll: Vec::new(), steps: 0 }.next_character(idle)
    }
}

#[derive(Debug, Clone, Copy)]
struct Receiver {
    /// How many of the heard bytes are complete.
    taken: usize,
    phase: Phase,
}

#[derive(Debug, Clone, Copy)]
enum Phase {
    /// For a falling edge, with the line at this level.
    Waiting { high: bool },
    /// This many bits after the start bit.
    Sampling(u8),
}

struct Search<'a> {
    hypothesis: Hypothesis,
    heard: &'a [u8],
    poll: Vec<u8>,
    steps: u32,
}

impl Search<'_> {
    fn next_character(&mut self, receiver: Receiver) -> bool {
        let length = if self.hypothesis.ascii { ASCII_POLL } else { RTU_POLL };
        self.poll.len() == length || self.send(receiver, false).is_some_and(|receiver| self.next_bit(receiver, 0, 0))
    }

    fn next_bit(&mut self, receiver: Receiver, byte: u8, bit: u8) -> bool {
        if bit == self.hypothesis.sent.data_bits {
            return self.end_character(receiver, byte);
        }
        self.steps += 1;
        self.steps < MOST_STEPS
            && [false, true].into_iter().any(|high| {
                self.send(receiver, high).is_some_and(|next| self.next_bit(next, byte | u8::from(high) << bit, bit + 1))
            })
    }

    fn end_character(&mut self, receiver: Receiver, byte: u8) -> bool {
        let Hypothesis { sent, ascii, .. } = self.hypothesis;
        let parity =
            (sent.parity != Parity::None).then(|| (byte.count_ones() % 2 == 1) != (sent.parity == Parity::Odd));
        let mut tail = parity.into_iter().chain((0..sent.stop_bits).map(|_| true));
        self.poll.push(byte);
        let found = if ascii { begins_ascii_poll(&self.poll) } else { begins_rtu_poll(&self.poll) }
            && tail.try_fold(receiver, |at, high| self.send(at, high)).is_some_and(|at| self.next_character(at));
        self.poll.pop();
        found
    }

    /// The receiver after one more bit, or `None` if it would then have heard something else.
    fn send(&self, Receiver { taken, phase }: Receiver, high: bool) -> Option<Receiver> {
        let Hypothesis { heard: format, inverted, eager, .. } = self.hypothesis;
        let high = high != inverted;
        let phase = match phase {
            Phase::Waiting { high: true } if !high => Phase::Sampling(0),
            Phase::Waiting { .. } => Phase::Waiting { high },
            Phase::Sampling(bit) if bit < format.data_bits => {
                ((self.heard.get(taken)? >> bit & 1 == 1) == high).then_some(Phase::Sampling(bit + 1))?
            }
            Phase::Sampling(bit) if bit == format.data_bits && format.parity != Parity::None => {
                Phase::Sampling(bit + 1)
            }
            Phase::Sampling(_) => {
                // After a break, every receiver waits for the line to rise.
                let restarts = eager && !high && self.heard[taken] != 0;
                let phase = if restarts { Phase::Sampling(0) } else { Phase::Waiting { high } };
                return Some(Receiver { taken: taken + 1, phase });
            }
        };
        Some(Receiver { taken, phase })
    }
}

/// `unit function address count crc`
const RTU_POLL: usize = rtu::SHORTEST + 4;
/// The same in hex digits, with a colon, an LRC and a line end.
const ASCII_POLL: usize = 17;

/// Whether the last byte can follow the others in a read request, or in the reply to a write.
/// Function 6 is left out: with its free value, too many of its frames would match by chance.
fn begins_rtu_poll(bytes: &[u8]) -> bool {
    match *bytes {
        [unit] => (1..=247).contains(&unit),
        [_, function] => matches!(function, 1..=4 | 15 | 16),
        [_, _, _, _, count_high] => count_high == 0,
        [_, function, _, _, _, count] => count > 0 && (count <= 125 || matches!(function, 1 | 2 | 15)),
        [.., low] if bytes.len() == 7 => crc::checksum(&bytes[..6]).to_le_bytes()[0] == low,
        _ => bytes.len() < RTU_POLL || crc::is_valid(bytes),
    }
}

/// So much of an ASCII poll is fixed that its shape is proof enough.
fn begins_ascii_poll(bytes: &[u8]) -> bool {
    const SHAPE: &[u8; ASCII_POLL] = b":..0...........\r\n";
    match (SHAPE[bytes.len() - 1], bytes[bytes.len() - 1]) {
        (b'.', digit) => matches!(digit, b'0'..=b'9' | b'A'..=b'F'),
        (fixed, byte) => fixed == byte,
    }
}
