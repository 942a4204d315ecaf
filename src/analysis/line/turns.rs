//! Follows whose turn it is on the wire, so that noise and silences can be laid at someone's door.

use std::time::Duration;

use super::incident::{Expected, Incident, Kind, PLAIN_FRAME};
use crate::analysis::evidence::{Evidence, Exhibit};
use crate::model::{Frame, LineSettings, Noise, NoiseReason, Station, Timestamp, Unanswered, is_turnaround_glitch};
use crate::protocol::{Message, crc, rtu};

/// How many beginnings of unexplained noise are remembered, and how often one must recur to be a protocol.
const MOST_SIGNATURES: usize = 32;
const RECURRENCES: u8 = 2;
const SHORTEST_FOREIGN: usize = 5;
/// A UART holds the end of a burst back for four characters, which can pass for a silence.
const HELD_BACK: u32 = 5;
/// A late reply can run into this many of the frames that follow a timeout.
const AFTERMATH: u8 = 4;
/// The exception by which a device says that it has begun the work. Some then send the result unasked.
const ACKNOWLEDGE: Option<u8> = Some(5);

#[derive(Debug, Default)]
pub struct Turns {
    /// The silence before the latest frame, and how far that may be off.
    pub gap: Option<(Duration, Duration)>,
    /// The latest frame is a reply from a unit that has just replied.
    pub is_second_reply: bool,
    /// The request before the latest went to the same unit and timed out, so that unit may owe two replies.
    pub follows_timeout: bool,
    latest: Option<Latest>,
    /// The frame before the latest.
    previous: Option<Latest>,
    noise: Option<OpenNoise>,
    /// Noise other than stray bytes has come since the latest frame.
    disturbed: bool,
    /// The unit that last timed out, and for how many more frames its reply may yet come.
    owing: Option<(Station, u8)>,
    longest_request: usize,
    /// The units and the functions that requests have named, a bit each.
    units: [u128; 2],
    functions: u128,
    signatures: Vec<Signature>,
}

#[derive(Debug)]
struct Latest {
    n: u64,
    time: Option<Timestamp>,
    end: Option<Timestamp>,
    message: Message,
}

impl From<&Latest> for Exhibit {
    fn from(frame: &Latest) -> Self {
        Self::of_message(frame.n, frame.time, &frame.message)
    }
}

/// How some unexplained noise began.
#[derive(Debug)]
struct Signature {
    head: [u8; 2],
    length: usize,
    seen: u8,
}

#[derive(Debug)]
struct OpenNoise {
    exhibit: Exhibit,
    end: Option<Timestamp>,
    head: Vec<u8>,
    /// Less the stray bytes at its ends.
    length: usize,
    is_stray: bool,
    /// No silence was seen between the latest frame and it.
    runs_on: bool,
}

impl Turns {
    /// Traffic is missing here, so what comes next follows nothing.
    pub fn break_off(&mut self) {
        (self.latest, self.noise) = (None, None);
    }

    pub fn time_out(&mut self, unanswered: &Unanswered) {
        // A request that a late reply ran into fails too, and is not the cause.
        if unanswered.damaged_reply.is_none() && !self.disturbed {
            self.owing = Some((unanswered.station(), AFTERMATH));
        }
    }

    pub fn begin(&mut self, frame: &Frame) {
        (self.gap, self.is_second_reply) = (None, false);
        if frame.link.is_some() {
            return;
        }
        let message = &frame.message;
        if let Some(latest) = self.latest.as_ref().filter(|_| !self.disturbed) {
            self.gap = frame.time.zip(latest.end).map(|(time, end)| (time.since(end), frame.doubt));
            let earlier = &latest.message;
            self.is_second_reply = !frame.is_request()
                && (frame.request.is_none() || frame.late)
                && (earlier.exception() != ACKNOWLEDGE || message.exception() == ACKNOWLEDGE)
                && (earlier.role, earlier.unit, earlier.function) == (message.role, message.unit, message.function);
        }
        if frame.is_request() && !frame.is_echo() {
            self.follows_timeout = !self.disturbed
                && self
                    .latest
                    .as_ref()
                    .is_some_and(|latest| latest.message.expects_reply() && latest.message.unit == message.unit);
            self.longest_request = self.longest_request.max(message.bytes().len());
            self.units[usize::from(message.unit / 128)] |= 1 << (message.unit % 128);
            self.functions |= 1 << (message.function % 128);
        }
        self.disturbed = false;
        self.owing =
            self.owing.and_then(|(station, left)| Some((station, left.checked_sub(1).filter(|_| !frame.late)?)));
        self.previous =
            self.latest.replace(Latest { n: frame.n, time: frame.time, end: frame.end, message: message.clone() });
    }

    /// When the frame before the latest ended.
    pub fn previous_end(&self) -> Option<Timestamp> {
        self.previous.as_ref()?.end
    }

    /// Adds the frame before the latest to `evidence`.
    pub fn cite_previous(&self, evidence: &mut Evidence) {
        self.previous.iter().for_each(|previous| evidence.add(previous));
    }

