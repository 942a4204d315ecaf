//! Sessions made from a modelled UART.

use crate::model::{CharFormat, Clock, Event, Record};
use crate::protocol::ascii;
use crate::source::file::FileOptions;
use crate::source::file::samples::{conversation, levels, read, read_with, session};

fn inverted(levels: Vec<bool>) -> Vec<bool> {
    levels.into_iter().map(|level| !level).collect()
}

#[test]
fn the_rate_format_and_polarity_are_found() {
    let text: Vec<_> = conversation().iter().map(|frame| ascii::encode(frame[0], &frame[1..frame.len() - 2])).collect();
    for (settings, true_baud, is_inverted, frames) in [
        ("9600 8N1", 9600.0, false, conversation()),
        ("9600 8N2", 9408.0, true, conversation()),
        ("19200 8E1", 19_584.0, false, conversation()),
        ("38400 8O1", 38_400.0, true, conversation()),
        ("57600 8E2", 57_600.0, false, conversation()),
        ("9600 7E1", 9600.0, false, text.clone()),
        ("9600 7N2", 9600.0, true, text),
        ("31250 8N1", 31_250.0, false, conversation()),
    ] {
        let levels = levels(&frames, settings.split_once(' ').unwrap().1.parse().unwrap(), 250e3 / true_baud, |_| true);
        let outcome = read(session("250 kHz", &[if is_inverted { inverted(levels) } else { levels }]));
        assert!(
            outcome.said.contains(settings) && outcome.said.contains("inverted") == is_inverted,
            "{}",
            outcome.said
        );
        assert_eq!(outcome.frames(), frames, "{settings}");
        let measured: f64 = outcome.said.split("measures ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        assert!((measured / true_baud - 1.0).abs() < 0.003, "{}", outcome.said);
    }
}

#[test]
fn two_wires_are_picked_out_from_among_a_clock_an_enable_and_a_copy() {
    let wire = |side| levels(&conversation(), CharFormat::N81, 10.0, move |index| index % 2 == side);
    let square = |period: usize| (0..wire(0).len()).map(|at| at % period < period / 2).collect();
    let outcome = read(session("96 kHz", &[square(8), wire(0), square(3000), inverted(wire(1)), inverted(wire(0))]));
    assert!(matches!(&outcome.events[0], Event::Channel(channel) if channel.duplex && channel.clock == Clock::Exact));
    assert_eq!((outcome.frames(), outcome.answers()), (conversation(), vec![1, 3, 5, 7]));
    let Record::Frame(reply) = &outcome.records()[1] else { panic!() };
    // Fifteen idle bits, a request of eighty, and sixty more.
    assert_eq!(reply.time.unwrap().nanos() / 1000, 155 * 1_000_000 / 9600);
}

#[test]
fn glitches_do_not_hide_the_rate_and_a_wrong_parity_is_marked() {
    let mut levels = levels(&conversation(), CharFormat::E81, 50.0, |_| true);
    for glitch in (0..levels.len()).step_by(1500) {
        levels[glitch + 3] ^= true;
    }
    levels[16 * 50..17 * 50].iter_mut().for_each(|level| *level ^= true);
    let outcome = read(session("480000", &[levels]));
    assert_eq!(outcome.frames(), conversation()[1..]);
    assert_eq!(outcome.reads().map(|read| read.damaged.len()).take(2).collect::<Vec<_>>(), [1, 0]);
}

#[test]
fn the_users_settings_are_obeyed() {
    let file = session("96 kHz", &[levels(&conversation(), CharFormat::N81, 10.0, |_| true)]);
    let outcome = read_with(file, FileOptions { baud: Some(1200), ..FileOptions::default() });
    assert!(outcome.failed && outcome.said.contains("leave out --baud"), "{}", outcome.said);
}

#[test]
fn a_session_with_no_uart_names_its_likely_cause() {
    let too_fast = levels(&conversation(), CharFormat::N81, 1.1, |_| true);
    for (channel, rate, cause) in [
        (vec![true; 999], "1 MHz", "no channel ever changes"),
        (too_fast, "1 MHz", "too short"),
        (vec![true; 99], "", "sample rate"),
    ] {
        let outcome = read(session(rate, &[channel]));
        assert!(outcome.failed && outcome.said.contains(cause), "{}", outcome.said);
    }
}

#[test]
fn a_session_that_claims_too_many_samples_is_refused_unread() {
    let mut file = session("1 MHz", &[vec![true; 999]]);
    let listings: Vec<usize> = (0..file.len()).filter(|&at| file[at..].starts_with(b"PK\x01\x02")).collect();
    listings[2..].iter().for_each(|at| file[at + 27] = 0xF0);
    assert!(read(file).said.contains("limit of 8 GiB"));
}
