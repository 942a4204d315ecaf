//! Framing, through the pipeline, on scripted and simulated lines.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::internals::accuracy::{bytes_of, every_line};
use crate::internals::fuzz::pipeline::with_ticks;
use crate::model::{Channel, CharFormat, Event, Frame, LineSettings, NoiseReason, Read, Record, Side, Timestamp};
use crate::pipeline::Pipeline;
use crate::protocol::{Quirks, pdu, rtu};
use crate::simulator::messages::{self, Exchange, read_registers, write_register};
use crate::simulator::{Adapter, Simulation, TrafficKind, Truth, Wire};

const SETTINGS: LineSettings = LineSettings::new(9600, CharFormat::N81);

fn wire() -> Wire {
    Wire::new(1, SETTINGS)
}

fn records(wire: &Wire, adapter: Adapter) -> Vec<Record> {
    Pipeline::default().run(&wire.events(adapter))
}

fn frames(records: &[Record]) -> Vec<&Frame> {
    records.iter().filter_map(|record| if let Record::Frame(frame) = record { Some(frame) } else { None }).collect()
}

/// The frames found must be those sent, in their roles, through every adapter. Returns the last one's quirks.
#[track_caller]
fn assert_recovered(wire: &Wire) -> Quirks {
    let sent = wire.bursts.iter().filter(|burst| burst.truth != Truth::Noise);
    let sent: Vec<_> = sent.map(|burst| (&burst.bytes[..], burst.truth == Truth::Request)).collect();
    let quirks = Adapter::ALL.map(|adapter| {
        let records = records(wire, adapter);
        let frames = frames(&records);
        let found: Vec<_> = frames.iter().map(|frame| (frame.message.bytes(), frame.is_request())).collect();
        assert_eq!(found, sent, "through {adapter:?}");
        frames.iter().rev().take(2).fold(Quirks::empty(), |quirks, frame| quirks | frame.message.quirks)
    });
    quirks.into_iter().fold(Quirks::all(), Quirks::intersection)
}

/// Five polls of one unit, each changed by `change`.
fn polls(unit: u8, change: impl Fn(&mut Exchange)) -> Wire {
    let mut wire = wire();
    for poll in 0..5 {
        let mut exchange = read_registers(unit, 3, 7000 + poll, &[0x1234, 0x5678 + poll, 9, 0xABCD]);
        change(&mut exchange);
        wire.exchange(exchange);
    }
    wire
}

fn with_checksum(frame: &mut [u8], change: impl Fn([u8; 2]) -> [u8; 2]) {
    let checksum = frame.last_chunk_mut().unwrap();
    *checksum = change(*checksum);
}

#[test]
fn every_kind_of_traffic_is_recovered_through_every_adapter() {
    for (line, score) in every_line(1, 300) {
        assert!(score.frames >= 300 && score.errors() == 0, "{line}: {score:?}");
    }
}

#[test]
fn each_dialect_is_framed_and_labelled() {
    let swap = |frame: &mut [u8]| with_checksum(frame, |[low, high]| [high, low]);
    let reply =
        |unit: u8, pdu: &'static [u8]| move |exchange: &mut Exchange| exchange.response = rtu::encode(unit, pdu);
    let cases = [
        (
            polls(5, |exchange| with_checksum(&mut exchange.response, |_| [0, 0])),
            Quirks::CRC_ZERO | Quirks::CRC_MISSING,
        ),
        (polls(5, |exchange| swap(&mut exchange.response)), Quirks::CRC_SWAPPED),
        (
            polls(5, |exchange| [&mut exchange.request, &mut exchange.response].into_iter().for_each(|f| swap(f))),
            Quirks::CRC_SWAPPED,
        ),
        (polls(5, reply(5, &[3, 0, 8, 1, 2, 3, 4, 5, 6, 7, 8])), Quirks::WIDE_BYTE_COUNT),
        (polls(5, reply(5, &[3, 16, 1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 3, 4, 5, 6, 7, 8])), Quirks::WIDE_REGISTERS),
        (polls(5, reply(5, &[3, 6, 1, 2, 3, 4, 5, 6])), Quirks::SIZE_MISMATCH),
        (polls(0x81, reply(0x51, &[3, 8, 1, 2, 3, 4, 5, 6, 7, 8])), Quirks::OTHER_ADDRESS),
        (polls(0, |_| {}), Quirks::ADDRESS_ZERO),
        (polls(248, |_| {}), Quirks::RESERVED_ADDRESS),
        (polls(255, |_| {}), Quirks::RESERVED_ADDRESS),
        (
            polls(5, |exchange| *exchange = Exchange::new(5, &[16, 0, 9, 0, 2, 1, 2, 3, 4], &[16, 0, 9, 0, 2])),
            Quirks::NO_BYTE_COUNT,
        ),
        (polls(5, |exchange| *exchange = Exchange::new(5, &[17], &[17, 0xB4, 0xFF, 1, 2])), Quirks::NO_BYTE_COUNT),
        (
            polls(0xD1, |exchange| *exchange = Exchange::new(0xD1, &[45, 7, 7, 1], &[45, 1, 2, 3, 4, 5, 6])),
            Quirks::FOREIGN_SHAPE,
        ),
    ];
    for (wire, quirks) in cases {
        assert_eq!(assert_recovered(&wire), quirks);
    }
}

