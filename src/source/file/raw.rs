//! Bytes as they were on the wire, with no times.

use std::io::BufRead;

use anyhow::Result;

use super::input::Input;
use super::reader::{Account, Reader, Shared, counted};
use crate::model::{Channel, Event, Read};

/// Small enough that the records of one read take little memory.
const PIECE: usize = 4096;

pub struct Raw {
    input: Input,
    what: &'static str,
    length: u64,
}

impl Raw {
    pub fn new(input: Input, what: &'static str, shared: &mut Shared) -> Self {
        shared.events.push_back(Event::Channel(Channel::default()));
        Self { input, what, length: 0 }
    }
}

impl Reader for Raw {
    fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        let Some(piece) = self.input.fill_buf()?.chunks(PIECE).next() else { return Ok(false) };
        let length = piece.len();
        shared.events.push_back(Event::Read(Read::new(None, piece.to_vec())));
        self.input.consume(length);
        self.length += length as u64;
        Ok(true)
    }

    fn is_idle(&mut self) -> Result<bool> {
        Ok(self.input.is_idle()?)
    }

    fn account(&self) -> Account {
        Account {
            description: format!("{}, {} with no times", self.what, counted(self.length, "byte")),
            why_empty: "it is empty; check that the program that made it received anything".into(),
            ..Account::default()
        }
    }
}
