//! Whether the receiver makes sense of the wire at all and, where it does not, why.

use std::sync::OnceLock;
use std::time::Duration;

use crate::analysis::diagnosis::Draft;
use crate::analysis::evidence::Evidence;
use crate::analysis::{Diagnosis, wording};
use crate::model::{CharFormat, Event, Frame, LineSettings, Noise, Severity, Timestamp};
use crate::protocol::{Quirks, function_name};
use crate::tuning::{self, Cause, Sample};

/// Stands in where a recording does not give its settings. Only ratios to it mean anything then.
const ASSUMED: LineSettings = LineSettings::new(115_200, CharFormat::N81);
/// So much noise with no frame means that a line which worked has stopped.
const LONG_RUN: u64 = 2048;
/// Chance makes a standard frame far more rarely than once in this many bytes, and never an exchange.
const CREDIT: u64 = 512;
const USUAL: Quirks = Quirks::STRAY_BYTES.union(Quirks::REQUESTS_ONLY).union(Quirks::UNSURE_REQUEST);
/// On a live line, settings that have lasted this long are no mere trial of the baud finder.
const TRIAL: Duration = Duration::from_secs(4);
/// By then the baud finder has tried every rate.
const SEARCH: Duration = Duration::from_secs(20);

#[derive(Debug, Default)]
pub struct Reception {
    pub settings: Option<LineSettings>,
    /// The capture is over.
    pub concluded: bool,
    /// The bytes of noise since the last frame.
    run: u64,
    run_began: Option<Timestamp>,
    evidence: Evidence,
    /// These two count from the last change of settings.
    pub frame_bytes: u64,
    pub noise_bytes: u64,
    /// The noise that the frames heard can outweigh.
    credit: u64,
    sample: Sample,
    cause: OnceLock<Cause>,
    live: bool,
    now: Option<Timestamp>,
    changed: Option<Timestamp>,
    /// The first read at these settings.
    first_read: Option<Timestamp>,
}

impl Reception {
    pub fn observe(&mut self, event: &Event) {
        self.now = event.time().or(self.now);
        match event {
            Event::Channel(channel) if channel.settings != self.settings => {
                let Self { run, run_began, live, now, .. } = *self;
                let evidence = std::mem::take(&mut self.evidence);
                *self = Self {
                    run,
                    run_began,
                    evidence,
                    live,
                    now,
                    changed: now,
                    settings: channel.settings,
                    ..Self::default()
                };
            }
            Event::Read(read) if read.link.is_none() => {
                self.first_read = self.first_read.or(read.time);
                // A recording that follows another may begin at an earlier time.
                self.changed = self.changed.filter(|changed| read.time >= Some(*changed));
                let wanted = self.run > 0 || !self.has_worked();
                if wanted && self.sample.push(read, self.settings.unwrap_or(ASSUMED)) {
                    self.cause.take();
                }
            }
            Event::Tick(_) => self.live = true,
            _ => {}
        }
    }

    /// Whether a record was heard before the settings last changed.
    pub fn is_stale(&self, time: Option<Timestamp>) -> bool {
        time.is_some() && time < self.changed
    }

    pub fn count_frame(&mut self, frame: &Frame) {
        self.frame_bytes += frame.message.bytes().len() as u64;
        self.credit += match frame.request {
            Some(_) => 3 * CREDIT,
            None if function_name(frame.message.function).is_some() && USUAL.contains(frame.message.quirks) => CREDIT,
            None => 0,
        };
        self.run = 0;
        if self.has_worked() && !self.sample.bytes().is_empty() {
            self.sample.clear();
            self.evidence.clear();
            self.cause.take();
        }
    }

    pub fn count_noise(&mut self, noise: &Noise) {
        if self.run == 0 {
            self.run_began = noise.time;
        }
        self.run += noise.bytes.len() as u64;
        self.noise_bytes += noise.bytes.len() as u64;
        self.evidence.add(noise);
    }

    /// Garbage holds a chance frame now and then, but never a tenth of its bytes. Modbus can also be
    /// a small part of a line that it shares with another protocol.
    fn has_worked(&self) -> bool {
        self.frame_bytes * 10 > self.noise_bytes || self.credit > self.noise_bytes.max(2 * CREDIT)
    }

    pub fn is_all_garbage(&self) -> bool {
        !self.has_worked() && self.run + self.noise_bytes > 0
    }

    /// A live line is still being listened to, so a doubt can wait for more traffic.
    pub fn can_wait(&self) -> bool {
        self.live && !self.concluded
    }

    /// Whether the settings are here to stay, as far as can be told.
    pub fn is_settled(&self) -> bool {
        let lasted =
            |since: Option<Timestamp>, time| self.now.zip(since).is_some_and(|(now, then)| now.since(then) >= time);
        !self.can_wait() || lasted(self.first_read, TRIAL) || self.run > 0 && lasted(self.run_began, SEARCH)
    }

    /// Why nothing intelligible is being heard. `None` if something is, or if it is too soon to say.
    pub fn trouble(&self) -> Option<&Cause> {
        let garbled = self.run >= LONG_RUN || self.is_all_garbage();
        (garbled && self.is_settled()).then(|| self.cause.get_or_init(|| self.explain()))
    }

    /// The beginning of a sentence about the trouble.
    fn symptom(&self) -> String {
        let at = self.settings.map(|settings| format!(" at {settings}")).unwrap_or_default();
        match self.run_began.filter(|_| self.has_worked()) {
            Some(began) => format!("No frame has been heard{at} since {}", wording::moment(began)),
            None if self.has_worked() => format!("Frames have stopped coming{at}"),
            None => format!("The bytes heard{at} are not Modbus frames"),
        }
    }

    /// Adds the finding that names the trouble.
    pub fn report<'a>(&self, diagnosis: &'a mut Diagnosis, code: &'static str, reason: &str) -> Draft<'a> {
        let mut draft = diagnosis.add(code, Severity::Error, format!("{}: {reason}.", self.symptom()));
        draft
            .count("noise_bytes", self.noise_bytes.max(self.run))
            .count("frame_bytes", self.frame_bytes)
            .evidence(&self.evidence);
        draft
    }

    /// How many times as fast as `baud` the receiver runs.
    pub fn speed_over(&self, baud: u32) -> f64 {
        f64::from(self.settings.unwrap_or(ASSUMED).baud) / f64::from(baud.max(1))
    }

    fn explain(&self) -> Cause {
        if let Some(settings) = self.settings {
            return tuning::explain(&self.sample, settings);
        }
        let causes = [CharFormat::N81, CharFormat::E81]
            .into_iter()
            .map(|format| tuning::explain(&self.sample, LineSettings { format, ..ASSUMED }));
        // Bursts cannot be timed without the character time.
        let mut untimed = causes.filter_map(|cause| match cause {
            Cause::Faster { .. } | Cause::Unknown => None,
            Cause::FarSlower { at_most, .. } => Some(Cause::FarSlower { at_most, likely: None }),
            cause => Some(cause),
        });
        untimed.next().unwrap_or(Cause::Unknown)
    }
}
