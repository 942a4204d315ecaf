//! Finds a line's rate and character format by listening only.

use std::time::Duration;

use super::{Cause, RARE_RATES, Sample, explain, intact};
use crate::model::{CharFormat, Event, LineSettings, NoticeKind, Parity, Read, Timestamp};

/// The order in which rates are tried when the bytes give no hint. A fast receiver comes early,
/// because it shows a slower line's rate exactly.
const RATES: [u32; 9] = [9600, 230_400, 38_400, 19_200, 115_200, 4800, 57_600, 2400, 1200];
/// Bytes that arrive this soon after a change may have been taken at the setting before.
const SETTLING: Duration = Duration::from_millis(20);
/// Settings are changed in a silence this long where there is one, so that no frame is cut.
const SILENCE: Duration = Duration::from_millis(25);
/// A setting is judged this long after its first byte, or after this many bytes.
const DWELL: Duration = Duration::from_millis(600);
const ENOUGH_BYTES: usize = 320;
/// A rate that the bytes pointed to gets time for a few polls, which can prove another fault.
const HINTED_DWELL: Duration = Duration::from_millis(2200);
/// How long to wait for a second frame, for a silence, or for traffic before saying that there is none.
const PATIENCE: Duration = Duration::from_secs(3);
/// One frame could be chance.
const LEAST_FRAMES: usize = 2;
const LEAST_RECOVERED: usize = 3;

/// What the owner of the port is to do next.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    /// To be applied, if they differ from those in force.
    pub settings: LineSettings,
    /// To be shown to the user.
    pub message: String,
    /// This is the verdict, and the finder has no more to say.
    pub settled: bool,
}

/// A state machine: reads and time go in, and [`Step`]s come out.
#[derive(Debug)]
pub struct BaudFinder {
    /// The format that the user gave.
    given: Option<CharFormat>,
    trial: Trial,
    stage: Stage,
    tried: Vec<LineSettings>,
    /// The adapter has shown that it reports parity and framing errors.
    reports_errors: bool,
    /// The garbled bytes pointed to the rate being tried.
    hinted: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Rate,
    /// Frames came with errors at `found`, so another parity is being tried.
    Parity {
        found: LineSettings,
    },
    /// Frames came clean with no parity. Whether they survive a parity bit shows what that is worth.
    Probe {
        found: LineSettings,
    },
    Settled,
}

/// What has been heard at one setting.
#[derive(Debug)]
struct Trial {
    settings: LineSettings,
    sample: Sample,
    began: Option<Timestamp>,
    /// The times of the first and the latest read.
    heard: Option<(Timestamp, Timestamp)>,
    errors: usize,
    frames: usize,
    told_of_quiet: bool,
}

impl Trial {
    fn new(settings: LineSettings) -> Self {
        let sample = Sample::default();
        Self { settings, sample, began: None, heard: None, errors: 0, frames: 0, told_of_quiet: false }
    }

    fn hear(&mut self, read: &Read, now: Timestamp) {
        if self.sample.push(read, self.settings) {
            self.errors += read.damaged.len();
            self.frames = intact::count_frames(&self.sample);
        }
        self.heard = Some((self.heard.map_or(now, |(first, _)| first), now));
    }

    fn is_over(&self, now: Timestamp, dwell: Duration) -> bool {
        let Some((first, latest)) = self.heard else { return false };
        let silent = now.since(latest) >= SILENCE.max(self.settings.char_time() * 4);
        let listened = now.since(first);
        match self.frames {
            LEAST_FRAMES.. => silent || listened >= DWELL,
            _ if self.sample.bytes().len() >= ENOUGH_BYTES => true,
            0 => silent && listened >= dwell || listened >= dwell + DWELL,
            _ => listened >= PATIENCE,
        }
    }

    /// A frame that was cut by the change of settings may bring an error or two.
    fn is_clean(&self) -> bool {
        self.errors * 8 < self.sample.bytes().len()
    }
}

