//! The capture so far, packed small and bounded: a journal of events and records, and rows that index it.

mod decoded;
mod page;
mod tape;

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::ops::Range;
use std::time::Duration;

pub use page::Item;
use page::Page;

use crate::conversation::{Entry, Exchange, Gatherer, Outcome};
use crate::model::{Asked, Channel, Event, Frame, Noise, NoiseReason, Notice, NoticeKind, Record, Station, Timestamp};

/// History is dropped a page at a time, and a page is at most this big.
const LARGEST_PAGE: usize = 512 << 10;
/// A reply is no more than this many rows after its request.
const FARTHEST_REPLY: usize = 4096;
/// Past this many servers, a [`Glance`] does not know the station.
const MOST_SERVERS: usize = 1024;

#[derive(Debug)]
pub struct History {
    /// Bytes.
    limit: usize,
    /// The part of the limit that others are using.
    lent: usize,
    /// Oldest first, each with the identifier of the first row that had not settled when it was sealed.
    sealed: VecDeque<(Page, u64)>,
    sealed_size: usize,
    open: Page,
    /// As it was before the oldest page.
    first_channel: Option<Channel>,
    /// In order of `n`. The settled ones, then those that a reply could still change.
    rows: VecDeque<Row>,
    /// A row keeps its identifier for good, so this is also how many were dropped.
    first_row: u64,
    settled_end: u64,
    gatherer: Gatherer,
    /// Rows refer to these by index. The first is a serial line's.
    servers: Vec<Option<SocketAddr>>,
    /// What is known of unanswered requests whose rows have not settled: the wait, and the damaged reply.
    failures: BTreeMap<u64, (Option<Duration>, Option<u64>)>,
}

#[derive(Debug)]
struct Row {
    /// Of its first record. A notice has none, and repeats that of the row before.
    n: u64,
    /// A row with no time repeats that of the row before.
    time: Timestamp,
    kind: RowKind,
}

#[derive(Debug)]
enum RowKind {
    /// `reply` is how far after `n` the reply or its wreck is, and `waited` is in microseconds. 0 is none.
    Exchange {
        outcome: Outcome,
        unit: u8,
        server: u16,
        reply: u32,
        waited: u32,
    },
    Noise(NoiseReason),
    Notice(Box<Notice>),
}

/// What is known of a row with nothing unpacked.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Glance {
    Exchange(Option<Station>, Outcome),
    Noise(NoiseReason),
    Notice,
}

/// How a request went unanswered.
#[derive(Debug, Default)]
pub struct Failure {
    pub waited: Option<Duration>,
    pub damaged_reply: Option<Noise>,
}

