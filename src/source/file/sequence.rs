//! Several files as one source.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, bail};

use super::opening::{self, Opened};
use super::origin::Origin;
use super::reader::Shared;
use super::{FileOptions, pieces};
use crate::model::Event;
use crate::source::{MOST_BYTES_AT_ONCE, MOST_EVENTS_AT_ONCE, Source};

pub struct Sequence {
    origins: std::vec::IntoIter<Origin>,
    current: Option<Current>,
    options: FileOptions,
    shared: Shared,
    /// Held back until the events before it have been given out.
    failure: Option<anyhow::Error>,
    progress: Progress,
    has_traffic: bool,
    /// Why files held no traffic, and whether that alone makes the run fail.
    empty: Vec<(String, bool)>,
}

struct Current {
    name: String,
    size: u64,
    opened: Opened,
    has_traffic: bool,
}

#[derive(Default)]
struct Progress {
    total: u64,
    earlier_files: u64,
    position: Arc<AtomicU64>,
    told: u64,
}

impl Sequence {
    /// Reads as far as the first traffic, so that an unusable file is refused before any output is made.
    pub fn open(origins: Vec<Origin>, options: &FileOptions) -> Result<Self> {
        let mut sequence = Self {
            progress: Progress { total: origins.iter().map(Origin::size).sum(), ..Progress::default() },
            origins: origins.into_iter(),
            current: None,
            options: options.clone(),
            shared: Shared::default(),
            failure: None,
            has_traffic: false,
            empty: Vec::new(),
        };
        while !sequence.has_traffic && sequence.shared.events.len() < 64 && sequence.advance() {}
        match sequence.failure.take_if(|_| !sequence.has_traffic) {
            Some(failure) => Err(failure),
            None => Ok(sequence),
        }
    }

    /// False once nothing more will come.
    fn advance(&mut self) -> bool {
        self.try_advance().unwrap_or_else(|failure| {
            (self.current, self.origins, self.failure) = (None, Vec::new().into_iter(), Some(failure));
            self.empty.clear();
            false
        })
    }

    fn try_advance(&mut self) -> Result<bool> {
        // A long stretch with no traffic gives the caller no turn in which to notice.
        if self.options.stop.load(Ordering::Relaxed) {
            return Ok(false);
        }
        let known = self.shared.events.len();
        let more = match &mut self.current {
            Some(current) => current.opened.reader.advance(&mut self.shared).with_context(|| current.name.clone()),
            None => match self.origins.next() {
                Some(origin) => self.begin(origin).map(|()| true),
                None => return self.conclude().map(|()| false),
            },
        };
        if more.as_ref().map_or(true, |more| !more && self.origins.len() == 0) {
            self.shared.network.stop_waiting(&mut self.shared.events);
        }
        self.review(known);
        if !more? {
            self.end_file();
        }
        self.tell_progress();
        Ok(true)
    }

    fn begin(&mut self, origin: Origin) -> Result<()> {
        let (name, size) = (origin.name(), origin.size());
        let opened = opening::open(origin, &self.progress.position, &self.options, &mut self.shared)?;
        self.current = Some(Current { name, size, opened, has_traffic: false });
        Ok(())
    }

    /// Notes traffic among the new events, completes their channels, and splits reads that are too long.
    fn review(&mut self, first_new: usize) {
        let Some(current) = &mut self.current else { return };
        let mut longest = 0;
        for event in self.shared.events.range_mut(first_new..) {
            match event {
                Event::Read(read) => {
                    (current.has_traffic, self.has_traffic) = (true, true);
                    longest = longest.max(read.bytes.len());
                }
                Event::Channel(channel) => {
                    channel.settings = self.options.settings(channel.settings);
                    if channel.name.is_empty() {
                        channel.name.clone_from(&current.name);
                    }
                }
                _ => {}
            }
        }
        if longest > pieces::LONGEST_READ {
            pieces::split_long_reads(&mut self.shared.events, first_new);
        }
    }

    fn end_file(&mut self) {
        let Some(Current { name, size, opened, has_traffic, .. }) = self.current.take() else { return };
        self.progress.earlier_files += size;
        self.progress.position.store(0, Ordering::Relaxed);
        let mut account = opened.reader.account();
        account.warnings.extend(opened.warning);
        if has_traffic {
            self.tell(&format!("{name}: {}", account.description));
        } else {
            let message = format!("{name}: no traffic found ({}): {}", account.description, account.why_empty);
            self.empty.push((message, !account.may_be_silent));
        }
        for warning in account.warnings {
            self.tell(&format!("{name}: warning: {warning}"));
        }
    }

    fn conclude(&mut self) -> Result<()> {
        let mut refusals = Vec::new();
        for (message, is_mistake) in std::mem::take(&mut self.empty) {
            if is_mistake || !self.has_traffic {
                refusals.push(message);
            } else {
                self.tell(&message);
            }
        }
        if !refusals.is_empty() {
            bail!("{}", refusals.join("\n"));
        }
        Ok(())
    }

    /// Gives away the buffer itself if it holds about one batch, as after a block of the journal.
    /// Copying the events would take nearly as long as decoding them did.
    fn hand_over(&mut self, events: &mut Vec<Event>) -> bool {
        while self.shared.events.is_empty() && self.advance() {}
        let ready = &mut self.shared.events;
        let fits = (MOST_EVENTS_AT_ONCE / 8..=MOST_EVENTS_AT_ONCE).contains(&ready.len())
            && ready.capacity() <= 2 * MOST_EVENTS_AT_ONCE
            && ready.iter().map(Event::length).sum::<usize>() <= MOST_BYTES_AT_ONCE;
        if fits {
            *events = std::mem::replace(ready, std::mem::take(events).into()).into();
        }
        fits
    }

    fn tell(&self, message: &str) {
        if let Some(watcher) = &self.options.watcher {
            watcher.tell(message);
        }
    }

    fn tell_progress(&mut self) {
        let progress = &mut self.progress;
        let done = progress.earlier_files + progress.position.load(Ordering::Relaxed);
        if std::mem::replace(&mut progress.told, done) != done
            && let Some(watcher) = &self.options.watcher
        {
            watcher.progress(done, progress.total);
        }
    }
}

impl Source for Sequence {
    fn is_idle(&mut self) -> bool {
        while self.shared.events.is_empty() {
            // An error comes again on the next read.
            if self.current.as_mut().is_some_and(|current| current.opened.reader.is_idle().unwrap_or(false)) {
                return true;
            }
            if !self.advance() {
                break;
            }
        }
        false
    }

    fn next_events(&mut self, events: &mut Vec<Event>) -> Result<bool> {
        let mut bytes = 0;
        while events.len() < MOST_EVENTS_AT_ONCE && bytes < MOST_BYTES_AT_ONCE {
            if self.shared.events.is_empty() && !events.is_empty() && self.is_idle() {
                break;
            }
            if events.is_empty() && self.hand_over(events) {
                break;
            }
            let Some(first) = self.next_event()? else { return Ok(false) };
            bytes += first.length();
            events.push(first);
            let ready = self.shared.events.iter().take(MOST_EVENTS_AT_ONCE - events.len());
            let count = ready
                .take_while(|event| {
                    bytes += event.length();
                    bytes < MOST_BYTES_AT_ONCE
                })
                .count();
            events.extend(self.shared.events.drain(..count));
        }
        Ok(true)
    }

    fn next_event(&mut self) -> Result<Option<Event>> {
        while self.shared.events.is_empty() && self.advance() {}
        match self.shared.events.pop_front() {
            None => self.failure.take().map_or(Ok(None), Err),
            event => Ok(event),
        }
    }
}
