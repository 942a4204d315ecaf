//! Traffic for the readers' tests, and ways to look at what they make of it.

use std::sync::{Arc, Mutex};

use anyhow::Result;

use super::{FileOptions, Watcher, open_bytes};
use crate::model::{Event, Read, Record};
use crate::pipeline::Pipeline;
use crate::protocol::rtu;

/// Requests and replies in turn: data with line ends and quotes in it, a write that is answered by
/// its copy, an exception, and a reply that is longer than the rows of any dump.
pub fn conversation() -> Vec<Vec<u8>> {
    let long: Vec<u8> = [4, 44].into_iter().chain((0..44u8).map(|n| n.wrapping_mul(37) ^ 0x31)).collect();
    let pdus: [&[u8]; 8] = [
        &[3, 0, 0, 0, 4],
        &[3, 8, 0, 0xE6, b'\n', b'\r', b'\\', b'\'', b'"', b' '],
        &[6, 0, 1, 0, 42],
        &[6, 0, 1, 0, 42],
        &[4, 0, 100, 0, 1],
        &[0x84, 2],
        &[4, 0x12, 0x34, 0, 22],
        &long,
    ];
    pdus.iter().map(|pdu| rtu::encode(17, pdu)).collect()
}

/// The same over Modbus/TCP.
pub fn network_conversation() -> Vec<Vec<u8>> {
    let adu = |(index, frame): (usize, Vec<u8>)| {
        let body = &frame[..frame.len() - 2];
        [&[0, 1 + index as u8 / 2, 0, 0, 0, body.len() as u8], body].concat()
    };
    conversation().into_iter().enumerate().map(adu).collect()
}

/// What came of reading a file.
#[derive(Debug)]
pub struct Outcome {
    pub events: Vec<Event>,
    /// What the user was told, the error included.
    pub said: String,
    pub failed: bool,
}

#[derive(Debug, Default)]
struct Listener(Mutex<String>);

impl Watcher for Listener {
    fn tell(&self, message: &str) {
        self.0.lock().unwrap().extend([message, "\n"]);
    }

    fn progress(&self, _done: u64, _total: u64) {}
}

pub fn read(file: impl AsRef<[u8]>) -> Outcome {
    read_with(file, FileOptions::default())
}

pub fn read_with(file: impl AsRef<[u8]>, options: FileOptions) -> Outcome {
    let (listener, mut events) = (Arc::new(Listener::default()), Vec::new());
    let options = FileOptions { watcher: Some(listener.clone()), ..options };
    let mut run = || -> Result<()> {
        let mut source = open_bytes("test", file.as_ref().to_vec(), &options)?;
        while let Some(event) = source.next_event()? {
            events.push(event);
        }
        Ok(())
    };
    let failure = run().err().map(|error| format!("{error:#}"));
    let said = listener.0.lock().unwrap().clone() + failure.as_deref().unwrap_or_default();
    Outcome { events, said, failed: failure.is_some() }
}

impl Outcome {
    pub fn reads(&self) -> impl Iterator<Item = &Read> {
        self.events.iter().filter_map(|event| if let Event::Read(read) = event { Some(read) } else { None })
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.reads().flat_map(|read| read.bytes.clone()).collect()
    }

    pub fn records(&self) -> Vec<Record> {
        Pipeline::default().run(&self.events)
    }

    pub fn frames(&self) -> Vec<Vec<u8>> {
        let bytes = |record| if let Record::Frame(frame) = record { Some(frame.message.bytes().to_vec()) } else { None };
        self.records().into_iter().filter_map(bytes).collect()
    }

    /// For each reply, the number of the request that it answers.
    pub fn answers(&self) -> Vec<u64> {
        let answered = |record| if let Record::Frame(frame) = record { frame.request.map(|asked| asked.n) } else { None };
        self.records().into_iter().filter_map(answered).collect()
    }
}
