//! The demo's plant: a winery with one of each built-in device, and what its master asks of them.

use std::time::Duration;

use super::device::{Device, Model};
use super::master::{Ask, Master, Poll};
use super::points::{Moment, Point};
use crate::model::{CharFormat, LineSettings};
use crate::simulator::messages::{self, Exchange};
use crate::simulator::millis;

pub const SETTINGS: LineSettings = LineSettings::new(19_200, CharFormat::N81);

/// The site file that names these units and their channels.
pub const SITE: &str = include_str!("winery.toml");

pub const WEATHER: u8 = 1;
pub const RECORDER: u8 = 5;
pub const CELLAR: u8 = 17;
pub const METER: u8 = 31;

pub fn devices() -> Vec<Device> {
    vec![
        Device::new(WEATHER, Model { points: weather_station, identity: Some(logger_identity) }, millis(18, 30)),
        Device::new(RECORDER, Model { points: tank_recorder, identity: None }, millis(6, 14)),
        Device::new(CELLAR, Model { points: cellar_sensors, identity: None }, millis(25, 50)),
        Device::new(METER, Model { points: energy_meter, identity: Some(meter_identity) }, millis(10, 22)),
    ]
}

pub fn master() -> Master {
    let holding = |start, count| Ask::Registers { function: 3, start, count };
    let input = |start, count| Ask::Registers { function: 4, start, count };
    let polls = [
        (METER, Ask::Identity, 600),
        (METER, holding(1, 44), 1),
        (METER, holding(105, 8), 1),
        (WEATHER, Ask::Identity, 600),
        (WEATHER, input(0, 12), 1),
        (WEATHER, input(2000, 3), 10),
        (WEATHER, Ask::Coils { count: 8 }, 10),
        (RECORDER, holding(200, 12), 1),
        (RECORDER, holding(5815, 5), 2),
        (RECORDER, Ask::Write(pass_on_air_temperature), 5),
        (RECORDER, Ask::Write(switch_cooling_pump), 15),
        (CELLAR, holding(5300, 4), 5),
        (CELLAR, holding(5900, 4), 5),
        (CELLAR, holding(5000, 4), 1),
        (CELLAR, holding(5500, 4), 5),
    ];
    Master::new(polls.map(|(unit, ask, every)| Poll { unit, ask, every }).into(), Duration::from_secs(1))
}

/// A Ducati Duca-LCD. Solar panels feed the third phase, so its power is often negative.
fn energy_meter(now: Moment) -> Vec<Point> {
    let phases = [0, 1, 2];
    let volts = phases.map(|phase| now.measure(10 + phase, 231.0, 4.0, 15.0));
    let watts = [now.measure(13, 5200.0, 1500.0, 12.0), now.measure(14, 4100.0, 1200.0, 9.0), solar_phase(now)];
    let cosines = phases.map(|phase| now.measure(16 + phase, 0.93, 0.04, 20.0));
    let amperes = [0, 1, 2].map(|phase| watts[phase].abs() / cosines[phase] / volts[phase]);
    let factors = [0, 1, 2].map(|phase| cosines[phase].copysign(watts[phase]));
    let between = [0, 1, 2].map(|phase| (volts[phase] + volts[(phase + 1) % 3]) / 2.0 * 3f64.sqrt());
    let energies = [(0, 0.14), (1, 0.11), (2, 0.01)].map(|(phase, rate)| now.total(20 + phase, 2e7 * rate, rate));

    let sum = |values: [f64; 3]| values.iter().sum::<f64>();
    let with_mean = |values: [f64; 3]| std::iter::once(sum(values) / 3.0).chain(values);
    let hundredths = |value: f64| value * 100.0;
    Point::run(1, "u32", [now.measure(19, 500.0, 1.2, 6.0)])
        .chain(Point::run(3, "u32", with_mean(between).chain(volts)))
        .chain(Point::run(17, "u32", with_mean(amperes).map(hundredths)))
        .chain(Point::run(25, "sm32", [sum(cosines) / 3.0].into_iter().chain(factors).map(hundredths)))
        .chain(Point::run(33, "sm32", [sum(watts), now.measure(23, 8400.0, 300.0, 90.0), 18_250.0]))
        .chain(Point::run(39, "sm32", watts))
        .chain(Point::run(105, "u32", [sum(energies)].into_iter().chain(energies)))
        .collect()
}

