//! The program as its users run it. These tests need only Rust.

#[cfg(unix)]
mod screen;
mod support;
#[cfg(unix)]
mod terminal;
mod replay;
#[cfg(unix)]
mod replaying;