impl BaudFinder {
    /// Keeps to `format` if one is given. The step holds the settings to open the port with.
    pub fn start(format: Option<CharFormat>) -> (Self, Step) {
        // With no parity, a receiver takes the data bits of every eight-bit format.
        let settings = LineSettings::new(RATES[0], format.unwrap_or(CharFormat::N81));
        let trial = Trial::new(settings);
        let finder = Self {
            given: format,
            trial,
            stage: Stage::Rate,
            tried: vec![settings],
            reports_errors: false,
            hinted: false,
        };
        (finder, Step { settings, message: format!("finding the line settings: trying {settings}"), settled: false })
    }

    /// Takes every event of the port, in order.
    pub fn observe(&mut self, event: &Event) -> Option<Step> {
        // The port says that the latest step has taken effect, so what came before is stale.
        if matches!(event, Event::Channel(channel) if channel.settings == Some(self.trial.settings)) {
            self.trial = Trial::new(self.trial.settings);
        }
        let now = event.time().filter(|_| self.stage != Stage::Settled)?;
        let elapsed = now.since(*self.trial.began.get_or_insert(now));
        match event {
            _ if elapsed < SETTLING && self.tried.len() > 1 => {}
            Event::Read(read) => self.trial.hear(read, now),
            Event::Notice(notice) => {
                if let NoticeKind::LineErrors { framing, parity, .. } = notice.kind {
                    self.trial.errors += framing as usize + parity as usize;
                }
            }
            _ => {}
        }
        self.reports_errors |= self.trial.errors > 0;
        // The probe may be garbling a healthy line, so it ends as soon as it can.
        let dwell = match self.stage {
            Stage::Probe { .. } => DWELL / 8,
            Stage::Rate if self.hinted => HINTED_DWELL,
            _ => DWELL,
        };
        if self.trial.is_over(now, dwell) {
            return Some(self.judge());
        }
        (self.trial.heard.is_none() && elapsed >= PATIENCE).then(|| self.wait()).flatten()
    }

    /// Nothing has come at this setting.
    fn wait(&mut self) -> Option<Step> {
        let settings = self.trial.settings;
        match self.stage {
            Stage::Probe { found } => Some(self.settle_unsure_of_parity(found)),
            // A very slow receiver can sleep through a fast frame. Any other would have heard something.
            Stage::Rate if settings.baud < RATES[0] && !self.hinted => Some(self.try_next_rate(|_| false, "nothing")),
            _ if std::mem::replace(&mut self.trial.told_of_quiet, true) => None,
            _ => Some(Step { settings, message: format!("the line is quiet: waiting at {settings}"), settled: false }),
        }
    }

    fn judge(&mut self) -> Step {
        let intact = self.trial.frames >= LEAST_FRAMES;
        match self.stage {
            Stage::Probe { found } if self.trial.frames == 0 => {
                self.settle(found, "a parity bit garbles the frames, so there is none, and one stop bit")
            }
            Stage::Probe { found } if self.reports_errors => self.settle(
                found,
                "frames survive a parity bit, so the line probably has two stop bits, which sound like one",
            ),
            Stage::Probe { found } => self.settle_unsure_of_parity(found),
            Stage::Parity { found } if !intact || !self.trial.is_clean() => self.try_next_parity(found),
            _ if intact => self.judge_format(),
            _ => self.follow_hint(),
        }
    }

    /// The rate is right.
    fn judge_format(&mut self) -> Step {
        let found = self.trial.settings;
        let seven_bits = intact::seven_bit_format(self.trial.sample.bytes()).filter(|_| found.format.data_bits == 8);
        if self.given.is_some() {
            self.settle(found, "the format is the one given")
        } else if let Some(format) = seven_bits {
            self.settle(LineSettings { format, ..found }, "Modbus ASCII, whose eighth bit is no data")
        } else if !self.trial.is_clean() {
            self.try_next_parity(found)
        } else if self.reports_errors {
            self.settle(found, "one stop bit cannot be told from two by listening")
        } else if found.format.parity != Parity::None {
            self.settle_unsure_of_parity(found)
        } else {
            self.stage = Stage::Probe { found };
            self.try_settings(LineSettings::new(found.baud, CharFormat::E81), &format!("frames at {found}"))
        }
    }

