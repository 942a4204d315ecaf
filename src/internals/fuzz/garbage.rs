//! The tests on garbled bytes, and the baud finder that acts on them.

use std::time::Duration;

use crate::model::{CharFormat, Event, LineSettings, Read, Timestamp};
use crate::tuning::{self, BaudFinder, Cause, Sample};

/// `data` is reads, each after a byte that gives its length and the silence before it.
pub fn garbage(mut data: &[u8]) {
    let heard = LineSettings::new(19_200, if data.len().is_multiple_of(2) { CharFormat::N81 } else { CharFormat::E81 });
    let (mut sample, mut now, mut settled) = (Sample::default(), Timestamp::default(), false);
    let (mut finder, _) = BaudFinder::start(None);
    while let [header, rest @ ..] = data {
        let bytes;
        (bytes, data) = rest.split_at(rest.len().min(usize::from(header & 31)));
        now = now + Duration::from_millis(4u64.pow(u32::from(header >> 5)));
        let read = Read::new(Some(now), bytes.to_vec());
        sample.push(&read, heard);
        for step in [Event::Tick(now), Event::Read(read)].iter().filter_map(|event| finder.observe(event)) {
            assert!(!settled && (1200..=230_400).contains(&step.settings.baud), "{step:?}");
            settled = step.settled;
        }
    }
    assert_eq!(sample.bursts().collect::<Vec<_>>().concat(), sample.bytes());
    match tuning::explain(&sample, heard) {
        Cause::Slower { baud, .. } | Cause::FarSlower { at_most: baud, .. } => assert!(baud < heard.baud),
        Cause::Faster { baud } => assert!(baud > heard.baud),
        Cause::Scrambled(proof) => assert!(proof.inverted || proof.format != heard.format),
        Cause::Foreign(protocol) => assert!(!protocol.contains(char::is_control)),
        Cause::Unknown => {}
    }
}
