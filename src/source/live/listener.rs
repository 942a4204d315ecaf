//! The thread that does nothing but read, stamp and hand on, and wait for a tap that has gone.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use super::backlog::Backlog;
use super::tap::{Endpoint, Heard, PATIENCE, Tap};
use crate::model::{Channel, Event, LineSettings, NoticeKind, Read, Side};

const FIRST_RETRY: Duration = Duration::from_millis(100);
const LONGEST_RETRY: Duration = Duration::from_secs(1);
/// How long after a stop the bytes that the system already holds are still taken.
const LONGEST_DRAIN: Duration = Duration::from_millis(200);
/// How often the driver's error counters are read.
const ERRORS_PERIOD: Duration = Duration::from_millis(250);

/// What the listeners share with the source.
pub struct Shared {
    pub backlog: Backlog,
    pub stop: AtomicBool,
    /// The settings to listen with, which the search for the rate changes.
    pub wanted: Mutex<Option<LineSettings>>,
}

pub struct Listener {
    pub shared: Arc<Shared>,
    pub endpoint: Box<dyn Endpoint>,
    pub side: Option<Side>,
    pub channel: Channel,
    /// The settings that the tap was last given.
    pub tuned: Option<LineSettings>,
}

impl Listener {
    pub fn run(mut self, mut tap: Box<dyn Tap>) {
        // Where it is allowed, this keeps stamps true on a busy machine. On Linux it applies to this thread alone.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::setpriority_process(None, -15);
        let (mut opened, mut pause) = (Instant::now(), FIRST_RETRY);
        while let Err(error) = self.listen(tap) {
            // A server that is taken by another client accepts each call and then hangs up.
            if opened.elapsed() > LONGEST_RETRY {
                pause = FIRST_RETRY;
            }
            let name = self.endpoint.name();
            if !self.endpoint.may_return() {
                self.shared.backlog.notice(NoticeKind::Status(format!("{name} was closed at its other end")));
                break;
            }
            let cause = format!("{name} has gone ({error}); waiting for it");
            self.shared.backlog.notice(NoticeKind::Loss { bytes: None, cause });
            let Some(reopened) = self.reopen(&mut pause) else { break };
            (tap, opened) = (reopened, Instant::now());
        }
    }

    /// Takes the tap, so that it is closed on return: an adapter gets its old name back only then.
    fn listen(&mut self, mut tap: Box<dyn Tap>) -> io::Result<()> {
        let (mut errors_read, mut stopped) = (Instant::now(), None);
        loop {
            stopped = stopped.or_else(|| self.is_stopping().then(Instant::now));
            let mut heard = Heard::default();
            let outcome = tap.listen(&mut heard);
            let last = stopped.is_some_and(|stopped| heard.bytes.is_empty() || stopped.elapsed() > LONGEST_DRAIN);
            self.hand_on(heard);
            outcome?;
            if last || errors_read.elapsed() >= ERRORS_PERIOD {
                errors_read = Instant::now();
                tap.line_errors().into_iter().for_each(|errors| self.shared.backlog.notice(errors));
            }
            if last {
                return Ok(());
            }
            if let Some(wanted) = self.wanted().filter(|&wanted| Some(wanted) != self.tuned) {
                self.tuned = Some(wanted);
                if let Err(error) = tap.retune(wanted) {
                    let name = self.endpoint.name();
                    self.shared.backlog.notice(NoticeKind::Status(format!("{name} cannot take {wanted}: {error}")));
                }
                self.announce(wanted);
            }
        }
    }

    fn hand_on(&mut self, heard: Heard) {
        let time = Some(self.shared.backlog.clock.now());
        let Heard { bytes, damaged, notices, settings } = heard;
        if let Some(settings) = settings {
            self.announce(settings);
        }
        if !bytes.is_empty() {
            self.shared.backlog.push(Event::Read(Read { damaged, side: self.side, ..Read::new(time, bytes) }));
        }
        notices.into_iter().for_each(|notice| self.shared.backlog.notice(notice));
    }

    /// The first port speaks for both.
    fn announce(&mut self, settings: LineSettings) {
        if self.side != Some(Side::Second) && self.channel.settings.replace(settings) != Some(settings) {
            self.shared.backlog.push(Event::Channel(self.channel.clone()));
        }
    }

    /// `None` if the capture stops first.
    fn reopen(&mut self, pause: &mut Duration) -> Option<Box<dyn Tap>> {
        let (gone, mut told) = (Instant::now(), None);
        loop {
            let resume = Instant::now() + *pause;
            *pause = (*pause * 5 / 4).min(LONGEST_RETRY);
            while Instant::now() < resume {
                if self.is_stopping() {
                    return None;
                }
                thread::sleep(PATIENCE);
            }
            match self.endpoint.open(self.tuned) {
                Ok(tap) => {
                    let (name, seconds) = (self.endpoint.name(), gone.elapsed().as_secs_f64());
                    self.shared.backlog.notice(NoticeKind::Status(format!("{name} is back after {seconds:.1} s")));
                    return Some(tap);
                }
                // A port that is back but busy or forbidden needs a person, so a new cause is told.
                Err(error) => {
                    let cause = format!("{error:#}");
                    if told.as_ref().is_some_and(|told| *told != cause) {
                        self.shared.backlog.notice(NoticeKind::Status(format!("still waiting: {cause}")));
                    }
                    told = Some(cause);
                }
            }
        }
    }

    fn is_stopping(&self) -> bool {
        self.shared.stop.load(Ordering::Relaxed)
    }

    fn wanted(&self) -> Option<LineSettings> {
        *self.shared.wanted.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.shared.backlog.listener_ended();
    }
}
