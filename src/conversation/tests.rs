//! Pairing, through the pipeline, on scripted lines.

use std::sync::Arc;
use std::time::Duration;

use crate::model::{CharFormat, Event, LineSettings, Link, Payload, Read, Record, Side, Timestamp, Transport};
use crate::pipeline::Pipeline;
use crate::protocol::lsi_tty;
use crate::simulator::messages::{Exchange, read_registers, write_register};
use crate::simulator::{Adapter, Wire};

fn wire() -> Wire {
    Wire::new(1, LineSettings::new(19_200, CharFormat::E81))
}

fn poll(unit: u8) -> Exchange {
    read_registers(unit, 3, 100, &[1, 2, 3])
}

/// `>` a request, `<1` the reply to record 1, `!1` record 1 unanswered, `~` noise.
fn story(events: &[Event]) -> String {
    let words = Pipeline::default().run(events).into_iter().map(|record| match record {
        Record::Frame(frame) => {
            let mut word = match (&frame.request, frame.retry_of) {
                (Some(asked), _) => format!("<{}", asked.n),
                (None, Some(earlier)) => format!(">={earlier}"),
                (None, None) => if frame.is_request() { ">" } else { "<" }.into(),
            };
            word.extend(
                [(frame.late, "late"), (frame.role_guessed, "?")].iter().filter(|mark| mark.0).map(|mark| mark.1),
            );
            word.extend(frame.message.quirks.names().map(|name| format!(":{name}")));
            word
        }
        Record::Unanswered(unanswered) => {
            let damaged = unanswered.damaged_reply.map(|n| format!("~{n}")).unwrap_or_default();
            format!("!{}{damaged}{}", unanswered.request.n, if unanswered.cut_off { "cut" } else { "" })
        }
        Record::Noise(_) => "~".into(),
        Record::Notice(_) => "notice".into(),
    });
    words.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_story(wire: &Wire, expected: &str) {
    for adapter in [Adapter::Analyser, Adapter::Ch340, Adapter::Ftdi] {
        assert_eq!(story(&wire.events(adapter)), expected, "through {adapter:?}");
    }
}

#[test]
fn a_reply_answers_the_last_of_its_retries() {
    assert_story(
        wire().unanswered(poll(1).request).unanswered(poll(1).request).exchange(poll(1)),
        "> !1 >=1 !2 >=2 <3",
    );
}

#[test]
fn the_clock_tells_the_reply_to_a_write_from_a_retry() {
    let write = || write_register(1, 5, 77);
    assert_story(wire().exchange(write()).exchange(write()), "> <1 > <3");
    assert_story(wire().unanswered(write().request).exchange(write()), "> !1 >=1 <2");
    let dead = wire().unanswered(write().request).unanswered(write().request).exchange(poll(2)).clone();
    assert_story(&dead, "> !1 >=1 !2 > <3");
}

#[test]
fn with_no_clock_the_reply_to_a_write_is_marked_as_a_guess() {
    assert_eq!(story(&wire().exchange(write_register(1, 5, 77)).events(Adapter::Untimed)), "> <1?");
}

#[test]
fn the_same_write_to_one_unit_after_another_is_no_reply() {
    let mut wire = wire();
    wire.unanswered(write_register(1, 5, 77).request).exchange(write_register(2, 5, 77));
    assert_story(&wire, "> !1 > <2");
}

#[test]
fn a_broadcast_is_not_unanswered_even_when_repeated() {
    let all = || write_register(0, 5, 77).request;
    assert_story(wire().broadcast(all()).broadcast(all()).exchange(poll(1)), "> > > <3");
    assert_story(wire().exchange(Exchange { request: all(), response: all() }), "> >");
}

#[test]
fn a_late_reply_finds_its_request_and_leaves_the_open_one_open() {
    let mut wire = wire();
    wire.unanswered(poll(1).request);
    let second = wire.request(poll(2).request);
    wire.turn_around().response(poll(1).response, 0).turn_around().response(poll(2).response, second);
    assert_story(&wire, "> !1 > <1late <2");
}

#[test]
fn data_that_fits_a_read_just_given_up_is_doubted_until_the_line_is_back_in_step() {
    let block = |start| read_registers(1, 3, start, &[1, 2]);
    let mut wire = wire();
    wire.unanswered(block(10).request).exchange(block(20)).exchange(block(30));
    assert_story(&wire, "> !1 > <2:unsure-request > <4");
}

#[test]
fn data_is_not_paired_across_a_damaged_request() {
    let (first, mut second) = (read_registers(1, 3, 10, &[1, 2]), read_registers(1, 3, 20, &[3, 4]));
    second.request[3] ^= 0x40;
    let mut wire = wire();
    wire.exchange(poll(1)).unanswered(first.request).noise(second.request).turn_around().response(second.response, 0);
    assert_story(wire.rest().exchange(poll(1)), "> <1 > ~ < !3 > <6");
}

#[test]
fn a_wait_shorter_than_an_adapters_doubt_is_still_given() {
    let mut wire = wire();
    wire.request(poll(1).request);
    wire.wait(Duration::from_millis(5)).exchange(poll(2));
    let records = Pipeline::default().run(&wire.events(Adapter::Ftdi));
    let Record::Unanswered(unanswered) = &records[1] else { panic!("{records:?}") };
    assert!(unanswered.waited.unwrap() < Duration::from_millis(25));
}

#[test]
fn a_second_reply_is_an_orphan() {
    assert_story(wire().exchange(poll(1)).response(poll(1).response, 0), "> <1 <");
}

#[test]
fn garbage_after_a_request_is_its_damaged_reply_unless_a_reply_follows_that() {
    let garbage = [0x12, 0x34, 0x56, 0x78, 0x9A, 0xBC];
    assert_story(
        wire().exchange(poll(2)).unanswered(poll(1).request).noise(garbage).time_out().exchange(poll(2)),
        "> <1 > ~ !3~4 > <5",
    );
    let mut wire = wire();
    wire.exchange(poll(2)).unanswered(poll(1).request).noise(garbage).turn_around().response(poll(2).response, 0);
    assert_story(wire.rest().exchange(poll(2)), "> <1 > ~ < !3 > <6");
}

#[test]
fn an_echo_is_no_retry_and_is_learnt_for_writes() {
    let mut wire = wire();
    for exchange in [poll(1), poll(2), poll(3), write_register(1, 5, 77)] {
        let request = wire.request(exchange.request.clone());
        wire.request(exchange.request);
        wire.turn_around().response(exchange.response, request).rest();
    }
    assert_story(&wire, "> >:echo <1 > >:echo <4 > >:echo <7 > >:echo <10");
}

#[test]
fn a_tap_on_one_direction_is_labelled() {
    let (mut requests, mut replies) = (wire(), wire());
    for exchange in [poll(1), poll(2), poll(3), write_register(1, 5, 77)] {
        requests.unanswered(exchange.request);
        replies.response(exchange.response, 0).time_out();
    }
    assert_story(&requests, "> !1 > !2 > !3 >:requests-only !4cut");
    assert_story(&replies, "< < < <");
}

#[test]
fn a_request_is_given_up_when_nothing_follows_it_for_long() {
    let mut events = wire().unanswered(poll(1).request).events(Adapter::Ftdi);
    assert_eq!(story(&events), "> !1cut");
    events.push(Event::Tick(events.iter().rev().find_map(Event::time).unwrap() + Duration::from_millis(11_000)));
    assert_eq!(story(&events), "> !1");
}

#[test]
fn continuation_lines_answer_the_same_command_and_spontaneous_ones_none() {
    let sealed = |text: &str| format!("{text}[{:02X}]\r\n", lsi_tty::checksum(text.as_bytes()));
    let text =
        ["A1I\r".into(), sealed("1I2.5;3"), sealed("M251I7"), sealed("1I2.6;3"), "A1R\r".into(), "OK\r\n".into()];
    assert_eq!(story(&[Event::Read(Read::new(None, text.concat().into_bytes()))]), "> <1 <1 < > <5");
}

#[test]
fn transactions_are_paired_out_of_order_and_for_each_connection_apart() {
    let link = |port: u16| {
        let (client, server) = (([10, 0, 0, 1], port).into(), ([10, 0, 0, 2], 502).into());
        Arc::new(Link { client, server, transport: Transport::Tcp, payload: Payload::Mbap })
    };
    let read = |port, side, bytes: &[u8]| {
        let read = Read::new(Some(Timestamp::default()), bytes.to_vec());
        Event::Read(Read { side: Some(side), link: Some(link(port)), ..read })
    };
    let ask = |id| [0, id, 0, 0, 0, 6, 1, 3, 0, 0, 0, 1];
    let answer = |id| [0, id, 0, 0, 0, 5, 1, 3, 2, 0, 7];
    let events = [
        read(4000, Side::First, &[ask(1), ask(2)].concat()),
        read(4001, Side::First, &ask(1)),
        read(4000, Side::Second, &answer(2)[..4]),
        read(4001, Side::Second, &[&[9, 9, 9][..], &answer(1)].concat()),
        read(4000, Side::Second, &answer(2)[4..]),
        Event::LinkReset(link(4000)),
    ];
    assert_eq!(story(&events), "> > > ~ <3 <2 !1cut");
}
