//! Finds the dictionary for a unit that was given none.

use std::path::Path;
use std::sync::{Arc, LazyLock, OnceLock};

use super::breach::{self, info};
use super::codec;
use super::definition::Dictionary;
use super::device::byte_at;
use super::expression::{Local, Scope};
use super::fit::{Trial, fit};
use super::library::{Source, available};
use super::load::{Signs, signs};
use super::map::Route;
use super::memory::{Facts, Memory};
use crate::model::{Breach, Frame, Reading, Value};
use crate::protocol::{Block, Message, Pdu, pdu};

/// A poll cycle is judged when it repeats, or has this many reads.
const MOST_POLLS: usize = 12;
/// Below this address nearly every device has registers, so only the values can tell them apart.
const COMMON_ADDRESSES: u16 = 200;
const FEWEST_TELLING_VALUES: u32 = 4;

pub struct Candidate {
    /// As `--device` takes it.
    pub name: String,
    source: Source,
    signs: Signs,
    dictionary: OnceLock<Option<Arc<Dictionary>>>,
}

/// A user's dictionary that does not load is passed over here; `dict list` reports it.
static CANDIDATES: LazyLock<Vec<Candidate>> = LazyLock::new(|| {
    let candidates = available().into_iter().filter_map(|name| {
        let source = Source::find(&name, Path::new("")).ok()?;
        Some(Candidate { name, signs: signs(source.preface())?, source, dictionary: OnceLock::new() })
    });
    candidates.collect()
});

impl Candidate {
    pub fn dictionary(&self) -> Option<&Arc<Dictionary>> {
        self.dictionary.get_or_init(|| self.source.load().ok().map(Arc::new)).as_ref()
    }

    fn suits(&self, polls: &[(Message, Message)]) -> Option<()> {
        let typical = self.signs.polls.as_ref()?;
        let blocks: Option<Vec<_>> =
            polls.iter().map(|(request, reply)| Block::carried_by(reply, Some(request))).collect();
        let blocks = blocks?;
        let is_typical = |(block, (request, _)): (&Block<'_>, &(Message, Message))| {
            let scope =
                Scope::new(Facts::default()).with(Local::Function, request.function).with(Local::Unit, request.unit);
            typical.holds(&scope.with(Local::Address, block.start).with(Local::Count, block.count))
        };
        blocks.iter().zip(polls).all(is_typical).then_some(())?;
        let mut telling = 0;
        for block in blocks {
            let dictionary = self.dictionary()?;
            let fit = fit(dictionary, &Memory::default(), block, Trial::default());
            (fit.implausible.is_empty() && fit.cut == 0 && fit.undefined == 0).then_some(())?;
            let non_zero = block.items().filter(|(_, content)| *content != 0).count() as u32;
            let first = dictionary.register_at(block.table, block.start, Route { written: false, function: None });
            let begins_table = block.start >= COMMON_ADDRESSES && first.is_some_and(|first| !first.continues_array);
            telling += if begins_table { u32::from(block.count) } else { fit.plausible.min(non_zero) };
        }
        (telling >= FEWEST_TELLING_VALUES).then_some(())
    }
}

/// The dictionary that an identification reply points to, and whether it names the maker in words.
pub fn identify(reply: &Message) -> Option<(&'static Candidate, bool)> {
    match reply.pdu() {
        Pdu::Identity { objects, .. } => {
            let says = |id, wanted: &String| {
                let mut texts = pdu::identity_objects(objects).filter(|(known, _)| *known == id);
                texts.any(|(_, text)| codec::text(text).to_lowercase().contains(&wanted.to_lowercase()))
            };
            let named = CANDIDATES.iter().find(|Candidate { signs, .. }| {
                signs.vendor.as_ref().is_some_and(|vendor| says(0, vendor))
                    && signs.product.as_ref().is_none_or(|product| says(1, product))
            });
            Some((named?, true))
        }
        Pdu::ServerId(data) => {
            let byte = |index| byte_at(data, index);
            let scope = Scope::new(Facts::default()).with_neighbours(&byte).with(Local::Count, data.len() as f64);
            let matches =
                |candidate: &&Candidate| candidate.signs.server_id.as_ref().is_some_and(|id| id.holds(&scope));
            Some((CANDIDATES.iter().find(matches)?, false))
        }
        _ => None,
    }
}

/// The objects of a reply to function 43/14, which mean the same for every device.
pub fn identity_values(reply: &Message) -> Option<Vec<Value>> {
    const NAMES: [&str; 7] =
        ["vendor", "product code", "version", "vendor URL", "product name", "model name", "application"];
    let Pdu::Identity { objects, .. } = reply.pdu() else { return None };
    let mut end = (reply.body().len() - objects.len()) as u16;
    let values = pdu::identity_objects(objects).map(|(id, text)| {
        let name = NAMES.get(usize::from(id)).map_or_else(|| format!("object {id}"), |name| (*name).to_owned());
        end += 2 + text.len() as u16;
        Value { bytes: Some(end - text.len() as u16..end), ..Value::new(name, Reading::Text(codec::text(text))) }
    });
    Some(values.collect())
}

/// The first poll cycle of a unit, from which a dictionary may be suggested.
#[derive(Debug, Clone, Default)]
pub struct Survey {
    polls: Vec<(Message, Message)>,
    done: bool,
}

impl Survey {
    #[inline]
    pub fn observe(&mut self, frame: &Frame) -> Option<Breach> {
        if self.done || !matches!(frame.message.function, 1..=4) || frame.message.exception().is_some() {
            return None;
        }
        let request = &frame.request.as_ref()?.message;
        if self.polls.iter().all(|(known, _)| known.body() != request.body()) {
            self.polls.push((request.clone(), frame.message.clone()));
            if self.polls.len() < MOST_POLLS {
                return None;
            }
        }
        self.done = true;
        suggest(&std::mem::take(&mut self.polls))
    }
}

fn suggest(polls: &[(Message, Message)]) -> Option<Breach> {
    let suited: Vec<_> = CANDIDATES.iter().filter(|candidate| candidate.suits(polls).is_some()).collect();
    let names: Vec<&str> = suited.iter().map(|candidate| candidate.name.as_str()).collect();
    let advice = format!(
        "This is only a guess. If it is that device, add --device {}={}.",
        polls.first()?.0.unit,
        names.first()?
    );
    Some(info(
        breach::DEVICE_SUGGESTED,
        format!("the addresses polled suit the dictionary {}", names.join(" or ")),
        advice,
    ))
}
