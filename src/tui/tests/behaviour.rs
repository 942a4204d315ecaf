//! What the keys and the mouse do.

use std::sync::Arc;

use crossterm::event::{self, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::style::Color;

use super::*;
use crate::model::{Channel, Link, Notice, NoticeKind, Payload, Read, Side, Transport};
use crate::simulator::messages::report_server_id;
use crate::simulator::{Simulation, TrafficKind};
use crate::tui::draw::Palette;

const EVERY_SCREEN: [&str; 12] =
    ["1", "<Enter>", "\\", "<Esc><Esc>2", "3", "<Enter>", "m", "4", "5", "?", "x/unit (", "<Esc>d"];

fn mouse(kind: MouseEventKind, column: u16, row: u16) -> event::Event {
    event::Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE })
}

#[test]
fn the_selected_field_has_its_bytes_highlighted() {
    let mut rig = live_plant();
    rig.press("g<Enter>").selects("229.5 V").selects("08 f7");
    rig.press("j").selects("-1520 W").selects("fa 10");
    rig.press("jjjjj").selects("count").selects("00 02");
}

#[test]
fn raw_registers_are_shown_as_each_plausible_type() {
    live_plant().press("gj<Enter>").shows("f32 CDAB  21.5").hides("f32 ABCD").press("<Esc>G").shows("\"PUMP\"");
}

#[test]
fn following_stops_on_a_move_and_resumes_on_end() {
    let mut rig = rig_for(plant_events(), true, usize::MAX);
    rig.hear_rows(4).press("k");
    let held = rig.highlighted();
    assert_eq!(rig.hear_rows(7).shows("not following").highlighted(), held);
    rig.press("<End>").hides("not following").selects("timeout");
}

#[test]
fn a_pause_freezes_every_view_and_loses_nothing() {
    for view in ["1", "2", "3", "4"] {
        let mut rig = rig_for(plant_events(), true, usize::MAX);
        let frozen = rig.hear_rows(6).press(view).press(" ").shows("PAUSED").text();
        assert_eq!(rig.hear_rows(20).text(), frozen);
        rig.press(" ").shows("20 rows");
    }
}

#[test]
fn errors_are_stepped_through_from_the_latest() {
    let mut rig = live_plant();
    rig.press("e").selects("timeout").press("E").selects("bad-checksum").press("E").selects("damaged");
    rig.press("E").selects("exception").press("eeee").shows("No error after this row");
}

#[test]
fn a_filter_narrows_the_traffic_and_a_mistake_is_not_applied() {
    let mut rig = live_plant();
    rig.press("/timeout<Enter>").shows("3 of 32 rows").press("/ and<Enter>").shows("^").shows("3 of 32 rows");
    rig.press("<Esc>g<Esc>").hides("3 of").selects("timeout").press("/<Up><Enter>").shows("3 of 32 rows");
    rig.press("/<^u>voltage > 230<Enter>").shows("6 of 32 rows").press("3").shows("voltage").hides("power");
}

#[test]
fn enter_on_a_device_narrows_the_traffic_to_it() {
    live_plant().press("2G<Enter>").shows("filter unit 9").shows("3 of 32 rows");
}

#[test]
fn one_address_behind_two_servers_is_two_devices() {
    let exchange = |host: u8| {
        let [client, server] = [([10, 0, 0, 1], 50_000), ([192, 168, 23, host], 502)].map(std::net::SocketAddr::from);
        let link = Arc::new(Link { client, server, transport: Transport::Tcp, payload: Payload::Mbap });
        let messages = [
            (Side::First, vec![0, 1, 0, 0, 0, 6, 4, 3, 0, 0, 0, 1]),
            (Side::Second, vec![0, 1, 0, 0, 0, 5, 4, 3, 2, 0, host]),
        ];
        messages.map(|(side, bytes)| {
            Event::Read(Read { side: Some(side), link: Some(link.clone()), ..Read::new(None, bytes) })
        })
    };
    let mut rig = rig_for([30, 31, 30].map(exchange).concat(), false, usize::MAX);
    rig.hear(usize::MAX).resize(56, 24).shows(".30 ").shows(".31 ").resize(80, 24);
    rig.press("2j<Enter>")
        .shows("1 of 3 rows")
        .press("3<Enter>")
        .shows("of unit 4@192.168.23.31: 31")
        .shows("1 reading");
}

#[test]
fn a_finding_leads_to_its_frames() {
    let mut wire = plant();
    for _ in 0..20 {
        wire.unanswered(read_registers(9, 4, 30, &[0]).request).exchange(read_registers(1, 3, 0, &[2300, 0]));
    }
    let mut rig = rig_for(wire.events(Adapter::Analyser), false, usize::MAX);
    rig.hear(usize::MAX).press("5").shows("silent-unit, unit 9").press("<Enter>").selects("timeout").hides(" ok ");
    rig.press("<Esc>").selects("timeout").shows(" ok ");
}

