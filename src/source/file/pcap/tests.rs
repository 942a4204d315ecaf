//! Captures as other tools write them, built here byte by byte.

use etherparse::PacketBuilder;

use crate::model::{Event, NoticeKind, Record, Side, Timestamp};
use crate::protocol::ascii;
use crate::source::file::samples::{Outcome, conversation, network_conversation, pcap, read};

const START: u64 = 1_750_000_000;

/// A pcapng section in either byte order.
struct Section {
    big: bool,
    bytes: Vec<u8>,
    ticks: u64,
}

impl Section {
    fn new(big: bool, link_types: &[u16]) -> Self {
        let mut section = Self { big, bytes: Vec::new(), ticks: 0 };
        // The name of the system is not UTF-8.
        let header = [
            section.number(0x1A2B_3C4D, 4),
            section.number(1, 2),
            vec![0, 0],
            vec![0xFF; 8],
            section.option(3, b"f\xFCr"),
        ];
        section.block(0x0A0D_0D0A, &header.concat());
        for &link_type in link_types {
            let options = [section.option(9, &[3]), section.option(14, &section.number(START, 8))];
            section.block(1, &[section.number(link_type.into(), 2), vec![0; 6], options.concat()].concat());
        }
        section
    }

    fn number(&self, value: u64, width: usize) -> Vec<u8> {
        if self.big { value.to_be_bytes()[8 - width..].to_vec() } else { value.to_le_bytes()[..width].to_vec() }
    }

    fn option(&self, code: u64, value: &[u8]) -> Vec<u8> {
        [self.number(code, 2), self.number(value.len() as u64, 2), padded(value)].concat()
    }

    fn block(&mut self, kind: u64, body: &[u8]) {
        let length = self.number(12 + padded(body).len() as u64, 4);
        self.bytes.extend([self.number(kind, 4), length.clone(), padded(body), length].concat());
    }

    /// One every 10 ms. Its original length is left at zero, as some sniffers leave it.
    fn packet(&mut self, interface: u64, data: &[u8], flags: u64) {
        self.ticks += 10;
        let fields = [interface, 0, self.ticks, data.len() as u64, 0].map(|field| self.number(field, 4));
        self.block(6, &[fields.concat(), padded(data), self.option(2, &self.number(flags, 4))].concat());
    }
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[0; 3][..bytes.len().next_multiple_of(4) - bytes.len()]].concat()
}

#[track_caller]
fn assert_holds(outcome: &Outcome, frames: &[Vec<u8>]) {
    assert_eq!((&outcome.frames()[..], outcome.answers()), (frames, vec![1, 3, 5, 7]), "{}", outcome.said);
}

#[test]
fn serial_packets_are_framed_again_however_they_were_cut() {
    for (link_type, size) in [(147, 1), (150, 5), (162, 1000)] {
        let packets: Vec<_> = conversation().concat().chunks(size).map(<[u8]>::to_vec).collect();
        assert_holds(&read(pcap(link_type, &packets)), &conversation());
    }
}

#[test]
fn a_big_endian_pcap_keeps_its_nanoseconds() {
    let frame = &conversation()[0];
    let words = [0xA1B2_3C4D, 0x0002_0004, 0, 0, 65535, 147, 7, 123_456_789, 8, 8u32];
    let outcome = read([&words.map(u32::to_be_bytes).concat()[..], frame].concat());
    assert_eq!(
        outcome.reads().map(|read| (read.time, &read.bytes[..])).collect::<Vec<_>>(),
        [(Some(Timestamp::from_nanos(7_123_456_789)), &frame[..])]
    );
}

#[test]
fn a_routers_pcap_has_longer_record_headers() {
    let words = [0xA1B2_CD34, 0x0004_0002, 0, 0, 65535, 147, 7, 0, 8, 8, 1, 0u32];
    assert_eq!(
        read([&words.map(u32::to_le_bytes).concat()[..], &conversation()[0]].concat()).bytes(),
        conversation()[0]
    );
}

