//! The first few kilobytes heard at one setting, cut into bursts at the silences.

use std::time::Duration;

use crate::model::{LineSettings, Read, Timestamp};

const MOST_BYTES: usize = 4096;
/// The smallest buffer that an adapter hands over because it is full, with the frame still running.
const SMALLEST_BUFFER: usize = 8;
/// An FTDI adapter hands over what it has this often.
const USB_TIMER: Duration = Duration::from_millis(16);

#[derive(Debug, Clone, Default)]
pub struct Sample {
    bytes: Vec<u8>,
    /// Where each burst but the first begins.
    cuts: Vec<usize>,
    /// For each read soon after another, its bytes a second and its length.
    paces: Vec<(f64, usize)>,
    /// The time and length of the latest read.
    latest: Option<(Timestamp, usize)>,
}

impl Sample {
    /// Adds what there is room for, and says whether there was any.
    pub fn push(&mut self, read: &Read, heard: LineSettings) -> bool {
        let taken = read.bytes.len().min(MOST_BYTES - self.bytes.len());
        if taken == 0 {
            return false;
        }
        if let (Some(time), Some((then, length))) = (read.time, self.latest) {
            let wait = time.since(then);
            if wait > longest_wait(length, taken, heard.char_time()) {
                self.cuts.push(self.bytes.len());
            }
            if !wait.is_zero() && wait < USB_TIMER * 5 / 4 {
                self.paces.push((taken as f64 / wait.as_secs_f64(), taken));
            }
        }
        self.latest = read.time.map(|time| (time, taken));
        self.bytes.extend_from_slice(&read.bytes[..taken]);
        true
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.cuts.clear();
        self.paces.clear();
        self.latest = None;
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The bytes a second at which the median byte came while the line was busy.
    pub fn pace(&self) -> Option<f64> {
        let mut paces: Vec<f64> =
            self.paces.iter().flat_map(|&(pace, length)| std::iter::repeat_n(pace, length)).collect();
        paces.sort_by(f64::total_cmp);
        paces.get(paces.len() / 2).copied()
    }

    /// Without a clock, the whole sample is one burst.
    pub fn bursts(&self) -> impl Iterator<Item = &[u8]> {
        let starts = [0].into_iter().chain(self.cuts.iter().copied());
        let ends = self.cuts.iter().copied().chain([self.bytes.len()]);
        starts.zip(ends).map(|(start, end)| &self.bytes[start..end]).filter(|burst| !burst.is_empty())
    }
}

/// How long after a read of `earlier` bytes one of `length` can come and still be the same burst.
fn longest_wait(earlier: usize, length: usize, character: Duration) -> Duration {
    // A receiver that is out of step spends about a third of a character looking for each start bit.
    let time_of = |count: usize| character * (count as u32 * 4) / 3;
    let held_back = match earlier {
        _ if time_of(earlier) >= USB_TIMER * 3 / 4 && earlier > 1 => USB_TIMER.max(character * 6),
        SMALLEST_BUFFER.. => character * 6,
        _ => character * 2,
    };
    time_of(length) + held_back + Duration::from_millis(1)
}
