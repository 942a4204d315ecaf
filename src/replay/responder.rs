//! Stands in for the recorded devices.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::{Script, Speed, Terminal, requests};
use crate::protocol::rtu;

/// Bytes that are no request are given up after this much silence,
const SILENCE: Duration = Duration::from_millis(50);
/// or after this much if they are the beginning of a known one.
const SILENCE_IN_KNOWN: Duration = Duration::from_secs(1);
const LONGEST_REQUEST: usize = 2 * rtu::LONGEST + 3;

pub struct Responder {
    script: Script,
    speed: Speed,
    pub answered: u64,
    /// Known requests that got no reply in the recording either.
    pub left_silent: u64,
    pub unknown: u64,
}

impl Responder {
    pub fn new(script: Script, speed: Speed) -> Self {
        Self { script, speed, answered: 0, left_silent: 0, unknown: 0 }
    }

    /// Serves one master after another until the terminal is stopped. `report` is told of each unknown request.
    pub fn serve(&mut self, terminal: &Terminal, mut report: impl FnMut(&str)) -> Result<()> {
        let (mut received, mut last_heard) = (Vec::new(), Instant::now());
        loop {
            let is_last = terminal.is_stopped();
            let is_quiet = terminal.receive(&mut received, !is_last)? == 0;
            if !is_quiet {
                last_heard = Instant::now();
            }
            let silence = if is_last { Duration::MAX } else { last_heard.elapsed() };
            while let Some(length) = self.first_request(&received, silence) {
                let request: Vec<u8> = received.drain(..length).collect();
                match self.script.next_turn(&request) {
                    Some(turn) if turn.reply.is_empty() => self.left_silent += 1,
                    Some(turn) => {
                        terminal.sleep_until(last_heard + self.speed.scale(turn.latency));
                        terminal.send(&turn.reply)?;
                        self.answered += 1;
                    }
                    None => {
                        self.unknown += 1;
                        report(&requests::describe(&request));
                    }
                }
            }
            if is_last {
                return Ok(());
            }
        }
    }

    /// How many of the bytes are one request, or something else that is over.
    fn first_request(&self, bytes: &[u8], silence: Duration) -> Option<usize> {
        let at = |start| {
            let rest = &bytes[start..];
            self.script.known_start(rest).or_else(|| Some(requests::first_in(rest)?.bytes().len()))
        };
        let patience = if self.script.could_become_known(bytes) { SILENCE_IN_KNOWN } else { SILENCE };
        let is_over = !bytes.is_empty() && (silence > patience || bytes.len() > LONGEST_REQUEST);
        // Stray bytes must not cost the request after them its answer.
        let rubbish = || (1..bytes.len()).find(|&start| at(start).is_some()).unwrap_or(bytes.len());
        at(0).or_else(|| is_over.then(rubbish))
    }
}
