//! One run: a source, through the pipeline and the doctor, to any number of sinks.

mod batch;
mod follower;
mod read_ahead;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::time::Duration;

use anyhow::Result;
use batch::{Batch, Worker};
use read_ahead::ReadAhead;

use crate::analysis::Doctor;
use crate::dictionary::Decoder;
use crate::model::{Event, Finding, Notice, NoticeKind, Record, Timestamp};
use crate::output::pcapng::Progress;
use crate::output::{News, Sink};
use crate::pipeline::Pipeline;
use crate::source::Source;

const FINDINGS_PERIOD: Duration = Duration::from_secs(1);
/// The records of so many events fit the processor's nearest cache.
const EVENTS_IN_CACHE: usize = 64;

pub struct Session {
    source: Box<dyn Source>,
    pub pipeline: Pipeline,
    /// Runs only when asked for, since it costs time.
    pub doctor: Option<Doctor>,
    sinks: Vec<Box<dyn Sink>>,
    /// The source runs in real time, so sinks are flushed and told of findings as they come.
    pub live: bool,
    /// How often, by the source's clock, a live run's sinks are told of findings.
    pub findings_period: Duration,
    /// Set it, from any thread, to end the run cleanly.
    pub stop: Arc<AtomicBool>,
    /// Ends the run once the source's clock has advanced this far.
    pub duration: Option<Duration>,
    /// What the sinks tell here comes back to all of them as notices.
    pub news: News,
    /// The file that a recorder is writing.
    pub recording: Progress,
    now: Option<Timestamp>,
    stopping: bool,
    began: Option<Timestamp>,
    findings_told: Timestamp,
    records: Vec<Record>,
}

impl Session {
    pub fn new(source: Box<dyn Source>, decoder: Decoder) -> Self {
        Self {
            source,
            pipeline: Pipeline::new(decoder),
            doctor: None,
            sinks: Vec::new(),
            live: false,
            findings_period: FINDINGS_PERIOD,
            stop: Arc::default(),
            duration: None,
            news: News::default(),
            recording: Progress::default(),
            now: None,
            stopping: false,
            began: None,
            findings_told: Timestamp::default(),
            records: Vec::new(),
        }
    }

    pub fn add_sink(&mut self, sink: Box<dyn Sink>) {
        if sink.wants_findings() {
            self.doctor.get_or_insert_default();
        }
        self.sinks.push(sink);
    }

    pub fn has_sinks(&self) -> bool {
        !self.sinks.is_empty()
    }

    /// Runs to the end. The sinks are finished even after an error, so that files are whole.
    pub fn run(&mut self) -> Result<()> {
        self.drain_source().and(self.finish())
    }

    /// Takes all the source's events, and leaves [`Self::finish`] to the caller.
    pub fn drain_source(&mut self) -> Result<()> {
        if self.live || self.duration.is_some() { self.run_in_step() } else { self.run_ahead() }
    }

    fn run_in_step(&mut self) -> Result<()> {
        while self.step()?.is_some() {}
        Ok(())
    }

    /// Shares the work among threads. One reads, and frames too if this one has output to make;
    /// another runs the doctor.
    fn run_ahead(&mut self) -> Result<()> {
        let source = std::mem::replace(&mut self.source, Box::new(Vec::new().into_iter()));
        let busy = self.has_sinks() || self.doctor.is_some();
        let recovery = busy.then(|| std::mem::take(&mut self.pipeline.recovery));
        let (ahead, spent) = ReadAhead::start(source, recovery, self.stop.clone())?;
        let (follower, spent) = match self.doctor.take() {
            Some(doctor) => follower::start(doctor, spent).map(|(worker, spent)| (Some(worker), spent))?,
            None => (None, spent),
        };
        let delivered = self.handle_batches(&ahead, spent, busy);
        self.doctor = follower.map(Worker::join);
        // The reader may be waiting on a pipe, so after an error it is left to end by itself.
        delivered?;
        let (recovery, outcome) = ahead.join();
        if let Some(recovery) = recovery {
            self.pipeline.recovery = recovery;
        }
        outcome
    }

    fn handle_batches(&mut self, ahead: &ReadAhead, spent: Sender<Batch>, framed: bool) -> Result<()> {
        while let Some(mut batch) = ahead.next() {
            if framed {
                self.handle_framed(&mut batch)?;
            } else {
                for events in batch.events.chunks(EVENTS_IN_CACHE) {
                    self.pipeline.push_all(events, &mut self.records);
                    self.records.clear();
                }
            }
            // After the last batch nobody is there to take it.
            let _ = spent.send(batch);
        }
        Ok(())
    }

