//! One capture file, written so that it is whole and recent at every moment.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::Settings;
use super::blocks::{self, Blocks};
use super::store::{Store, explained};
use crate::dictionary::Decoder;
use crate::model::{Channel, Event, Notice, NoticeKind, Record, Timestamp};
use crate::output::Sink;

/// Blocks are written once this many bytes have gathered.
const PIECE: usize = 64 << 10;
/// On a live source they are written this often too, so that little is lost if the process is killed.
const WRITE_PERIOD: Duration = Duration::from_millis(50);
const RETRY_PERIOD: Duration = Duration::from_millis(500);
/// How much is kept in memory while the file takes nothing. Past it, traffic is left out and counted.
const MOST_UNWRITTEN: usize = 4 << 20;

/// To start one in the middle of a run, give it the latest [`Event::Channel`], then the events and
/// the records so far: each kind in its own order, but the two in any mix.
pub struct Recorder {
    path: PathBuf,
    settings: Settings,
    blocks: Box<dyn Blocks>,
    store: Store,
    unwritten: VecDeque<Vec<u8>>,
    unwritten_size: usize,
    written: u64,
    last_attempt: Instant,
    outage: Option<Outage>,
}

/// A time in which the file takes nothing.
struct Outage {
    cause: String,
    gap: Option<Gap>,
}

/// What was left out once memory had filled too.
#[derive(Default)]
struct Gap {
    bytes: u64,
    until: Option<Timestamp>,
    channel: Option<Channel>,
}

impl Recorder {
    /// `-` is standard output.
    pub fn create(path: &Path, settings: Settings) -> Result<Self> {
        let mut blocks = blocks::for_settings(&settings)?;
        let mut store = Store::open(path, &settings)?;
        let header = blocks.take()?;
        store.append(&header).map_err(|error| explained(path, error))?;
        settings.progress.set(path, header.len() as u64);
        Ok(Self {
            path: path.into(),
            settings,
            blocks,
            store,
            unwritten: VecDeque::new(),
            unwritten_size: 0,
            written: header.len() as u64,
            last_attempt: Instant::now(),
            outage: None,
        })
    }

    /// What the file will hold once all that it has been given is written.
    pub fn size(&self) -> u64 {
        self.written + (self.unwritten_size + self.blocks.size()) as u64
    }

    pub fn is_failing(&self) -> bool {
        self.outage.is_some()
    }

    pub fn put_record(&mut self, record: &Record) -> Result<()> {
        if self.gap().is_some() {
            return Ok(());
        }
        self.blocks.record(record)?;
        self.write_full_piece()
    }

    fn gap(&mut self) -> Option<&mut Gap> {
        self.outage.as_mut()?.gap.as_mut()
    }

    fn write_full_piece(&mut self) -> Result<()> {
        if self.blocks.size() >= PIECE { self.write() } else { Ok(()) }
    }

    /// Writes all that has gathered.
    pub(super) fn write(&mut self) -> Result<()> {
        self.last_attempt = Instant::now();
        match self.append_all()? {
            Ok(()) => self.end_outage(),
            Err(error) if self.settings.live && error.kind() != ErrorKind::BrokenPipe => {
                self.endure(error);
                Ok(())
            }
            Err(error) => Err(explained(&self.path, error)),
        }
    }

    fn append_all(&mut self) -> Result<io::Result<()>> {
        if self.blocks.size() > 0 {
            let mut piece = self.blocks.take()?;
            if self.outage.is_some() {
                piece.shrink_to_fit();
            }
            self.unwritten_size += piece.len();
            self.unwritten.push_back(piece);
        }
        while let Some(piece) = self.unwritten.front() {
            if let Err(error) = self.store.append(piece) {
                return Ok(Err(error));
            }
            self.unwritten_size -= piece.len();
            self.written += piece.len() as u64;
            self.settings.progress.set(&self.path, self.written);
            self.unwritten.pop_front();
        }
        Ok(Ok(()))
    }

    fn endure(&mut self, error: io::Error) {
        let news = &self.settings.news;
        let outage = self.outage.get_or_insert_with(|| {
            let cause = format!("{:#}", explained(&self.path, error));
            news.tell(format!("{cause}; still listening, and trying again"));
            Outage { cause, gap: None }
        });
        if self.unwritten_size >= MOST_UNWRITTEN && outage.gap.is_none() {
            news.tell(format!("traffic is being left out of the recording: {}", outage.cause));
            outage.gap = Some(Gap::default());
        }
    }

    fn end_outage(&mut self) -> Result<()> {
        let Some(Outage { cause, gap }) = self.outage.take() else { return Ok(()) };
        let Some(Gap { bytes, until, channel }) = gap else {
            self.settings.news.tell("the recording has caught up, with nothing lost".into());
            return Ok(());
        };
        self.settings.news.tell(format!("the recording has resumed, with {bytes} bytes of traffic left out"));
        let loss = Notice { time: until, kind: NoticeKind::Loss { bytes: Some(bytes), cause } };
        self.blocks.event(&Event::Notice(loss.clone()))?;
        self.blocks.record(&Record::Notice(loss))?;
        channel.map_or(Ok(()), |channel| self.blocks.event(&Event::Channel(channel)))
    }
}

impl Sink for Recorder {
    fn event(&mut self, event: &Event) -> Result<()> {
        let Some(gap) = self.gap() else {
            self.blocks.event(event)?;
            return self.write_full_piece();
        };
        gap.until = event.time().or(gap.until);
        match event {
            Event::Read(read) => {
                gap.bytes += read.bytes.len() as u64;
                self.settings.news.dropped().recording_bytes.fetch_add(read.bytes.len() as u64, Ordering::Relaxed);
            }
            Event::Channel(channel) => gap.channel = Some(channel.clone()),
            _ => {}
        }
        Ok(())
    }

    fn record(&mut self, record: &Record, _decoder: &Decoder) -> Result<()> {
        self.put_record(record)
    }

    fn flush(&mut self) -> Result<()> {
        let period = if self.is_failing() { RETRY_PERIOD } else { WRITE_PERIOD };
        if self.last_attempt.elapsed() >= period { self.write() } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<()> {
        self.settings.live = false;
        let incomplete = "the recording is incomplete";
        // Twice, since the end of an outage has a notice to write.
        for _ in 0..2 {
            self.store.drain().map_err(|error| explained(&self.path, error)).context(incomplete)?;
            self.write().context(incomplete)?;
        }
        self.store.drain().map_err(|error| explained(&self.path, error)).context(incomplete)
    }
}
