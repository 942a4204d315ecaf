//! A passive RS485 bus sniffer and Modbus protocol analyzer.
//!
//! As a library it puts recorded traffic under Rust tests. [`Capture`] opens whatever `bustap read` does.
//!
//! ```
//! use bustap::{Capture, Outcome, Rules};
//!
//! # fn main() -> Result<(), bustap::Error> {
//! let capture = Capture::open("captures/meter.pcapng")?.with_device(31, "ducati")?;
//!
//! for exchange in capture.exchanges()? {
//!     let exchange = exchange?;
//!     assert_eq!(exchange.outcome(), Outcome::Ok);
//!     for value in exchange.values() {
//!         println!("unit {}: {} = {value}", exchange.unit(), value.name());
//!     }
//! }
//!
//! let report = capture.check(&Rules::open("captures/meter.rules.toml")?)?;
//! assert!(report.passed(), "{report}");
//!
//! let report = Capture::open("captures/meter-regressed.pcapng")?.compare(&capture)?;
//! assert!(report.failures().any(|failure| failure.name().contains("replies are slower")));
//! # Ok(())
//! # }
//! ```

mod analysis;
mod api;
mod cli;
mod conversation;
mod dictionary;
mod drafting;
mod filter;
mod framing;
mod model;
mod output;
mod pipeline;
mod protocol;
mod recording;
mod regression;
#[cfg(unix)]
mod replay;
mod session;
mod simulator;
mod source;
mod tui;
mod tuning;

#[cfg(any(test, feature = "internals"))]
#[doc(hidden)]
pub mod internals;

pub use api::{Capture, Error, Exchange, Exchanges, Rules, Value};
pub use conversation::Outcome;
pub use model::Reading;
pub use regression::report::{Check, Report};

#[doc(hidden)]
pub use cli::run as run_command_line;
