//! The program as its users run it. These tests need only Rust.

mod captures;
mod check;
mod demo;
mod devices;
mod doctor;
mod drafting;
mod filter;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(unix)]
mod line;
#[cfg(unix)]
mod live;
mod read;
#[cfg(unix)]
mod recording;
#[cfg(unix)]
mod replay;
#[cfg(unix)]
mod replaying;
#[cfg(unix)]
mod screen;
mod support;
#[cfg(unix)]
mod terminal;
#[cfg(unix)]
mod tuning;
