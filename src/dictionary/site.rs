//! The site file: which device each unit is, what it is called, and what the wire does not show of it.

use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use anyhow::Result;

use super::definition::{Dictionary, Meaning, Register, Scale};
use super::document::{self, Data, Keys, Node, Problems};
use super::scale::Linear;
use crate::model::Station;
use crate::model::spelling::suggestion;

const MOST_UNITS: usize = 1280;
const MOST_CHANNELS: usize = 1000;

#[derive(Debug, Clone)]
pub struct Entry {
    pub unit: u8,
    /// The Modbus/TCP server that it is behind, on one port or any.
    pub server: Option<(IpAddr, Option<u16>)>,
    pub name: Option<Arc<str>>,
    pub dictionary: Option<Arc<Dictionary>>,
}

impl Entry {
    pub fn covers(&self, station: Station) -> bool {
        let is_at = |(host, port): (IpAddr, Option<u16>)| {
            station.server.is_some_and(|server| server.ip() == host && port.is_none_or(|port| port == server.port()))
        };
        self.unit == station.unit && self.server.is_none_or(is_at)
    }
}

type Find<'a> = dyn FnMut(&str) -> Result<Arc<Dictionary>> + 'a;

/// Whether `text` is meant as a site file and not as a dictionary.
pub fn is_site(text: &str) -> bool {
    let root = document::parse("", text);
    root.is_ok_and(|root| root.get("register").is_none() && root.get("unit").or(root.get("options")).is_some())
}

pub fn load(origin: &str, text: &str, find: &mut Find<'_>) -> Result<Vec<Entry>> {
    let (root, problems) = (document::parse(origin, text)?, Problems::default());
    let file = Keys::new(&root, &problems);
    // `options` belongs to the command line.
    file.allow(&[&["version", "options", "unit"]]);
    if file.list("unit").len() > MOST_UNITS {
        file.complain("unit", format!("a site file may have at most {MOST_UNITS} units"));
    }
    let (mut entries, mut places) = (Vec::new(), HashSet::new());
    for node in file.list("unit").iter().take(MOST_UNITS).take_while(|_| !problems.is_full()) {
        let keys = file.within(node, &[&["address", "server", "name", "device", "settings", "channels"]]);
        let Some(entry) = entry(&keys, find) else { continue };
        if !places.insert((entry.unit, entry.server)) {
            keys.complain("address", format!("unit {} is listed twice", entry.unit));
        }
        entries.push(entry);
    }
    problems.into_result(origin).map(|()| entries)
}

fn entry(keys: &Keys<'_>, find: &mut Find<'_>) -> Option<Entry> {
    keys.require("address");
    let server = keys.text("server").and_then(|text| {
        let with_port = text.parse().map(|server: SocketAddr| (server.ip(), Some(server.port())));
        let server = with_port.or_else(|_| text.parse().map(|host| (host, None)));
        server.map_err(|_| keys.complain("server", "`server` must be an IP address, with or without :PORT")).ok()
    });
    let device = keys.text("device");
    let mut dictionary =
        device.and_then(|name| find(&name).map_err(|error| keys.complain("device", format!("{error:#}"))).ok());
    if keys.get("settings").or(keys.get("channels")).is_some() {
        keys.require("device");
        if let Some(dictionary) = &mut dictionary {
            tailor(Arc::make_mut(dictionary), keys);
        }
    }
    let name = keys.text("name").filter(|name| !name.is_empty()).map(Arc::from);
    Some(Entry { unit: keys.integer("address", 0..=255)?, server, name, dictionary })
}

fn tailor(dictionary: &mut Dictionary, keys: &Keys<'_>) {
    let variables = Arc::clone(&dictionary.variables);
    for (name, node) in keys.entries("settings").iter().take_while(|_| !keys.problems.is_full()) {
        let setting = variables.settings().find(|(_, variable, _)| variable.name.eq_ignore_ascii_case(name));
        let given =
            setting.map(|(slot, _, setting)| setting.value_of(node).map(|value| (slot, value))).unwrap_or_else(|| {
                let hint = suggestion(name, variables.settings().map(|(_, variable, _)| variable.name.as_str()));
                Err(format!("{} has no setting `{name}`{hint}", dictionary.name))
            });
        match given {
            Ok((slot, value)) => drop(dictionary.given.insert(slot, value)),
            Err(cause) => keys.problems.add(node.line, cause),
        }
    }
    let mut channels: Vec<_> = keys.entries("channels").iter().collect();
    if channels.len() > MOST_CHANNELS {
        return keys.complain("channels", format!("a unit may have at most {MOST_CHANNELS} channels"));
    }
    // The longest name goes last, so that it wins over one that merely begins it.
    channels.sort_by_key(|(name, _)| name.len());
    let original = dictionary.registers.clone();
    for (name, node) in channels.into_iter().take_while(|_| !keys.problems.is_full()) {
        Channel::read(name, node, keys, dictionary).apply(dictionary, &original, node.line, keys.problems);
    }
}