#[test]
fn a_crc_that_is_truly_zero_is_labelled_but_not_doubted() {
    let counted_as_data = |exchange: &mut Exchange| {
        exchange.response = [rtu::encode(5, &[3, 8, 1, 2, 3, 4, 5, 6]), vec![0, 0]].concat();
    };
    assert_eq!(assert_recovered(&polls(5, counted_as_data)), Quirks::CRC_ZERO);
}

#[test]
fn zeros_for_a_crc_are_damage_from_a_unit_that_computes_its_own() {
    let mut wire = polls(5, |_| {});
    let mut exchange = read_registers(5, 3, 0, &[1, 2, 3]);
    with_checksum(&mut exchange.response, |_| [0, 0]);
    wire.request(exchange.request);
    wire.turn_around().noise(exchange.response);
    assert_recovered(&wire);
}

#[test]
fn stray_bytes_are_records_of_their_own_and_label_the_frame_that_they_touch() {
    let mut wire = polls(5, |_| {});
    // With a zero after it, this request is also a valid reply of nine bytes.
    let exchange = read_registers(5, 3, 0x400, &[7]);
    let request = wire.request(exchange.request);
    wire.noise([0]).turn_around().noise([0xFF]).response(exchange.response, request).noise([0, 0, 0]);
    assert_eq!(assert_recovered(&wire), Quirks::STRAY_BYTES);
    let noise = records(&wire, Adapter::Analyser).into_iter().filter_map(|record| match record {
        Record::Noise(noise) => Some((noise.bytes, noise.reason)),
        _ => None,
    });
    assert!(noise.eq([vec![0], vec![0xFF], vec![0, 0, 0]].map(|bytes| (bytes, NoiseReason::Stray))));
}

#[test]
fn registers_full_of_small_numbers_or_of_frames_stay_data() {
    let inner = read_registers(6, 3, 0, &[1, 2]);
    let nested = messages::words_of(&[inner.request, inner.response, vec![0]].concat());
    let small: Vec<u16> = (0..125).map(|index| [0, 3, 0, 1, 0, 0, 1][index % 7]).collect();
    let mut wire = wire();
    for values in [nested, small] {
        let exchange = read_registers(6, 4, 0, &values);
        let request = wire.request(exchange.request);
        wire.turn_around().noise([0xFF]).response(exchange.response, request).rest();
    }
    assert_recovered(&wire);
}

#[test]
fn a_run_of_private_frames_is_found_with_no_clock_and_no_history() {
    let mut wire = wire();
    for (unit, function) in [(9, 65), (10, 103), (11, 72)] {
        wire.exchange(Exchange::new(unit, &[function, 1, 2, 3], &[function, 9, 8, 7, 6, 5, 4, 3, unit]));
    }
    assert_recovered(&wire);
}

#[test]
fn private_frames_survive_a_host_that_stalls_inside_them() {
    for seed in [5, 7] {
        let (events, bursts) =
            Simulation::new(TrafficKind::Private.scenario(seed), Adapter::BusyHost).frames(2700).record();
        let records = Pipeline::default().run(&events);
        let found = frames(&records).into_iter().map(|frame| frame.message.bytes());
        assert!(found.eq(bursts.iter().map(|burst| &burst.bytes[..])), "seed {seed}");
    }
}

