//! Runs the session, and does between two of its events what the screen asks for.

use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::capture::{Capture, Phase, SharedCapture};
use super::history::Glance;
use super::recording::Recording;
use super::words;
use crate::conversation::Entry;
use crate::dictionary::Decoder;
use crate::model::{Event, Notice, NoticeKind, Record, Station};
use crate::output::Sink;
use crate::output::pcapng::{Progress, Settings};
use crate::session::Session;

const FINDINGS_PERIOD: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Command {
    /// Gives one unit, or all, a dictionary.
    Assign(Option<u8>, String),
    Record(PathBuf),
    StopRecording,
    Note(String),
}

pub struct Engine {
    session: Session,
    capture: SharedCapture,
    recording: Recording,
    /// Has the same dictionaries as the session's decoder, but has seen no traffic.
    fresh_decoder: Decoder,
    /// How the source ended, once it has.
    outcome: Option<Result<()>>,
    /// A line for each file that was saved from the screen.
    saved: Vec<String>,
}

impl Engine {
    pub fn new(mut session: Session, history_limit: usize) -> Self {
        let decoder = session.pipeline.decoder.clone();
        let capture = Capture::new(history_limit, decoder.clone(), session.live, session.recording.clone());
        let (capture, recording) = (SharedCapture::new(capture), Recording::default());
        session.doctor.get_or_insert_default();
        session.add_sink(Box::new(recording.clone()));
        session.add_sink(Box::new(capture.clone()));
        Self { session, capture, recording, fresh_decoder: decoder, outcome: None, saved: Vec::new() }
    }

    pub fn capture(&self) -> SharedCapture {
        self.capture.clone()
    }

    /// Runs until the source has ended and nobody can send commands. Returns what was saved, in words.
    pub fn run(mut self, commands: &Receiver<Command>, reply: impl Fn(Result<String>)) -> (Vec<String>, Result<()>) {
        let mut examined = Instant::now();
        while self.step() {
            commands.try_iter().for_each(|command| reply(self.obey(command)));
            if examined.elapsed() >= FINDINGS_PERIOD {
                self.examine();
                examined = Instant::now();
            }
        }
        commands.iter().for_each(|command| reply(self.obey(command)));
        self.saved.extend(saved(&self.session.recording));
        (self.saved, self.outcome.unwrap_or(Ok(())))
    }

    /// Takes one event through the session. False once the source has ended.
    pub fn step(&mut self) -> bool {
        let ended = match self.session.step() {
            Ok(Some(_)) => return true,
            ended => ended.map(drop),
        };
        let finished = self.session.finish();
        self.close_recording();
        self.examine();
        let outcome = ended.and(finished);
        self.capture.write().phase =
            outcome.as_ref().map_or_else(|error| Phase::Failed(format!("{error:#}")), |()| Phase::Ended);
        self.outcome = Some(outcome);
        false
    }

    /// Brings the findings up to date, and the names of units that have identified themselves or moved.
    pub fn examine(&mut self) {
        let (findings, decoder) = (self.session.findings(), &self.session.pipeline.decoder);
        let mut capture = self.capture.write();
        capture.summary.findings = findings;
        let is_renamed = |station| decoder.unit_name(station) != capture.decoder.unit_name(station);
        if capture.summary.statistics.units().any(|(station, _)| is_renamed(station)) {
            capture.decoder = decoder.clone();
        }
    }

    /// Says what it did.
    pub fn obey(&mut self, command: Command) -> Result<String> {
        match command {
            Command::Assign(unit, dictionary) => self.assign(unit, &dictionary),
            Command::Record(path) => self.record(&path),
            Command::StopRecording => self.stop_recording(),
            Command::Note(text) => self.note(text),
        }
    }

