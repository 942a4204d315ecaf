//! Something kept for each device, found without hashing.

use std::collections::BTreeMap;

use crate::model::Station;

/// How many devices behind network servers are followed. Every serial address always is.
pub const MOST_NETWORK_STATIONS: usize = 1024;

#[derive(Debug, Clone)]
pub struct StationMap<T> {
    /// Indexed by unit, and grown on demand.
    serial: Vec<Option<Box<T>>>,
    network: BTreeMap<Station, T>,
}

impl<T> Default for StationMap<T> {
    fn default() -> Self {
        Self { serial: Vec::new(), network: BTreeMap::new() }
    }
}

impl<T> StationMap<T> {
    pub fn get(&self, station: Station) -> Option<&T> {
        match station.server {
            None => self.serial.get(usize::from(station.unit))?.as_deref(),
            Some(_) => self.network.get(&station),
        }
    }

    /// In order of address, serial units first.
    pub fn iter(&self) -> impl Iterator<Item = (Station, &T)> {
        let serial = (0..=u8::MAX).zip(&self.serial);
        serial
            .filter_map(|(unit, entry)| Some((Station::serial(unit), entry.as_deref()?)))
            .chain(self.network.iter().map(|(station, entry)| (*station, entry)))
    }
}

impl<T: Default> StationMap<T> {
    /// Makes the entry if it is new. `None` past [`MOST_NETWORK_STATIONS`].
    pub fn entry(&mut self, station: Station) -> Option<&mut T> {
        if station.server.is_some() {
            let has_room = self.network.len() < MOST_NETWORK_STATIONS || self.network.contains_key(&station);
            return has_room.then(|| self.network.entry(station).or_default());
        }
        let index = usize::from(station.unit);
        if self.serial.len() <= index {
            self.serial.resize_with(index + 1, || None);
        }
        Some(self.serial[index].get_or_insert_default())
    }
}