/// What the site says of the values whose names are, or begin with, `of`.
struct Channel<'a> {
    of: &'a str,
    name: Option<String>,
    unit: Option<Arc<str>>,
    scale: Option<Scale>,
    kind: Option<Meaning>,
}

impl<'a> Channel<'a> {
    fn read(of: &'a str, node: &Node, unit: &Keys<'_>, dictionary: &Dictionary) -> Self {
        if let Data::Text(name) = &node.data {
            return Self { of, name: unit.filled(name), unit: None, scale: None, kind: None };
        }
        let keys = Keys::new(node, unit.problems);
        keys.allow(&[&["name", "unit", "kind", "decimals", "gain", "scale", "offset"]]);
        let kinds: Vec<_> = dictionary.kinds.iter().map(|kind| (&*kind.name, kind)).collect();
        let kind = keys.choice("kind", &kinds).cloned();
        let (decimals, offset) = (keys.integer::<i32>("decimals", 0..=9), keys.number("offset").unwrap_or(0.0));
        let scales = [
            decimals.map(|decimals| Scale::Linear(Linear::new(1.0 / 10f64.powi(decimals), offset))),
            keys.number("gain").map(|gain| Scale::Linear(Linear::new(1.0 / gain, -offset))),
            keys.number("scale").map(|scale| Scale::Linear(Linear::new(scale, offset))),
            kind.as_ref().map(|kind| kind.scale.clone()),
        ];
        let mut scales = scales.into_iter().flatten();
        let scale = scales.next();
        if scales.next().is_some() || (keys.get("offset").is_some() && (scale.is_none() || kind.is_some())) {
            keys.problems.add(
                node.line,
                "give one of `kind`, `decimals`, `gain` and `scale`; `offset` goes with the last three",
            );
        }
        if keys.number("gain") == Some(0.0) || keys.number("scale") == Some(0.0) {
            keys.problems.add(node.line, "a gain or scale cannot be 0");
        }
        let unit = keys.text("unit").map(Arc::from).or_else(|| kind.as_ref()?.unit.clone());
        Self { of, name: keys.text("name"), unit, scale, kind }
    }

    /// What follows `of` in `name`, if the value belongs to this channel.
    fn rest<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (head, rest) = name.split_at_checked(self.of.len())?;
        (head.eq_ignore_ascii_case(self.of) && (rest.is_empty() || rest.starts_with(' '))).then_some(rest)
    }

    fn apply(&self, dictionary: &mut Dictionary, original: &[Arc<Register>], line: usize, problems: &Problems) {
        let (mut found, mut named_exactly, mut scaled) = (false, false, false);
        for (register, original) in dictionary.registers.iter_mut().zip(original) {
            if !meanings(original).any(|meaning| self.rest(&meaning.name).is_some()) {
                continue;
            }
            for (meaning, original) in meanings_mut(Arc::make_mut(register)).into_iter().zip(meanings(original)) {
                let Some(rest) = self.rest(&original.name) else { continue };
                found = true;
                named_exactly |= rest.is_empty();
                if let Some(name) = self.name.as_ref().filter(|name| !name.is_empty()) {
                    meaning.name = format!("{name}{rest}").into();
                }
                scaled |= rest.is_empty() && self.describe(meaning);
            }
        }
        let of = self.of;
        if !found || (!named_exactly && (self.unit.is_some() || self.scale.is_some())) {
            let hint = suggestion(of, original.iter().map(|register| &*register.meaning.name));
            problems.add(line, format!("{} has no value named `{of}`{hint}", dictionary.name));
        } else if self.scale.is_some() && !scaled {
            problems
                .add(line, format!("the dictionary fixes the scale of `{of}`; only its name and unit can be given"));
        }
        dictionary.channels.insert(of.to_lowercase(), (self.name.as_deref().unwrap_or(of).into(), self.unit.clone()));
    }

    /// Gives the channel's own value its unit and scale, and says whether it took the scale.
    fn describe(&self, meaning: &mut Meaning) -> bool {
        meaning.unit = self.unit.clone().or(meaning.unit.take());
        let (Scale::Site, Some(scale)) = (&meaning.scale, &self.scale) else { return false };
        meaning.scale = scale.clone();
        if let Some(kind) = &self.kind {
            meaning.labels = kind.labels.clone();
            meaning.plausible.clone_from(&kind.plausible);
            meaning.verdicts.extend(kind.verdicts.iter().cloned());
        }
        true
    }
}

/// Those of a register, its variants, and their fields.
fn meanings(register: &Register) -> impl Iterator<Item = &Meaning> {
    let registers = [register].into_iter().chain(register.variants.iter().map(|variant| &variant.register));
    registers
        .flat_map(|register| [&register.meaning].into_iter().chain(register.fields.iter().map(|field| &field.meaning)))
}

/// In the order of [`meanings`].
fn meanings_mut(register: &mut Register) -> Vec<&mut Meaning> {
    let own = [&mut register.meaning].into_iter().chain(register.fields.iter_mut().map(|field| &mut field.meaning));
    own.chain(register.variants.iter_mut().flat_map(|variant| meanings_mut(&mut variant.register))).collect()
}