impl History {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            lent: 0,
            sealed: VecDeque::new(),
            sealed_size: 0,
            open: Page::new(1),
            first_channel: None,
            rows: VecDeque::new(),
            first_row: 0,
            settled_end: 0,
            gatherer: Gatherer::default(),
            servers: vec![None],
            failures: BTreeMap::new(),
        }
    }

    /// The identifiers of the rows in memory.
    pub fn rows(&self) -> Range<u64> {
        self.first_row..self.first_row + self.rows.len() as u64
    }

    /// The rows from this one on may still change.
    pub fn settled_end(&self) -> u64 {
        self.settled_end
    }

    /// About how many bytes it takes.
    pub fn size(&self) -> usize {
        self.sealed_size + self.open.size() + self.rows.len() * size_of::<Row>()
    }

    /// Leaves `bytes` of the limit to others, but keeps a sixth.
    pub fn lend(&mut self, bytes: usize) {
        self.lent = bytes.min(self.limit - self.limit / 6);
    }

    pub fn push_event(&mut self, event: &Event) {
        self.make_room();
        self.open.push_event(event);
    }

    /// Follow it with [`Self::settle`].
    pub fn push_record(&mut self, record: Record) {
        self.make_room();
        match &record {
            Record::Frame(Frame { n, .. }) | Record::Noise(Noise { n, .. }) if *n != self.open.next_n() => {
                self.turn_page(*n);
            }
            Record::Unanswered(lost) => drop(self.failures.insert(lost.request.n, (lost.waited, lost.damaged_reply))),
            _ => {}
        }
        if let Record::Frame(Frame { link: Some(link), .. }) = &record
            && self.servers.len() <= MOST_SERVERS
            && !self.servers.contains(&Some(link.server))
        {
            self.servers.push(Some(link.server));
        }
        self.open.push_record(&record);
        self.gatherer.push(record);
    }

    /// Brings the rows up to date, and shows `settled` each entry that can no longer change.
    pub fn settle(&mut self, last: bool, mut settled: impl FnMut(u64, &Entry)) {
        if last {
            self.gatherer.finish();
        }
        self.rows.truncate((self.settled_end - self.first_row) as usize);
        while let Some(entry) = self.gatherer.pop() {
            let row = self.row_for(&entry);
            while self.failures.first_key_value().is_some_and(|(n, _)| *n <= row.n) {
                self.failures.pop_first();
            }
            self.rows.push_back(row);
            settled(self.settled_end, &entry);
            self.settled_end += 1;
        }
        for entry in self.gatherer.waiting() {
            self.rows.push_back(self.row_for(entry));
        }
    }

    /// The row with its values.
    pub fn entry(&self, id: u64) -> Option<Entry> {
        self.unpack(id, true)
    }

    /// The row without what a dictionary made of it, which is several times quicker.
    pub fn outline(&self, id: u64) -> Option<Entry> {
        self.unpack(id, false)
    }

    pub fn failure(&self, id: u64) -> Failure {
        let Some(&Row { n, kind: RowKind::Exchange { reply, waited, .. }, .. }) = self.row(id) else {
            return Failure::default();
        };
        let damaged_reply = match self.record(n + u64::from(reply), false) {
            Some(Record::Noise(noise)) => Some(noise),
            _ => None,
        };
        Failure { waited: (waited > 0).then(|| Duration::from_micros(waited.into())), damaged_reply }
    }

    pub fn glance(&self, id: u64) -> Option<Glance> {
        Some(match self.row(id)?.kind {
            RowKind::Exchange { outcome, unit, server, .. } => {
                Glance::Exchange(self.servers.get(usize::from(server)).map(|&server| Station { server, unit }), outcome)
            }
            RowKind::Noise(reason) => Glance::Noise(reason),
            RowKind::Notice(_) => Glance::Notice,
        })
    }

    /// When the row begins, or else the last one before it that has a time.
    pub fn time(&self, id: u64) -> Option<Timestamp> {
        self.row(id).map(|row| row.time)
    }

    /// The first row of `among` that begins at `time` or later, or its end.
    pub fn row_at(&self, time: Timestamp, mut among: Range<u64>) -> u64 {
        while !among.is_empty() {
            let middle = among.start.midpoint(among.end);
            if self.time(middle) < Some(time) {
                among.start = middle + 1;
            } else {
                among.end = middle;
            }
        }
        among.start
    }

    /// Stray bytes are none: on some lines they come with every frame, and harm nothing.
    pub fn is_error(&self, id: u64) -> bool {
        self.row(id).is_some_and(|row| match &row.kind {
            RowKind::Exchange { outcome, .. } => !matches!(
                outcome,
                Outcome::Ok | Outcome::Broadcast | Outcome::Foreign | Outcome::Echo | Outcome::Pending
            ),
            RowKind::Noise(reason) => *reason != NoiseReason::Stray,
            RowKind::Notice(notice) => matches!(notice.kind, NoticeKind::Loss { .. } | NoticeKind::LineErrors { .. }),
        })
    }

    /// The row that holds record `n`.
    pub fn row_of(&self, n: u64) -> Option<u64> {
        let end = self.rows.partition_point(|row| row.n <= n);
        let holds = |index: &usize| match self.rows[*index] {
            Row { n: first, kind: RowKind::Exchange { reply, .. }, .. } => n == first || n == first + u64::from(reply),
            Row { n: first, kind: RowKind::Noise(_), .. } => n == first,
            Row { kind: RowKind::Notice(_), .. } => false,
        };
        (end.saturating_sub(FARTHEST_REPLY)..end).rev().find(holds).map(|index| self.first_row + index as u64)
    }

    /// Every event and record in memory, as the sinks saw them, less the ticks.
    pub fn items(&self) -> impl Iterator<Item = Item> {
        let channel = self.first_channel.clone().map(|channel| Item::Event(Event::Channel(channel)));
        let pages = self.sealed.iter().map(|(page, _)| page).chain([&self.open]);
        channel.into_iter().chain(pages.flat_map(|page| page.items(|n| self.request(n))))
    }

    /// Makes a copy of page `index` in which `change` has seen every record. `None` past the last page.
    pub fn revise(&self, index: usize, mut change: impl FnMut(&mut Record)) -> Option<Revision> {
        let old = self.sealed.get(index).map(|(page, _)| page).or((index == self.sealed.len()).then_some(&self.open))?;
        let mut page = Page::new(old.first_n);
        for item in old.items(|n| self.request(n)) {
            match item {
                Item::Event(event) => page.push_event(&event),
                Item::Record(mut record) => {
                    change(&mut record);
                    page.push_record(&record);
                }
            }
        }
        Some(Revision { index, page })
    }

    pub fn adopt(&mut self, Revision { index, mut page }: Revision) {
        let Some((old, _)) = self.sealed.get_mut(index) else {
            self.open = page;
            return;
        };
        page.seal();
        self.sealed_size = self.sealed_size - old.size() + page.size();
        *old = page;
    }

    fn row(&self, id: u64) -> Option<&Row> {
        self.rows.get(usize::try_from(id.checked_sub(self.first_row)?).ok()?)
    }

    fn row_for(&self, entry: &Entry) -> Row {
        let (last_n, last_time) = self.rows.back().map(|row| (row.n, row.time)).unwrap_or_default();
        match entry {
            Entry::Exchange(exchange) => {
                let n = exchange.first().n;
                let (waited, wreck) = self.failures.get(&n).copied().unwrap_or_default();
                let reply = exchange.response.as_ref().map(|frame| frame.n).or(wreck);
                let Station { server, unit } = exchange.station();
                let kind = RowKind::Exchange {
                    outcome: exchange.outcome,
                    unit,
                    server: self.servers.iter().position(|known| *known == server).map_or(u16::MAX, |at| at as u16),
                    reply: reply.and_then(|reply| u32::try_from(reply.checked_sub(n)?).ok()).unwrap_or(0),
                    waited: waited.and_then(|waited| u32::try_from(waited.as_micros()).ok()).unwrap_or(0),
                };
                Row { n, time: exchange.time().unwrap_or(last_time), kind }
            }
            Entry::Noise(noise) => {
                Row { n: noise.n, time: noise.time.unwrap_or(last_time), kind: RowKind::Noise(noise.reason) }
            }
            Entry::Notice(notice) => {
                Row { n: last_n, time: notice.time.unwrap_or(last_time), kind: RowKind::Notice(notice.clone().into()) }
            }
        }
    }

    fn unpack(&self, id: u64, with_values: bool) -> Option<Entry> {
        let row = self.row(id)?;
        if let RowKind::Notice(notice) = &row.kind {
            return Some(Entry::Notice(Notice::clone(notice)));
        }
        match (self.record(row.n, with_values)?, &row.kind) {
            (Record::Frame(first), &RowKind::Exchange { outcome, reply, .. }) => {
                let mut exchange = Exchange { outcome, ..Exchange::new(first) };
                let (n, asked) = (row.n + u64::from(reply), |_| exchange.request.as_ref().map(Asked::from));
                if reply > 0
                    && let Some(Record::Frame(response)) = self.page_of(n)?.record(n, &asked, with_values)
                {
                    exchange.response = Some(response);
                }
                Some(Entry::Exchange(exchange))
            }
            (Record::Noise(noise), _) => Some(Entry::Noise(noise)),
            _ => None,
        }
    }

    fn page_of(&self, n: u64) -> Option<&Page> {
        if n >= self.open.first_n {
            return Some(&self.open);
        }
        let after = self.sealed.partition_point(|(page, _)| page.first_n <= n);
        Some(&self.sealed.get(after.checked_sub(1)?)?.0)
    }

    fn record(&self, n: u64, with_values: bool) -> Option<Record> {
        self.page_of(n)?.record(n, &|n| self.request(n), with_values)
    }

    fn request(&self, n: u64) -> Option<Asked> {
        match self.page_of(n)?.record(n, &|_| None, false)? {
            Record::Frame(frame) => Some(Asked::from(&frame)),
            _ => None,
        }
    }

    fn make_room(&mut self) {
        if self.open.size() < LARGEST_PAGE.min(self.limit / 8) {
            return;
        }
        self.turn_page(self.open.next_n());
        while self.size() > self.limit - self.lent && self.sealed.len() > 1 {
            self.drop_oldest_page();
        }
    }

    fn turn_page(&mut self, first_n: u64) {
        let mut page = std::mem::replace(&mut self.open, Page::new(first_n));
        page.seal();
        self.sealed_size += page.size();
        self.sealed.push_back((page, self.settled_end));
    }

    fn drop_oldest_page(&mut self) {
        let Some((page, rows_end)) = self.sealed.pop_front() else { return };
        self.sealed_size -= page.size();
        self.first_channel = page.last_channel().or(self.first_channel.take());
        while self.first_row < self.settled_end && (self.first_row < rows_end || self.outline(self.first_row).is_none())
        {
            self.rows.pop_front();
            self.first_row += 1;
        }
    }
}

/// A page made anew, which is the slow part and needs no more than to read the history.
pub struct Revision {
    index: usize,
    page: Page,
}

#[cfg(test)]
mod tests;
