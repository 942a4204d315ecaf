//! The program as its users run it. These tests need only Rust.

mod support;
