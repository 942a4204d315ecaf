//! The Memograph M's mailbox for starting, stopping and labelling batches.
//!
//! The dictionary decodes its read-back, and remembers `batch_status` and `batch1_running` to `batch4_running`.

use super::{Call, Step};
use crate::dictionary::breach::{self, warning};

const START: u8 = 1;
const STOP: u8 = 2;
const PRESET: u8 = 6;
const FUNCTIONS: [&str; 6] = ["start", "stop", "set identifier", "set name", "set number", "set preset counter"];
const STATUS: &str = "batch_status";

#[derive(Debug, Clone, Default)]
pub struct State {
    /// The batch that the last command started. Only the status read afterwards can say that it failed.
    just_started: Option<u8>,
}

impl State {
    pub fn run(&mut self, call: &mut Call<'_>) {
        let (function, batch, text) = call.mail();
        let running = |batch| format!("batch{batch}_running");
        const ALREADY_RUNNING: f64 = 3.0;
        let has_failed = call.fact(STATUS).is_some_and(|status| status != 0.0 && status != ALREADY_RUNNING);
        let failed_start = self.just_started.filter(|_| has_failed);
        match call.step {
            Step::Read => {}
            Step::Asked => {
                command(call, function, batch, &text);
                if (3..=PRESET).contains(&function)
                    && call.fact(&running(batch)) == Some(1.0)
                    && failed_start != Some(batch)
                {
                    let message = format!("batch {batch} is edited while it runs");
                    call.breaches.push(warning(
                        breach::WRONG_PROCEDURE,
                        message,
                        "Set its texts and counter before starting it.",
                    ));
                }
            }
            Step::Confirmed => {
                if let Some(batch) = failed_start {
                    call.set_fact(&running(batch), 0.0);
                }
                if let START | STOP = function {
                    call.set_fact(&running(batch), (function == START).into());
                }
                call.set_fact(STATUS, 0.0);
                self.just_started = (function == START).then_some(batch);
            }
        }
    }
}

fn command(call: &mut Call<'_>, function: u8, batch: u8, text: &str) {
    call.add_function("batch", &FUNCTIONS);
    call.add_number("batch", 1..2);
    if !(1..=4).contains(&batch) {
        call.out_of_range(format!("there is no batch {batch}"), "Batches are numbered from 1 to 4.");
    }
    let name = |field: &str| format!("batch {batch} {field}");
    match function {
        START | STOP if !text.is_empty() => {
            let (id, user) = text.split_once(';').map_or((text, None), |(id, user)| (id, Some(user)));
            call.add_text(&name("user ID"), id, 8);
            match user {
                Some(user) => call.add_text(&name("user name"), user, 20),
                None => call.out_of_range(format!("the user of batch {batch} has no name"), "Send ID;name."),
            }
        }
        3..=5 => call.add_text(&name(["identifier", "name", "number"][usize::from(function) - 3]), text, 30),
        PRESET => {
            let name = name("preset counter");
            call.check_length(&name, text, 8);
            if call.add_decimal(&name, text, None).is_some_and(|preset| preset < 0.0) {
                call.out_of_range(format!("the {name} is negative"), "Send a positive number.");
            }
        }
        _ => {}
    }
}