    fn handle_framed(&mut self, batch: &mut Batch) -> Result<()> {
        for (event, records) in batch.steps() {
            let announced = self.for_each_sink(|sink| sink.event(event));
            self.pipeline.decode(records);
            announced.and(deliver(records, &self.pipeline.decoder, &mut self.sinks))?;
        }
        self.now = batch.events.iter().rev().find_map(Event::time).or(self.now);
        while let Some(text) = self.news.take() {
            self.handle(&Event::Notice(Notice { time: self.now, kind: NoticeKind::Status(text) }))?;
        }
        if batch.then_idle { self.for_each_sink(|sink| sink.flush()) } else { Ok(()) }
    }

    /// Takes one event from the source through every stage, and returns it. `None` at the end.
    pub fn step(&mut self) -> Result<Option<Event>> {
        if !self.stopping && self.stop.load(Ordering::Relaxed) {
            self.stopping = true;
            if !self.source.stop() {
                return Ok(None);
            }
        }
        if self.source.is_idle() {
            self.for_each_sink(|sink| sink.flush())?;
        }
        let event = match self.news.take() {
            Some(text) => Event::Notice(Notice { time: self.now, kind: NoticeKind::Status(text) }),
            None => match self.source.next_event()? {
                Some(event) => event,
                None => return Ok(None),
            },
        };
        self.now = event.time().or(self.now);
        self.handle(&event)?;
        if let (Some(duration), Some(now)) = (self.duration, event.time())
            && now.since(*self.began.get_or_insert(now)) >= duration
        {
            self.stop.store(true, Ordering::Relaxed);
        }
        Ok(Some(event))
    }

    /// Takes an event through every stage, such as a note that did not come from the source.
    pub fn handle(&mut self, event: &Event) -> Result<()> {
        self.records.clear();
        let mut outcome = self.announce(event);
        self.pipeline.push(event, &mut self.records);
        outcome = outcome.and(self.deliver());
        if self.live {
            if let Some(now) = event.time().filter(|now| now.since(self.findings_told) >= self.findings_period) {
                self.findings_told = now;
                outcome = outcome.and(self.tell_findings(false));
            }
            outcome = outcome.and(self.for_each_sink(|sink| sink.flush()));
        }
        outcome
    }

    /// Settles what is open and finishes the sinks.
    pub fn finish(&mut self) -> Result<()> {
        self.records.clear();
        self.pipeline.finish(&mut self.records);
        let delivered = self.deliver();
        let told = self.tell_findings(true);
        delivered.and(told).and(self.for_each_sink(|sink| sink.finish()))
    }

    /// Takes the records that the last step, or the finish, settled.
    pub fn take_records(&mut self) -> std::vec::Drain<'_, Record> {
        self.records.drain(..)
    }

    /// Empty unless the doctor runs.
    pub fn findings(&self) -> Vec<Finding> {
        self.doctor.as_ref().map(|doctor| doctor.findings(&self.pipeline.decoder)).unwrap_or_default()
    }

    fn announce(&mut self, event: &Event) -> Result<()> {
        if let Some(doctor) = &mut self.doctor {
            doctor.observe_event(event);
        }
        self.for_each_sink(|sink| sink.event(event))
    }

    fn deliver(&mut self) -> Result<()> {
        if let Some(doctor) = &mut self.doctor {
            self.records.iter().for_each(|record| doctor.observe(record));
        }
        deliver(&self.records, &self.pipeline.decoder, &mut self.sinks)
    }

    fn tell_findings(&mut self, last: bool) -> Result<()> {
        if !self.sinks.iter().any(|sink| sink.wants_findings()) {
            return Ok(());
        }
        let findings = self.findings();
        self.for_each_sink(|sink| sink.findings(&findings, last))
    }

    fn for_each_sink(&mut self, call: impl FnMut(&mut dyn Sink) -> Result<()>) -> Result<()> {
        each(&mut self.sinks, call)
    }
}

#[inline]
fn deliver(records: &[Record], decoder: &Decoder, sinks: &mut [Box<dyn Sink>]) -> Result<()> {
    if records.is_empty() {
        return Ok(());
    }
    each(sinks, |sink| records.iter().try_for_each(|record| sink.record(record, decoder)))
}

/// Calls every sink and returns the first error: a closed pipe must not cost the recording a byte.
fn each(sinks: &mut [Box<dyn Sink>], mut call: impl FnMut(&mut dyn Sink) -> Result<()>) -> Result<()> {
    let mut outcome = Ok(());
    for sink in sinks {
        if let Err(error) = call(sink.as_mut()) {
            outcome = outcome.and(Err(error));
        }
    }
    outcome
}
