//! The pipeline's last stage: gives each frame to its unit's dictionary.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;

use super::breach::{self, info};
use super::codec::Codec;
use super::definition::Dictionary;
use super::device::Device;
use super::document::read_file;
use super::fit::{Fit, Trial, fit};
use super::library::{Source, available};
use super::memory::Memory;
use super::modules::{Module, tty};
use super::site::{self, Entry};
use super::units::{Unit, Units};
use super::{recognise, requests};
use crate::model::{Breach, Frame, Quality, Record, Severity, Station, Value};
use crate::protocol::{Block, Protocol, Quirks};

/// Decodes frames in wire order, keeping each device's state apart.
#[derive(Debug, Clone, Default)]
pub struct Decoder {
    assignments: Assignments,
    units: Units,
    tty: tty::Traffic,
    /// So that many units share one.
    loaded: Vec<(Source, Arc<Dictionary>)>,
}

#[derive(Debug, Clone, Default)]
struct Assignments {
    everyone: Option<Arc<Dictionary>>,
    entries: Vec<Entry>,
}

impl Assignments {
    fn entry(&self, station: Station) -> Option<&Entry> {
        self.entries.iter().filter(|entry| entry.covers(station)).max_by_key(|entry| entry.server.map(|(_, port)| port))
    }

    fn dictionary(&self, station: Station) -> Option<&Arc<Dictionary>> {
        self.entry(station).and_then(|entry| entry.dictionary.as_ref()).or(self.everyone.as_ref())
    }

    fn new_unit(&self, station: Station) -> Unit {
        let name = self.entry(station).and_then(|entry| entry.name.clone());
        Unit { name, device: self.dictionary(station).cloned().map(Device::new), ..Unit::default() }
    }
}

impl Decoder {
    /// Fills in a frame's values and breaches, and follows what the device confirmed.
    #[inline]
    pub fn decode(&mut self, record: &mut Record) {
        match record {
            Record::Frame(frame) if !frame.is_echo() => self.decode_frame(frame),
            Record::Noise(noise) => self.tty.hear_noise(noise),
            _ => {}
        }
    }

    fn decode_frame(&mut self, frame: &mut Frame) {
        let station = frame.station();
        let unit = self.units.entry(station, || self.assignments.new_unit(station));
        if frame.message.protocol == Protocol::LsiTty {
            let dictionary = unit.device.as_ref().map(|device| &*device.dictionary);
            return self.tty.decode(frame, &mut unit.logger, dictionary);
        }
        if matches!(frame.message.function, 17 | 43) && !frame.is_request() {
            frame.decoded = recognise::identity_values(&frame.message);
            frame.breaches.extend(identify(unit, frame));
        }
        let Some(device) = &mut unit.device else {
            if let Some(suggestion) = unit.survey.observe(frame) {
                frame.breaches.push(suggestion);
            } else if frame.message.is_broadcast() {
                frame.breaches.extend(self.ignored_broadcast());
            }
            return;
        };
        if frame.message.quirks.contains(Quirks::UNSURE_REQUEST) {
            // What may be another request's data must not change what is known of the device.
            frame.decoded = device.clone().decode(frame).values;
            return frame.decoded.iter_mut().flatten().for_each(cast_doubt);
        }
        let decoded = device.decode(frame);
        frame.decoded = decoded.values.or(frame.decoded.take());
        frame.breaches.extend(decoded.breaches);
        if let Some(address) = decoded.moved_to {
            self.move_unit(station, Station { unit: address, ..station });
        }
    }

    /// On a mixed line a broadcast may well be meant for others, so it is no warning.
    fn ignored_broadcast(&self) -> Option<Breach> {
        let mut dictionaries = self.assignments.entries.iter().filter_map(|entry| entry.dictionary.as_deref());
        dictionaries.find_map(requests::broadcast).map(|breach| Breach { severity: Severity::Info, ..breach })
    }

