//! Hands each record to the rules, and asks them what they have found.

use super::line::{Incident, Line};
use super::rules::{Case, Rule, Rules};
use super::{Diagnosis, Statistics, folding};
use crate::dictionary::Decoder;
use crate::model::{Event, Finding, Frame, Noise, NoticeKind, Record};

/// Watches a line in bounded memory, and can say at any moment what is wrong with it.
#[derive(Debug, Default)]
pub struct Doctor {
    line: Line,
    rules: Rules,
}

impl Doctor {
    /// Takes each event before the records that it settles.
    pub fn observe_event(&mut self, event: &Event) {
        self.line.statistics.observe_event(event);
        self.line.reception.observe(event);
        self.rules.event(event, &self.line);
    }

    pub fn observe(&mut self, record: &Record) {
        self.line.statistics.observe(record);
        match record {
            Record::Frame(frame) => self.observe_frame(frame),
            Record::Noise(noise) => self.observe_noise(noise),
            Record::Unanswered(unanswered) if !unanswered.cut_off => {
                self.line.polls.miss(unanswered);
                self.line.turns.time_out(unanswered);
                self.rules.unanswered(unanswered, &self.line);
            }
            Record::Notice(notice) if matches!(notice.kind, NoticeKind::Loss { .. }) => self.line.turns.break_off(),
            Record::Unanswered(_) | Record::Notice(_) => {}
        }
    }

    /// Says that no more will come, so that what was waiting for more traffic is judged as it stands.
    pub fn conclude(&mut self) {
        self.line.reception.concluded = true;
    }

    pub fn statistics(&self) -> &Statistics {
        &self.line.statistics
    }

    /// Root cause first.
    pub fn findings(&self, decoder: &Decoder) -> Vec<Finding> {
        self.diagnose(decoder).findings
    }

    pub fn diagnose(&self, decoder: &Decoder) -> Diagnosis {
        let mut diagnosis = Diagnosis::default();
        self.rules.report(&Case { line: &self.line, decoder }, &mut diagnosis);
        diagnosis.findings = folding::fold(diagnosis.findings);
        diagnosis
    }

    fn observe_frame(&mut self, frame: &Frame) {
        if frame.link.is_none() {
            if self.line.reception.is_stale(frame.time) {
                return self.line.turns.break_off();
            }
            self.line.reception.count_frame(frame);
            let incident = self.line.turns.end_noise(Some(frame));
            self.observe_incident(incident);
        }
        self.line.turns.begin(frame);
        if frame.is_echo() {
            // It is no poll of its own.
        } else if frame.is_request() {
            self.line.polls.ask(frame);
            self.rules.request(frame, &self.line);
        } else {
            if let Some(poll) = self.line.polls.answer(frame) {
                self.line.readings.observe(poll, frame);
            }
            self.line.damage.count_reply(frame);
            self.rules.reply(frame, &self.line);
        }
        self.rules.frame(frame, &self.line);
    }

    fn observe_noise(&mut self, noise: &Noise) {
        if noise.link.is_some() || self.line.reception.is_stale(noise.time) {
            return;
        }
        self.line.reception.count_noise(noise);
        let incident = self.line.turns.hear(noise, self.line.statistics.settings);
        self.observe_incident(incident);
    }

    fn observe_incident(&mut self, incident: Option<Incident>) {
        if let Some(incident) = incident {
            self.line.damage.count(&incident);
        }
    }
}