#[test]
fn a_stall_just_after_a_replys_first_byte_does_not_cut_the_request_before_it() {
    // Less its final zero, this request is a valid reply.
    let Exchange { request, response } = read_registers(7, 3, 0x27C, &[0; 16]);
    assert_eq!(request[7], 0);
    let mut events = polls(7, |_| {}).events(Adapter::Ftdi);
    let later = |millis| events.iter().rev().find_map(Event::time).map(|end| end + Duration::from_millis(millis));
    let reads =
        [Read::new(later(30), [&request, &response[..1]].concat()), Read::new(later(230), response[1..].to_vec())];
    events.extend(reads.map(Event::Read));
    let records = Pipeline::default().run(&events);
    assert_eq!(records[10..].iter().map(bytes_of).collect::<Vec<_>>(), [request, response]);
}

#[test]
fn private_polls_that_nobody_answers_are_all_requests() {
    let mut wire = wire();
    for unit in [2, 3, 2, 5, 10, 10, 9] {
        wire.unanswered(rtu::encode(unit, &[0x45, 0, 0, 0, 0x54, 0, 0]));
    }
    assert_recovered(&wire);
}

#[test]
fn damaged_frames_are_cut_apart_at_the_silences() {
    let mut wire = polls(5, |_| {});
    let Exchange { mut request, response } = read_registers(5, 3, 0, &[1; 40]);
    request[3] ^= 4;
    wire.noise(request.clone()).wait(Duration::from_millis(45)).noise(&response[..50]).wait(Duration::from_millis(500));
    wire.exchange(read_registers(5, 3, 0, &[1]));
    for adapter in [Adapter::Analyser, Adapter::Uart, Adapter::Ch340, Adapter::Ftdi] {
        let noise = records(&wire, adapter).into_iter().filter_map(|record| match record {
            Record::Noise(noise) => Some((noise.bytes.len(), noise.reason)),
            _ => None,
        });
        assert_eq!(
            noise.collect::<Vec<_>>(),
            [(8, NoiseReason::BadChecksum), (50, NoiseReason::Truncated)],
            "{adapter:?}"
        );
    }
}

#[test]
fn a_pause_inside_a_frame_is_claimed_only_where_the_clock_shows_it() {
    let mut wire = polls(5, |_| {});
    wire.exchange(read_registers(5, 3, 0, &[1; 10])).stall(6, Duration::from_millis(3));
    let pause = |adapter| frames(&records(&wire, adapter)).iter().map(|frame| frame.pause).max().unwrap();
    assert!(pause(Adapter::Analyser).abs_diff(Duration::from_millis(3)) < Duration::from_micros(10));
    assert_eq!(pause(Adapter::Ftdi), Duration::ZERO);
}

#[test]
fn times_are_as_good_as_the_doubt_says() {
    for adapter in [Adapter::Analyser, Adapter::Uart, Adapter::Ch340, Adapter::Ftdi] {
        let (events, bursts) = Simulation::new(TrafficKind::Meters.scenario(3), adapter).frames(600).record();
        let records = Pipeline::default().run(&events);
        // A delay that every read shares cannot be measured from the reads.
        let unseen = Duration::from_micros(if adapter == Adapter::Analyser { 20 } else { 2000 });
        let within = frames(&records).into_iter().zip(&bursts).filter(|(frame, burst)| {
            let time = frame.time.unwrap();
            time.since(burst.start).max(burst.start.since(time)) <= frame.doubt + unseen
        });
        assert!(within.count() >= 570, "{adapter:?}");
    }
}

#[test]
fn an_ordinary_frame_is_out_within_50_ms_of_its_last_read() {
    for kind in [TrafficKind::Meters, TrafficKind::Mixed, TrafficKind::Private, TrafficKind::Ascii] {
        let (events, _) = Simulation::new(kind.scenario(2), Adapter::Ftdi).frames(600).record();
        let (mut pipeline, mut records, mut prompt, mut all) = (Pipeline::default(), Vec::new(), 0, 0);
        let mut now = events.iter().find_map(Event::time).unwrap();
        for event in &events {
            let until = event.time().unwrap_or(now);
            let ticks = std::iter::successors(Some(now), |&tick| Some(tick + Duration::from_millis(10)))
                .take_while(|&tick| tick < until);
            for event in ticks.map(Event::Tick).chain([event.clone()]) {
                pipeline.push(&event, &mut records);
                for frame in frames(&records).into_iter().filter(|frame| !pdu::is_private(frame.message.function)) {
                    // The frame's end is an estimate, up to a latency timer before its last read.
                    prompt +=
                        usize::from(event.time().unwrap().since(frame.end.unwrap()) <= Duration::from_millis(50 + 16));
                    all += 1;
                }
                records.clear();
            }
            now = until;
        }
        assert!(all >= 300 && prompt * 100 >= all * 99, "{kind:?}: {prompt} of {all}");
    }
}

