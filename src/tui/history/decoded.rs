//! Packed values. A dictionary keeps state, so what it made of a frame cannot be worked out again later.

use std::collections::HashMap;
use std::hash::BuildHasher;

use super::tape::{Reader, Tape};
use crate::model::{Breach, Frame, Reading, Value};

/// How far back an equal breach is looked for.
const RECENT_BREACHES: usize = 32;
/// A shape apart from its text: the value, and what the allocator adds to it and to its name.
const SHAPE_SIZE: usize = size_of::<Value>() + 64;

/// What repeats from poll to poll is kept once; the tape holds only the readings.
#[derive(Debug, Default)]
pub struct Decoded {
    tape: Tape,
    /// Values, less their readings.
    #[expect(clippy::vec_box, reason = "one large block for each page leaves holes that double the memory")]
    shapes: Vec<Box<Value>>,
    shape_by_hash: HashMap<u64, usize>,
    breaches: Vec<Breach>,
    tables_size: usize,
}

impl Decoded {
    pub fn size(&self) -> usize {
        self.tape.len() + self.tables_size
    }

    pub fn seal(&mut self) {
        self.tape.shrink();
        self.shapes.shrink_to_fit();
        self.shape_by_hash = HashMap::new();
    }

    /// Where the frame's values and breaches were put, if it has any.
    pub fn pack(&mut self, frame: &Frame) -> Option<u64> {
        if frame.decoded.is_none() && frame.breaches.is_empty() {
            return None;
        }
        let place = self.tape.len() as u64;
        self.tape.optional(frame.decoded.as_ref().map(|values| values.len() as u64));
        let mut expected = 0;
        for value in frame.decoded.iter().flatten() {
            let shape = self.shape_of(value, expected);
            self.tape.signed(shape as i64 - expected as i64);
            expected = shape + 1;
            pack_reading(&mut self.tape, &value.reading);
        }
        self.tape.number(frame.breaches.len() as u64);
        for breach in &frame.breaches {
            let index = self.index_of(breach);
            self.tape.number(index as u64);
        }
        Some(place)
    }

    pub fn unpack(&self, place: u64, frame: &mut Frame) {
        let mut reader = self.tape.reader(place as usize);
        let mut expected = 0;
        frame.decoded = reader.optional().map(|count| {
            let value = |_| {
                let shape = expected + reader.signed();
                expected = shape + 1;
                let mut value = Value::clone(&self.shapes[shape as usize]);
                value.reading = unpack_reading(&mut reader);
                value
            };
            (0..count).map(value).collect()
        });
        frame.breaches = (0..reader.number()).map(|_| self.breaches[reader.index()].clone()).collect();
    }

    /// Values nearly always come in the order that they came before, which spares the hashing.
    fn shape_of(&mut self, value: &Value, expected: usize) -> usize {
        let fits = |index: &usize| self.shapes.get(*index).is_some_and(|shape| outline(shape) == outline(value));
        if fits(&expected) {
            return expected;
        }
        let hash = self.shape_by_hash.hasher().hash_one(outline(value));
        if let Some(index) = self.shape_by_hash.get(&hash).copied().filter(fits) {
            return index;
        }
        self.tables_size += SHAPE_SIZE + value.name.len() + value.note.as_ref().map_or(0, |note| note.len());
        self.shape_by_hash.insert(hash, self.shapes.len());
        self.shapes.push(Box::new(Value { reading: Reading::Invalid, ..value.clone() }));
        self.shapes.len() - 1
    }

    fn index_of(&mut self, breach: &Breach) -> usize {
        let known = self.breaches.iter().enumerate().rev().take(RECENT_BREACHES).find(|(_, known)| *known == breach);
        known.map(|(index, _)| index).unwrap_or_else(|| {
            self.tables_size += size_of::<Breach>() + breach.message.len() + breach.advice.len();
            self.breaches.push(breach.clone());
            self.breaches.len() - 1
        })
    }
}

/// All of a value but its reading.
fn outline(value: &Value) -> impl PartialEq + std::hash::Hash {
    let Value { name, table, address, reading: _, unit, label, quality, note, bytes } = value;
    (address, table, bytes, *quality as u8, name, unit, label, note)
}

fn pack_reading(tape: &mut Tape, reading: &Reading) {
    match reading {
        Reading::Bool(flag) => tape.number(u64::from(*flag)),
        Reading::Integer(integer) => match i64::try_from(*integer) {
            Ok(small) => {
                tape.number(2);
                tape.signed(small);
            }
            Err(_) => {
                tape.number(3);
                tape.signed((integer >> 64) as i64);
                tape.number(*integer as u64);
            }
        },
        // The low bytes of a widened 32-bit float are zero, so they go where they cost nothing.
        Reading::Number(number) => {
            tape.number(4);
            tape.number(number.to_bits().swap_bytes());
        }
        Reading::Text(text) | Reading::Time(text) => {
            tape.number(if matches!(reading, Reading::Text(_)) { 5 } else { 6 });
            tape.bytes(text.as_bytes());
        }
        Reading::Invalid => tape.number(7),
    }
}

fn unpack_reading(reader: &mut Reader) -> Reading {
    match reader.number() {
        flag @ 0..=1 => Reading::Bool(flag == 1),
        2 => Reading::Integer(reader.signed().into()),
        3 => Reading::Integer(i128::from(reader.signed()) << 64 | i128::from(reader.number())),
        4 => Reading::Number(f64::from_bits(reader.number().swap_bytes())),
        5 => Reading::Text(String::from_utf8_lossy(reader.bytes()).into_owned()),
        6 => Reading::Time(String::from_utf8_lossy(reader.bytes()).into_owned()),
        _ => Reading::Invalid,
    }
}
