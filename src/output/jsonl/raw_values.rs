//! Raw registers and bits as a list of values. They are most of what JSON Lines holds, so they are
//! written into room that is made once for a block, from pieces whose lengths the compiler knows.

use super::object::Object;
use crate::output::digits::{self, Digits};
use crate::protocol::{Block, Table};

/// More than the longest value takes.
const ROOM: usize = 112;
const ENDING: &str = ",\"quality\":\"raw\"},";

/// Writes what [`super::write_value`] would for each of the block's values, without making them first.
pub fn write(object: &mut Object<'_>, block: Block<'_>) {
    let out = object.key("values");
    out.push(b'[');
    match block.table {
        Table::Holding if block.width == 2 => write_registers(out, Table::Holding, block),
        Table::Input if block.width == 2 => write_registers(out, Table::Input, block),
        _ => write_any(out, block),
    }
    out.pop_if(|last| *last == b',');
    out.push(b']');
}

#[inline(always)]
fn write_registers(out: &mut Vec<u8>, table: Table, block: Block<'_>) {
    let mut end = out.len();
    out.resize(end + usize::from(block.count) * ROOM, 0);
    for (index, &content) in (0..block.count).zip(block.data.as_chunks().0) {
        let mut room = Room { bytes: out[end..].first_chunk_mut().expect("there is room for each"), used: 0 };
        room.put_opening(table, block.start + index);
        room.put_digits(Digits::of(u16::from_be_bytes(content)));
        room.put(ENDING);
        end += room.used;
    }
    out.truncate(end);
}

fn write_any(out: &mut Vec<u8>, block: Block<'_>) {
    for (address, content) in block.items() {
        let mut room = Room { bytes: &mut [0; ROOM], used: 0 };
        room.put_opening(block.table, address);
        out.extend_from_slice(&room.bytes[..room.used]);
        match (block.table.holds_bits(), content) {
            (true, 0) => out.extend_from_slice(b"false"),
            (true, _) => out.extend_from_slice(b"true"),
            (false, _) => digits::integer(out, content.into()),
        }
        out.extend_from_slice(ENDING.as_bytes());
    }
}

struct Room<'a> {
    bytes: &'a mut [u8; ROOM],
    used: usize,
}

impl Room<'_> {
    /// `{"name":"holding 7","table":"holding","address":7,"value":`
    #[inline(always)]
    fn put_opening(&mut self, table: Table, address: u16) {
        let address = Digits::of(address);
        self.put("{\"name\":\"");
        self.put(table.name());
        self.put(" ");
        self.put_digits(address);
        self.put("\",\"table\":\"");
        self.put(table.name());
        self.put("\",\"address\":");
        self.put_digits(address);
        self.put(",\"value\":");
    }

    #[inline(always)]
    fn put(&mut self, text: &str) {
        self.bytes[self.used..][..text.len()].copy_from_slice(text.as_bytes());
        self.used += text.len();
    }

    #[inline(always)]
    fn put_digits(&mut self, digits: Digits) {
        self.bytes[self.used..][..digits.bytes.len()].copy_from_slice(&digits.bytes);
        self.used += digits.length;
    }
}
