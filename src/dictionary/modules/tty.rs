//! The values and rules of the LSI text protocol, which needs no dictionary.

use std::time::Duration;

use crate::dictionary::breach::{self, info, warning};
use crate::dictionary::clock::calendar;
use crate::dictionary::definition::Dictionary;
use crate::dictionary::interpret::{UNKNOWN_LABEL, degrade};
use crate::model::{Breach, Frame, Noise, Quality, Reading, Timestamp, Value};
use crate::protocol::lsi_tty::{self, Content};

const VALUES_IN_A_LINE: u16 = 25;
const FLOAT_ERROR: f64 = -999_999.0;

/// What one logger has shown.
#[derive(Debug, Clone, Default)]
pub struct Logger {
    /// It has confirmed the command to stop sending unasked.
    stopped: bool,
    /// The index at which a continuation line is due.
    next_measure: Option<u16>,
}

/// The last line on the wire, to tell when a command and a spontaneous line collide.
#[derive(Debug, Clone, Default)]
pub struct Traffic {
    /// Whether it was a command, and the earliest that it can have ended.
    last: Option<(bool, Timestamp)>,
    /// The `n` of noise that looks like the first half of a command.
    broken_command: Option<u64>,
    /// The unit and `n` of a line with a wrong checksum. That is noise, so its logger's next frame reports it.
    damaged: Option<(Option<u8>, u64)>,
}

impl Traffic {
    pub fn hear_noise(&mut self, noise: &Noise) {
        if matches!(noise.bytes[..], [b'A'] | [b'A', b'1'..=b'9', ..]) && !noise.bytes.contains(&b'\r') {
            self.broken_command = Some(noise.n);
        } else if let Ok((_, line)) = lsi_tty::line(&noise.bytes)
            && line.intact == Some(false)
        {
            self.damaged = Some((line.unit, noise.n));
        }
    }

    pub fn decode(&mut self, frame: &mut Frame, logger: &mut Logger, dictionary: Option<&Dictionary>) {
        let message = frame.message.clone();
        let Ok((_, line)) = lsi_tty::line(message.body()) else { return };
        let mut output = Output { line: message.body(), values: Vec::new(), breaches: Vec::new() };
        let asked = frame.request.as_ref().map(|asked| asked.message.function);
        match line.content {
            Content::Command { letter, parameters } => output.command(letter, parameters),
            Content::Accepted | Content::Refused => {
                let accepted = line.content == Content::Accepted;
                output.add_text("result", if accepted { "ok" } else { "error" });
                if let (true, Some(letter @ (b'A' | b'M'))) = (accepted, asked) {
                    logger.stopped = letter == b'M';
                }
            }
            Content::Data { letter: b'I', first, text } => {
                output.measures(first, text, logger, dictionary);
                if asked.is_none() && first == 0 && std::mem::take(&mut logger.stopped) {
                    let advice = "It does so after a restart if a sending rate is configured; check its supply.";
                    output.breaches.push(info(
                        breach::DEVICE_RULE,
                        "the logger sends unasked after being told to stop",
                        advice,
                    ));
                }
            }
            Content::Data { letter, text, .. } => output.labelled_fields(letter, text),
        }
        if let Some((_, n)) = self.damaged.take_if(|(unit, _)| unit.is_none_or(|unit| unit == message.unit)) {
            let message = format!("the line in record {n} has the wrong checksum");
            let advice = "It was damaged on its way; check the wiring and the speed.";
            output.breaches.push(warning(breach::TTY_CHECKSUM, message, advice));
        }
        if self.collides(frame, matches!(line.content, Content::Data { letter: b'I', .. })) {
            let advice =
                "The logger drops such a command. Send it just after a line, or stop the lines with command M.";
            output.breaches.push(warning(
                breach::TTY_OVERLAP,
                "a command overlaps a line that the logger sent unasked",
                advice,
            ));
        }
        frame.decoded = Some(output.values);
        frame.breaches.append(&mut output.breaches);
    }

    /// A true reply cannot begin before its command has ended, whatever it was paired with.
    fn collides(&mut self, frame: &Frame, is_measures: bool) -> bool {
        let is_command = frame.is_request();
        let splits_command = is_measures && self.broken_command.take().is_some_and(|noise| noise + 1 == frame.n);
        let this = frame.end.filter(|_| is_command || is_measures).map(|end| (is_command, end - frame.doubt));
        let last = std::mem::replace(&mut self.last, this).filter(|_| this.is_some());
        let overlaps = |(was_command, end): (bool, Timestamp)| {
            was_command != is_command && frame.time.is_some_and(|start| end.since(start + frame.doubt) > Duration::ZERO)
        };
        splits_command || last.is_some_and(overlaps)
    }
}

struct Output<'a> {
    line: &'a [u8],
    values: Vec<Value>,
    breaches: Vec<Breach>,
}

