//! Plays every byte of a recording, in time.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::script::serial_form;
use super::{Speed, Terminal};
use crate::model::{CharFormat, Event, LineSettings, Record, Timestamp};
use crate::session::Session;

/// The pace of a recording that has neither times nor settings.
const USUAL_SETTINGS: LineSettings = LineSettings::new(9600, CharFormat::N81);
/// A program that opens a port sets it up and empties it, so what is sent sooner than this may be lost.
const LEAD_IN: Duration = Duration::from_millis(500);

/// Plays while a program has the terminal open, and waits while none has. Returns how many bytes were played.
pub fn play(mut session: Session, terminal: &Terminal, speed: Speed, is_repeat: bool) -> Result<u64> {
    let mut player = Player {
        terminal,
        speed,
        settings: USUAL_SETTINGS,
        due: Instant::now(),
        last: None,
        is_heard: is_repeat,
        played: 0,
    };
    while !terminal.is_stopped() {
        let event = session.step()?;
        match &event {
            Some(Event::Channel(channel)) => player.settings = channel.settings.unwrap_or(USUAL_SETTINGS),
            Some(Event::Read(read)) if read.time.is_some() && read.link.is_none() => {
                player.send(read.time, &read.bytes)?
            }
            Some(_) => {}
            None => session.finish()?,
        }
        // With no times, the frames are what shows where the silences were. Network traffic is played as RTU.
        for record in session.take_records() {
            match record {
                Record::Frame(frame) if frame.time.is_none() || frame.link.is_some() => {
                    player.send(frame.time, &serial_form(&frame.message))?;
                }
                Record::Noise(noise) if noise.time.is_none() || noise.link.is_some() => {
                    player.send(noise.time, &noise.bytes)?
                }
                _ => {}
            }
        }
        if event.is_none() {
            break;
        }
    }
    terminal.sleep_until(player.due + speed.scale(2 * player.settings.t3_5()));
    Ok(player.played)
}

struct Player<'a> {
    terminal: &'a Terminal,
    speed: Speed,
    settings: LineSettings,
    /// When the latest bytes were due, and their time in the recording.
    due: Instant,
    last: Option<Timestamp>,
    /// The listener has had time to set itself up.
    is_heard: bool,
    played: u64,
}

impl Player<'_> {
    fn send(&mut self, time: Option<Timestamp>, bytes: &[u8]) -> Result<()> {
        let wait = match time {
            Some(time) => time.since(self.last.replace(time).unwrap_or(time)),
            None => 2 * self.settings.t3_5() + self.settings.char_time() * bytes.len() as u32,
        };
        self.due += self.speed.scale(wait);
        self.terminal.sleep_until(self.due);
        while !(self.terminal.is_stopped() || self.is_heard && self.terminal.is_open()?) {
            self.terminal.wait_until_open()?;
            self.terminal.sleep_until(Instant::now() + LEAD_IN);
            (self.is_heard, self.due) = (true, Instant::now());
        }
        // What the listener writes goes nowhere, but must not fill the terminal and block it.
        self.terminal.receive(&mut Vec::new(), false)?;
        self.played += bytes.len() as u64;
        self.terminal.send(bytes)
    }
}
