//! sigrok and PulseView sessions: the UART is decoded from the logic analyser's samples.

mod archive;
mod edges;
mod survey;
#[cfg(test)]
mod tests;
mod uart;

use std::time::Duration;

use anyhow::Result;

use archive::Session;
pub use archive::{Seekable, is_session};
use edges::Edges;
use survey::{Trace, Wire};
use uart::{Character, Uart};

use super::reader::{Account, Reader, Shared, counted};
use super::{FileOptions, rates};
use crate::model::{Channel, Clock, Event, LineSettings, Notice, NoticeKind, Read, Side, Timestamp};

pub struct Samples {
    session: Session,
    edges: Edges,
    receivers: Vec<(Wire, Uart)>,
    /// `None` if no channel carries a UART.
    settings: Option<LineSettings>,
    passed_over: Vec<u32>,
    /// Of any channel, in samples.
    shortest_pulse: Option<f64>,
    characters: u64,
    latest: Option<Timestamp>,
}

impl Samples {
    /// Reads the samples once to find the wires. They are read again to decode them.
    pub fn new(file: Box<dyn Seekable>, options: &FileOptions, shared: &mut Shared) -> Result<Self> {
        let mut session = Session::open(file)?;
        let (sample_rate, unit_size) = (session.sample_rate, session.unit_size);
        let traces = survey::traces(&mut session, unit_size)?;
        session.rewind();
        let named = || session.names.iter().filter_map(|(bit, _)| Some((*bit, traces.get(*bit as usize)?)));
        let samples_a_bit = options.baud.map(|baud| sample_rate / f64::from(baud));
        let mut found: Vec<Wire> =
            named().filter_map(|(bit, trace)| trace.tune(bit, samples_a_bit, options.format)).collect();
        let wires = survey::choose(&mut found);
        let settings = wires.iter().map(|wire| wire.tuning).min_by_key(|tuning| tuning.format.bits()).map(|tuning| {
            let measured = sample_rate / tuning.samples_a_bit;
            LineSettings::new(
                options.baud.or(rates::nominal(measured)).unwrap_or(measured.round().max(1.0) as u32),
                tuning.format,
            )
        });
        let channel = Channel { settings, clock: Clock::Exact, duplex: wires.len() == 2, ..Channel::default() };
        shared.events.push_back(Event::Channel(channel));
        Ok(Self {
            edges: Edges::new(unit_size),
            receivers: wires
                .into_iter()
                .map(|wire| (Uart::new(wire.tuning), wire))
                .map(|(uart, wire)| (wire, uart))
                .collect(),
            settings,
            passed_over: found.iter().map(|wire| wire.bit).collect(),
            shortest_pulse: named().filter_map(|(_, trace)| Trace::shortest_pulse(trace)).min_by(f64::total_cmp),
            characters: 0,
            latest: None,
            session,
        })
    }

    fn name(&self, bit: u32) -> &str {
        self.session.names.iter().find(|(named, _)| *named == bit).map_or("", |(_, name)| name)
    }

    /// `9600 8N1; channel RX measures 9615.4 baud (+0.16%)`
    fn measurement(&self) -> Option<String> {
        let settings = self.settings?;
        let wires = self.receivers.iter().map(|(wire, uart)| {
            let baud = self.session.sample_rate / uart.samples_a_bit().unwrap_or(wire.tuning.samples_a_bit);
            let error = (baud / f64::from(settings.baud) - 1.0) * 100.0;
            let inverted = if wire.tuning.inverted { ", inverted," } else { "" };
            format!("; channel {}{inverted} measures {baud:.1} baud ({error:+.2}%)", self.name(wire.bit))
        });
        Some(format!("{settings}{}", wires.collect::<String>()))
    }
}

impl Reader for Samples {
    fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        let Some(settings) = self.settings else { return Ok(false) };
        let mut received: Vec<(Character, usize)> = Vec::new();
        let more = self.edges.advance(&mut self.session, |at, levels| {
            for (index, (wire, uart)) in self.receivers.iter_mut().enumerate() {
                received.extend(uart.set(at, levels >> wire.bit & 1 == 1).map(|character| (character, index)));
            }
        })?;
        for (index, (_, uart)) in self.receivers.iter_mut().enumerate() {
            received.extend(uart.pass(self.edges.position).map(|character| (character, index)));
        }
        received.sort_by_key(|(character, _)| character.start);
        for (Character { start, value, damaged }, index) in received {
            let start = Duration::from_nanos((start as f64 * 1e9 / self.session.sample_rate).round() as u64);
            self.latest = Some(Timestamp::default() + start + settings.char_time());
            self.characters += 1;
            let side = (self.receivers.len() == 2).then_some([Side::First, Side::Second][index]);
            let damaged = if damaged { vec![0] } else { Vec::new() };
            shared.events.push_back(Event::Read(Read { side, damaged, ..Read::new(self.latest, vec![value]) }));
        }
        if !more {
            let notice = self.measurement().map(|text| Notice { time: self.latest, kind: NoticeKind::Status(text) });
            shared.events.extend(notice.map(Event::Notice));
        }
        Ok(more)
    }

    fn account(&self) -> Account {
        let found = self.measurement().map(|text| format!(", {} at {text}", counted(self.characters, "character")));
        let passed_over = self
            .passed_over
            .iter()
            .map(|&bit| format!("channel {} carries another line, which was not read", self.name(bit)));
        Account {
            description: format!(
                "sigrok session sampled at {} kHz{}",
                self.session.sample_rate / 1e3,
                found.unwrap_or_default()
            ),
            warnings: passed_over
                .chain(self.session.cut.then(|| "it is cut short; all before the cut was read".into()))
                .collect(),
            why_empty: match self.shortest_pulse {
                None => "no channel ever changes; check the probes and the ground lead",
                Some(..3.0) => "its pulses are too short to read; sample at ten times the baud rate or more",
                Some(_) => {
                    "no channel looks like a UART; probe the receiver's output, and leave out --baud and --format"
                }
            }
            .into(),
            may_be_silent: false,
        }
    }
}
