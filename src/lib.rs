//! A passive RS485 bus sniffer and Modbus protocol analyzer.

mod analysis;
mod cli;
mod conversation;
mod dictionary;
mod filter;
mod framing;
mod model;
mod output;
mod pipeline;
mod protocol;
mod recording;
mod regression;
mod session;
mod simulator;
mod source;
mod tui;
mod tuning;

#[cfg(any(test, feature = "internals"))]
#[doc(hidden)]
pub mod internals;

#[doc(hidden)]
pub use cli::run as run_command_line;
