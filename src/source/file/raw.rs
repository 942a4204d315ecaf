//! Bytes as they were on the wire, with no times.

use std::io::BufRead;

use anyhow::Result;

use super::reader::{Account, Reader, Shared, counted};
use crate::model::{Channel, Event, Read};

/// Small enough that the records of one read take little memory.
const PIECE: usize = 4096;

pub struct Raw<R> {
    input: R,
    what: &'static str,
    length: u64,
}

impl<R> Raw<R> {
    pub fn new(input: R, what: &'static str, shared: &mut Shared) -> Self {
        shared.events.push_back(Event::Channel(Channel::default()));
        Self { input, what, length: 0 }
    }
}

impl<R: BufRead + Send> Reader for Raw<R> {
    fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        let Some(piece) = self.input.fill_buf()?.chunks(PIECE).next() else { return Ok(false) };
        let length = piece.len();
        shared.events.push_back(Event::Read(Read::new(None, piece.to_vec())));
        self.input.consume(length);
        self.length += length as u64;
        Ok(true)
    }

    fn account(&self) -> Account {
        Account {
            description: format!("{}, {} with no times", self.what, counted(self.length, "byte")),
            why_empty: "it is empty; check that the program that made it received anything".into(),
            ..Account::default()
        }
    }
}
