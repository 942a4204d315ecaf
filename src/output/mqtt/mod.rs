//! Values and findings to an MQTT broker, as JSON.

mod broker;
mod discovery;
mod outbox;
mod publisher;
mod topics;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

pub use broker::Broker;

use super::confirmed::Confirmed;
use super::jsonl::object::Object;
use super::jsonl::{write_finding, write_value};
use super::{News, Sink};
use crate::dictionary::Decoder;
use crate::model::{Finding, Frame, Quality, Record, Severity, Station, Value};
use outbox::Message;
use publisher::Publisher;
use topics::Topics;

const MOST_DISCOVERED: usize = 2000;
/// While the same findings stand, their figures are renewed this often.
const FINDINGS_PERIOD: Duration = Duration::from_secs(60);

pub struct Mqtt {
    publisher: Publisher,
    topics: Topics,
    news: News,
    /// The source cannot wait for the broker.
    live: bool,
    confirmed: Confirmed,
    /// What Home Assistant has been told of, if it is to be told.
    discovered: Option<HashSet<(Station, Arc<str>)>>,
    findings: Vec<(&'static str, Severity, Option<Station>)>,
    findings_sent: Option<Instant>,
    dropped_sent: Option<u64>,
}

impl Mqtt {
    pub fn connect(broker: Broker, discovery: bool, live: bool, news: &News) -> Result<Self> {
        let topics = Topics { prefix: broker.prefix.clone() };
        Ok(Self {
            publisher: Publisher::start(broker, topics.status(), news.clone())?,
            topics,
            news: news.clone(),
            live,
            confirmed: Confirmed::default(),
            discovered: discovery.then(HashSet::new),
            findings: Vec::new(),
            findings_sent: None,
            dropped_sent: None,
        })
    }

    fn publish_values(&mut self, frame: &Frame, decoder: &Decoder) {
        let (station, values) = (frame.station(), frame.values());
        let device = decoder.unit_name(station);
        // `body` is an object that is still open.
        let message = |topic, mut body: Vec<u8>| {
            let mut object = Object(&mut body);
            object.plain("time", frame.time.map(|time| time.to_string()));
            object.integer("station", station.unit);
            if let Some(device) = device {
                object.text("unit_name", device);
            }
            object.close();
            Message { topic, payload: String::from_utf8_lossy(&body).into(), retain: false }
        };
        let (raw, named): (Vec<_>, Vec<_>) =
            values.iter().partition(|value| matches!(value.quality, Quality::Raw | Quality::Partial));
        for value in named {
            self.discover(station, device, value);
            let mut body = Vec::new();
            write_value(&mut body, value);
            body.pop();
            self.publisher.publish(message(self.topics.value(station, &value.name), body));
        }
        if !raw.is_empty() {
            let mut body = Vec::new();
            Object::open(&mut body, "type", "raw").list("values", raw, write_value);
            self.publisher.publish(message(self.topics.raw(station), body));
        }
    }

    fn discover(&mut self, station: Station, device: Option<&str>, value: &Value) {
        let Some(discovered) = self.discovered.as_mut().filter(|known| known.len() < MOST_DISCOVERED) else { return };
        let key = (station, Arc::clone(&value.name));
        if !discovered.contains(&key)
            && let Some(description) = discovery::describe(&self.topics, station, device, value)
        {
            self.publisher.publish(description);
            discovered.insert(key);
            if discovered.len() == MOST_DISCOVERED {
                self.news.tell(format!(
                    "Home Assistant has been told of {MOST_DISCOVERED} values, and will be told of no more"
                ));
            }
        }
    }
}

impl Sink for Mqtt {
    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()> {
        let mut confirmed = std::mem::take(&mut self.confirmed);
        confirmed.observe(record, |frame| self.publish_values(frame, decoder));
        self.confirmed = confirmed;
        if self.live { Ok(()) } else { self.publisher.wait_for_room().map_err(|failure| anyhow!(failure)) }
    }

    fn wants_findings(&self) -> bool {
        true
    }

    fn findings(&mut self, findings: &[Finding], last: bool) -> Result<()> {
        let standing: Vec<_> =
            findings.iter().map(|finding| (finding.code, finding.severity, finding.station)).collect();
        if last || standing != self.findings || self.findings_sent.is_none_or(|sent| sent.elapsed() >= FINDINGS_PERIOD)
        {
            (self.findings, self.findings_sent) = (standing, Some(Instant::now()));
            let mut body = Vec::new();
            let mut object = Object::open(&mut body, "type", "findings");
            object.list("findings", findings, |out, finding| write_finding(out, finding, !last));
            object.close();
            let payload = String::from_utf8_lossy(&body).into();
            self.publisher.publish(Message { topic: self.topics.findings(), payload, retain: true });
        }
        let dropped = self.news.dropped().mqtt_messages.load(Ordering::Relaxed);
        if self.dropped_sent.replace(dropped) != Some(dropped) {
            self.publisher.publish(Message {
                topic: self.topics.dropped(),
                payload: dropped.to_string(),
                retain: true,
            });
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        match self.publisher.close(self.live) {
            Err(failure) if self.live => self.news.tell(failure),
            outcome => outcome.map_err(|failure| anyhow!(failure))?,
        }
        Ok(())
    }
}