    fn try_next_parity(&mut self, found: LineSettings) -> Step {
        let formats = [Parity::Even, Parity::Odd, Parity::None].map(|parity| CharFormat { parity, ..found.format });
        let untried =
            formats.map(|format| LineSettings { format, ..found }).into_iter().find(|s| !self.tried.contains(s));
        let Some(settings) = untried else {
            return self.settle(found, "every parity gives line errors, so the format is in doubt");
        };
        self.stage = Stage::Parity { found };
        self.try_settings(settings, &format!("line errors at {}", self.trial.settings))
    }

    /// No frames: goes where the garbled bytes point.
    fn follow_hint(&mut self) -> Step {
        let heard = self.trial.settings;
        match explain(&self.trial.sample, heard) {
            Cause::Slower { baud, .. } => self.try_next_rate(|rate| rate == baud, "a slower line"),
            Cause::FarSlower { at_most, .. } => self.try_next_rate(|rate| rate <= at_most, "a far slower line"),
            Cause::Faster { baud } => self.try_next_rate(|rate| rate == baud, "a faster line"),
            Cause::Foreign(protocol) => self.settle(heard, &format!("the line carries {protocol}, not Modbus")),
            Cause::Scrambled(proof) => {
                let settings = LineSettings { format: self.given.unwrap_or(proof.format), ..heard };
                let sure = proof.polls >= LEAST_RECOVERED || self.tries(heard) > 1;
                match (proof.inverted, sure) {
                    (true, true) => self.settle(settings, "the signal is inverted: swap A and B at the adapter"),
                    (true, false) => self.try_next_rate(|rate| rate == heard.baud, "what may be an inverted signal"),
                    _ if self.given.is_some() && sure => {
                        self.settle(heard, &format!("the format given is wrong: the line uses {}", proof.format))
                    }
                    _ if !self.tried.contains(&settings) => self.try_settings(settings, "another character format"),
                    _ => self.try_next_rate(|_| false, "no frames"),
                }
            }
            Cause::Unknown => self.try_next_rate(|_| false, "no frames"),
        }
    }

    fn tries(&self, settings: LineSettings) -> usize {
        self.tried.iter().filter(|tried| **tried == settings).count()
    }

    /// Tries a `hinted` rate, even for a second time, or else a new one. After the last it begins again.
    fn try_next_rate(&mut self, hinted: impl Fn(u32) -> bool, heard: &str) -> Step {
        let format = self.given.unwrap_or(CharFormat::N81);
        let rates = RATES.into_iter().chain(RARE_RATES).map(|baud| LineSettings::new(baud, format));
        let next = rates
            .filter(|&settings| self.tries(settings) <= usize::from(hinted(settings.baud)))
            .min_by_key(|&settings| (!hinted(settings.baud), self.tries(settings)));
        if let Some(settings) = next {
            self.hinted = hinted(settings.baud);
            return self.try_settings(settings, &format!("{heard} heard at {}", self.trial.settings));
        }
        self.tried.clear();
        self.hinted = false;
        self.try_settings(
            LineSettings::new(RATES[0], format),
            "no frames at any rate from 1200 to 230400; check the wiring",
        )
    }

    fn try_settings(&mut self, settings: LineSettings, reason: &str) -> Step {
        self.trial = Trial::new(settings);
        self.tried.push(settings);
        Step { settings, message: format!("{reason}: trying {settings}"), settled: false }
    }

    fn settle_unsure_of_parity(&mut self, found: LineSettings) -> Step {
        self.settle(found, "the adapter has reported no line errors, so parity and stop bits cannot be told")
    }

    fn settle(&mut self, settings: LineSettings, remark: &str) -> Step {
        self.stage = Stage::Settled;
        Step { settings, message: format!("found {settings}: {remark}"), settled: true }
    }
}
