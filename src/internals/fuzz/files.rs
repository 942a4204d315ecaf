//! The file readers. Each is tried on any bytes, whatever kind the content suggests.

use std::io::Write;

use crate::model::{Event, Record, hex};
use crate::pipeline::Pipeline;
use crate::protocol::rtu;
use crate::source::file::{self, FileOptions, Kind};

/// A few bytes of a dump or of gzip can stand for very many.
const MOST_EVENTS: usize = 2000;
const MOST_BYTES: usize = 64 << 10;

/// Reads `data`, checks that what comes out is well formed and loses no byte on its way to records,
/// and returns the bytes.
fn read(data: &[u8], kind: Option<Kind>) -> Vec<u8> {
    let Ok(mut source) = file::open_bytes("fuzz", data.to_vec(), &FileOptions { kind, ..FileOptions::default() })
    else {
        return Vec::new();
    };
    let (mut events, mut bytes) = (Vec::new(), Vec::new());
    while events.len() < MOST_EVENTS && bytes.len() < MOST_BYTES {
        let Ok(Some(event)) = source.next_event() else { break };
        if let Event::Read(read) = &event {
            assert!(read.damaged.iter().all(|&offset| (offset as usize) < read.bytes.len()));
            bytes.extend(&read.bytes);
        }
        events.push(event);
    }
    let length = |record: &Record| match record {
        Record::Frame(frame) => frame.message.bytes().len(),
        Record::Noise(noise) => noise.bytes.len(),
        _ => 0,
    };
    assert_eq!(Pipeline::default().run(&events).iter().map(length).sum::<usize>(), bytes.len());
    bytes
}

/// The kind is found from the content, and gzip changes nothing.
pub fn any_file(data: &[u8]) {
    let bytes = read(data, None);
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(data).expect("memory takes anything");
    if !data.starts_with(&[0x1F, 0x8B]) {
        assert_eq!(read(&packer.finish().expect("memory takes anything"), None), bytes);
    }
}

/// pcap and pcapng, with the network readers behind them. No byte is made up.
pub fn pcap_file(data: &[u8]) {
    assert!(read(data, Some(Kind::Pcap)).len() <= data.len() || data.starts_with(&[0x1F, 0x8B]));
}

/// `data` is a series of TCP segments: direction and flags, sequence and acknowledgement numbers, length, payload.
pub fn tcp_streams(mut data: &[u8]) {
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65535, 101u32].map(u32::to_le_bytes).concat();
    let mut sent = 0;
    while let Some((&[flags, sequence, acknowledged, length], rest)) = data.split_first_chunk() {
        let payload;
        (payload, data) = rest.split_at(rest.len().min(length.into()));
        let (from, port) = (usize::from(flags & 1), if flags & 2 == 0 { 502 } else { 1502 });
        let (hosts, ports) = ([[10, 0, 0, 1], [10, 0, 0, 2]], [50_000, port]);
        let ip = etherparse::PacketBuilder::ipv4(hosts[from], hosts[1 - from], 64);
        let mut tcp = ip.tcp(ports[from], ports[1 - from], u32::from(sequence).wrapping_sub(99), 1024);
        tcp = tcp.ack(u32::from(acknowledged).wrapping_sub(99));
        tcp = match flags >> 5 {
            5 => tcp.syn(),
            6 => tcp.fin(),
            7 => tcp.rst(),
            _ => tcp,
        };
        let captured = tcp.size(payload.len()) as u32;
        file.extend([file.len() as u32 / 50, 0, captured, captured].map(u32::to_le_bytes).concat());
        tcp.write(&mut file, payload).expect("memory takes anything");
        sent += payload.len();
    }
    assert!(read(&file, Some(Kind::Pcap)).len() <= sent);
}

/// Any text; and a frame made of `data` is found in a line of hex.
pub fn text_log(data: &[u8]) {
    read(data, Some(Kind::Log));
    if let [unit, a, b, c, d, ..] = *data {
        let frame = rtu::encode(unit, &[3, a, b, c, d]);
        assert_eq!(read(format!("12:00:00.000 TX {}\n", crate::model::spaced_hex(&frame)).as_bytes(), None), frame);
    }
}

/// Any text; and `data` comes back from a recording of it.
pub fn reads_file(data: &[u8]) {
    read(data, Some(Kind::Reads));
    assert_eq!(read(format!("# line 9600 8N1\n1.5 {}\n", hex(data)).as_bytes(), None), data);
}

/// A row gives at most one byte.
pub fn analyser_csv(data: &[u8]) {
    assert!(read(data, Some(Kind::Csv)).len() <= data.len() || data.starts_with(&[0x1F, 0x8B]));
}

/// `data` is tried as a session, and as the lengths of the pulses in one.
pub fn sigrok_session(data: &[u8]) {
    read(data, Some(Kind::Sigrok));
    let samples: Vec<u8> = data.iter().flat_map(|byte| vec![byte >> 6; usize::from(byte & 63)]).collect();
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in [("metadata", &b"capturefile=logic-1\nsamplerate=48 kHz\n"[..]), ("logic-1", &samples)] {
        zip.start_file(name, stored).expect("memory takes anything");
        zip.write_all(content).expect("memory takes anything");
    }
    // Each character on each of two wires takes an edge at least.
    assert!(read(&zip.finish().expect("memory takes anything").into_inner(), None).len() <= 2 * data.len());
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every seed as it is, and changed here and there.
    #[test]
    fn the_seeds_and_their_mutations_pass() {
        type Target = fn(&[u8]);
        let targets: [(&str, Target); 7] = [
            ("any_file", any_file),
            ("pcap_file", pcap_file),
            ("tcp_streams", tcp_streams),
            ("text_log", text_log),
            ("reads_file", reads_file),
            ("analyser_csv", analyser_csv),
            ("sigrok_session", sigrok_session),
        ];
        let mut random = fastrand::Rng::with_seed(9);
        for (name, target) in targets {
            for seed in std::fs::read_dir(format!("{}/fuzz/corpus/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
                let seed = std::fs::read(seed.unwrap().path()).unwrap();
                for changes in 0..30 {
                    let mut data = seed.clone();
                    for _ in 0..changes % 10 {
                        let (at, from) = (random.usize(..data.len()), random.usize(..data.len()));
                        match random.u8(..4) {
                            0 => data[at] = random.u8(..),
                            1 => data[at] = data[from],
                            2 => data.insert(at, data[from]),
                            _ => drop(data.remove(at)),
                        }
                    }
                    target(&data);
                }
            }
        }
    }
}
