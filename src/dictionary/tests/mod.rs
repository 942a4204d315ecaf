//! Conversations played to a decoder.

mod ducati;
mod elog;
mod format;
mod mistakes;
mod recognition;
mod rsg45;
mod site;
mod tty;
mod winecap;

use std::path::Path;
use std::time::Duration;

use super::Decoder;
use crate::model::{Asked, Frame, Quality, Record, Timestamp, Value};
use crate::protocol::{Message, Quirks, Role, rtu};

struct Bus {
    decoder: Decoder,
    unit: u8,
    now: Timestamp,
    frames: u64,
}

/// The values and breaches of a request and its reply.
#[derive(Debug, Default)]
struct Heard {
    values: Vec<Value>,
    breaches: Vec<crate::model::Breach>,
}

impl Heard {
    #[track_caller]
    fn value(&self, name: &str) -> &Value {
        self.values
            .iter()
            .find(|value| &*value.name == name)
            .unwrap_or_else(|| panic!("no {name} in {:#?}", self.shown()))
    }

    fn shown(&self) -> Vec<String> {
        let quality = |value: &Value| match value.quality {
            Quality::Good | Quality::Invalid => String::new(),
            other => format!(" [{}]", other.name()),
        };
        self.values.iter().map(|value| format!("{} = {value}{}", value.name, quality(value))).collect()
    }

    #[track_caller]
    fn note(&self, name: &str) -> &str {
        self.value(name).note.as_deref().unwrap_or_default()
    }

    fn codes(&self) -> Vec<&str> {
        self.breaches.iter().map(|breach| breach.code).collect()
    }

    #[track_caller]
    fn assert_flagged(&self, code: &str, words: &str) {
        let found = self.breaches.iter().any(|breach| breach.code == code && breach.message.contains(words));
        assert!(found, "no {code} about {words:?} in {:#?}", self.breaches);
    }

    #[track_caller]
    fn assert_clean(&self) {
        assert_eq!(self.breaches, []);
    }
}

fn bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// Pads an odd length with a space.
fn words(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(b' ')])).collect()
}

fn request(function: u8, fields: &[u16]) -> Vec<u8> {
    [vec![function], bytes(fields)].concat()
}

fn counted(head: &[u8], data: &[u8]) -> Vec<u8> {
    [head, &[data.len() as u8], data].concat()
}

impl Bus {
    fn bare() -> Self {
        Self { decoder: Decoder::default(), unit: 1, now: Timestamp::default(), frames: 0 }
    }

    fn of(dictionary: &str) -> Self {
        let mut bus = Self::bare();
        bus.decoder.assign(None, dictionary).unwrap();
        bus
    }

    fn with_text(dictionary: &str) -> Self {
        let mut bus = Self::bare();
        bus.decoder.assign_text(None, "test.toml", dictionary).unwrap();
        bus
    }

    /// Unit 1 as `device`, with more keys of a site file.
    fn at_site(device: &str, keys: &str) -> Self {
        let mut bus = Self::bare();
        let site = format!("[[unit]]\naddress = 1\ndevice = '{device}'\n{keys}");
        bus.decoder.assign_site_text(Path::new("site.toml"), &site).unwrap();
        bus
    }

    fn wait(&mut self, seconds: u64) {
        self.now = self.now + Duration::from_secs(seconds);
    }

    /// Each frame takes 10 ms, and is followed by as much silence.
    fn hear(&mut self, message: Message, request: Option<Asked>, heard: &mut Heard) -> Asked {
        self.frames += 1;
        let (time, end) = (Some(self.now), Some(self.now + Duration::from_millis(10)));
        self.now = self.now + Duration::from_millis(20);
        let mut record = Record::Frame(Frame { time, end, request, ..Frame::new(self.frames, message) });
        self.decoder.decode(&mut record);
        let Record::Frame(frame) = record else { unreachable!() };
        heard.values.extend(frame.values().iter().cloned());
        heard.breaches.extend(frame.breaches.iter().cloned());
        Asked::from(&frame)
    }

    /// An empty `reply` is none.
    fn exchange(&mut self, request: &[u8], reply: &[u8]) -> Heard {
        let (unit, mut heard) = (self.unit, Heard::default());
        let message = |pdu, role| Message::rtu(&rtu::encode(unit, pdu), role, Quirks::empty());
        let asked = self.hear(message(request, Role::Request), None, &mut heard);
        if !reply.is_empty() {
            self.hear(message(reply, Role::Response), Some(asked), &mut heard);
        }
        heard
    }

    fn ask(&mut self, function: u8, address: u16, count: u16) -> Heard {
        self.exchange(&request(function, &[address, count]), &[])
    }

    fn read_with(&mut self, function: u8, address: u16, content: &[u16]) -> Heard {
        self.exchange(&request(function, &[address, content.len() as u16]), &counted(&[function], &bytes(content)))
    }

    fn read(&mut self, address: u16, content: &[u16]) -> Heard {
        self.read_with(3, address, content)
    }

    fn write(&mut self, address: u16, content: &[u16]) -> Heard {
        let head = request(16, &[address, content.len() as u16]);
        self.exchange(&counted(&head, &bytes(content)), &head)
    }

    /// Function 5 or 6, with its echo.
    fn set(&mut self, function: u8, address: u16, value: u16) -> Heard {
        self.exchange(&request(function, &[address, value]), &request(function, &[address, value]))
    }
}