impl Output<'_> {
    /// Adds a value read from `field`, which is a part of the line.
    fn add(&mut self, name: &str, reading: Option<Reading>, field: &[u8]) -> &mut Value {
        let start = (field.as_ptr() as usize - self.line.as_ptr() as usize) as u16;
        let mut value = Value { bytes: Some(start..start + field.len() as u16), ..Value::new(name, Reading::Invalid) };
        match reading {
            Some(reading) => value.reading = reading,
            None => degrade(&mut value, Quality::Invalid, &format!("the logger's text is \"{}\"", text_of(field))),
        }
        self.values.push_mut(value)
    }

    fn add_text(&mut self, name: &str, text: &str) -> &mut Value {
        self.values.push_mut(Value::new(name, Reading::Text(text.to_owned())))
    }

    fn command(&mut self, letter: u8, parameters: &[u8]) {
        let label = match letter {
            b'I' => "read the measures",
            b'S' => "read the identity",
            b'T' => "set the clock",
            b'A' => "start sending unasked",
            b'M' => "stop sending unasked",
            b'D' => "read the diagnostics",
            b'R' => "reset the statistics",
            _ => UNKNOWN_LABEL,
        };
        let letter = char::from(letter);
        self.add_text("command", &letter.to_string()).label = Some(label.into());
        if label == UNKNOWN_LABEL {
            let message = format!("the logger has no command {letter}");
            self.breaches.push(warning(breach::UNSUPPORTED_REQUEST, message, "Use I, S, T, A, M, D or R."));
        }
        if letter != 'T' {
            return;
        }
        let (mode, date) = parameters.split_at(parameters.len().min(1));
        let how = [(b"P", "progressive"), (b"I", "immediate")].into_iter().find(|(letter, _)| *letter == mode);
        self.add("mode", how.map(|(_, word)| Reading::Text(word.into())), mode);
        if self.add("clock", time(date), date).quality == Quality::Invalid || how.is_none() {
            let advice = "Send P or I, then yy/mm/dd hh:mm:ss.";
            self.breaches.push(warning(
                breach::OUT_OF_RANGE,
                "the command to set the clock has no valid mode and time",
                advice,
            ));
        }
    }

    fn measures(&mut self, first: u16, text: &[u8], logger: &mut Logger, dictionary: Option<&Dictionary>) {
        let text = text.strip_suffix(b";").unwrap_or(text);
        let fields = text.split(|&byte| byte == b';').filter(|_| !text.is_empty());
        for (number, field) in (first + 1..).zip(fields) {
            let reading = text_of(field).parse().ok().filter(|number: &f64| number.is_finite());
            let name = format!("measure {number}");
            let value = self.add(&name, reading.map(Reading::Number), field);
            if reading == Some(FLOAT_ERROR) {
                degrade(value, Quality::Invalid, "the measure is in error");
            }
            if let Some((name, unit)) = dictionary.and_then(|dictionary| dictionary.channels.get(&name)) {
                (value.name, value.unit) = (name.clone(), unit.clone());
            }
        }
        let count = self.values.len() as u16;
        if count > VALUES_IN_A_LINE {
            let message = format!("a line has {count} values, where {VALUES_IN_A_LINE} is the most");
            self.breaches.push(warning(
                breach::DEVICE_RULE,
                message,
                "Two lines may have run together; check the wiring.",
            ));
        }
        if let Some(due) = logger.next_measure.replace(first + count).filter(|&due| first != 0 && first != due) {
            let message = format!("a line continues at measure {}, but the one before ended at {due}", first + 1);
            self.breaches.push(warning(
                breach::DEVICE_RULE,
                message,
                "A line was lost; check the wiring and the speed.",
            ));
        }
    }

    /// The `X:text;Y:text` of the replies to S and D.
    fn labelled_fields(&mut self, command: u8, text: &[u8]) {
        for field in text.split(|&byte| byte == b';').filter(|field| !field.is_empty()) {
            let words = |field: &[u8]| Some(Reading::Text(text_of(field)));
            match (command, field) {
                (b'S', [b'M', b':', model @ ..]) => self.add("model", words(model), model),
                (b'S', [b'V', b':', version @ ..]) => self.add("firmware", words(version), version),
                (b'S', [b'S', b':', serials @ ..]) => {
                    for (name, serial) in
                        ["factory serial", "user serial"].iter().zip(serials.splitn(2, |&byte| byte == b'/'))
                    {
                        self.add(name, words(serial), serial);
                    }
                    continue;
                }
                (b'D', [b'L', b':', running @ ..]) => {
                    self.add("lifetime", lifetime(&text_of(running)), running).unit = Some("s".into());
                    continue;
                }
                (b'D', [b'S', b':', date @ ..]) => self.add("statistics reset", time(date), date),
                (b'D', [b'C', b':', date @ ..]) => self.add("clock", time(date), date),
                (b'D', [b'E', b':', code @ ..]) => {
                    let number = u64::from_str_radix(&text_of(code), 16).ok();
                    self.add("error code", number.map(|number| Reading::Integer(number.into())), code)
                }
                _ => {
                    self.add("unknown field", words(field), field).quality = Quality::Raw;
                    continue;
                }
            };
        }
    }
}

fn text_of(field: &[u8]) -> String {
    String::from_utf8_lossy(field).trim().to_owned()
}

fn time(text: &[u8]) -> Option<Reading> {
    let mut fields = lsi_tty::date_fields(text)?.map(u32::from);
    fields[0] += 2000;
    calendar(fields, false).map(Reading::Time)
}

/// `ddd hh:mm:ss`, in seconds.
fn lifetime(text: &str) -> Option<Reading> {
    let numbers: Option<Vec<u32>> =
        text.split([' ', ':']).filter(|part| !part.is_empty()).map(|part| part.parse().ok()).collect();
    let [days, hours, minutes, seconds] = <[u32; 4]>::try_from(numbers?).ok()?.map(i128::from);
    Some(Reading::Integer(((days * 24 + hours) * 60 + minutes) * 60 + seconds))
}
