//! The state of every unit heard, in bounded memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::device::Device;
use super::modules::tty::Logger;
use super::recognise::Survey;
use crate::model::Station;

/// Every serial address is followed, and this many behind network servers.
const MOST_NETWORK_UNITS: usize = 1024;

#[derive(Debug, Clone, Default)]
pub struct Unit {
    /// From the site file.
    pub name: Option<Arc<str>>,
    pub device: Option<Device>,
    pub survey: Survey,
    pub logger: Logger,
}

#[derive(Debug, Clone, Default)]
pub struct Units {
    /// Indexed by address, and grown on demand.
    serial: Vec<Option<Box<Unit>>>,
    /// Each with the turn at which it was last heard.
    network: BTreeMap<Station, (u64, Unit)>,
    turn: u64,
}

impl Units {
    pub fn get(&self, station: Station) -> Option<&Unit> {
        match station.server {
            None => self.serial.get(usize::from(station.unit))?.as_deref(),
            Some(_) => self.network.get(&station).map(|(_, unit)| unit),
        }
    }

    #[inline]
    pub fn entry(&mut self, station: Station, new: impl FnOnce() -> Unit) -> &mut Unit {
        if station.server.is_none() {
            if self.serial.is_empty() {
                self.serial.resize(256, None);
            }
            return self.serial[usize::from(station.unit)].get_or_insert_with(|| Box::new(new()));
        }
        if self.network.len() >= MOST_NETWORK_UNITS && !self.network.contains_key(&station) {
            self.forget_the_quietest();
        }
        self.turn += 1;
        let (heard, unit) = self.network.entry(station).or_insert_with(|| (0, new()));
        *heard = self.turn;
        unit
    }

    /// A quarter at a time, so that a scan of many servers does not search for each.
    fn forget_the_quietest(&mut self) {
        let mut turns: Vec<u64> = self.network.values().map(|(heard, _)| *heard).collect();
        let oldest_kept = *turns.select_nth_unstable(MOST_NETWORK_UNITS / 4).1;
        self.network.retain(|_, (heard, _)| *heard >= oldest_kept);
    }

    pub fn remove(&mut self, station: Station) -> Option<Unit> {
        match station.server {
            None => self.serial.get_mut(usize::from(station.unit))?.take().map(|unit| *unit),
            Some(_) => self.network.remove(&station).map(|(_, unit)| unit),
        }
    }

    /// Forgets the units at the addresses chosen, on every server.
    pub fn forget(&mut self, chosen: impl Fn(u8) -> bool) {
        for (_, unit) in (0..=u8::MAX).zip(&mut self.serial).filter(|(address, _)| chosen(*address)) {
            *unit = None;
        }
        self.network.retain(|station, _| !chosen(station.unit));
    }
}
