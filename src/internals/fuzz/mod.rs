//! One function for each fuzz target. Each takes any bytes and panics only on a fault of ours.

mod dictionaries;
mod fields;
mod files;
mod filter;
mod garbage;
mod import;
mod journal;
mod learn;
mod modbus;
pub(crate) mod pipeline;
mod rules;
mod screen;
mod site_options;
mod telnet;

pub use dictionaries::{dictionary, site, tty, values};
pub use fields::fields;
pub use files::{analyser_csv, any_file, pcap_file, reads_file, sigrok_session, tcp_streams, text_log};
pub use filter::filter;
pub use garbage::garbage;
pub use import::import;
pub use journal::journal;
pub use learn::learn;
pub use modbus::modbus;
pub use pipeline::pipeline;
pub use rules::rules;
pub use screen::screen;
pub use site_options::site_options;
pub use telnet::telnet;
