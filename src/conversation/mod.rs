//! Who asked and who answered.

mod exchange;
mod open;
mod serial;
#[cfg(test)]
mod tests;
mod transactions;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

pub use exchange::{Entry, Exchange, Gatherer, Outcome};
use serial::SerialLine;
use transactions::Transactions;

use crate::model::{Frame, Link, Notice, NoticeKind, Payload, Record, Timestamp};

/// Beyond this many connections with requests open, all are broken off.
const MOST_LINKS: usize = 4096;
const SWEEP_PERIOD: Duration = Duration::from_secs(1);

#[derive(Debug)]
enum Pairing {
    Serial(Box<SerialLine>),
    Transactions(Transactions),
}

/// Links each reply to its request, and reports the requests that got none.
#[derive(Debug, Default)]
pub struct Conversation {
    line: SerialLine,
    links: BTreeMap<Arc<Link>, Pairing>,
    swept: Timestamp,
}

impl Conversation {
    /// Pairs the records from `first` on, and puts those that they settle in among them.
    #[inline(always)]
    pub fn pair(&mut self, records: &mut Vec<Record>, first: usize) {
        // Records are large, so they stay where they are until one has to go in between.
        let mut settled = Vec::new();
        for at in first..records.len() {
            self.observe(&mut records[at], &mut settled);
            if !settled.is_empty() {
                return self.insert_and_go_on(settled, records, at);
            }
        }
    }

    #[inline(never)]
    fn insert_and_go_on(&mut self, settled: Vec<Record>, records: &mut Vec<Record>, at: usize) {
        let mut later = records.split_off(at).into_iter();
        records.extend(settled.into_iter().chain(later.next()));
        for mut record in later {
            self.observe(&mut record, records);
            records.push(record);
        }
    }

    /// Appends the records that must come before `record`.
    #[inline(always)]
    fn observe(&mut self, record: &mut Record, records: &mut Vec<Record>) {
        match record {
            Record::Frame(frame) => match &frame.link {
                None => self.line.observe_frame(frame, records),
                Some(link) => self.observe_on(&Arc::clone(link), frame, records),
            },
            Record::Noise(noise) => match noise.link.as_ref().map(|link| self.links.get_mut(link)) {
                None => self.line.observe_noise(noise),
                Some(Some(Pairing::Serial(line))) => line.observe_noise(noise),
                Some(_) => {}
            },
            Record::Notice(Notice { kind: NoticeKind::Loss { .. }, .. }) => self.line.break_off(records),
            Record::Notice(_) | Record::Unanswered(_) => {}
        }
    }

    #[inline(never)]
    fn observe_on(&mut self, link: &Arc<Link>, frame: &mut Frame, records: &mut Vec<Record>) {
        match self.pairing(link, records) {
            Pairing::Serial(line) => line.observe_frame(frame, records),
            Pairing::Transactions(transactions) => {
                transactions.observe_frame(frame, records);
                if transactions.is_idle() {
                    self.links.remove(link);
                }
            }
        }
    }

    fn pairing(&mut self, link: &Arc<Link>, records: &mut Vec<Record>) -> &mut Pairing {
        if self.links.len() >= MOST_LINKS && !self.links.contains_key(link) {
            self.break_off_links(records);
        }
        self.links.entry(Arc::clone(link)).or_insert_with(|| match link.payload {
            Payload::Mbap => Pairing::Transactions(Transactions::default()),
            Payload::Serial => Pairing::Serial(Box::default()),
        })
    }

    /// Reports the requests that have waited longer than any master does.
    #[inline(always)]
    pub fn advance(&mut self, now: Timestamp, records: &mut Vec<Record>) {
        self.line.advance(now, records);
        if !self.links.is_empty() && now.since(self.swept).max(self.swept.since(now)) >= SWEEP_PERIOD {
            self.sweep(now, records);
        }
    }

    #[inline(never)]
    fn sweep(&mut self, now: Timestamp, records: &mut Vec<Record>) {
        self.swept = now;
        for pairing in self.links.values_mut() {
            match pairing {
                Pairing::Serial(line) => line.advance(now, records),
                Pairing::Transactions(transactions) => transactions.advance(now, records),
            }
        }
    }

    pub fn reset(&mut self, link: &Link, records: &mut Vec<Record>) {
        match self.links.remove(link) {
            Some(Pairing::Serial(mut line)) => line.break_off(records),
            Some(Pairing::Transactions(mut transactions)) => transactions.break_off(records),
            None => {}
        }
    }

    pub fn finish(&mut self, records: &mut Vec<Record>) {
        self.line.break_off(records);
        self.break_off_links(records);
    }

    fn break_off_links(&mut self, records: &mut Vec<Record>) {
        while let Some(link) = self.links.keys().next().cloned() {
            self.reset(&link, records);
        }
    }
}