#[test]
fn a_mark_finds_the_register_behind_a_button() {
    let mut rig = rig_for(plant_events(), true, usize::MAX);
    rig.hear_rows(10).press("m").shows("Nothing has changed yet");
    rig.hear_rows(16).shows("4 values changed").hides("holding 103").press("i").shows("0 values changed");
    rig.hear_rows(25).shows("1 value changed").selects("holding 103");
    rig.press("<Esc>").shows("holding 100");
}

#[test]
fn in_a_file_the_mark_goes_at_the_selected_row() {
    let mut rig = rig_for(plant_events(), false, usize::MAX);
    rig.hear(usize::MAX).press("m").shows("holding 103").press("1Gkkkm").hides("holding 103");
}

#[test]
fn the_wheel_scrolls_the_pane_under_it_and_a_click_selects() {
    let mut rig = live_plant();
    rig.press("g").react(&mouse(MouseEventKind::ScrollDown, 10, 7));
    rig.react(&mouse(MouseEventKind::ScrollDown, 10, 7));
    rig.selects("timeout").react(&mouse(MouseEventKind::ScrollDown, 10, 20));
    assert_eq!((rig.app.field, rig.app.traffic.current()), (3, Some(6)));
    rig.react(&mouse(MouseEventKind::Down(MouseButton::Left), 16, 3));
    rig.shows("Polls").react(&mouse(MouseEventKind::Down(MouseButton::Left), 3, 7));
    rig.selects("never");
}

#[test]
fn a_full_history_says_what_it_dropped_and_the_counts_go_on() {
    let events = Simulation::new(TrafficKind::Meters.scenario(1), Adapter::Ftdi).frames(2000).collect();
    let mut rig = rig_for(events, true, 40_000);
    let (kept, size) = rig.hear(usize::MAX).history();
    assert!(size < 50_000);
    rig.shows(&format!("{} old rows dropped", 1000 - kept)).press("g").selects("ok").press("2").shows(" 168 ");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let hostile = "a\u{1b}[2J\u{7}\u{9b}\u{202e}b";
    let mut wire = plant();
    wire.exchange(report_server_id(7, hostile.as_bytes())).exchange(read_registers(2, 3, 0, &[0x1B5B, 0x324A]));
    let mut events = wire.events(Adapter::Analyser);
    let Event::Channel(channel) = events[0].clone() else { panic!("the channel comes first") };
    events[0] = Event::Channel(Channel { name: hostile.into(), ..channel });
    events.push(Event::Notice(Notice { time: Some(wire.now), kind: NoticeKind::Note(hostile.into()) }));
    let mut rig = rig_for(events, true, usize::MAX);
    rig.hear(usize::MAX).resize(200, 50).shows(r"note: a\u{1b}[2J\u{7}\u{9b}\u{202e}b").press("kk");
    for keys in EVERY_SCREEN {
        let text = rig.press(keys).lines(|_| true).concat();
        assert_eq!(crate::model::printable(&text), text);
    }
}

#[test]
fn no_color_leaves_no_colour_and_keeps_the_selection_visible() {
    let mut rig = live_plant();
    let coloured = |rig: &Rig| rig.lines(|cell| (cell.fg, cell.bg) != (Color::Reset, Color::Reset)).concat();
    assert_ne!(coloured(&rig), "");
    rig.palette = Palette::Plain;
    rig.settle().selects("ok");
    for keys in EVERY_SCREEN {
        assert_eq!(coloured(rig.press(keys)), "");
    }
}

#[test]
fn every_screen_survives_every_size() {
    let mut rig = live_plant();
    for keys in EVERY_SCREEN {
        let before = rig.resize(80, 24).press(keys).highlighted();
        for width in [0, 1, 2, 5, 12, 39, 70, 125] {
            for height in (0..9).chain([12, 17]) {
                rig.resize(width, height);
            }
        }
        rig.resize(400, 120);
        assert_eq!(rig.resize(80, 24).highlighted().first(), before.first(), "{keys}");
    }
}

proptest::proptest! {
    #![proptest_config(proptest::prelude::ProptestConfig::with_cases(24))]
    #[test]
    fn any_keys_are_survived(
        setting: [u8; 3],
        inputs in proptest::collection::vec(proptest::sample::select(&b"12345jkgGeEmif +-\\t?/n\0\0\0\x01\x01\x02\x07\x08\x09\x0a\xa5\xb0\xc1\xc8\xd4\xff"[..]), 50),
    ) {
        crate::internals::fuzz::screen(&[&setting[..], &inputs].concat());
    }
}