#[test]
fn random_bytes_make_no_frames() {
    let mut wire = wire();
    for _ in 0..3000 {
        let length = wire.rng.usize(1..60);
        let bytes = messages::random_bytes(&mut wire.rng, length);
        wire.noise(bytes).wait(Duration::from_millis(30));
    }
    for adapter in [Adapter::Ftdi, Adapter::Untimed] {
        assert_eq!(frames(&records(&wire, adapter)), [] as [&Frame; 0]);
    }
}

#[test]
fn two_wires_are_framed_apart_and_merged_in_the_order_of_the_conversation() {
    let Exchange { request, response } = read_registers(5, 3, 0, &[1]);
    let write = write_register(5, 1, 2).request;
    let read = |at: i64, side, bytes: &[u8]| {
        Event::Read(Read { side: Some(side), ..Read::new(Some(Timestamp::from_nanos(at * 1_000_000)), bytes.to_vec()) })
    };
    let settings = Some(LineSettings::new(115_200, CharFormat::N81));
    let events = [
        Event::Channel(Channel { settings, duplex: true, ..Channel::default() }),
        // The slower adapter delivers the end of the request after the whole reply.
        read(100, Side::Second, &request[..5]),
        read(104, Side::First, &response),
        read(116, Side::Second, &request[5..]),
        read(300, Side::Second, &write),
        read(310, Side::Second, &write),
        read(900, Side::First, &write),
    ];
    let records = Pipeline::default().run(&events);
    let found =
        frames(&records).into_iter().map(|frame| (frame.is_request(), frame.request.as_ref().map(|asked| asked.n)));
    assert_eq!(
        found.collect::<Vec<_>>(),
        [(true, None), (false, Some(1)), (true, None), (true, None), (false, Some(4))]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn how_the_bytes_are_split_never_changes_the_frames_of_a_clean_line(
        seed: u64,
        kind in prop::sample::select(&[TrafficKind::Meters, TrafficKind::Mixed, TrafficKind::Private, TrafficKind::Ascii][..]),
        sizes in prop::collection::vec(1..300usize, 1..12),
    ) {
        let (_, bursts) = Simulation::new(kind.scenario(seed), Adapter::Untimed).frames(120).record();
        let stream: Vec<u8> = bursts.iter().flat_map(|burst| burst.bytes.clone()).collect();
        let (mut rest, mut events) = (&stream[..], Vec::new());
        for size in sizes.iter().cycle() {
            let Some(read) = rest.split_off(..rest.len().min(*size)).filter(|read| !read.is_empty()) else { break };
            events.push(Event::Read(Read::new(None, read.to_vec())));
        }
        let records = Pipeline::default().run(&events);
        let found: Vec<_> = frames(&records).iter().map(|frame| frame.message.bytes()).collect();
        prop_assert_eq!(found, bursts.iter().map(|burst| &burst.bytes[..]).collect::<Vec<_>>());
    }

    #[test]
    fn ticks_change_no_record_and_no_byte_is_lost(seed: u64, adapter in prop::sample::select(&Adapter::ALL[..])) {
        let (events, bursts) = Simulation::new(TrafficKind::Noisy.scenario(seed), adapter).frames(120).record();
        let records = Pipeline::default().run(&events);
        prop_assert!(records.iter().flat_map(bytes_of).eq(bursts.iter().flat_map(|burst| &burst.bytes)));
        prop_assert_eq!(Pipeline::default().run(&with_ticks(&events)), records);
    }

    #[test]
    fn any_bytes_and_delays_keep_the_pipelines_promises(data in prop::collection::vec(any::<u8>(), 0..2000)) {
        crate::internals::fuzz::pipeline(&data);
    }
}
