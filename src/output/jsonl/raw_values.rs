//! Raw registers and bits as a list of values. They are most of what JSON Lines holds, so the text
//! before each number is made once for a block, and its address then counted up in place.

use super::object::{self, Object};
use crate::protocol::{Block, Table};

/// `{"name":"holding 7","table":"holding","address":7,"value":`
struct Opening {
    /// Copying all of a fixed array and then cutting is much quicker than a copy of unknown length.
    bytes: [u8; 80],
    length: usize,
    /// Where the last digit of the address stands, in its two places.
    last_digits: [usize; 2],
}

impl Opening {
    /// Makes the text at the end of `out`, and takes it off again.
    fn new(out: &mut Vec<u8>, table: Table, address: u16) -> Self {
        let start = out.len();
        let mut last_digits = [0; 2];
        let around = [("{\"name\":\"", " "), ("\",\"table\":\"", "\",\"address\":")];
        for ((before, after), last_digit) in around.into_iter().zip(&mut last_digits) {
            for part in [before, table.name(), after] {
                out.extend_from_slice(part.as_bytes());
            }
            object::integer(out, address.into());
            *last_digit = out.len() - start - 1;
        }
        out.extend_from_slice(b",\"value\":");
        let mut opening = Self { bytes: [0; 80], length: out.len() - start, last_digits };
        opening.bytes[..opening.length].copy_from_slice(&out[start..]);
        out.truncate(start);
        opening
    }

    #[inline]
    fn append_to(&self, out: &mut Vec<u8>) {
        let end = out.len() + self.length;
        out.extend_from_slice(&self.bytes);
        out.truncate(end);
    }

    /// False if the next address needs another digit.
    #[inline]
    fn count_up(&mut self) -> bool {
        let [mut first, mut second] = self.last_digits;
        while self.bytes[first] == b'9' {
            (self.bytes[first], self.bytes[second]) = (b'0', b'0');
            (first, second) = (first - 1, second - 1);
        }
        let fits = self.bytes[first].is_ascii_digit();
        self.bytes[first] += 1;
        self.bytes[second] += 1;
        fits
    }
}

/// Writes what [`super::write_value`] would for each of the block's values, without making them first.
pub fn write(object: &mut Object<'_>, block: Block<'_>) {
    let mut opening = Opening::new(object.0, block.table, block.start);
    object.list("values", block.items(), |out, (address, content)| {
        opening.append_to(out);
        if !opening.count_up() {
            opening = Opening::new(out, block.table, address + 1);
        }
        match (block.table.holds_bits(), content) {
            (true, 0) => out.extend_from_slice(b"false"),
            (true, _) => out.extend_from_slice(b"true"),
            (false, _) => object::integer(out, content.into()),
        }
        out.extend_from_slice(b",\"quality\":\"raw\"}");
    });
}