    fn move_unit(&mut self, from: Station, to: Station) {
        let Some(mut unit) = self.units.remove(from) else { return };
        if let Some(entry) = self.assignments.entry(to) {
            unit.name = entry.name.clone().or(unit.name);
            // The site file may already describe the device at its new address.
            match (&entry.dictionary, &mut unit.device) {
                (Some(given), Some(device)) if Arc::ptr_eq(&given.variables, &device.dictionary.variables) => {
                    device.dictionary = Arc::clone(given);
                }
                (Some(given), device) => *device = Some(Device::new(Arc::clone(given))),
                (None, _) => {}
            }
        }
        *self.units.entry(to, Unit::default) = unit;
    }

    /// Gives one unit, or all that have none of their own, a dictionary by built-in name or by path.
    pub fn assign(&mut self, unit: Option<u8>, dictionary: &str) -> Result<()> {
        let dictionary = self.load(dictionary, Path::new(""))?;
        self.give(unit, dictionary);
        Ok(())
    }

    /// Gives one unit, or all, the dictionary that `text` holds. `origin` names it in messages.
    #[cfg(any(test, feature = "internals"))]
    pub fn assign_text(&mut self, unit: Option<u8>, origin: &str, text: &str) -> Result<()> {
        self.give(unit, Arc::new(super::load::load(origin, text)?));
        Ok(())
    }

    /// Takes the names, dictionaries and settings of a site file.
    pub fn assign_site(&mut self, path: &Path) -> Result<()> {
        self.assign_site_text(path, &read_file(path)?)
    }

    /// As [`Self::assign_site`], with the file's text in hand.
    pub fn assign_site_text(&mut self, path: &Path, text: &str) -> Result<()> {
        let base = path.parent().unwrap_or(Path::new(""));
        let entries = site::load(&path.display().to_string(), text, &mut |name| self.load(name, base))?;
        self.units.forget(|address| entries.iter().any(|entry| entry.unit == address));
        self.assignments.entries.extend(entries);
        Ok(())
    }

    fn load(&mut self, name: &str, base: &Path) -> Result<Arc<Dictionary>> {
        let source = Source::find(name, base)?;
        if let Some((_, known)) = self.loaded.iter().find(|(known, _)| *known == source) {
            return Ok(Arc::clone(known));
        }
        let dictionary = Arc::new(source.load()?);
        self.loaded.push((source, Arc::clone(&dictionary)));
        Ok(dictionary)
    }

    fn give(&mut self, unit: Option<u8>, dictionary: Arc<Dictionary>) {
        let entries = &mut self.assignments.entries;
        let Some(unit) = unit else {
            self.units
                .forget(|address| !entries.iter().any(|entry| entry.unit == address && entry.dictionary.is_some()));
            self.assignments.everyone = Some(dictionary);
            return;
        };
        if !entries.iter().any(|entry| entry.unit == unit && entry.server.is_none()) {
            entries.push(Entry { unit, server: None, name: None, dictionary: None });
        }
        for entry in entries.iter_mut().filter(|entry| entry.unit == unit) {
            // Naming the same dictionary again must not drop the site file's settings.
            if !entry.dictionary.as_ref().is_some_and(|own| Arc::ptr_eq(&own.variables, &dictionary.variables)) {
                entry.dictionary = Some(Arc::clone(&dictionary));
            }
        }
        self.units.forget(|address| address == unit);
    }

    /// How `block` would decode under `trial`, changing no state. `None` without a dictionary.
    pub fn fit(&self, station: Station, block: &Block<'_>, trial: Trial) -> Option<Fit> {
        match self.units.get(station) {
            Some(unit) => {
                let device = unit.device.as_ref().filter(|device| !device.presumed)?;
                Some(fit(&device.dictionary, &device.memory, *block, trial))
            }
            None => Some(fit(self.assignments.dictionary(station)?, &Memory::default(), *block, trial)),
        }
    }

