//! One device with its dictionary: decodes its frames and follows its state.

use std::sync::Arc;

use super::definition::Dictionary;
use super::expression::{Local, Scope, Unknown};
use super::interpret::{self, Seen, degrade};
use super::map::Route;
use super::memory::Memory;
use super::modules::{Call, Modules, Step};
use super::reader::Reader;
use super::requests;
use crate::model::{Breach, Frame, Quality, Timestamp, Value};
use crate::protocol::{Block, Message, Pdu, Quirks, Table};

#[derive(Debug, Clone)]
pub struct Device {
    pub dictionary: Arc<Dictionary>,
    pub memory: Memory,
    modules: Modules,
    /// Only an identification that other devices could give chose the dictionary.
    pub presumed: bool,
}

/// What a frame came to.
#[derive(Debug, Default)]
pub struct Decoded {
    pub values: Option<Vec<Value>>,
    pub breaches: Vec<Breach>,
    /// The address that the device has just agreed to take.
    pub moved_to: Option<u8>,
}

impl Device {
    pub fn new(dictionary: Arc<Dictionary>) -> Self {
        Self { dictionary, memory: Memory::default(), modules: Modules::default(), presumed: false }
    }

    pub fn decode(&mut self, frame: &Frame) -> Decoded {
        let mut decoded = Decoded::default();
        let dictionary = Arc::clone(&self.dictionary);
        self.memory.overdue(frame.time, &mut decoded.breaches);
        if frame.is_request() {
            requests::check(&dictionary, self.memory.facts(&dictionary), &frame.message, &mut decoded.breaches);
        } else if let Some(asked) = frame.request.as_ref().filter(|asked| confirms(&frame.message, &asked.message)) {
            decoded.moved_to = self.follow_write(&dictionary, &asked.message, frame.time);
        }
        decoded.values = match frame.block() {
            Some(block) => Some(self.read_block(&dictionary, frame, block, &mut decoded.breaches)),
            None if frame.is_request() => None,
            None => self.read_reply(&dictionary, frame, &mut decoded.breaches),
        };
        let doubts = [
            (self.presumed, "device presumed; confirm with --device"),
            (frame.message.quirks.contains(Quirks::CRC_ZERO), "no checksum vouches for it"),
        ];
        for (_, why) in doubts.into_iter().filter(|(applies, _)| *applies) {
            decoded.values.iter_mut().flatten().for_each(|value| degrade(value, Quality::Uncertain, why));
        }
        if self.presumed {
            decoded.breaches.clear();
        }
        decoded
    }

    fn read_block(
        &mut self,
        dictionary: &Dictionary,
        frame: &Frame,
        block: Block<'_>,
        breaches: &mut Vec<Breach>,
    ) -> Vec<Value> {
        let reader = Reader::new(dictionary, block, Some(frame.message.function));
        let mut seen = reader.values(self.memory.facts(dictionary));
        if block.written {
            breaches.extend(seen.iter().filter_map(requests::out_of_range));
        } else if self.memory.remember(dictionary, &seen) {
            // A scale may come in the same read as the values that it serves.
            seen = reader.values(self.memory.facts(dictionary));
        }
        let mut values = self.listed(seen, frame, breaches);
        let step = if block.written { Step::Asked } else { Step::Read };
        self.run_modules(dictionary, &reader, step, &mut values, breaches);
        values
    }

    /// The fields of a reply that has no addresses.
    fn read_reply(&mut self, dictionary: &Dictionary, frame: &Frame, breaches: &mut Vec<Breach>) -> Option<Vec<Value>> {
        let message = &frame.message;
        let (_, fields) = dictionary.replies.iter().find(|(function, _)| *function == message.function)?;
        let data = match message.pdu() {
            Pdu::Exception(_) => return None,
            Pdu::ServerId(data) => data,
            _ => message.body().get(1..)?,
        };
        let first = *data.first()?;
        let byte = |index| byte_at(data, index);
        let scope = Scope::new(self.memory.facts(dictionary)).with_neighbours(&byte);
        let scope = scope.with(Local::Raw, first).with(Local::Count, data.len() as f64);
        let mut seen: Vec<_> =
            fields.iter().filter_map(|field| interpret::field(field, first.into(), &scope)).collect();
        let end = message.body().len() as u16;
        seen.iter_mut().for_each(|seen| seen.value.bytes = Some(end - data.len() as u16..end));
        self.memory.remember(dictionary, &seen);
        Some(self.listed(seen, frame, breaches))
    }