#[test]
fn sections_differ_in_byte_order_and_interfaces() {
    let (mut first, mut second) = (Section::new(false, &[187, 147]), Section::new(true, &[148]));
    second.ticks = 1000;
    first.packet(0, b"not ours", 0);
    for (index, frame) in conversation().iter().enumerate() {
        let flags = [2, 1][index % 2];
        if index < 3 { first.packet(1, frame, flags) } else { second.packet(0, frame, flags) }
    }
    let outcome = read([first.bytes, second.bytes].concat());
    assert_holds(&outcome, &conversation());
    let last = outcome.reads().last().unwrap();
    assert_eq!(
        (last.time.unwrap().to_string().as_str(), last.side),
        ("2025-06-15T15:06:41.050000000Z", Some(Side::Second))
    );
}

#[test]
fn frames_that_interleave_on_two_interfaces_stay_whole() {
    let (mut section, frames) = (Section::new(false, &[147, 147]), conversation());
    for (interface, part) in [(0, &frames[0][..3]), (1, &frames[4][..5]), (0, &frames[0][3..]), (1, &frames[4][5..])] {
        section.packet(interface, part, 0);
    }
    assert_eq!(read(section.bytes).frames(), [frames[0].clone(), frames[4].clone()]);
}

#[test]
fn rtac_packets_give_directions_and_line_errors() {
    let packet = |event: u8, data: &[u8]| [&[0, 0, 0, 0, 0, 0, 0, 0, event, 0, 0, 0], data].concat();
    let mut packets: Vec<_> =
        conversation().iter().zip([1, 2].repeat(4)).map(|(frame, event)| packet(event, frame)).collect();
    packets.extend([packet(0, &[]), packet(8, &[])]);
    let outcome = read(pcap(250, &packets));
    assert_holds(&outcome, &conversation());
    assert_eq!(outcome.reads().nth(1).unwrap().side, Some(Side::Second));
    assert!(
        matches!(outcome.events.last(), Some(Event::Notice(notice)) if matches!(notice.kind, NoticeKind::LineErrors { parity: 1, .. }))
    );
}

#[test]
fn exported_pdus_are_read_whether_serial_or_not() {
    let tag = |code: u8, value: &[u8]| [&[0, code, 0, padded(value).len() as u8][..], &padded(value)].concat();
    let serial: Vec<_> =
        conversation().iter().map(|frame| [tag(12, b"mbrtu"), tag(0, &[]), frame.clone()].concat()).collect();
    assert_holds(&read(pcap(252, &serial)), &conversation());
    let export = |(index, adu): (usize, &Vec<u8>)| {
        let ports = [40_000u32, 1502].map(u32::to_be_bytes);
        [tag(12, b"mbtcp"), tag(25, &ports[index % 2]), tag(26, &ports[1 - index % 2]), tag(0, &[]), adu.clone()]
            .concat()
    };
    let network: Vec<_> = network_conversation().iter().enumerate().map(export).collect();
    assert_holds(&read(pcap(252, &network)), &network_conversation());
}

/// Makes the IP packets of one connection.
struct Connection {
    ports: [u16; 2],
    server: u8,
    next: [u32; 2],
    is_v6: bool,
    is_udp: bool,
}

impl Connection {
    fn new(client_port: u16, server: u8, server_port: u16) -> Self {
        Self { ports: [client_port, server_port], server, next: [u32::MAX - 20, 5000], is_v6: false, is_udp: false }
    }

    fn send(&mut self, from: usize, payload: &[u8]) -> Vec<u8> {
        let (hosts, to) = ([200, self.server], 1 - from);
        let ip = match self.is_v6 {
            true => PacketBuilder::ipv6([hosts[from]; 16], [hosts[to]; 16], 64),
            false => PacketBuilder::ipv4([10, 0, 0, hosts[from]], [10, 0, 0, hosts[to]], 64),
        };
        let mut packet = Vec::new();
        if self.is_udp {
            ip.udp(self.ports[from], self.ports[to]).write(&mut packet, payload).unwrap();
        } else {
            ip.tcp(self.ports[from], self.ports[to], self.next[from], 1024)
                .ack(self.next[to])
                .write(&mut packet, payload)
                .unwrap();
        }
        self.next[from] = self.next[from].wrapping_add(payload.len() as u32);
        packet
    }