    /// The names of units and values in the dictionaries assigned or, with none, in all that could be recognised.
    /// A `*` stands for what only the traffic tells.
    pub fn known_names(&self) -> BTreeSet<String> {
        let Assignments { everyone, entries } = &self.assignments;
        let mut dictionaries: Vec<_> =
            entries.iter().flat_map(|entry| &entry.dictionary).chain(everyone).cloned().collect();
        if dictionaries.is_empty() {
            let load = |name: &String| Source::find(name, Path::new("")).ok()?.load().ok().map(Arc::new);
            dictionaries.extend(available().iter().filter_map(load));
        }
        let mut names: BTreeSet<String> =
            entries.iter().filter_map(|entry| entry.name.as_deref()).map(str::to_owned).collect();
        for dictionary in dictionaries {
            names.insert(dictionary.name.clone());
            let replies = dictionary.replies.iter().flat_map(|(_, fields)| fields);
            names.extend(replies.map(|field| field.meaning.name.to_string()));
            let variants = dictionary.registers.iter().flat_map(|it| &it.variants).map(|variant| &variant.register);
            for register in dictionary.registers.iter().map(|register| &**register).chain(variants) {
                let name = &register.meaning.name;
                names.insert(name.to_string());
                names.extend(register.fields.iter().map(|field| field.meaning.name.to_string()));
                names.extend(register.copy_of.as_ref().map(|_| format!("{name}: *")));
                names.extend(matches!(register.codec, Codec::Packed(_)).then(|| format!("{name} *")));
                let made: &[&str] = match register.module {
                    Some(Module::LimitMailbox) => &["limit *", "reason for the change"],
                    Some(Module::BatchMailbox) => &["batch*"],
                    Some(Module::History) => &["*history *"],
                    None => &[],
                };
                names.extend(made.iter().map(|&name| name.to_owned()));
            }
        }
        names
    }

    /// The name that the site file gives a unit, or else the name of its dictionary.
    pub fn unit_name(&self, station: Station) -> Option<&str> {
        let (name, dictionary) = match self.units.get(station) {
            Some(unit) => (unit.name.as_deref(), unit.device.as_ref().map(|device| &device.dictionary)),
            None => (
                self.assignments.entry(station).and_then(|entry| entry.name.as_deref()),
                self.assignments.dictionary(station),
            ),
        };
        name.or(dictionary.map(|dictionary| dictionary.name.as_str()))
    }
}

fn cast_doubt(value: &mut Value) {
    if matches!(value.quality, Quality::Good | Quality::Stale) {
        value.quality = Quality::Uncertain;
    }
    value.note = Some("the reply may belong to another request".into());
}

/// Gives a unit with no dictionary the one that its identification points to.
fn identify(unit: &mut Unit, frame: &Frame) -> Option<Breach> {
    let (candidate, certain) = recognise::identify(&frame.message)?;
    let dictionary = candidate.dictionary()?;
    let (title, option) = (&dictionary.title, format!("--device {}={}", frame.station().unit, candidate.name));
    match &unit.device {
        Some(device) if !certain || device.dictionary.name == dictionary.name => None,
        Some(device) if !device.presumed => {
            let message = format!("it identifies itself as {title}, but is decoded as {}", device.dictionary.name);
            Some(info(breach::WRONG_DICTIONARY, message, format!("Unless that is intended, use {option}.")))
        }
        _ => {
            unit.device.insert(Device::new(Arc::clone(dictionary))).presumed = !certain;
            Some(if certain {
                let advice = format!("Add {option} to decode it from its first frame.");
                info(breach::DEVICE_RECOGNISED, format!("it identifies itself as {title}"), advice)
            } else {
                let advice = format!("Its values are marked uncertain until you confirm that with {option}.");
                info(breach::DEVICE_RECOGNISED, format!("its identification matches {title}"), advice)
            })
        }
    }
}
