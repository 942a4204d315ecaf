//! A session read one exchange at a time.

use std::time::Duration;

use anyhow::Result;

use crate::conversation::{Entry, Gatherer};
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::model::{Finding, NoticeKind, Timestamp};
use crate::session::Session;

pub struct Entries {
    session: Session,
    filter: Option<Filter>,
    gatherer: Gatherer,
    /// The times of the source's first and latest events.
    clock: Option<(Timestamp, Timestamp)>,
    ended: bool,
}

impl Entries {
    pub fn new(session: Session, filter: Option<Filter>) -> Self {
        Self { session, filter, gatherer: Gatherer::default(), clock: None, ended: false }
    }

    pub fn decoder(&self) -> &Decoder {
        &self.session.pipeline.decoder
    }

    /// Call it before the first entry is taken.
    pub fn run_doctor(&mut self) {
        self.session.doctor.get_or_insert_default();
    }

    pub fn findings(&self) -> Vec<Finding> {
        self.session.findings()
    }

    /// How far the source's clock has come, which on a port runs on through silence.
    pub fn now(&self) -> Option<Timestamp> {
        self.clock.map(|(_, latest)| latest)
    }

    pub fn listened(&self) -> Option<Duration> {
        self.clock.map(|(first, latest)| latest.since(first))
    }

    fn advance(&mut self) -> Result<()> {
        let stepped = self.session.step();
        let outcome = if let Ok(Some(event)) = &stepped {
            if let Some(time) = event.time() {
                self.clock.get_or_insert((time, time)).1 = time;
            }
            Ok(())
        } else {
            self.ended = true;
            self.session.take_records().for_each(|record| self.gatherer.push(record));
            stepped.and(self.session.finish())
        };
        self.session.take_records().for_each(|record| self.gatherer.push(record));
        if self.ended {
            self.gatherer.finish();
        }
        outcome
    }

    fn is_wanted(&self, entry: &Entry) -> bool {
        is_loss(entry) || self.filter.as_ref().is_none_or(|filter| filter.matches(entry, self.decoder()))
    }
}

impl Iterator for Entries {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Result<Entry>> {
        loop {
            match self.gatherer.pop() {
                Some(entry) if self.is_wanted(&entry) => return Some(Ok(entry)),
                Some(_) => {}
                None if self.ended => return None,
                None => {
                    if let Err(error) = self.advance() {
                        return Some(Err(error));
                    }
                }
            }
        }
    }
}

pub fn is_loss(entry: &Entry) -> bool {
    matches!(entry, Entry::Notice(notice) if matches!(notice.kind, NoticeKind::Loss { .. }))
}
