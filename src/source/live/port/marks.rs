//! Undoing `PARMRK`, under which a damaged byte X arrives as `FF 00 X` and a true FF as `FF FF`.

use crate::source::live::tap::Heard;

/// How much of a mark the last read ended in.
#[derive(Debug, Clone, Copy, Default)]
pub enum Marks {
    #[default]
    Plain,
    Escape,
    Damaged,
}

impl Marks {
    pub fn unescape(&mut self, marked: &[u8], heard: &mut Heard) {
        heard.bytes.reserve_exact(marked.len());
        for &byte in marked {
            *self = match (*self, byte) {
                (Self::Plain, 0xFF) => Self::Escape,
                (Self::Escape, 0) => Self::Damaged,
                (state, _) => {
                    match state {
                        Self::Damaged => heard.damaged.push(heard.bytes.len() as u32),
                        // No mark after all: another program has changed the port's mode.
                        Self::Escape if byte != 0xFF => heard.bytes.push(0xFF),
                        _ => {}
                    }
                    heard.bytes.push(byte);
                    Self::Plain
                }
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damaged_bytes_keep_their_value_however_the_reads_are_cut() {
        let marked = [1, 0xFF, 0xFF, 0, 0xFF, 0, 0x5A, 0xFF, 0, 0xFF, 0xFF, 0, 0, 0xFF, 2];
        for size in 1..=marked.len() {
            let (mut marks, mut heard) = (Marks::default(), Heard::default());
            marked.chunks(size).for_each(|read| marks.unescape(read, &mut heard));
            assert_eq!((heard.bytes, heard.damaged), (vec![1, 0xFF, 0, 0x5A, 0xFF, 0, 0xFF, 2], vec![3, 4, 5]));
        }
    }
}
