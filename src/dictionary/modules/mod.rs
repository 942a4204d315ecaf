//! Mechanisms that are one device's own. A dictionary names the module that serves a register.

mod batch_mailbox;
mod history;
mod limit_mailbox;
mod mailbox;
pub mod tty;

use std::ops::Range;

use super::definition::Dictionary;
use super::memory::Memory;
use super::reader::Reader;
use crate::model::{Breach, Reading, Value};
use crate::protocol::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Module {
    LimitMailbox,
    BatchMailbox,
    History,
}

impl Module {
    pub const NAMES: [(&str, Self); 3] = [
        ("rsg45-limits", Self::LimitMailbox),
        ("rsg45-batches", Self::BatchMailbox),
        ("winecap-history", Self::History),
    ];
}

/// The state of each module, for one unit.
#[derive(Debug, Clone, Default)]
pub struct Modules {
    limits: limit_mailbox::State,
    batches: batch_mailbox::State,
    history: history::State,
}

impl Modules {
    pub fn run(&mut self, module: Module, call: &mut Call<'_>) {
        match module {
            Module::LimitMailbox => self.limits.run(call),
            Module::BatchMailbox => self.batches.run(call),
            Module::History => self.history.run(call),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// The master writes. Nothing may change yet.
    Asked,
    /// The device has accepted that write.
    Confirmed,
    /// The device answers a read.
    Read,
}

/// A module's register in one frame: from its first address, and at least one word of it.
pub struct Call<'a> {
    pub step: Step,
    pub span: Span,
    pub reader: &'a Reader<'a>,
    pub dictionary: &'a Dictionary,
    pub memory: &'a mut Memory,
    pub values: &'a mut Vec<Value>,
    pub breaches: &'a mut Vec<Breach>,
}

impl<'a> Call<'a> {
    fn bytes(&self) -> &'a [u8] {
        self.reader.bytes(self.span)
    }

    /// Adds a value that lies in `bytes` of the register.
    fn add(&mut self, name: &str, reading: Reading, bytes: Range<usize>) -> &mut Value {
        let offset = self.reader.offset_of(self.span.start);
        let last = self.bytes().len() - 1;
        self.values.push_mut(Value {
            table: Some(self.span.table),
            address: Some(self.span.start + (bytes.start.min(last) / 2) as u16),
            bytes: Some(offset + bytes.start as u16..offset + bytes.end as u16),
            ..Value::new(name, reading)
        })
    }

    /// Adds the big-endian number in `bytes`.
    fn add_number(&mut self, name: &str, bytes: Range<usize>) -> &mut Value {
        self.add(name, Reading::Integer(big_endian(&self.bytes()[bytes.clone()]).into()), bytes)
    }

    /// Adds the registers from the `first` of the span as they are.
    fn add_raw(&mut self, first: u16, note: &str) {
        if first < self.span.count {
            let mut raw = Vec::new();
            self.reader.raw(
                Span { start: self.span.start + first, count: self.span.count - first, ..self.span },
                note,
                &mut raw,
            );
            self.values.extend(raw.into_iter().map(|seen| seen.value));
        }
    }

    fn fact(&self, name: &str) -> Option<f64> {
        self.memory.facts(self.dictionary).named(name)
    }

    fn set_fact(&mut self, name: &str, value: f64) {
        if let Some(slot) = self.dictionary.variables.slot(name) {
            self.memory.set(slot, Some(value));
        }
    }
}

fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
}
