//! The identity of one device.

use std::fmt;
use std::net::SocketAddr;

/// A unit address, together with its server where the traffic came over a network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Station {
    pub server: Option<SocketAddr>,
    pub unit: u8,
}

impl Station {
    pub const fn serial(unit: u8) -> Self {
        Self { server: None, unit }
    }
}

impl fmt::Display for Station {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.server {
            Some(server) => write!(f, "{} at {server}", self.unit),
            None => write!(f, "{}", self.unit),
        }
    }
}