    /// Takes noise, and gives the incident before it if a silence lies between the two.
    pub fn hear(&mut self, noise: &Noise, settings: Option<LineSettings>) -> Option<Incident> {
        // A capture begins anywhere, so noise before the first frame is nobody's fault.
        let latest_end = self.latest.as_ref()?.end;
        let character = settings.map_or(Duration::from_millis(1), LineSettings::char_time);
        let follows = |end: Option<Timestamp>, characters: u32| {
            noise.time.zip(end).is_some_and(|(time, end)| time.since(end) < character * characters)
        };
        let is_stray = noise.reason == NoiseReason::Stray;
        if let Some(open) =
            self.noise.as_mut().filter(|open| !open.is_stray && !is_stray && follows(open.end, HELD_BACK))
        {
            open.length += noise.bytes.len();
            open.end = noise.end;
            return None;
        }
        let earlier = self.end_noise(None);
        if !is_stray && begins_intact(&noise.bytes) {
            self.disturbed = true;
            return earlier;
        }
        let bytes = without_strays(&noise.bytes, self.latest.as_ref().map(|latest| latest.message.unit));
        let (head, runs_on) = (bytes[..bytes.len().min(3)].to_vec(), follows(latest_end, 2));
        self.noise =
            Some(OpenNoise { exhibit: noise.into(), end: noise.end, head, length: bytes.len(), is_stray, runs_on });
        earlier
    }

    /// Settles the noise that is open. `next` is the frame that follows it, if one does.
    #[inline]
    pub fn end_noise(&mut self, next: Option<&Frame>) -> Option<Incident> {
        let noise = self.noise.take()?;
        let kind = if noise.is_stray {
            Kind::Stray
        } else {
            match self.attribute(&noise, next) {
                // Only its place and length speak for a reply that does not begin as one.
                Some(Kind::Reply { resembles: false, .. }) if self.recurs(&noise) => Kind::Foreign,
                Some(kind) => kind,
                None if self.recurs(&noise) => Kind::Foreign,
                None => Kind::Burst,
            }
        };
        self.disturbed |= !noise.is_stray;
        Some(Incident {
            kind,
            noise: noise.exhibit,
            after: self.latest.as_ref()?.into(),
            length: noise.length,
            owing: self.owing.map(|(station, _)| station),
        })
    }

    fn attribute(&self, noise: &OpenNoise, next: Option<&Frame>) -> Option<Kind> {
        let latest = self.latest.as_ref()?;
        let answered_after_all = next.and_then(|frame| frame.request.as_ref()).is_some_and(|asked| asked.n == latest.n);
        if answered_after_all {
            return None;
        }
        if !self.disturbed && latest.message.expects_reply() {
            if let Some(reply) = Expected::after(&latest.message).judge(&noise.head, noise.length) {
                return Some(reply);
            }
        } else if !self.disturbed && noise.runs_on && noise.length != PLAIN_FRAME {
            return Some(Kind::Tail { station: Station::serial(latest.message.unit) });
        }
        let names_unit =
            noise.head.first().is_some_and(|&unit| self.units[usize::from(unit / 128)] >> (unit % 128) & 1 == 1);
        let names_function =
            noise.head.get(1).is_some_and(|&function| function < 128 && self.functions >> function & 1 == 1);
        let is_ascii = noise.head.first() == Some(&b':') && latest.message.bytes().starts_with(b":");
        let fits = is_ascii
            || names_unit && names_function
            || (names_unit || names_function) && noise.length <= self.longest_request;
        fits.then_some(Kind::Request { overlong: noise.length > self.longest_request })
    }

    /// Interference is different every time. What begins alike again and again is somebody's message.
    fn recurs(&mut self, noise: &OpenNoise) -> bool {
        let length = noise.length;
        let Some(&head) = noise.head.first_chunk().filter(|_| length >= SHORTEST_FOREIGN) else { return false };
        let is_alike = |known: &Signature| known.head == head || (known.head[0], known.length) == (head[0], length);
        let seen = self.signatures.iter().position(is_alike).map_or(0, |at| self.signatures.remove(at).seen);
        self.signatures.truncate(MOST_SIGNATURES - 1);
        self.signatures.insert(0, Signature { head, length, seen: seen.saturating_add(1) });
        // Noise on an idle line favours these.
        seen >= RECURRENCES && !matches!(head[0], 0x00 | 0xF8..)
    }
}

/// A frame with no grammar is left as noise where the clock is too poor to show its ends. It is not damaged.
fn begins_intact(bytes: &[u8]) -> bool {
    let mut checksum = crc::Running::default();
    bytes
        .iter()
        .take(rtu::LONGEST)
        .map(|&byte| checksum.push(byte))
        .enumerate()
        .any(|(at, holds)| holds && at + 1 >= rtu::SHORTEST)
}

/// Takes off a 00 or FF at each end, as the drivers on a line without bias add them.
fn without_strays(bytes: &[u8], unit: Option<u8>) -> &[u8] {
    let bytes = match bytes {
        [first, rest @ ..] if is_turnaround_glitch(*first) && !rest.is_empty() && Some(*first) != unit => rest,
        _ => bytes,
    };
    match bytes {
        [rest @ .., 0x00 | 0xFF] if !rest.is_empty() => rest,
        _ => bytes,
    }
}