    fn assign(&mut self, unit: Option<u8>, dictionary: &str) -> Result<String> {
        self.fresh_decoder.assign(unit, dictionary)?;
        let mut decoder = self.fresh_decoder.clone();
        // Once the start is gone, the other units have learnt things that the history cannot teach again.
        let whole = self.capture.read().history.rows().start == 0;
        let concerns = |station: Station| whole || unit.is_none_or(|unit| unit == station.unit);
        self.decode_history(&mut decoder, concerns);
        if whole {
            self.session.pipeline.decoder = decoder;
        } else {
            self.session.pipeline.decoder.assign(unit, dictionary)?;
        }
        self.gather_values(concerns);
        self.examine();
        let whom = unit.map_or("Every unit with no dictionary of its own".into(), |unit| format!("Unit {unit}"));
        Ok(format!("{whom} is now read as {dictionary}, from the start of the history"))
    }

    /// A page at a time, so that the screen stays alive.
    fn decode_history(&self, decoder: &mut Decoder, concerns: impl Fn(Station) -> bool) {
        let mut decode = |record: &mut Record| {
            match record {
                Record::Frame(frame) if concerns(frame.station()) => (frame.decoded, frame.breaches) = (None, vec![]),
                Record::Frame(_) => return,
                _ => {}
            }
            decoder.decode(record);
        };
        for page in 0.. {
            let revision = self.capture.read().history.revise(page, &mut decode);
            let Some(revision) = revision else { break };
            self.capture.write().history.adopt(revision);
        }
    }

    fn gather_values(&self, concerns: impl Fn(Station) -> bool) {
        let values = {
            let Capture { history, summary, .. } = &*self.capture.read();
            let mut values = summary.values.clone();
            values.series.retain(|key, _| !concerns(key.station));
            for row in history.rows().start..history.settled_end() {
                if matches!(history.glance(row), Some(Glance::Exchange(station, _)) if station.is_none_or(&concerns))
                    && let Some(Entry::Exchange(exchange)) = history.entry(row)
                    && concerns(exchange.station())
                {
                    values.observe(row, &exchange);
                }
            }
            values
        };
        let mut capture = self.capture.write();
        (capture.summary.values, capture.decoder) = (values, self.session.pipeline.decoder.clone());
        capture.decoding += 1;
    }

    fn record(&mut self, path: &Path) -> Result<String> {
        let (progress, running) = (Progress::default(), self.outcome.is_none());
        let (live, news) = (running && self.session.live, self.session.news.clone());
        let settings = Settings { live, news, progress: progress.clone(), ..Settings::default() };
        let rows = {
            let history = &self.capture.read().history;
            self.recording.start(path, settings, history)?;
            history.rows().end - history.rows().start
        };
        self.capture.write().recording = Some(progress);
        if !running {
            return self.stop_recording();
        }
        Ok(format!("Recording to {}, starting with the {} in memory", path.display(), words::counted(rows, "row")))
    }

    fn stop_recording(&mut self) -> Result<String> {
        let finished = self.recording.finish();
        let saved = self.close_recording();
        finished.map(|()| saved.unwrap_or_default())
    }

    fn close_recording(&mut self) -> Option<String> {
        let saved = saved(&self.capture.write().recording.take()?)?;
        self.saved.push(saved.clone());
        Some(saved)
    }

    fn note(&mut self, text: String) -> Result<String> {
        let notice = Notice { time: self.capture.read().summary.now, kind: NoticeKind::Note(text) };
        if self.outcome.is_some() {
            let mut capture = self.capture.write();
            capture.push_event(&Event::Notice(notice.clone()));
            capture.push_record(Record::Notice(notice));
            return Ok("Noted after the last row. Press r to save the capture with the note".into());
        }
        self.session.handle(&Event::Notice(notice))?;
        Ok(match self.capture.read().file() {
            Some((path, _)) => format!("Noted in {}", path.display()),
            None => "Noted. Nothing is being recorded: press r to save the history with the note".into(),
        })
    }
}

fn saved(recording: &Progress) -> Option<String> {
    recording.file().map(|(path, size)| format!("Saved {} ({})", path.display(), words::size(size)))
}
