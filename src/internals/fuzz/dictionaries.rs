//! Dictionaries, site files, the LSI text protocol and the value decoders.

use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use crate::dictionary::{self, Decoder, Source, Trial};
use crate::model::{Asked, Frame, Quality, Reading, Record, Timestamp};
use crate::protocol::{Message, Quirks, Role, lsi_tty, rtu};

/// A dictionary is refused with lines that name it, or else shows and decodes. After a zero byte comes traffic.
pub fn dictionary(data: &[u8]) {
    let (text, traffic) = data.split_at(data.iter().position(|&byte| byte == 0).unwrap_or(data.len()));
    let source = Source { origin: "fuzz".into(), text: String::from_utf8_lossy(text).into_owned().into() };
    let mut decoder = Decoder::default();
    if let Err(error) = decoder.assign_text(None, &source.origin, &source.text) {
        return assert!(error.to_string().starts_with("fuzz"), "{error}");
    }
    let table = dictionary::describe(&source.load().expect("it loaded before"), false);
    assert!(!table.contains('\x1b'));
    converse(&mut decoder, traffic.get(1..).unwrap_or_default());
    converse(
        &mut decoder,
        &[&[0, 0, 0, 0, 60][..], &data.iter().copied().cycle().take(120).collect::<Vec<_>>()].concat(),
    );
}

/// A site file is refused with lines that name it, or else its units decode.
pub fn site(data: &[u8]) {
    static LOADED: LazyLock<Decoder> = LazyLock::new(|| built_in(100));
    let text = String::from_utf8_lossy(data);
    // A path could name a pipe or a terminal, and reading that would never end.
    if text.contains(['/', '\\']) {
        return;
    }
    let mut decoder = LOADED.clone();
    match decoder.assign_site_text(Path::new("fuzz"), &text) {
        Err(error) => assert!(error.to_string().starts_with("fuzz"), "{error}"),
        Ok(()) => [0u16, 200, 1000, 5000].iter().for_each(|address| {
            converse(&mut decoder, &[&[0, 0][..], &address.to_be_bytes(), &[4], &[0x41; 8]].concat());
        }),
    }
}

/// Every line that parses was incomplete until its last byte, and decodes.
pub fn tty(data: &[u8]) {
    let (mut decoder, mut rest, mut asked) = (Decoder::default(), data, None);
    while !rest.is_empty() {
        let Ok((after, head)) = lsi_tty::head(rest) else {
            rest = &rest[1..];
            continue;
        };
        let line = &rest[..rest.len() - after.len()];
        assert!(lsi_tty::can_begin(line[0]));
        assert!(lsi_tty::head(&line[..line.len() - 1]).is_err_and(|error| error.is_incomplete()));
        let message = Message::lsi_tty(line, head.role, head.unit.unwrap_or(1), head.command.unwrap_or(0));
        let request = asked.take().filter(|_| head.role == Role::Response);
        let frame = decode(&mut decoder, Frame { request, ..Frame::new(1, message) });
        assert!(frame.decoded.is_some());
        (rest, asked) = (after, frame.is_request().then(|| Asked::from(&frame)));
    }
}

/// Any registers, read from or written to the built-in devices, give sound values.
pub fn values(data: &[u8]) {
    static LOADED: LazyLock<Decoder> = LazyLock::new(|| built_in(1));
    converse(&mut LOADED.clone(), data);
}

fn built_in(first_unit: u8) -> Decoder {
    let mut decoder = Decoder::default();
    for (unit, name) in (first_unit..).zip(["ducati", "lsi-elog", "rsg45", "winecap"]) {
        decoder.assign(Some(unit), name).expect("a built-in dictionary loads");
    }
    decoder
}

/// Each exchange is: unit and quirks, function, address (2), words, and that much data.
fn converse(decoder: &mut Decoder, mut data: &[u8]) {
    let mut now = Timestamp::default();
    while let [choice, function, high, low, words, rest @ ..] = data {
        let content;
        (content, data) = rest.split_at((2 * usize::from(words % 124)).min(rest.len()));
        let function = [3, 16, 6, 4, 1, 15, 5, 17, 7, 43][usize::from(function % 10)];
        let count = if matches!(function, 1 | 15) { u16::from(*words) * 8 } else { u16::from(*words) };
        let head = [&[function, *high, *low][..], &count.to_be_bytes()].concat();
        let counted = |head: &[u8]| [head, &[content.len() as u8], content].concat();
        let single = [&head[..3], content.get(..2).unwrap_or(&[0, 0])].concat();
        let (request, reply) = match function {
            15 | 16 => (counted(&head), head),
            5 | 6 => (single.clone(), single),
            7 | 43 => (vec![function], [&[function], content].concat()),
            _ => (head, counted(&[function])),
        };
        let quirks = if choice & 0x80 == 0 { Quirks::empty() } else { Quirks::WIDE_REGISTERS };
        now = now + Duration::from_secs(u64::from(choice & 0x78) * 6);
        let frame = |pdu: &[u8], role| Frame {
            time: Some(now),
            ..Frame::new(1, Message::rtu(&rtu::encode(1 + choice % 8 % 5, pdu), role, quirks))
        };
        let asked = Asked::from(&decode(decoder, frame(&request, Role::Request)));
        decode(decoder, Frame { request: Some(asked), ..frame(&reply, Role::Response) });
    }
}

fn decode(decoder: &mut Decoder, frame: Frame) -> Frame {
    let mut record = Record::Frame(frame);
    decoder.decode(&mut record);
    let Record::Frame(frame) = record else { unreachable!("decoding keeps the kind of a record") };
    for value in frame.values().iter() {
        assert_eq!(value.reading == Reading::Invalid, value.quality == Quality::Invalid, "{value:?}");
        assert!(value.reading.as_number().is_none_or(f64::is_finite), "{value:?}");
        let is_inside = |bytes: &std::ops::Range<u16>| {
            bytes.start <= bytes.end && usize::from(bytes.end) <= frame.message.body().len()
        };
        assert!(value.bytes.as_ref().is_none_or(is_inside), "{value:?}");
    }
    if let Some(block) = frame.block() {
        for shift in [-1, 1] {
            let fit = decoder.fit(frame.station(), &block, Trial { shift, swap_words: true });
            assert!(fit.is_none_or(|fit| fit.undefined <= block.count.into()));
        }
    }
    frame
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_seeds_hold_with_some_bytes_changed() {
        let mut random = fastrand::Rng::with_seed(3);
        let targets = [("dictionary", dictionary as fn(&[u8])), ("site", site), ("tty", tty), ("values", values)];
        for (name, target) in targets {
            for entry in
                Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/corpus").join(name).read_dir().unwrap().take(8)
            {
                let seed = std::fs::read(entry.unwrap().path()).unwrap();
                for changes in (0..40).map(|round| round % 4).filter(|_| !seed.is_empty()) {
                    let mut data = seed.clone();
                    for _ in 0..changes {
                        let byte = if random.bool() { random.u8(..) } else { seed[random.usize(..seed.len())] };
                        data[random.usize(..seed.len())] = byte;
                    }
                    target(&data);
                }
            }
        }
    }
}
