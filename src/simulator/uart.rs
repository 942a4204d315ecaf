//! A UART receiver, bit by bit: what it makes of a line at other settings, inverted, or driven twice.

use std::collections::VecDeque;
use std::time::Duration;

use crate::model::{LineSettings, Parity, Timestamp};

/// One received character.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Character {
    /// When its stop bit ended.
    pub end: Timestamp,
    pub byte: u8,
    /// Its parity or stop bit was wrong.
    pub damaged: bool,
}

#[derive(Debug, Clone)]
pub struct Receiver {
    settings: LineSettings,
    /// A and B are swapped.
    inverted: bool,
    /// When some driver holds the line at space, in order and apart. Otherwise it is at mark.
    spaces: VecDeque<(Timestamp, Timestamp)>,
    /// A start bit is looked for from here on.
    ready: Timestamp,
}

fn half_bits(settings: LineSettings, count: u64) -> Duration {
    Duration::from_nanos(count * 500_000_000 / u64::from(settings.baud.max(1)))
}

/// The bits after the start bit, first one lowest, with every stop bit set.
fn encode(byte: u8, settings: LineSettings) -> u32 {
    let data_bits = settings.format.data_bits;
    let data = u32::from(byte) & !(u32::MAX << data_bits);
    let parity = match settings.format.parity {
        Parity::None => 1,
        Parity::Even => data.count_ones() & 1,
        Parity::Odd => !data.count_ones() & 1,
    };
    data | parity << data_bits | u32::MAX << (data_bits + 1)
}

impl Receiver {
    pub fn new(settings: LineSettings, inverted: bool) -> Self {
        Self { settings, inverted, spaces: VecDeque::new(), ready: Timestamp::from_nanos(i64::MIN) }
    }

    /// Puts `bytes` on the line from `start`. Where two drivers overlap, space wins.
    pub fn drive(&mut self, start: Timestamp, bytes: &[u8], sender: LineSettings) {
        for (index, &byte) in (0..).zip(bytes) {
            let (begins, bits) = (start + sender.char_time() * index, encode(byte, sender) << 1);
            for bit in (0..u64::from(sender.format.bits())).filter(|bit| bits >> bit & 1 == 0) {
                self.add_space(begins + half_bits(sender, 2 * bit), begins + half_bits(sender, 2 * bit + 2));
            }
        }
    }

    fn add_space(&mut self, mut from: Timestamp, mut to: Timestamp) {
        let at = self.spaces.partition_point(|space| space.1 < from);
        while let Some(&touching) = self.spaces.get(at).filter(|space| space.0 <= to) {
            (from, to) = (from.min(touching.0), to.max(touching.1));
            self.spaces.remove(at);
        }
        self.spaces.insert(at, (from, to));
    }

    fn is_high(&self, time: Timestamp) -> bool {
        let at = self.spaces.partition_point(|space| space.1 <= time);
        self.spaces.get(at).is_some_and(|space| space.0 <= time) == self.inverted
    }

    fn next_falling_edge(&mut self) -> Option<Timestamp> {
        loop {
            let &(from, to) = self.spaces.front()?;
            let edge = if self.inverted { to } else { from };
            if edge >= self.ready {
                return Some(edge);
            }
            self.spaces.pop_front();
        }
    }

    /// The next character that is over by `until`. Nothing may be driven before that time afterwards.
    pub fn receive(&mut self, until: Timestamp) -> Option<Character> {
        let (settings, format) = (self.settings, self.settings.format);
        let stop_bit = u64::from(format.bits() - u32::from(format.stop_bits));
        loop {
            let edge = self.next_falling_edge()?;
            let middle_of = |bit: u64| edge + half_bits(settings, 2 * bit + 1);
            let end = edge + half_bits(settings, 2 * stop_bit + 2);
            if end > until {
                return None;
            }
            if self.is_high(middle_of(0)) {
                // Too short for a start bit.
                self.ready = middle_of(0);
                continue;
            }
            let bits = (0..stop_bit).fold(0, |bits, bit| bits | u32::from(self.is_high(middle_of(bit + 1))) << bit);
            let byte = (bits & !(u32::MAX << format.data_bits)) as u8;
            self.ready = middle_of(stop_bit);
            return Some(Character { end, byte, damaged: bits != encode(byte, settings) & !(u32::MAX << stop_bit) });
        }
    }

    /// Every character still to come, once the line has fallen idle.
    pub fn drain(&mut self) -> impl Iterator<Item = Character> {
        std::iter::from_fn(|| self.receive(Timestamp::from_nanos(i64::MAX)))
    }
}

/// What a receiver set to `heard` makes of one burst sent at `sent`, on an otherwise idle line.
#[cfg(test)]
pub fn garble(bytes: &[u8], sent: LineSettings, heard: LineSettings, inverted: bool) -> Vec<Character> {
    let mut receiver = Receiver::new(heard, inverted);
    receiver.drive(Timestamp::default(), bytes, sent);
    receiver.drain().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::CharFormat;

    fn line(baud: u32, format: &str) -> LineSettings {
        LineSettings::new(baud, format.parse::<CharFormat>().unwrap())
    }

    fn heard(bytes: &[u8], sent: LineSettings, receiver: LineSettings, inverted: bool) -> Vec<(u8, bool)> {
        garble(bytes, sent, receiver, inverted).iter().map(|heard| (heard.byte, heard.damaged)).collect()
    }

    #[test]
    fn the_right_settings_give_every_byte_back() {
        let bytes: Vec<u8> = (0..=255).collect();
        let intact: Vec<_> = bytes.iter().map(|&byte| (byte, false)).collect();
        for settings in [line(1200, "8N1"), line(9600, "8E1"), line(19200, "8N2"), line(230_400, "8O1")] {
            assert_eq!(heard(&bytes, settings, settings, false), intact);
        }
    }

    #[test]
    fn the_other_parity_keeps_the_bytes_and_marks_them() {
        assert_eq!(heard(&[1, 3], line(9600, "8E1"), line(9600, "8O1"), false), [(1, true), (3, true)]);
    }

    #[test]
    fn twice_the_rate_doubles_each_bit() {
        assert_eq!(heard(&[0x55], line(9600, "8N1"), line(19200, "8N1"), false), [(0x66, true), (0xE6, false)]);
    }

    #[test]
    fn swapped_wires_shift_and_invert_and_end_in_a_break() {
        let settings = line(9600, "8N1");
        assert_eq!(heard(&[0x01, 0x03], settings, settings, true), [(0x7F, false), (0x7E, true)]);
        assert_eq!(heard(&[0x00], settings, settings, true), [(0x00, true)]);
    }

    #[test]
    fn of_two_drivers_the_one_at_space_wins() {
        let settings = line(9600, "8N1");
        let mut receiver = Receiver::new(settings, false);
        receiver.drive(Timestamp::default(), &[0x3C], settings);
        receiver.drive(Timestamp::default(), &[0x0F], settings);
        assert_eq!(receiver.drain().map(|heard| heard.byte).collect::<Vec<_>>(), [0x0C]);
    }
}
