//! What is selected and open, and what the keys do to it. Nothing here draws.

mod actions;
pub mod cursor;
pub mod detail;
pub mod guesses;
mod input;
pub mod keys;
pub mod plot;
pub mod prompt;
mod scan;
pub mod timeline;
mod traffic;
mod watch;

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ratatui::layout::Rect;

use super::capture::{Capture, Summary};
use super::engine::Command;
use super::history::History;
use super::words::Zone;
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::model::{Finding, Station, Timestamp};
use cursor::{Cursor, Scroll};
use plot::Plot;
use prompt::Prompt;
use timeline::Timeline;
use traffic::Traffic;
use watch::Watch;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum View {
    Traffic,
    Devices,
    Values,
    Timeline,
    Findings,
}

impl View {
    pub const ALL: [Self; 5] = [Self::Traffic, Self::Devices, Self::Values, Self::Timeline, Self::Findings];
}

/// Of the Traffic view.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pane {
    List,
    Detail,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TimeStyle {
    Clock,
    Elapsed,
    /// Since the row above.
    Gap,
}

/// What a key asks of the world outside the screen's state.
#[derive(Debug, PartialEq, Eq)]
pub enum Effect {
    Command(Command),
    Repaint,
    Quit,
}

/// Where things were last drawn, for the mouse.
#[derive(Debug, Default)]
pub struct Targets {
    pub tabs: Vec<(Rect, View)>,
    /// The lines of the view's main list.
    pub list: Rect,
    pub detail: Rect,
}

#[derive(Debug)]
pub struct App {
    pub view: View,
    pub pane: Pane,
    /// The pane in use fills the view.
    pub enlarged: bool,
    pub traffic: Traffic,
    /// The selected line of the detail pane. It stays from row to row, to watch one register.
    pub field: usize,
    pub field_scroll: Scroll,
    pub devices: Cursor<Station>,
    pub watch: Watch,
    pub plot: Option<Plot>,
    pub timeline: Timeline,
    pub findings: Cursor<(&'static str, Option<Station>, usize)>,
    pub time_style: TimeStyle,
    pub zone: Zone,
    /// How far the help is scrolled, while it is open.
    pub help: Option<u16>,
    pub prompt: Option<Prompt>,
    /// Shown in the footer until the next key.
    pub message: Option<Result<String, String>>,
    pub targets: Targets,
    /// What the capture added up to when the view was paused.
    pub paused: Option<Arc<Summary>>,
    past_filters: Vec<String>,
    /// The [`Capture::decoding`] that the searches were made under.
    decoding: u64,
}

/// The capture as the screen sees it: as it is, or as it was when paused.
pub struct Scene<'a> {
    pub capture: &'a Capture,
    pub history: &'a History,
    pub summary: &'a Summary,
    pub decoder: &'a Decoder,
}

impl<'a> Scene<'a> {
    pub fn new(capture: &'a Capture, paused: Option<&'a Summary>) -> Self {
        let summary = paused.unwrap_or(&capture.summary);
        Self { capture, history: &capture.history, summary, decoder: &capture.decoder }
    }

    pub fn rows(&self) -> Range<u64> {
        let start = self.history.rows().start;
        start..self.summary.rows_end.max(start)
    }

    pub fn settled_rows(&self) -> Range<u64> {
        self.rows().start..self.history.settled_end().min(self.rows().end)
    }

    /// How long ago `time` was, by the source's clock.
    pub fn age(&self, time: Option<Timestamp>) -> Option<Duration> {
        Some(self.summary.now?.since(time?))
    }

    /// Each finding, followed by those that it explains, with how deep it lies.
    pub fn findings(&self) -> Vec<(usize, &'a Finding)> {
        let mut pending: Vec<_> = self.summary.findings.iter().rev().map(|finding| (0, finding)).collect();
        let mut listed = Vec::new();
        while let Some((depth, finding)) = pending.pop() {
            listed.push((depth, finding));
            pending.extend(finding.symptoms.iter().rev().map(|symptom| (depth + 1, symptom)));
        }
        listed
    }
}

impl App {
    pub fn new(live: bool, filter: Option<Filter>, zone: Zone) -> Self {
        let mut traffic = Traffic::new(live);
        traffic.set_filter(filter);
        Self {
            view: View::Traffic,
            pane: Pane::List,
            enlarged: false,
            traffic,
            field: 0,
            field_scroll: Scroll::default(),
            devices: Cursor::default(),
            watch: Watch::default(),
            plot: None,
            timeline: Timeline::default(),
            findings: Cursor::default(),
            time_style: TimeStyle::Clock,
            zone,
            help: None,
            prompt: None,
            message: None,
            targets: Targets::default(),
            paused: None,
            past_filters: Vec::new(),
            decoding: 0,
        }
    }

    /// Catches up with the capture, searching for no longer than `slice`.
    pub fn refresh(&mut self, capture: &Capture, slice: Duration) {
        if self.decoding != capture.decoding {
            self.decoding = capture.decoding;
            self.traffic.set_filter(self.traffic.filter().cloned());
            self.plot = None;
            if let Some(paused) = &mut self.paused {
                Arc::make_mut(paused).values = capture.summary.values.clone();
            }
        }
        let scene = Scene::new(capture, self.paused.as_deref());
        let deadline = Instant::now() + slice;
        if let Some(plot) = &mut self.plot {
            plot.refresh(&scene, deadline);
        }
        self.traffic.refresh(&scene, deadline);
        match self.view {
            View::Devices => self.devices.renew(scene.summary.statistics.units().map(|(station, _)| station).collect()),
            View::Values if self.plot.is_none() => self.watch.refresh(&scene, self.traffic.filter()),
            View::Findings => {
                let findings = scene.findings().into_iter();
                self.findings.renew(findings.map(|(depth, found)| (found.code, found.station, depth)).collect());
            }
            _ => {}
        }
    }

    pub fn is_searching(&self) -> bool {
        self.traffic.progress().or(self.plot.as_ref().and_then(Plot::progress)).is_some()
    }

    /// Shows how a command went.
    pub fn tell(&mut self, reply: anyhow::Result<String>) {
        self.message = Some(reply.map_err(|error| format!("{error:#}")));
    }
}