fn solar_phase(now: Moment) -> f64 {
    now.measure(15, -900.0, 1600.0, 18.0)
}

fn meter_identity(unit: u8) -> Exchange {
    const DUCA_LCD_485_VERSION_3: [u8; 4] = [76, 0x01, 0x2C, 0];
    messages::report_server_id(unit, &DUCA_LCD_485_VERSION_3)
}

/// An LSI LASTEM E-Log, which sends a float's low word first.
fn weather_station(now: Moment) -> Vec<Point> {
    let rounded = |value: f64, steps: f64| (value * steps).round() / steps;
    let measures = [
        air_temperature(now),
        rounded(now.measure(31, 58.0, 6.0, 40.0), 10.0),
        rounded(now.measure(32, 1013.0, 2.0, 60.0), 10.0),
        rounded(now.measure(33, 3.4, 2.5, 4.0), 100.0),
        rounded(now.measure(34, 225.0, 40.0, 7.0), 1.0),
        rounded(620.0 - solar_phase(now) / 10.0, 1.0),
    ];
    Point::run(0, "f32", measures).map(Point::with_words_reversed).chain([Point::clock(2000, now.time())]).collect()
}

fn air_temperature(now: Moment) -> f64 {
    (now.measure(30, 21.5, 1.5, 45.0) * 100.0).round() / 100.0
}

fn logger_identity(unit: u8) -> Exchange {
    messages::identify(unit, ["LSI-Lastem - Milan (Italy)", "ELog-305; Serial21040117/21040117", "02.40.00"])
}

/// A Memograph M RSG45, which puts a status word before each float.
fn tank_recorder(now: Moment) -> Vec<Point> {
    const OK: f64 = 0x80 as f64;
    let channels = [
        now.measure(40, 17.5, 0.8, 30.0),
        now.measure(41, 26.0, 1.2, 25.0),
        now.measure(42, 1.35, 0.1, 10.0),
        now.measure(43, 7.2, 0.9, 8.0),
    ];
    let with_status = |address, kind, value| [Point::new(address, "u16", OK), Point::new(address + 1, kind, value)];
    (200..)
        .step_by(3)
        .zip(channels)
        .flat_map(|(address, value)| with_status(address, "f32", value))
        .chain(with_status(5815, "f64", now.total(44, 18_000.0, 7.2 / 3600.0)))
        .collect()
}

/// The recorder's fifth channel is fed over the bus.
fn pass_on_air_temperature(unit: u8, now: Moment) -> Exchange {
    messages::write_registers(unit, 212, &[vec![0x80], Point::new(0, "f32", air_temperature(now)).words].concat())
}

fn switch_cooling_pump(unit: u8, now: Moment) -> Exchange {
    const RELAY_1: u16 = 0x0100;
    messages::write_register(unit, 3152, RELAY_1 | u16::from(now.drift(41, 25.0) > 0.0))
}

/// A WineCap base station, whose radio sensors each report every few seconds.
fn cellar_sensors(now: Moment) -> Vec<Point> {
    const REPORT_PERIOD: u64 = 4;
    const ONLINE: f64 = 2.0;
    const REGULAR_SAMPLE: f64 = 0x0200 as f64;
    let sensors = [(1380.0, 40.0), (7600.0, 250.0), (-210.0, 60.0), (820.0, 150.0)];
    let points_of = |(output, (middle, swing)): (u16, (f64, f64))| {
        let age = (now.elapsed.as_secs() + u64::from(output)) % REPORT_PERIOD;
        let reported = Moment { elapsed: Duration::from_secs(now.elapsed.as_secs().saturating_sub(age)), ..now };
        [
            Point::new(5000 + output, "i16", reported.measure(50 + u64::from(output), middle, swing, 50.0)),
            Point::new(5300 + output, "u16", ONLINE),
            Point::new(5500 + output, "u16", age as f64),
            Point::new(5900 + output, "u16", REGULAR_SAMPLE),
        ]
    };
    (0..).zip(sensors).flat_map(points_of).collect()
}