    /// Each frame in segments of at most `size` bytes.
    fn talk(&mut self, frames: &[Vec<u8>], size: usize) -> Vec<Vec<u8>> {
        let parts =
            frames.iter().enumerate().flat_map(|(index, frame)| frame.chunks(size).map(move |part| (index % 2, part)));
        parts.map(|(from, part)| self.send(from, part)).collect()
    }
}

#[test]
fn modbus_is_found_under_every_link_layer_on_any_port() {
    for (is_v6, is_udp) in [(false, false), (true, false), (false, true), (true, true)] {
        let ether_type: &[u8] = if is_v6 { &[0x86, 0xDD] } else { &[8, 0] };
        let headers: [(u32, Vec<u8>); 6] = [
            (1, [&[2; 12], ether_type].concat()),
            (1, [&[2; 12][..], &[0x88, 0xA8, 0, 7, 0x81, 0, 0, 9], ether_type].concat()),
            (113, [&[0; 14], ether_type].concat()),
            (276, [ether_type, &[0; 18]].concat()),
            (0, vec![2, 0, 0, 0]),
            (101, Vec::new()),
        ];
        for (link_type, header) in headers {
            let packets =
                Connection { is_v6, is_udp, ..Connection::new(1025, 1, 40_000) }.talk(&network_conversation(), 300);
            // A short Ethernet frame is padded.
            let packets: Vec<_> = packets.iter().map(|packet| [&header, packet, &[0; 6][..]].concat()).collect();
            assert_holds(&read(pcap(link_type, &packets)), &network_conversation());
        }
    }
}

#[test]
fn segments_may_be_split_repeated_and_out_of_order() {
    for size in [1, 5, 7] {
        let mut connection = Connection::new(50_000, 1, 1502);
        let mut packets = Vec::new();
        for (index, adu) in network_conversation().iter().enumerate() {
            let mut segments: Vec<_> = adu.chunks(size).map(|part| connection.send(index % 2, part)).collect();
            if size > 1 || index > 1 {
                segments.swap(0, 1);
            }
            packets.extend(segments.iter().chain(&segments).cloned());
        }
        assert_holds(&read(pcap(101, &packets)), &network_conversation());
    }
}

#[test]
fn requests_in_flight_are_paired_by_transaction_and_connection() {
    let adus = network_conversation();
    let (mut one, mut other) = (Connection::new(50_000, 1, 502), Connection::new(50_000, 2, 502));
    let requests = [&adus[0][..], &adus[4]].concat();
    let packets = [
        one.send(0, &requests),
        other.send(0, &requests),
        other.send(1, &[&adus[5][..], &adus[1]].concat()),
        one.send(1, &adus[1]),
    ];
    assert_eq!(read(pcap(101, &packets)).answers(), [4, 3, 1]);
}

#[test]
fn a_missing_segment_is_told_and_costs_only_its_own_frame() {
    let adus = network_conversation();
    // The segments in turn: two for each of the first seven frames but the second, which has three.
    for (lost, frame, bytes) in [(3, 1, 7), (4, 1, 3), (9, 4, 7)] {
        let mut packets = Connection::new(50_000, 1, 502).talk(&adus, 7);
        packets.remove(lost);
        let outcome = read(pcap(101, &packets));
        let mut expected = adus.clone();
        expected.remove(frame);
        assert_eq!((outcome.frames(), outcome.answers().len()), (expected, 3), "without segment {lost}");
        let loss = |record| if let Record::Notice(notice) = record { Some(notice.kind.to_string()) } else { None };
        let losses: Vec<_> = outcome.records().into_iter().filter_map(loss).collect();
        assert!(matches!(&losses[..], [loss] if loss.starts_with(&format!("{bytes} bytes lost"))), "{losses:?}");
    }
}

