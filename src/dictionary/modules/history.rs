//! The WineCap base station's download of one logger's stored readings.
//!
//! ```text
//! frame    sequence (2), then 240 bytes of records
//! record   checksum (1), time (4), device status (1), two RSSI bytes, then for each channel:
//! channel  status (1), alarm (1), value (2)
//! ```
//! The dictionary remembers `download_mac`, `download_start`, and `loggerN_mac` and `loggerN_channels`.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Call, Step, big_endian};
use crate::dictionary::breach::{self, info, warning};
use crate::dictionary::clock::Epoch;
use crate::dictionary::interpret::degrade;
use crate::model::{Quality, Reading, Value};

const FIRST_BUFFER: u16 = 4100;
const FRAME_BYTES: usize = 242;
const LOGGERS: u8 = 40;
const HEAD: usize = 8;
const OFFLINE: u8 = 1 << 2;

#[derive(Debug, Clone, Default)]
pub struct State {
    /// A download has been set up, and none of it read yet.
    fresh: bool,
    last_buffer: Option<u16>,
    /// The highest sequence number of this download.
    newest: Option<u16>,
    /// By logger: its MAC, and the time of the last online record downloaded.
    resume: BTreeMap<u8, (f64, u32)>,
}

impl State {
    pub fn run(&mut self, call: &mut Call<'_>) {
        match call.step {
            Step::Confirmed => (self.fresh, self.last_buffer, self.newest) = (true, None, None),
            Step::Read if call.span.start >= FIRST_BUFFER => self.read(call),
            Step::Read | Step::Asked => {}
        }
    }

    fn read(&mut self, call: &mut Call<'_>) {
        let logger = find_logger(call);
        if std::mem::take(&mut self.fresh) {
            self.check_start(call, logger.as_ref().ok().map(|(index, _)| *index));
        }
        call.add_number("history sequence", 0..2);
        let is_repeat = self.follow_sequence(call);
        call.add("history frame repeated", Reading::Bool(is_repeat), 0..2);
        let bytes = call.bytes();
        if bytes.len() < FRAME_BYTES {
            let message = format!("a history frame is read with {} registers, so records are lost", call.span.count);
            call.breaches.push(warning(breach::WRONG_PROCEDURE, message, "Read all 121 registers of each frame."));
        } else if bytes[2..].iter().all(|&byte| byte == 0xFF) {
            call.add("history records", Reading::Integer(0), 2..bytes.len()).label = Some("end of the download".into());
            return;
        }
        let (index, channels) = match logger {
            Ok(found) => found,
            Err(missing) => return call.add_raw(1, &format!("history of unknown record size; not seen: {missing}")),
        };
        let size = HEAD + 4 * channels;
        let whole = (bytes.len() - 2) / size;
        let starts = (0..whole).map(|record| 2 + record * size);
        let starts: Vec<_> = starts.filter(|&at| bytes[at..at + size].iter().any(|&byte| byte != 0xFF)).collect();
        call.add("history records", Reading::Integer(starts.len() as i128), 2..bytes.len());
        // A repeated frame's records have been listed already.
        if !is_repeat {
            self.add_records(call, index, &starts, size);
        }
        call.add_raw((1 + whole * size / 2) as u16, "part of a history record that this read cuts");
    }

    fn add_records(&mut self, call: &mut Call<'_>, index: u8, starts: &[usize], size: usize) {
        let logger = call.dictionary.channels.get(&format!("logger {index}"));
        let logger = logger.map_or_else(|| format!("logger {index}"), |(name, _)| name.to_string());
        for (number, &at) in starts.iter().enumerate() {
            Record { call, name: format!("{logger} history {}", number + 1), at, note: None }.add_all(size);
        }
        let bytes = call.bytes();
        if let Some(&at) = starts.iter().rfind(|&&at| bytes[at + 5] & OFFLINE == 0) {
            let seconds = big_endian(&bytes[at + 1..at + 5]);
            call.add(&format!("{logger} history resumes at"), time(seconds), at + 1..at + 5);
            self.resume.extend(call.fact("download_mac").map(|mac| (index, (mac, seconds))));
        }
    }

    fn check_start(&self, call: &mut Call<'_>, logger: Option<u8>) {
        if call.span.start != FIRST_BUFFER {
            let message = "a history download begins with the second frame";
            call.breaches.push(warning(
                breach::WRONG_PROCEDURE,
                message,
                "Read 4100 first, then 4300 and 4100 in turn.",
            ));
        }
        let resume =
            logger.and_then(|index| self.resume.get(&index)).filter(|(mac, _)| Some(*mac) == call.fact("download_mac"));
        if let (Some(&(_, last_online)), Some(start)) = (resume, call.fact("download_start"))
            && start > f64::from(last_online) + 1.0
        {
            let message = "a history download starts later than the last online record of the one before";
            let advice =
                format!("Start at {}, or records that the logger delivers late are missed.", time(last_online));
            call.breaches.push(info(breach::WRONG_PROCEDURE, message, advice));
        }
    }