    fn listed(&mut self, seen: Vec<Seen<'_>>, frame: &Frame, breaches: &mut Vec<Breach>) -> Vec<Value> {
        let mut values = Vec::with_capacity(seen.len());
        for seen in seen {
            self.memory.judge(&seen, frame.is_request(), frame.time, breaches);
            if self.memory.lists(&seen) {
                values.push(seen.value);
            }
        }
        values
    }

    /// Takes in a write that the device has confirmed, and gives the address that it moves the device to.
    fn follow_write(&mut self, dictionary: &Dictionary, request: &Message, now: Option<Timestamp>) -> Option<u8> {
        let Some(block) = Block::carried_by(request, None) else {
            if let Pdu::MaskWrite { address, .. } = request.pdu() {
                self.forget(dictionary, Table::Holding, address);
            }
            return None;
        };
        let reader = Reader::new(dictionary, block, Some(request.function));
        let seen = reader.values(self.memory.facts(dictionary));
        self.memory.remember(dictionary, &seen);
        for seen in &seen {
            self.memory.expect(dictionary, seen, now);
        }
        for piece in reader.pieces().filter(|piece| piece.is_cut()) {
            self.forget(dictionary, piece.span.table, piece.span.start);
        }
        self.run_modules(dictionary, &reader, Step::Confirmed, &mut Vec::new(), &mut Vec::new());
        let mover = reader.pieces().find(|piece| piece.register.is_some_and(|register| register.moves_unit))?;
        let address = seen.iter().find(|seen| seen.value.address == Some(mover.span.start))?.number?;
        (1.0..=255.0).contains(&address).then_some(address as u8)
    }

    /// A register changed in a way that does not show its new value.
    fn forget(&mut self, dictionary: &Dictionary, table: Table, address: u16) {
        let Some(register) = dictionary.register_at(table, address, Route { written: true, function: None }) else {
            return;
        };
        let meanings = register.fields.iter().map(|field| &field.meaning).chain([&register.meaning]);
        for slot in meanings.filter_map(|meaning| meaning.effects.as_ref()?.remember) {
            self.memory.set(slot, None);
        }
    }

    fn run_modules(
        &mut self,
        dictionary: &Dictionary,
        reader: &Reader<'_>,
        step: Step,
        values: &mut Vec<Value>,
        breaches: &mut Vec<Breach>,
    ) {
        for piece in reader.pieces().filter(|piece| !piece.is_cut() && reader.has_words()) {
            if let Some(module) = piece.register.and_then(|register| register.module) {
                let (span, memory) = (piece.span, &mut self.memory);
                self.modules.run(module, &mut Call { step, span, reader, dictionary, memory, values, breaches });
            }
        }
    }
}

pub fn byte_at(data: &[u8], index: i32) -> Result<f64, Unknown> {
    usize::try_from(index).ok().and_then(|index| data.get(index)).map(|&byte| byte.into()).ok_or(Unknown::Outside)
}

/// Whether `reply` says that the write in `request` was carried out.
fn confirms(reply: &Message, request: &Message) -> bool {
    match (request.pdu(), reply.pdu()) {
        (Pdu::Write { span, .. }, Pdu::Written(confirmed)) => span == confirmed,
        (Pdu::ReadWrite { .. }, Pdu::Data(_)) => true,
        (asked @ (Pdu::WriteOne { .. } | Pdu::MaskWrite { .. }), echoed) => asked == echoed,
        _ => false,
    }
}