#[test]
fn a_capture_may_begin_with_a_reply_or_in_the_middle_of_one() {
    for first in [2, 3] {
        let packets = Connection::new(1025, 1, 40_000).talk(&network_conversation(), 7);
        let outcome = read(pcap(101, &packets[first..]));
        assert_eq!(outcome.frames(), network_conversation()[first - 1..]);
        assert_eq!(outcome.reads().next().unwrap().link.as_ref().unwrap().server.port(), 40_000);
    }
}

#[test]
fn serial_frames_are_read_inside_tcp_and_udp() {
    let text: Vec<_> = conversation().iter().map(|frame| ascii::encode(frame[0], &frame[1..frame.len() - 2])).collect();
    for (frames, port, is_udp, size) in
        [(conversation(), 502, false, 3), (conversation(), 4001, true, 300), (text, 23, false, 9)]
    {
        let packets = Connection { is_udp, ..Connection::new(50_000, 1, port) }.talk(&frames, size);
        assert_holds(&read(pcap(101, &packets)), &frames);
    }
}

#[test]
fn a_serial_server_that_only_listens_sends_both_ways_of_the_bus() {
    let mut connection = Connection::new(50_000, 1, 4001);
    let packets: Vec<_> = conversation().iter().map(|frame| connection.send(1, frame)).collect();
    assert_holds(&read(pcap(101, &packets)), &conversation());
}

#[test]
fn other_protocols_are_passed_over_and_a_capture_of_nothing_else_says_so() {
    let mut random = fastrand::Rng::with_seed(6);
    let chatter: Vec<Vec<u8>> =
        (0..200).map(|n| std::iter::repeat_with(|| random.u8(..)).take(1 + n * 7).collect()).collect();
    let mut packets = Connection::new(50_001, 1, 443).talk(&chatter, 1460);
    let mdns = [0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 1, b'a', 0].to_vec();
    packets.extend(Connection { is_udp: true, ..Connection::new(5353, 9, 5353) }.talk(&[mdns.clone(), mdns], 99));
    let outcome = read(pcap(101, &packets));
    assert!(
        outcome.failed && outcome.said.contains("no TCP or UDP connection in it carries Modbus"),
        "{}",
        outcome.said
    );
    packets.extend(Connection::new(50_000, 1, 502).talk(&network_conversation(), 99));
    assert_holds(&read(pcap(101, &packets)), &network_conversation());
}

#[test]
fn an_empty_capture_names_its_likely_cause() {
    for (file, cause) in [
        (pcap(1, &[]), "nothing was captured"),
        (pcap(249, &[vec![1]]), "USB"),
        (pcap(227, &[vec![1]]), "link type 227"),
    ] {
        let outcome = read(file);
        assert!(outcome.failed && outcome.said.contains(cause), "{}", outcome.said);
    }
}

#[test]
fn past_the_limit_the_quietest_connections_make_room() {
    let adus = network_conversation();
    let packets: Vec<_> = (0..4200).flat_map(|n| Connection::new(10_000 + n, 1, 502).talk(&adus[..2], 99)).collect();
    let outcome = read(pcap(101, &packets));
    assert_eq!(outcome.answers().len(), 4200);
    assert!(outcome.said.contains("limit of 4096 connections"), "{}", outcome.said);
}

#[test]
fn damage_is_refused_after_all_that_came_before_it() {
    let mut section = Section::new(false, &[147]);
    section.packet(0, &conversation()[0], 0);
    for (damage, message) in
        [([6, 0, 0, 0, 0, 0, 0, 0x7F], "limit of 8 MiB"), ([6, 0, 0, 0, 16, 0, 0, 0], "makes no sense")]
    {
        let outcome = read([&section.bytes[..], &damage, &[9; 8]].concat());
        assert!(outcome.failed && outcome.said.contains(message) && outcome.frames().len() == 1, "{}", outcome.said);
    }
}
