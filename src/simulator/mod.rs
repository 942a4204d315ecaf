//! A simulated line whose truth is known. The same seed always gives the same bytes and times.
//!
//! ```text
//! Traffic  ->  Wire          ->  Receiver    ->  Adapter     ->  Simulation  ->  Paced
//! who talks    bursts in time    characters      late reads      events          in real time
//! ```
//!
//! A test that needs a few exact frames writes them on a [`Wire`]:
//!
//! ```text
//! let mut wire = Wire::new(seed, settings);
//! wire.exchange(messages::read_registers(17, 3, 100, &[1, 2])).noise([0]).unanswered(request);
//! let events = wire.events(Adapter::Ftdi);
//! ```
//!
//! One that needs much traffic, with its truth, takes a [`TrafficKind`]:
//!
//! ```text
//! let (events, bursts) = Simulation::new(TrafficKind::Noisy.scenario(seed), Adapter::Ftdi).frames(1000).record();
//! ```

mod adapter;
mod faults;
mod foreign;
mod hard;
pub mod installation;
pub mod messages;
mod paced;
mod simulation;
mod traffic;
pub mod uart;
mod wire;

pub use adapter::Adapter;
pub use faults::Fault;
pub use paced::Paced;
pub use simulation::{Scenario, Simulation};
pub use traffic::{Traffic, TrafficKind};
pub use wire::{Burst, Truth, Wire, millis};
