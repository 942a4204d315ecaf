//! A device whose registers hold anything.

use crate::drafting::learn::Survey;
use crate::model::{CharFormat, LineSettings};
use crate::pipeline::Pipeline;
use crate::simulator::{Adapter, Wire, messages};

/// Each read is a first address, a count and that many registers. Its draft is a sound dictionary.
pub fn learn(mut data: &[u8]) {
    let mut wire = Wire::new(1, LineSettings::new(115_200, CharFormat::N81));
    while let [start, count, rest @ ..] = data
        && let Some((content, rest)) = rest.split_at_checked(2 + 2 * usize::from(count % 12))
    {
        wire.exchange(messages::read_registers(1, 3, u16::from(start % 16), &messages::words_of(content)));
        data = rest;
    }
    let mut survey = Survey::default();
    for record in Pipeline::default().run(&wire.events(Adapter::Analyser)) {
        survey.observe(&record).expect("so few addresses are within the limit");
    }
    for (station, unit) in survey.units() {
        let draft = unit.draft(station).expect("so few addresses fit in a draft");
        crate::dictionary::check("draft", &draft).unwrap_or_else(|error| panic!("{error:#}\n{draft}"));
    }
}
