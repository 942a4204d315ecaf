//! A register table of any content.

use crate::drafting::import::{self, Options};

/// Whatever is imported is a sound dictionary; a fault in the table is told as one of the table.
pub fn import(data: &[u8]) {
    match import::import("table", data, &Options { skip_bad_rows: true, ..Options::default() }) {
        Ok(imported) => {
            assert_eq!(imported.toml.lines().filter(|&line| line == "[[register]]").count(), imported.registers)
        }
        Err(error) => assert!(error.to_string().starts_with("table"), "{error:#}"),
    }
}
