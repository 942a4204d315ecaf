//! What each action does in each view.

use std::sync::Arc;

use super::detail::Detail;
use super::keys::{Action, Motion};
use super::plot::Plot;
use super::prompt::{Prompt, Purpose};
use super::{App, Effect, Pane, Scene, TimeStyle, View};
use crate::dictionary;
use crate::filter::Filter;
use crate::model::Station;
use crate::tui::capture::Phase;
use crate::tui::history::Glance;
use crate::tui::words;

impl App {
    pub(super) fn act(&mut self, action: Action, scene: &Scene) -> Option<Effect> {
        match action {
            Action::Move(motion) => self.go(motion, scene),
            Action::Show(view) => self.show(view),
            Action::NextPane => self.turn(true),
            Action::PreviousPane => self.turn(false),
            Action::Open => self.open(scene),
            Action::Back => self.back(),
            Action::ZoomPane => self.enlarged = !self.enlarged,
            Action::ZoomIn | Action::ZoomOut => match (&mut self.plot, self.view) {
                (Some(plot), _) => plot.zoom(action == Action::ZoomIn),
                (None, View::Timeline) => self.timeline.zoom(scene, action == Action::ZoomIn),
                (None, _) => {}
            },
            Action::Filter => {
                self.ask(Purpose::Filter, &self.traffic.filter().map(Filter::to_string).unwrap_or_default())
            }
            Action::Pause => self.pause(scene),
            Action::Follow => self.traffic.follow(!self.traffic.is_following()),
            Action::NextError | Action::PreviousError => self.seek_error(action == Action::NextError, scene),
            Action::TimeStyle => {
                self.time_style = match self.time_style {
                    TimeStyle::Clock => TimeStyle::Elapsed,
                    TimeStyle::Elapsed => TimeStyle::Gap,
                    TimeStyle::Gap => TimeStyle::Clock,
                }
            }
            Action::Mark => self.mark(scene),
            Action::Ignore => self.ignore(),
            Action::Dictionary => {
                let unit = self.station(scene).map(|station| format!("{}=", station.unit));
                self.ask(Purpose::Dictionary(dictionary::available()), &unit.unwrap_or_default());
            }
            Action::Record if scene.capture.recording.is_some() => self.ask(Purpose::StopRecording, ""),
            Action::Record => {
                let stamp = scene.capture.summary.now.map(|now| self.zone.format(now, "-%Y%m%d-%H%M%S"));
                self.ask(Purpose::Record, &format!("bustap{}.pcapng", stamp.unwrap_or_default()));
            }
            Action::Note => self.ask(Purpose::Note, ""),
            Action::Help => self.help = Some(0),
            Action::Quit => return Some(Effect::Quit),
        }
        None
    }

    fn ask(&mut self, purpose: Purpose, text: &str) {
        self.prompt = Some(Prompt::new(purpose, text));
    }

    fn say(&mut self, text: impl Into<String>) {
        self.message = Some(Ok(text.into()));
    }

    pub(super) fn show(&mut self, view: View) {
        (self.view, self.pane, self.plot) = (view, Pane::List, None);
    }

    /// Goes through the two panes of Traffic, and then the other views.
    fn turn(&mut self, forwards: bool) {
        let count = View::ALL.len();
        match (self.view, self.pane, forwards) {
            (View::Traffic, Pane::List, true) if self.traffic.current().is_some() => self.pane = Pane::Detail,
            (View::Traffic, Pane::Detail, false) => self.pane = Pane::List,
            _ => self.show(View::ALL[(self.view as usize + if forwards { 1 } else { count - 1 }) % count]),
        }
    }

    pub(super) fn enter_detail(&mut self) {
        self.traffic.follow(false);
        self.pane = Pane::Detail;
    }

    fn go(&mut self, motion: Motion, scene: &Scene) {
        match (self.view, &mut self.plot, motion) {
            (View::Traffic, ..) => self.go_in_traffic(self.pane, motion, scene),
            (View::Devices, ..) => self.devices.go(motion),
            (View::Findings, ..) => self.findings.go(motion),
            (View::Values, None, _) => self.watch.list.go(motion),
            (View::Values, Some(_), Motion::Lines(_)) => {
                self.watch.list.go(motion);
                self.plot = self.watch.list.selected().cloned().map(Plot::new);
            }
            (View::Values, Some(plot), Motion::Sideways(steps)) => plot.pan(steps as i64),
            (View::Values, Some(plot), Motion::Pages(pages)) => plot.pan(4 * pages as i64),
            (View::Values, Some(plot), Motion::First) => plot.pan(i64::MIN),
            (View::Values, Some(plot), Motion::Last) => plot.pan(i64::MAX),
            (View::Timeline, _, Motion::Sideways(steps)) => self.traffic.go(Motion::Lines(steps)),
            (View::Timeline, _, Motion::Pages(pages)) => {
                if let Some(row) = self.traffic.current() {
                    self.traffic.select(self.timeline.page_from(scene, row, pages));
                }
            }
            (View::Timeline, ..) => self.traffic.go(motion),
        }
    }

