//! How often a draft is right, on simulated devices whose true layout is known.
//!
//! Each device is heard for two minutes through the real pipeline. Its draft is then loaded as any
//! dictionary is, and decodes replies from later on. A value is right if it has the true address and
//! size, and the true number every time. `cargo test --lib learn::accuracy -- --nocapture` prints the table.

use std::fmt;
use std::time::Duration;

use super::Survey;
use crate::dictionary::Decoder;
use crate::model::{Frame, Reading, Record, Station, Value};
use crate::pipeline::Pipeline;
use crate::protocol::{Message, Quirks, Role};
use crate::simulator::installation::points::{Moment, Point};
use crate::simulator::installation::{Ask, Device, Installation, stranger, winery};
use crate::simulator::{Adapter, Scenario, Simulation, Wire};

const HEARD_FOR: Duration = Duration::from_secs(120);
const TESTED_AT_SECONDS: [u64; 4] = [125, 150, 200, 300];

/// Right and all, for the guesses marked unsure and then for those marked likely.
#[derive(Debug, Default)]
struct Score([(u32, u32); 2]);

impl Score {
    fn share(&self) -> f64 {
        f64::from(self.0[0].0 + self.0[1].0) / f64::from(self.0[0].1 + self.0[1].1)
    }

    fn share_of_likely(&self) -> f64 {
        f64::from(self.0[1].0) / f64::from(self.0[1].1)
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [(unsure_right, unsure), (likely_right, likely)] = self.0;
        let (right, all) = (unsure_right + likely_right, unsure + likely);
        write!(f, "{right} of {all} right ({:.1}%); ", self.share() * 100.0)?;
        write!(f, "likely {likely_right} of {likely}, unsure {unsure_right} of {unsure}")
    }
}

fn learn(plant: &Installation, seed: u64) -> Decoder {
    let scenario = Scenario::new(Wire::new(seed, winery::SETTINGS), Some(Box::new(plant.clone())));
    let events: Vec<_> = Simulation::new(scenario, Adapter::Ftdi).lasting(HEARD_FOR).collect();
    let (mut survey, mut decoder) = (Survey::default(), Decoder::default());
    Pipeline::default().run(&events).iter().for_each(|record| survey.observe(record).unwrap());
    for (station, unit) in survey.units() {
        decoder.assign_text(Some(station.unit), "draft", &unit.draft(station).unwrap()).unwrap();
    }
    decoder
}

fn decode(decoder: &mut Decoder, device: &Device, ask: Ask, now: Moment) -> Vec<Value> {
    let exchange = device.exchange(ask, now);
    let request = Frame::new(1, Message::rtu(&exchange.request, Role::Request, Quirks::empty()));
    let reply = Frame::new(2, Message::rtu(&exchange.response, Role::Response, Quirks::empty()));
    let mut record = Record::Frame(Frame { request: Some((&request).into()), ..reply });
    decoder.decode(&mut record);
    let Record::Frame(reply) = record else { unreachable!() };
    assert_eq!(reply.station(), Station::serial(device.unit));
    reply.values().into_owned()
}

fn is_right(point: &Point, value: &Value) -> bool {
    let is_near = |truth: f64| value.reading.as_number().is_some_and(|read| (read - truth).abs() <= truth.abs() * 1e-6);
    value.address == Some(point.address)
        && value.bytes.as_ref().is_some_and(|bytes| bytes.len() == point.words.len() * 2)
        && match point.kind {
            "text" => matches!(value.reading, Reading::Text(_)),
            "packed-time" | "epoch32" => matches!(value.reading, Reading::Time(_)),
            _ => point.number.is_some_and(is_near),
        }
}

fn score(plant: &Installation, seed: u64, score: &mut Score) {
    let mut decoder = learn(plant, seed);
    let start = Wire::new(seed, winery::SETTINGS).now;
    let moments = TESTED_AT_SECONDS.map(|seconds| Moment { seed, start, elapsed: Duration::from_secs(seconds) });
    for poll in &plant.masters[0].polls {
        let Ask::Registers { start, count, .. } = poll.ask else { continue };
        let device = plant.devices.iter().find(|device| device.unit == poll.unit).unwrap();
        let readings = moments.map(|now| (device.points(now), decode(&mut decoder, device, poll.ask, now)));
        let (points, values) = &readings[0];
        for (index, point) in
            points.iter().enumerate().filter(|(_, point)| (start..start + count).contains(&point.address))
        {
            let covering = values.iter().rfind(|value| value.address <= Some(point.address)).unwrap();
            let is_likely = covering.note.as_deref().is_some_and(|note| note.contains("likely"));
            let (right, all) = &mut score.0[usize::from(is_likely)];
            *right +=
                u32::from(readings.iter().all(|(points, values)| values.iter().any(|it| is_right(&points[index], it))));
            *all += 1;
        }
    }
}

#[test]
fn drafts_decode_the_four_devices_of_the_demo() {
    let mut total = Score::default();
    (1..=5).for_each(|seed| score(&Installation::winery(seed), seed, &mut total));
    println!("the demo's four devices, 5 seeds: {total}");
    assert!(total.share() >= 0.9 && total.share_of_likely() >= 0.97, "{total}");
}

#[test]
fn drafts_decode_devices_of_random_layout() {
    let mut total = Score::default();
    (1..=60).for_each(|seed| score(&stranger::installation(seed), seed, &mut total));
    println!("60 devices of random layout: {total}");
    assert!(total.share() >= 0.85 && total.share_of_likely() >= 0.95, "{total}");
}