    /// Whether this frame has been delivered before.
    fn follow_sequence(&mut self, call: &mut Call<'_>) -> bool {
        let sequence = big_endian(&call.bytes()[..2]) as u16;
        if self.last_buffer.replace(call.span.start) == Some(call.span.start) {
            let message = "a history frame is read twice running, so the download does not advance";
            call.breaches.push(warning(breach::WRONG_PROCEDURE, message, "Read 4100 and 4300 in turn."));
        }
        let step = self.newest.map_or(1, |newest| sequence.wrapping_sub(newest) as i16);
        if matches!(step, -1 | 0) {
            return true;
        }
        if let Some(newest) = self.newest.replace(sequence).filter(|_| step != 1) {
            let message = format!("the history sequence jumps from {newest} to {sequence}");
            call.breaches.push(warning(
                breach::WRONG_PROCEDURE,
                message,
                "Records are missing; download that period again.",
            ));
        }
        false
    }
}

/// The index and channel count of the logger being downloaded, or what has not been seen.
fn find_logger(call: &Call<'_>) -> Result<(u8, usize), String> {
    let mac = call.fact("download_mac").ok_or("the MAC being downloaded (holding 4000-4003)")?;
    // The manual does not say at which end the four-byte MAC is padded to eight.
    let is_it = |known: f64| known == mac || known * 2f64.powi(32) == mac;
    let index = (0..LOGGERS).find(|index| call.fact(&format!("logger{index}_mac")).is_some_and(is_it));
    let index = index.ok_or_else(|| format!("MAC {mac} in the list of loggers (holding 100-179)"))?;
    let channels = call.fact(&format!("logger{index}_channels")).filter(|channels| (1.0..=4.0).contains(channels));
    Ok((index, channels.ok_or_else(|| format!("the channel count of logger {index} (holding {index})"))? as usize))
}

fn time(seconds: u32) -> Reading {
    Epoch::UNIX.decode(seconds.into()).map_or(Reading::Invalid, Reading::Time)
}

/// One record, whose values all get its address and a note of its time.
struct Record<'a, 'c> {
    call: &'a mut Call<'c>,
    name: String,
    at: usize,
    note: Option<std::sync::Arc<str>>,
}

impl Record<'_, '_> {
    fn add_all(mut self, size: usize) {
        let bytes = &self.call.bytes()[self.at..self.at + size];
        let recorded = time(big_endian(&bytes[1..5]));
        self.add("time", recorded.clone(), 1..5);
        self.note = Some(format!("recorded {recorded}").into());
        self.add("battery", Reading::Integer((bytes[5] >> 5).into()), 5..6);
        self.add_flags("", 5, &[(2, "offline"), (1, "test"), (0, "tamper")]);
        for (name, at) in [("checksum", 0), ("RSSI rx", 6), ("RSSI tx", 7)] {
            self.add(name, Reading::Integer(bytes[at].into()), at..at + 1).quality = Quality::Raw;
        }
        for (channel, content) in bytes[HEAD..].chunks_exact(4).enumerate() {
            self.add_channel(&format!("channel {channel}"), HEAD + 4 * channel, content);
        }
    }

    fn add_channel(&mut self, name: &str, at: usize, content: &[u8]) {
        let number = i16::from_be_bytes([content[2], content[3]]);
        let value = self.add(name, Reading::Integer(number.into()), at + 2..at + 4);
        if content == [0xFF; 4] {
            return degrade(value, Quality::Invalid, "the channel is disabled");
        } else if content[0] & 1 != 0 {
            degrade(value, Quality::Invalid, "sensor fault");
        } else {
            degrade(value, Quality::Raw, "unscaled");
        }
        let prefix = format!("{name} ");
        self.add_flags(&prefix, at, &[(2, "threshold sample"), (1, "regular sample"), (0, "sensor fault")]);
        let level = content[1] >> 2 & 3;
        let label = ["within limits", "intermediate", "critical", "invalid"][usize::from(level)];
        self.add(&format!("{prefix}alarm"), Reading::Integer(level.into()), at + 1..at + 2).label = Some(label.into());
        self.add_flags(&prefix, at + 1, &[(1, "alarm is of the maximum"), (0, "alarm event")]);
        if level == 3 {
            let breach = warning(
                breach::DEVICE_RULE,
                "a history record has alarm level 3, which should never occur",
                "Check the logger.",
            );
            if !self.call.breaches.contains(&breach) {
                self.call.breaches.push(breach);
            }
        }
    }

    fn add_flags(&mut self, prefix: &str, at: usize, flags: &[(u8, &str)]) {
        let byte = self.call.bytes()[self.at + at];
        for (bit, name) in flags {
            self.add(&format!("{prefix}{name}"), Reading::Bool(byte >> bit & 1 != 0), at..at + 1);
        }
    }

    fn add(&mut self, field: &str, reading: Reading, bytes: Range<usize>) -> &mut Value {
        let address = self.call.span.start + (self.at / 2) as u16;
        let value =
            self.call.add(&format!("{} {field}", self.name), reading, self.at + bytes.start..self.at + bytes.end);
        (value.address, value.note) = (Some(address), self.note.clone());
        value
    }
}
