//! Standard output and standard error for a live source, which cannot wait for whatever reads them.

use std::io::{self, ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;

use super::spool::Spool;
use super::{News, Sink};
use crate::dictionary::Decoder;
use crate::model::{Channel, Event, Notice, NoticeKind, Record, printable};

const OUTPUT_CAPACITY: usize = 8 << 20;
const MESSAGES_CAPACITY: usize = 64 << 10;

/// Lines on their way to a stream. Once too many wait, whole lines are left out, counted and told of.
pub struct Unstalled {
    spool: Spool,
    /// Written since the last flush.
    lines: Vec<u8>,
    news: News,
    /// Lines left out in the present stall.
    left_out: u64,
    disk_was_full: bool,
    /// Until this is set, a full queue is waited on.
    stop: Option<Arc<AtomicBool>>,
}

impl Unstalled {
    pub fn new(stream: impl Write + Send + 'static, news: &News) -> io::Result<Self> {
        Ok(Self {
            spool: Spool::new(stream, OUTPUT_CAPACITY)?,
            lines: Vec::new(),
            news: news.clone(),
            left_out: 0,
            disk_was_full: false,
            stop: None,
        })
    }

    /// With no other output to protect, it is better to wait until `stop` is set: the source keeps reads far more
    /// compactly than this keeps lines, and what it cannot keep becomes a record.
    pub fn waiting_until(mut self, stop: Option<Arc<AtomicBool>>) -> Self {
        self.stop = stop;
        self
    }

    fn push(&self, lines: &[u8]) -> io::Result<()> {
        loop {
            let outcome = self.spool.push(lines);
            let is_full = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock);
            let Some(stop) = self.stop.as_ref().filter(|_| is_full && !self.spool.is_disk_full()) else {
                return outcome;
            };
            if self.spool.wait_for_progress().is_err() && stop.load(Ordering::Relaxed) {
                return outcome;
            }
        }
    }

    fn tell_left_out(&mut self) {
        if let count @ 1.. = std::mem::take(&mut self.left_out) {
            self.news.tell(format!("{count} lines were left out of standard output while it was stalled"));
        }
    }
}

impl Write for Unstalled {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.lines.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let disk_full = self.spool.is_disk_full();
        if disk_full && !self.disk_was_full {
            self.news.tell("cannot write standard output: the disk is full; still listening, and trying again".into());
        }
        self.disk_was_full = disk_full;
        let whole = self.lines.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
        let lines = &self.lines[..whole];
        // Half must clear before a stall ends, so that the news of it finds room.
        let outcome = match self.left_out {
            1.. if !self.spool.is_half_empty() => self.spool.push(&[]).and(Err(ErrorKind::WouldBlock.into())),
            _ => self.push(lines),
        };
        match outcome {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                let count = lines.iter().filter(|&&byte| byte == b'\n').count() as u64;
                if self.left_out == 0 && count > 0 {
                    self.news.tell("standard output has stalled: still listening, and leaving lines out".into());
                }
                self.left_out += count;
                self.news.dropped().output_lines.fetch_add(count, Ordering::Relaxed);
            }
            Err(error) => return Err(error),
            Ok(()) => self.tell_left_out(),
        }
        self.lines.drain(..whole);
        Ok(())
    }
}

impl Drop for Unstalled {
    fn drop(&mut self) {
        let outcome = self.flush().and_then(|()| self.spool.drain());
        self.tell_left_out();
        match outcome {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
            Err(_) if self.spool.is_disk_full() => {
                self.news.fail("standard output is incomplete: the disk is full".into())
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                self.news.tell(format!("standard output is incomplete: {error}"))
            }
            Err(error) => self.news.fail(format!("standard output is incomplete: {error}")),
            Ok(()) => {}
        }
    }
}

/// Says on standard error what happens to the capture itself, for when nobody watches the records.
/// Trouble with standard error has nowhere to be told, and must not end the capture.
pub struct Messages(Spool);

impl Messages {
    pub fn new() -> io::Result<Self> {
        Spool::new(io::stderr(), MESSAGES_CAPACITY).map(Self)
    }

    /// Says whatever news is still waiting.
    pub fn say_all(news: &News) -> io::Result<()> {
        let messages = Self::new()?;
        std::iter::from_fn(|| news.take()).for_each(|text| messages.say(&text));
        Ok(())
    }

    fn say(&self, text: &str) {
        let _ = self.0.push(format!("bustap: {}\n", printable(text)).as_bytes());
    }
}

impl Sink for Messages {
    fn event(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::Channel(Channel { name, settings: Some(settings), .. }) => {
                self.say(&format!("listening to {name} at {settings}"))
            }
            Event::Channel(Channel { name, .. }) => self.say(&format!("listening to {name}")),
            Event::Notice(Notice { kind: kind @ (NoticeKind::Loss { .. } | NoticeKind::Status(_)), .. }) => {
                self.say(&kind.to_string())
            }
            _ => {}
        }
        Ok(())
    }

    fn record(&mut self, _record: &Record, _decoder: &Decoder) -> Result<()> {
        Ok(())
    }
}

impl Drop for Messages {
    fn drop(&mut self) {
        let _ = self.0.drain();
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;
    use std::thread;

    use super::*;

    #[test]
    fn the_only_output_waits_for_a_late_reader_and_leaves_nothing_out() {
        let (mut reader, writer) = io::pipe().unwrap();
        let mut output = Unstalled::new(writer, &News::default()).unwrap().waiting_until(Some(Arc::default()));
        let (filled, wait_until_filled) = std::sync::mpsc::channel();
        thread::spawn(move || {
            for _ in 0..3 {
                output.write_all(&vec![b'\n'; OUTPUT_CAPACITY]).and_then(|()| output.flush()).unwrap();
                filled.send(()).unwrap();
            }
        });
        wait_until_filled.recv().unwrap();
        assert_eq!(io::copy(&mut reader, &mut io::sink()).unwrap(), 3 * OUTPUT_CAPACITY as u64);
    }

    #[test]
    fn a_stall_costs_whole_lines_and_every_one_is_counted() {
        let (mut reader, writer) = io::pipe().unwrap();
        let news = News::default();
        let mut output = Unstalled::new(writer, &news).unwrap();
        let line = format!("{}\n", "x".repeat(9999));
        for _ in 0..1000 {
            // A flush may come in the middle of a line.
            for part in [&line[..10], &line[10..]] {
                output.write_all(part.as_bytes()).and_then(|()| output.flush()).unwrap();
            }
        }
        let reading = thread::spawn(move || {
            let mut text = String::new();
            reader.read_to_string(&mut text).map(|_| text)
        });
        drop(output);
        let text = reading.join().unwrap().unwrap();
        let left_out = news.dropped().output_lines.load(Ordering::Relaxed);
        assert!(left_out > 0 && text == line.repeat(1000 - left_out as usize));
        assert!(news.take().unwrap().contains("has stalled"));
        assert!(news.take().unwrap().starts_with(&format!("{left_out} lines were left out")));
    }
}
