//! `bustap dict import` and `bustap dict learn`: what they write must decode the traffic.

use std::path::Path;

use crate::support::bustap;

fn text_of(command: &mut assert_cmd::Command) -> String {
    String::from_utf8(command.assert().success().get_output().stdout.clone()).unwrap()
}

fn record_demo(folder: &Path) {
    text_of(bustap().current_dir(folder).args("demo --speed max --duration 40 --write bus.pcapng -o none".split(' ')));
}

/// The values whose CSV rows hold `wanted`, under `options`.
fn values(folder: &Path, options: &str, wanted: &str) -> Vec<String> {
    let table = text_of(bustap().current_dir(folder).args(options.split(' ')).args(["--output", "csv"]));
    let values: Vec<String> =
        table.lines().filter(|row| row.contains(wanted)).map(|row| row.split(',').nth(3).unwrap().into()).collect();
    assert!(values.len() >= 40, "{wanted}");
    values
}

const BUILT_IN: &str = "demo --speed max --duration 40";

#[test]
fn an_imported_table_decodes_as_the_built_in_dictionary_does() {
    let folder = tempfile::tempdir().unwrap();
    record_demo(folder.path());
    let table = b"Contatore\r\n\r\nInd.;Word;Descrizione;Unit\xe0;Formato;Fattore\r\n\
        2;2;Frequenza;Hz;Unsigned Long;0,1\r\n44;2;Potenza;W;bit-Signed Long;1\r\n";
    let dictionary =
        text_of(bustap().args(["dict", "import", "-", "--addressing", "one-based"]).write_stdin(&table[..]));
    std::fs::write(folder.path().join("meter.toml"), dictionary).unwrap();
    for (imported, built_in) in [(",Frequenza,", ",frequency,"), (",Potenza,", ",active power L3,")] {
        let imported = values(folder.path(), "read bus.pcapng --device 31=meter.toml", imported);
        assert_eq!(imported, values(folder.path(), BUILT_IN, built_in));
    }
}

#[test]
fn an_ambiguous_table_gives_its_cause_and_no_dictionary() {
    let refused = bustap()
        .args(["dict", "import", "-"])
        .write_stdin("Address;Name;Scale\n1;a;1,000\n")
        .assert()
        .code(2)
        .stdout("");
    assert!(String::from_utf8_lossy(&refused.get_output().stderr).contains("standard input:2: scale \"1,000\" may be"));
}

#[test]
fn a_learnt_draft_decodes_the_capture_and_says_that_it_guesses() {
    let folder = tempfile::tempdir().unwrap();
    record_demo(folder.path());
    let learn = |options: &str| {
        let mut command = bustap();
        command.current_dir(folder.path()).args(["dict", "learn", "bus.pcapng"]).args(options.split(' '));
        command
    };
    text_of(&mut learn("--into drafts"));
    let learnt = values(folder.path(), "read bus.pcapng --device 1=drafts/unit-1.toml", ",1,input 0,");
    assert_eq!(learnt, values(folder.path(), BUILT_IN, ",air temperature,"));
    assert_eq!(
        values(folder.path(), "read bus.pcapng --device 1=drafts/unit-1.toml", "guessed type").len(),
        40 * 6 + 4
    );

    let meter = text_of(&mut learn("--unit 31"));
    for fact in [
        "holding 1-44: read 40 times, about every 1.00 s",
        "holding 105 (counter?)",
        "holding 37 (constant?)",
        "always 18250",
    ] {
        assert!(meter.contains(fact), "{fact}\n{meter}");
    }
    learn("--into drafts").assert().code(2);
    learn("--unit 2").assert().code(2).stdout("");
}
