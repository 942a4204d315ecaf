//! Traffic for the readers' tests, and ways to look at what they make of it.

use std::io::{Cursor, Write};
use std::sync::{Arc, Mutex};

use anyhow::Result;

use super::{FileOptions, Watcher, open_bytes};
use crate::model::{CharFormat, Event, Parity, Read, Record};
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
        let bytes =
            |record| if let Record::Frame(frame) = record { Some(frame.message.bytes().to_vec()) } else { None };
        self.records().into_iter().filter_map(bytes).collect()
    }

    /// For each reply, the number of the request that it answers.
    pub fn answers(&self) -> Vec<u64> {
        let answered =
            |record| if let Record::Frame(frame) = record { frame.request.map(|asked| asked.n) } else { None };
        self.records().into_iter().filter_map(answered).collect()
    }
}

/// A classic capture with a packet every millisecond.
pub fn pcap(link_type: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65535, link_type].map(u32::to_le_bytes).concat();
    for (index, packet) in (0u32..).zip(packets) {
        let length = packet.len() as u32;
        file.extend([1_750_000_000 + index / 1000, index % 1000 * 1000, length, length].map(u32::to_le_bytes).concat());
        file.extend(packet);
    }
    file
}

/// One channel's levels at `samples_a_bit`, for those of `frames` that `is_on_wire`.
pub fn levels(
    frames: &[Vec<u8>],
    format: CharFormat,
    samples_a_bit: f64,
    is_on_wire: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let mut bits = vec![true; 15];
    for (index, frame) in frames.iter().enumerate() {
        for byte in frame {
            let is_odd = byte.count_ones() % 2 == 1;
            let parity = (format.parity != Parity::None).then_some(is_odd == (format.parity == Parity::Even));
            let data = (0..format.data_bits).map(|bit| byte >> bit & 1 == 1);
            let character = [false].into_iter().chain(data).chain(parity).chain(vec![true; format.stop_bits.into()]);
            bits.extend(character.map(|bit| bit || !is_on_wire(index)));
        }
        bits.extend([true; 60]);
    }
    (0..(bits.len() as f64 * samples_a_bit) as usize)
        .map(|sample| bits[(sample as f64 / samples_a_bit) as usize])
        .collect()
}

/// A sigrok session of two-byte samples, in a dozen chunks, with `channels` from bit 7 up.
pub fn session(sample_rate: &str, channels: &[Vec<bool>]) -> Vec<u8> {
    let sample =
        |at: usize| channels.iter().enumerate().map(|(bit, levels)| u16::from(levels[at]) << (7 + bit)).sum::<u16>();
    let samples: Vec<u8> = (0..channels[0].len()).flat_map(|at| sample(at).to_le_bytes()).collect();
    let probes: String = (0..channels.len()).map(|index| format!("probe{}=D{index}\n", 8 + index)).collect();
    let description = format!("[device 1]\ncapturefile=logic-1\nsamplerate={sample_rate}\n{probes}unitsize=2\n");
    let chunks = samples
        .chunks(samples.len() / 24 * 2 + 2)
        .enumerate()
        .map(|(index, chunk)| (format!("logic-1-{}", index + 1), chunk));
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in
        [("version".into(), &b"2"[..]), ("metadata".into(), description.as_bytes())].into_iter().chain(chunks)
    {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}