    pub(super) fn go_in_traffic(&mut self, pane: Pane, motion: Motion, scene: &Scene) {
        match (pane, motion, self.traffic.current()) {
            (Pane::List, ..) => self.traffic.go(motion),
            // From row to row, with the same field selected.
            (Pane::Detail, Motion::Sideways(steps), _) => self.traffic.go(Motion::Lines(steps)),
            (Pane::Detail, _, Some(row)) => {
                self.traffic.follow(false);
                let lines = Detail::of(scene, row, self.zone).lines.len();
                self.field = motion.from(self.field.min(lines.saturating_sub(1)), lines, self.field_scroll.page);
            }
            (Pane::Detail, _, None) => {}
        }
    }

    fn open(&mut self, scene: &Scene) {
        match self.view {
            View::Traffic if self.pane == Pane::Detail => self.enlarged = !self.enlarged,
            View::Traffic | View::Timeline if self.traffic.current().is_some() => {
                self.show(View::Traffic);
                self.enter_detail();
            }
            View::Traffic | View::Timeline => {}
            View::Devices => {
                let Some(&Station { server, unit }) = self.devices.selected() else { return };
                let host = server.map(|server| format!(" and host {server}")).unwrap_or_default();
                self.narrow(Filter::parse(&format!("unit {unit}{host}")).ok());
            }
            View::Values if self.plot.is_some() => self.plot = None,
            View::Values => self.plot = self.watch.list.selected().cloned().map(Plot::new),
            View::Findings => self.show_evidence(scene),
        }
    }

    fn show_evidence(&mut self, scene: &Scene) {
        let Some(&(_, finding)) = scene.findings().get(self.findings.index) else { return };
        let held = finding.evidence.iter().filter_map(|&n| Some((n, scene.history.row_of(n)?)));
        let (numbers, rows): (Vec<_>, Vec<_>) = held.map(|(n, row)| (n.to_string(), row)).unzip();
        match rows.into_iter().min() {
            Some(first) => {
                self.traffic.jump(first, Filter::parse(&format!("frame {}", numbers.join(","))).ok());
                self.show(View::Traffic);
                self.say("These frames show it. Esc brings back the traffic around them");
            }
            None if finding.evidence.is_empty() => self.say("No single frame shows this finding"),
            None => self.say("The frames that show this have been dropped from the history"),
        }
    }

    /// Undoes the innermost thing that narrows the view.
    fn back(&mut self) {
        match self.view {
            View::Values if self.plot.is_some() => self.plot = None,
            View::Values if self.watch.mark.is_some() => self.watch.mark = None,
            _ if self.enlarged => self.enlarged = false,
            View::Traffic if self.pane == Pane::Detail => self.pane = Pane::List,
            _ if self.traffic.filter().is_some() => self.traffic.set_filter(None),
            _ => self.show(View::Traffic),
        }
    }

    fn pause(&mut self, scene: &Scene) {
        if self.paused.take().is_none() && scene.capture.phase == Phase::Running {
            self.paused = Some(Arc::new(scene.summary.clone()));
        }
    }

    fn seek_error(&mut self, forwards: bool, scene: &Scene) {
        let direction = match (self.traffic.is_following(), forwards) {
            (true, _) => "",
            (false, true) => " after this row",
            (false, false) => " before this row",
        };
        if !self.traffic.seek(forwards, |row| scene.history.is_error(row)) {
            let among = if self.traffic.filter().is_some() { " among those listed" } else { "" };
            self.say(format!("No error{direction}{among}"));
        } else if !matches!(self.view, View::Traffic | View::Timeline) {
            self.show(View::Traffic);
        }
    }

    /// On a saved capture, or with a row picked out, the mark goes at that row. Otherwise it is now.
    fn mark(&mut self, scene: &Scene) {
        let picked = matches!(self.view, View::Traffic | View::Timeline) && !self.traffic.is_following();
        match self.traffic.current().filter(|_| picked || !scene.capture.is_listening()) {
            Some(row) => self.watch.mark_row(scene, row),
            None => self.watch.mark_now(scene),
        }
        self.show(View::Values);
    }

    fn ignore(&mut self) {
        match (self.view == View::Values).then(|| self.watch.ignore_listed()).flatten() {
            Some(count) => self.say(format!("Ignoring {}", words::counted(count as u64, "more value"))),
            None => self.say("Press m first: then i hides the values that change by themselves"),
        }
    }

    /// The device that the selection is about.
    fn station(&self, scene: &Scene) -> Option<Station> {
        match self.view {
            View::Devices => self.devices.selected().copied(),
            View::Values => self.watch.list.selected().map(|key| key.station),
            View::Findings => self.findings.selected()?.1,
            View::Traffic | View::Timeline => match scene.history.glance(self.traffic.current()?)? {
                Glance::Exchange(station, _) => station,
                Glance::Noise(_) | Glance::Notice => None,
            },
        }
    }
}
