//! Saving only the minutes before and after an event.

use std::time::Duration;

use anyhow::Result;

use super::lookback::Lookback;
use super::rotating::RETRY_PERIOD;
use super::seam::Seam;
use super::{Rotating, Settings};
use crate::conversation::{Entry, Gatherer};
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::model::{Event, Notice, NoticeKind, Record, Timestamp};
use crate::output::Sink;
use crate::pipeline::Pipeline;

/// A timeout is known only some time after its request, so this much more of the past is kept.
const HINDSIGHT: Duration = Duration::from_secs(30);
/// How long past its end a clip waits for a request to end before.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Debug, Clone)]
pub struct Trigger {
    pub filter: Filter,
    pub before: Duration,
    pub after: Duration,
}

/// Each event gets a clip in a file of its own. A further match while one is being saved makes it longer.
pub struct Triggered {
    trigger: Trigger,
    settings: Settings,
    files: Rotating,
    gatherer: Gatherer,
    seam: Seam,
    lookback: Lookback,
    state: State,
    now: Timestamp,
}

enum State {
    Armed,
    /// It has fired, but no file could be begun.
    Blocked {
        fired: Timestamp,
        retry: Timestamp,
    },
    /// The past is kept as reads alone, so a clip makes its own packets from them.
    Saving {
        pipeline: Box<Pipeline>,
        until: Timestamp,
        name: String,
    },
}

impl Triggered {
    pub fn new(trigger: Trigger, files: Rotating, settings: Settings) -> Self {
        let (gatherer, seam, lookback, now) = Default::default();
        Self { trigger, settings, files, gatherer, seam, lookback, state: State::Armed, now }
    }

    fn examine(&mut self, decoder: &Decoder) -> Result<()> {
        while let Some(entry) = self.gatherer.pop() {
            let time = match &entry {
                Entry::Exchange(exchange) => exchange.time(),
                Entry::Noise(noise) => noise.time,
                // Our own news of a clip must not begin the next.
                Entry::Notice(Notice { kind: NoticeKind::Status(_), .. }) => continue,
                Entry::Notice(notice) => notice.time,
            };
            if self.trigger.filter.matches(&entry, decoder) {
                match &mut self.state {
                    State::Armed => self.fire(time.unwrap_or(self.now))?,
                    State::Blocked { .. } => {}
                    State::Saving { until, .. } => *until = self.now + self.trigger.after,
                }
            }
        }
        Ok(())
    }

    fn fire(&mut self, fired: Timestamp) -> Result<()> {
        let wanted = fired - self.trigger.before;
        self.lookback.seal();
        self.lookback.forget_before(wanted);
        let name = match self.files.open(self.lookback.began().unwrap_or(self.now)) {
            Ok(path) => path.display().to_string(),
            Err(error) => {
                let first = matches!(self.state, State::Armed);
                self.state = State::Blocked { fired, retry: self.now + RETRY_PERIOD };
                return if first {
                    self.settings.outlast(error.context("triggered, and trying to save"))
                } else {
                    Ok(())
                };
            }
        };
        let shortfall = self.lookback.cut_short_at.filter(|&began| began > wanted);
        let shortfall =
            shortfall.map(|began| format!(" (memory held only {} s before it)", fired.since(began).as_secs()));
        self.settings.news.tell(format!("triggered: saving to {name}{}", shortfall.unwrap_or_default()));
        self.state = State::Saving { pipeline: Box::default(), until: self.now + self.trigger.after, name };

        let past = self.lookback.take();
        if let Some(channel) = past.front().map_or(self.lookback.channel(), |first| first.channel.clone()) {
            self.save(&Event::Channel((*channel).clone()))?;
        }
        past.into_iter().try_for_each(|stretch| stretch.events()?.iter().try_for_each(|event| self.save(event)))
    }

    fn save(&mut self, event: &Event) -> Result<()> {
        let State::Saving { pipeline, .. } = &mut self.state else { return Ok(()) };
        let mut records = Vec::new();
        self.files.event(event)?;
        pipeline.push(event, &mut records);
        records.iter().try_for_each(|record| self.files.record(record, &pipeline.decoder))
    }

    /// Ends the clip, if there is one. `close` finishes its file.
    fn rearm(&mut self, close: fn(&mut Rotating) -> Result<()>) -> Result<()> {
        let State::Saving { mut pipeline, name, .. } = std::mem::replace(&mut self.state, State::Armed) else {
            return Ok(());
        };
        let mut records = Vec::new();
        pipeline.finish(&mut records);
        records.iter().try_for_each(|record| self.files.record(record, &pipeline.decoder))?;
        close(&mut self.files)?;
        self.settings.news.tell(format!("finished {name}"));
        Ok(())
    }

    fn hand_on(&mut self) -> Result<()> {
        while let Some(event) = self.seam.pop() {
            if let State::Saving { .. } = self.state {
                self.lookback.follow(&event);
                self.save(&event)?;
            } else {
                self.lookback.push(&event, self.now);
            }
        }
        Ok(())
    }
}

impl Sink for Triggered {
    fn event(&mut self, event: &Event) -> Result<()> {
        self.now = event.time().unwrap_or(self.now);
        self.seam.event(event);
        self.hand_on()?;
        match self.state {
            State::Blocked { fired, retry } if self.now >= retry => self.fire(fired),
            State::Saving { until, .. } if self.now >= until + GRACE => self.rearm(Rotating::close),
            _ => Ok(()),
        }
    }

    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()> {
        self.gatherer.push(record.clone());
        self.examine(decoder)?;
        match self.state {
            State::Saving { until, .. } if self.now > until && self.seam.cut_before(record) => {
                self.hand_on()?;
                self.rearm(Rotating::close)?;
            }
            State::Armed | State::Blocked { .. }
                if self.lookback.wants_sealing(self.now) && self.seam.cut_before(record) =>
            {
                self.hand_on()?;
                self.lookback.seal();
                if let State::Armed = self.state {
                    self.lookback.forget_before(self.now - self.trigger.before - HINDSIGHT);
                }
            }
            _ => {}
        }
        self.seam.pass(record);
        self.hand_on()
    }

    fn flush(&mut self) -> Result<()> {
        self.files.flush()
    }

    fn finish(&mut self) -> Result<()> {
        self.seam.finish();
        self.hand_on()?;
        self.settings.live = false;
        if let State::Blocked { fired, .. } = self.state {
            self.state = State::Armed;
            self.fire(fired)?;
        }
        self.rearm(Rotating::finish)
    }
}
