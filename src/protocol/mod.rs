//! Types and nom parsers for one message. Nothing here knows of time or of other messages' order.

pub mod ascii;
mod block;
pub mod crc;
pub mod fields;
mod gist;
pub mod lsi_tty;
pub mod mbap;
mod message;
mod names;
pub mod pdu;
mod quirks;
pub mod rtu;
mod storage;

pub use block::Block;
pub use gist::{Fit, Gist};
pub use message::{Message, Protocol, Role};
pub use names::{exception_name, function_name};
pub use pdu::{Pdu, Span, Table};
pub use quirks::Quirks;
