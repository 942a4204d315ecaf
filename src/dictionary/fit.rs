//! How well a block suits a dictionary.

use super::definition::Dictionary;
use super::interpret::{Seen, UNKNOWN_LABEL};
use super::memory::Memory;
use super::reader::Reader;
use crate::model::{Quality, Reading, Value};
use crate::protocol::Block;

/// Another way to read a block. The default is the dictionary's own.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Trial {
    /// Added to the block's addresses.
    pub shift: i16,
    /// Reverses the words of each number that has several.
    pub swap_words: bool,
}

/// How well a block suits a dictionary, in values.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Fit {
    /// Within their declared range; or, with none declared, a listed label, a real date or a float of ordinary size.
    pub plausible: u32,
    /// The others of those that can be judged.
    pub implausible: Vec<Value>,
    /// Sentinels and fault statuses.
    pub invalid: u32,
    /// Cut by an end of the block.
    pub cut: u32,
    /// Registers that the dictionary does not cover.
    pub undefined: u32,
}

pub fn fit(dictionary: &Dictionary, memory: &Memory, block: Block<'_>, trial: Trial) -> Fit {
    let reader = Reader::new(dictionary, block, None).trying(trial);
    let mut fit = Fit { undefined: block.count.into(), ..Fit::default() };
    let mut values = Vec::new();
    for piece in reader.pieces().filter(|piece| piece.register.is_some()) {
        fit.undefined -= u32::from(piece.span.count);
        if piece.is_cut() {
            fit.cut += 1;
        } else {
            reader.read(piece, memory.facts(dictionary), &mut values);
        }
    }
    for seen in values.into_iter().filter(|seen| !seen.hidden) {
        match is_plausible(&seen) {
            Some(true) => fit.plausible += 1,
            Some(false) => fit.implausible.push(seen.value),
            None => fit.invalid += u32::from(seen.value.quality == Quality::Invalid),
        }
    }
    fit
}

fn is_plausible(seen: &Seen<'_>) -> Option<bool> {
    let (meaning, value) = (seen.meaning?, &seen.value);
    if seen.is_malformed {
        return Some(false);
    }
    if let Reading::Time(_) = value.reading {
        return Some(true);
    }
    let number = seen.number.filter(|_| value.quality != Quality::Raw)?;
    match (meaning.plausible.as_ref().or(meaning.range.as_ref()), &value.label) {
        (Some(range), _) => Some(range.contains(&number)),
        (None, Some(label)) => Some(&**label != UNKNOWN_LABEL),
        (None, None) => seen.is_float.then(|| number == 0.0 || (1e-9..1e12).contains(&number.abs())),
    }
}
