//! Bytes and delays through the whole pipeline: no byte is lost, and ticks change no record.

use std::io;
use std::time::Duration;

use crate::dictionary::Decoder;
use crate::internals::accuracy::bytes_of;
use crate::model::{Channel, CharFormat, Clock, Event, LineSettings, Read, Record, Side, Timestamp};
use crate::output::jsonl::JsonLines;
use crate::output::text::Text;
use crate::pipeline::Pipeline;
use crate::protocol::crc;
use crate::session::Session;

const DELAYS_IN_MICROS: [u64; 8] = [0, 900, 4_000, 16_000, 35_000, 500_000, 1_300_000, 11_000_000];

/// The first byte chooses the channel. Each read then has a byte of flags, a length and its bytes.
pub fn pipeline(data: &[u8]) {
    let Some((&kind, reads)) = data.split_first() else { return };
    let channel = Channel {
        name: String::new(),
        settings: [None, Some(1200), Some(9600), Some(115_200)][usize::from(kind & 3)]
            .map(|baud| LineSettings::new(baud, CharFormat::E81)),
        clock: [Clock::Adapter, Clock::Adapter, Clock::Exact, Clock::Log][usize::from(kind >> 2 & 3)],
        duplex: kind & 16 != 0,
    };
    let reads = decode_reads(reads, kind & 32 == 0, channel.duplex || kind & 64 != 0);
    let events: Vec<_> =
        [Event::Channel(channel.clone())].into_iter().chain(reads.iter().cloned().map(Event::Read)).collect();

    let records = Pipeline::default().run(&events);
    let mut input: Vec<u8> = reads.iter().flat_map(|read| read.bytes.clone()).collect();
    let mut output: Vec<u8> = records.iter().flat_map(bytes_of).copied().collect();
    if channel.duplex {
        input.sort_unstable();
        output.sort_unstable();
    }
    assert_eq!(input, output);
    assert_eq!(records, Pipeline::default().run(&with_ticks(&events)));
    check_references(&records);

    // Noise alone would spend the time in the tests on garbled bytes, which have a target of their own.
    if !records.iter().any(|record| matches!(record, Record::Frame(_))) {
        return;
    }
    let mut session = Session::new(Box::new(events.into_iter()), Decoder::default());
    session.add_sink(Box::new(Text::new(Box::new(io::sink()))));
    session.add_sink(Box::new(JsonLines::new(Box::new(io::sink()))));
    session.run().expect("nothing here can fail to be written");
}

fn decode_reads(mut data: &[u8], timed: bool, sided: bool) -> Vec<Read> {
    let (mut reads, mut now) = (Vec::new(), Timestamp::from_nanos(1_750_000_000_000_000_000));
    while let [flags, length, rest @ ..] = data {
        let bytes;
        (bytes, data) = rest.split_at(rest.len().min(usize::from(*length)));
        let mut bytes = bytes.to_vec();
        // A fuzzer cannot find a CRC by itself.
        if flags & 8 != 0 {
            bytes.extend(crc::checksum(&bytes).to_le_bytes());
        }
        now = now + Duration::from_micros(DELAYS_IN_MICROS[usize::from(flags & 7)]);
        let side = sided.then_some(if flags & 16 == 0 { Side::First } else { Side::Second });
        let damaged = if flags & 32 != 0 && !bytes.is_empty() { vec![0] } else { Vec::new() };
        reads.push(Read { side, damaged, ..Read::new(timed.then_some(now), bytes) });
    }
    reads
}

/// The same events, with ticks spread through each silence.
pub(crate) fn with_ticks(events: &[Event]) -> Vec<Event> {
    let (mut ticked, mut last) = (Vec::new(), None);
    for event in events {
        if let Some(now) = event.time() {
            let before = last.replace(now).unwrap_or(now);
            ticked.extend([1, 3, 20, 70, 99].map(|percent| Event::Tick(before + now.since(before) * percent / 100)));
        }
        ticked.push(event.clone());
    }
    ticked
}

/// Records are numbered without a gap, and refer only to requests before them.
fn check_references(records: &[Record]) {
    let mut is_request = vec![false];
    for record in records {
        let (n, referred) = match record {
            Record::Frame(frame) => (Some(frame.n), frame.request.as_ref().map(|asked| asked.n).or(frame.retry_of)),
            Record::Noise(noise) => (Some(noise.n), None),
            Record::Unanswered(unanswered) => (None, Some(unanswered.request.n)),
            Record::Notice(_) => (None, None),
        };
        assert!(referred.is_none_or(|n| is_request[n as usize]));
        if let Some(n) = n {
            assert_eq!(n, is_request.len() as u64);
            is_request.push(matches!(record, Record::Frame(frame) if frame.is_request()));
        }
    }
}
