//! Passes on only the records that a filter matches, in wire order.

use std::collections::VecDeque;

use anyhow::Result;

use super::Sink;
use crate::conversation::{Entry, Exchange, Outcome};
use crate::dictionary::Decoder;
use crate::filter::Filter;
use crate::model::{Event, Finding, Frame, NoticeKind, Record, Unanswered};

/// How many records may wait for a request's fate, and how many shown requests are remembered.
const MOST_HELD: usize = 4096;

/// A request stays with its reply, its damaged reply and its unanswered record. Records wait only while the filter
/// needs a reply to decide. Notices of lost traffic and findings always pass.
pub struct Filtered {
    filter: Filter,
    inner: Box<dyn Sink>,
    held: VecDeque<(Record, Fate)>,
    /// Requests that still await a reply, and are or may yet be shown.
    open: VecDeque<u64>,
    /// In rising order.
    shown: VecDeque<u64>,
    /// The decoder as it was when a record was first held, for what is still held at the end.
    last_decoder: Option<Decoder>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Fate {
    Show,
    Drop,
    /// A request that waits for its reply.
    Undecided,
    /// Noise that may turn out to be the damaged reply to an open request.
    Suspect,
}

impl Fate {
    fn of(matches: bool) -> Self {
        if matches { Self::Show } else { Self::Drop }
    }
}

impl Filtered {
    pub fn new(filter: Filter, inner: Box<dyn Sink>) -> Self {
        Self { filter, inner, held: VecDeque::new(), open: VecDeque::new(), shown: VecDeque::new(), last_decoder: None }
    }

    fn fate_of(&mut self, record: &Record, decoder: &Decoder) -> Fate {
        match record {
            Record::Frame(frame) if frame.is_request() => self.fate_of_request(frame, decoder),
            Record::Frame(frame) => self.fate_of_response(frame, decoder),
            Record::Unanswered(unanswered) => self.fate_of_unanswered(unanswered, decoder),
            Record::Noise(noise) if self.filter.matches(&Entry::Noise(noise.clone()), decoder) => Fate::Show,
            Record::Noise(_) if !self.open.is_empty() => Fate::Suspect,
            Record::Noise(_) => Fate::Drop,
            Record::Notice(notice) => Fate::of(
                matches!(notice.kind, NoticeKind::Loss { .. })
                    || self.filter.matches(&Entry::Notice(notice.clone()), decoder),
            ),
        }
    }

    fn fate_of_request(&mut self, frame: &Frame, decoder: &Decoder) -> Fate {
        let entry = Entry::Exchange(Exchange::new(frame.clone()));
        let fate = match Outcome::of_frame(frame) {
            Outcome::Pending => self.filter.foresee(&entry, decoder).map_or(Fate::Undecided, Fate::of),
            _ => Fate::of(self.filter.matches(&entry, decoder)),
        };
        if fate != Fate::Drop && Outcome::of_frame(frame) == Outcome::Pending {
            self.open.push_back(frame.n);
        }
        if fate == Fate::Show {
            self.remember(frame.n);
        }
        fate
    }

    fn fate_of_response(&mut self, frame: &Frame, decoder: &Decoder) -> Fate {
        let settled = frame
            .request
            .as_ref()
            .and_then(|asked| self.settle(asked.n, Some(frame), Outcome::of_frame(frame), decoder));
        settled
            .unwrap_or_else(|| Fate::of(self.filter.matches(&Entry::Exchange(Exchange::new(frame.clone())), decoder)))
    }

    fn fate_of_unanswered(&mut self, unanswered: &Unanswered, decoder: &Decoder) -> Fate {
        let outcome = Outcome::of_unanswered(unanswered);
        let fate = self.settle(unanswered.request.n, None, outcome, decoder).unwrap_or(Fate::Drop);
        let is_reply =
            |record: &Record| matches!(record, Record::Noise(noise) if Some(noise.n) == unanswered.damaged_reply);
        if let Some((_, noise)) = self.held.iter_mut().rev().find(|(record, _)| is_reply(record))
            && fate == Fate::Show
        {
            *noise = Fate::Show;
        }
        fate
    }

    /// Closes request `n` and gives its fate, or `None` if it has already been dropped.
    fn settle(&mut self, n: u64, response: Option<&Frame>, outcome: Outcome, decoder: &Decoder) -> Option<Fate> {
        self.open.retain(|&open| open != n);
        let undecided = self.held.iter_mut().rev().find_map(|(record, fate)| match record {
            Record::Frame(request) if request.n == n && *fate == Fate::Undecided => Some((request, fate)),
            _ => None,
        });
        let Some((request, fate)) = undecided else {
            return self.shown.binary_search(&n).is_ok().then_some(Fate::Show);
        };
        let exchange = Exchange { request: Some(request.clone()), response: response.cloned(), outcome };
        let matches = self.filter.matches(&Entry::Exchange(exchange), decoder);
        *fate = Fate::of(matches);
        if matches {
            self.remember(n);
        }
        Some(Fate::of(matches))
    }

    fn remember(&mut self, request: u64) {
        if self.shown.len() == MOST_HELD {
            self.shown.pop_front();
        }
        self.shown.insert(self.shown.partition_point(|&n| n < request), request);
    }

