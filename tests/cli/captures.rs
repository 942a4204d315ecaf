//! The recordings in captures/, against their expected output. `BUSTAP_REWRITE=1` writes that again.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::{env, fs};

use serde::Deserialize;
use similar::TextDiff;

use crate::support::bustap;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    run: String,
    #[serde(default)]
    status: i32,
}

fn folder() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "captures"].iter().collect()
}

fn cases() -> BTreeMap<String, Case> {
    toml::from_str(&fs::read_to_string(folder().join("expected.toml")).unwrap()).unwrap()
}

#[test]
fn every_output_is_as_expected() {
    let mut differences = String::new();
    for (name, case) in cases() {
        let run =
            bustap().current_dir(folder()).args(case.run.split(' ')).assert().append_context("case", name.clone());
        let printed = String::from_utf8(run.code(case.status).get_output().stdout.clone()).unwrap();
        if env::var_os("BUSTAP_REWRITE").is_some() {
            fs::write(folder().join(&name), &printed).unwrap();
        }
        let expected = fs::read_to_string(folder().join(&name)).unwrap();
        differences += &TextDiff::from_lines(&expected, &printed).unified_diff().header(&name, &case.run).to_string();
    }
    assert!(differences.is_empty(), "{differences}\nIf this is meant: BUSTAP_REWRITE=1 cargo test --test cli captures");
}

#[test]
fn every_recording_has_an_expected_output() {
    let cases = cases();
    let names = fs::read_dir(folder()).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    for name in names.filter(|name| name.ends_with(".pcapng") || name.ends_with(".reads")) {
        assert!(
            cases.values().any(|case| case.run.split(' ').any(|word| word == name)),
            "{name} is not in expected.toml"
        );
    }
}
