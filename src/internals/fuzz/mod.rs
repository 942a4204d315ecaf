//! One function for each fuzz target. Each takes any bytes and panics only on a fault of ours.

mod fields;
mod filter;
mod rules;

pub use fields::fields;
pub use filter::filter;
mod journal;
pub use journal::journal;
mod site_options;
pub use site_options::site_options;
mod telnet;
pub use rules::rules;
pub use telnet::telnet;
mod screen;
pub use screen::screen;
mod garbage;
pub use garbage::garbage;
mod modbus;
pub use modbus::modbus;
pub(crate) mod pipeline;
pub use pipeline::pipeline;
mod dictionaries;
pub use dictionaries::{dictionary, site, tty, values};
mod import;
pub use import::import;
mod learn;
pub use learn::learn;
mod files;
pub use files::{analyser_csv, any_file, pcap_file, reads_file, sigrok_session, tcp_streams, text_log};
