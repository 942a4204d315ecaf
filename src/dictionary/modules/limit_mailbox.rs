//! The Memograph M's mailbox for changing its limits and reading them out.

use super::{Call, Step, big_endian};
use crate::dictionary::breach::{self, warning};
use crate::dictionary::codec::widen;
use crate::dictionary::interpret::{UNKNOWN_LABEL, degrade};
use crate::model::{Quality, Reading};

const BEGIN: u8 = 1;
const ACCEPT: u8 = 2;
const CHANGE: u8 = 3;
const READ_OUT: u8 = 4;
const REASON: u8 = 5;
const FUNCTIONS: [&str; 5] = ["begin changes", "accept changes", "change a limit", "read limits out", "give a reason"];
const END_READ_OUT: u8 = 255;
const RECORD_WORDS: u16 = 8;

/// `None` until a confirmed write shows it: the capture may have begun halfway.
#[derive(Debug, Clone, Default)]
pub struct State {
    changes_begun: Option<bool>,
    reading_out: Option<bool>,
}

impl State {
    pub fn run(&mut self, call: &mut Call<'_>) {
        match call.step {
            Step::Asked => self.command(call),
            Step::Read => self.read(call),
            Step::Confirmed => {
                let (function, number, _) = call.mail();
                self.reading_out = Some(function == READ_OUT && (1..=60).contains(&number));
                if let BEGIN | ACCEPT = function {
                    self.changes_begun = Some(function == BEGIN);
                }
            }
        }
    }

    fn command(&self, call: &mut Call<'_>) {
        let (function, number, text) = call.mail();
        call.add_function("limit", &FUNCTIONS);
        if let CHANGE | READ_OUT = function {
            let value = call.add_number("limit number", 1..2);
            if (function, number) == (READ_OUT, END_READ_OUT) {
                value.label = Some("end the read-out".into());
            } else if !(1..=60).contains(&number) {
                call.out_of_range(format!("there is no limit {number}"), "Limits are numbered from 1 to 60.");
            }
        }
        match function {
            CHANGE => change(call, number, &text),
            REASON => call.add_text("reason for the change", &text, 30),
            _ => {}
        }
        if matches!(function, ACCEPT | CHANGE | REASON) {
            let step = FUNCTIONS[usize::from(function) - 1];
            let advice = "Send function 1 (begin), then 3 (change), 5 (reason) and 2 (accept).";
            match self.changes_begun {
                Some(true) => {}
                Some(false) => call.breaches.push(warning(
                    breach::WRONG_PROCEDURE,
                    format!("\"{step}\" without \"begin changes\""),
                    advice,
                )),
                None => {
                    let message = format!("\"{step}\" with no \"begin changes\" since the capture started");
                    call.breaches.push(breach::info(breach::WRONG_PROCEDURE, message, advice));
                }
            }
        }
    }

    fn read(&self, call: &mut Call<'_>) {
        let bytes = call.bytes();
        // Limits count from 1, so a status is the only reply that begins with 0 and is not all 0.
        let is_record = bytes[0] != 0 || (self.reading_out == Some(true) && bytes[1] == 0);
        if is_record {
            return record(call);
        }
        let label = match bytes[1] {
            0 => "OK",
            1 => "wrong function or limit number",
            2 => "data missing",
            3 => "limit not active",
            4 => "value out of range",
            5 => "not possible now",
            9 => "error",
            _ => UNKNOWN_LABEL,
        };
        let is_ambiguous = bytes[1] == 0 && self.reading_out.is_none() && call.span.count >= RECORD_WORDS;
        let status = call.add_number("limit mailbox status", 0..2);
        status.label = Some(label.into());
        if is_ambiguous {
            degrade(status, Quality::Uncertain, "may be a read-out with no active limit; not seen: the last write");
        }
        if bytes[2..].iter().any(|&byte| byte != 0) {
            call.add_raw(1, "follows the status");
        }
    }
}

/// `value;span;delay;value2`, of which any may be left out.
fn change(call: &mut Call<'_>, number: u8, text: &str) {
    let fields = [("value", None), ("span", Some(60.0)), ("delay", Some(99_999.0)), ("value 2", None)];
    for (text, (field, most_seconds)) in text.split(';').zip(fields).filter(|(text, _)| !text.trim().is_empty()) {
        let name = format!("limit {number} {field}");
        let given = call.add_decimal(&name, text, most_seconds.map(|_| "s"));
        if let (Some(given), Some(most)) = (given, most_seconds)
            && !((0.0..=most).contains(&given) && given.fract() == 0.0)
        {
            call.out_of_range(format!("{name} is set to {given} s"), format!("Give whole seconds from 0 to {most}."));
        }
    }
    if text.split(';').count() > fields.len() || text.split(';').all(|field| field.trim().is_empty()) {
        call.out_of_range(
            format!("the change of limit {number} has no fields or too many"),
            "Send value;span;delay;value2.",
        );
    }
}

/// Number, type, value (f32), span (u16), delay (u32), second value (f32).
fn record(call: &mut Call<'_>) {
    let bytes = call.bytes();
    let limit = if bytes[0] == 0 { "limit".to_owned() } else { format!("limit {}", bytes[0]) };
    call.add_number("limit number", 0..1).label = (bytes[0] == 0).then(|| "no limit is active".into());
    call.add_number(&format!("{limit} type"), 1..2).label = Some(type_name(bytes[1]).into());
    if bytes.iter().all(|&byte| byte == 0) {
        return;
    }
    let mut end = 2;
    for (field, size, is_float) in [("value", 4, true), ("span", 2, false), ("delay", 4, false), ("value 2", 4, true)] {
        let (name, range) = (format!("{limit} {field}"), end..end + size);
        let Some(content) = bytes.get(range.clone()) else {
            if end < bytes.len() {
                let part = call.add_number(&format!("{name} (part 1 of 2)"), end..end + 2);
                degrade(part, Quality::Partial, "this read cuts the limit's record, which takes 8 registers");
            }
            return;
        };
        end += size;
        if !is_float {
            call.add_number(&name, range).unit = Some("s".into());
            continue;
        }
        let float = widen(f32::from_bits(big_endian(content)));
        let value = call.add(&name, Reading::Number(float), range);
        if !float.is_finite() {
            degrade(value, Quality::Invalid, "NaN or infinity");
        }
    }
    call.add_raw(RECORD_WORDS, "follows the limit's record");
}

fn type_name(code: u8) -> String {
    match code {
        0 => "unused".into(),
        1 => "upper limit".into(),
        2 => "lower limit".into(),
        3..=6 => format!("analysis {}", code - 2),
        7 => "gradient".into(),
        8..=11 => format!("frequency of violations, analysis {}", code - 7),
        12..=15 => format!("duration of violations, analysis {}", code - 11),
        16 => "inside a band".into(),
        17 => "outside a band".into(),
        _ => UNKNOWN_LABEL.into(),
    }
}