    /// Passes on what is settled, and gives up waiting while more than `most` records are held.
    fn release(&mut self, most: usize, decoder: &Decoder) -> Result<()> {
        while self.open.len() > MOST_HELD {
            self.open.pop_front();
        }
        while let Some((record, fate)) = self.held.front() {
            let overdue = self.held.len() > most;
            match (record, fate) {
                (Record::Frame(request), Fate::Undecided) if overdue => {
                    self.settle(request.n, None, Outcome::Pending, decoder);
                    continue;
                }
                (_, Fate::Undecided) => break,
                (Record::Noise(noise), Fate::Suspect)
                    if !overdue && self.open.front().is_some_and(|&n| n < noise.n) =>
                {
                    break;
                }
                (_, Fate::Show) => self.inner.record(record, decoder)?,
                _ => {}
            }
            self.held.pop_front();
        }
        Ok(())
    }

    fn release_all(&mut self) -> Result<()> {
        let decoder = self.last_decoder.take().unwrap_or_default();
        self.release(0, &decoder)
    }
}

impl Sink for Filtered {
    fn event(&mut self, event: &Event) -> Result<()> {
        self.inner.event(event)
    }

    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()> {
        match self.fate_of(record, decoder) {
            Fate::Drop => {}
            Fate::Show if self.held.is_empty() => self.inner.record(record, decoder)?,
            fate => {
                self.last_decoder.get_or_insert_with(|| decoder.clone());
                self.held.push_back((record.clone(), fate));
            }
        }
        self.release(MOST_HELD, decoder)
    }

    fn wants_findings(&self) -> bool {
        self.inner.wants_findings()
    }

    fn findings(&mut self, findings: &[Finding], last: bool) -> Result<()> {
        if last {
            self.release_all()?;
        }
        self.inner.findings(findings, last)
    }

    fn flush(&mut self) -> Result<()> {
        self.inner.flush()
    }

    fn finish(&mut self) -> Result<()> {
        let released = self.release_all();
        released.and(self.inner.finish())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Sender, channel};

    use super::*;
    use crate::model::{Noise, NoiseReason};
    use crate::protocol::{Message, Quirks, Role, rtu};

    impl Sink for Sender<String> {
        fn record(&mut self, record: &Record, _: &Decoder) -> Result<()> {
            Ok(self.send(match record {
                Record::Frame(Frame { n, .. }) | Record::Noise(Noise { n, .. }) => n.to_string(),
                Record::Unanswered(unanswered) => format!("?{}", unanswered.request.n),
                Record::Notice(_) => "notice".into(),
            })?)
        }
    }

    /// What comes out after each record, and at the end, between bars.
    fn passed(filter: &str) -> String {
        let message = |unit, pdu: &[u8], role| Message::rtu(&rtu::encode(unit, pdu), role, Quirks::empty());
        let ask = |n, unit| Frame::new(n, message(unit, &[3, 0, 0, 0, 1], Role::Request));
        let answer = |n, to: &Frame, pdu: &[u8]| {
            Record::Frame(Frame {
                request: Some(to.into()),
                ..Frame::new(n, message(to.message.unit, pdu, Role::Response))
            })
        };
        let noise = |n| {
            let (bytes, reason) = (vec![0], NoiseReason::Stray);
            Record::Noise(Noise { n, time: None, end: None, link: None, bytes, reason, line_errors: 0 })
        };
        let unanswered = |to: &Frame, damaged_reply| {
            Record::Unanswered(Unanswered {
                request: to.into(),
                link: None,
                waited: None,
                damaged_reply,
                cut_off: false,
            })
        };
        let [first, second, third, fourth] = [ask(1, 1), ask(4, 2), ask(6, 1), ask(7, 3)];
        let records = [
            Record::Frame(first.clone()),
            noise(2),
            answer(3, &first, &[3, 2, 0, 7]),
            Record::Frame(second.clone()),
            noise(5),
            unanswered(&second, Some(5)),
            Record::Frame(third.clone()),
            Record::Frame(fourth.clone()),
            answer(8, &fourth, &[0x83, 2]),
            unanswered(&third, None),
        ];
        let (sender, received) = channel();
        let mut sink = Filtered::new(filter.parse().unwrap(), Box::new(sender));
        let steps = records.map(|record| {
            sink.record(&record, &Decoder::default()).unwrap();
            received.try_iter().collect::<Vec<_>>().join(" ")
        });
        steps.join("|")
    }

    #[test]
    fn what_the_request_settles_is_not_held_back() {
        assert_eq!(passed("unit 1"), "1||3||||6|||?6");
        assert_eq!(passed("noise"), "|2|||5|||||");
    }

    #[test]
    fn a_request_stays_with_its_reply_or_its_damaged_reply() {
        assert_eq!(passed("holding 0 == 7"), "||1 3|||||||");
        assert_eq!(passed("damaged"), "|||||4 5 ?4||||");
    }

    #[test]
    fn overlapping_exchanges_keep_their_wire_order() {
        assert_eq!(passed("timeout or exception"), "|||||||||6 7 8 ?6");
    }
}
