//! `bustap demo` and `--output csv`.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{bustap, json_lines};

fn demo(options: &str) -> Vec<u8> {
    let arguments = ["demo", "--speed", "max"].into_iter().chain(options.split(' '));
    bustap().args(arguments).assert().success().get_output().stdout.clone()
}

fn of_type<'a>(records: &'a [Value], kind: &'a str) -> impl Iterator<Item = &'a Value> {
    records.iter().filter(move |record| record["type"] == kind)
}

#[test]
fn the_default_line_is_healthy_and_every_value_is_named_and_good() {
    let records = json_lines(&demo("--duration 70 --output jsonl"));
    assert!(of_type(&records, "finding").all(|finding| finding["severity"] == "info"));
    assert_eq!(of_type(&records, "noise").chain(of_type(&records, "unanswered")).count(), 0);

    let table = demo("--duration 20 --output csv");
    let rows: Vec<csv::StringRecord> = csv::Reader::from_reader(&table[..]).records().map(Result::unwrap).collect();
    assert_eq!(rows.iter().map(|row| &row[5]).collect::<BTreeSet<_>>(), ["good"].into());
    let plausible = [
        ("weather station", "air temperature", "°C", 19.0..24.0),
        ("tank recorder", "coolant pressure", "bar", 1.2..1.5),
        ("cellar", "cold room", "°C", -3.0..-1.0),
        ("main meter", "voltage L1", "V", 226.0..236.0),
    ];
    for (unit_name, name, unit, range) in plausible {
        let readings = rows.iter().filter(|row| (&row[8], &row[2], &row[4]) == (unit_name, name, unit));
        let readings: BTreeSet<&str> = readings.map(|row| &row[3]).collect();
        assert!(
            readings.len() > 1 && readings.iter().all(|it| range.contains(&it.parse().unwrap())),
            "{name}: {readings:?}"
        );
    }
}

#[test]
fn each_fault_is_the_first_thing_found() {
    let refusal = bustap().args(["demo", "--fault", "?"]).assert().code(2).get_output().stderr.clone();
    let refusal = String::from_utf8(refusal).unwrap();
    let faults: Vec<&str> =
        refusal.split(['[', ']']).nth(1).unwrap().split([' ', ',', '\n']).skip(2).filter(|it| !it.is_empty()).collect();
    assert!(faults.contains(&"silent-line") && faults.contains(&"mergeable-reads"), "{refusal}");
    for fault in faults {
        let records = json_lines(&demo(&format!("--fault {fault} --duration 60 --output jsonl")));
        // Every polled line gets a budget.
        let is_news = |code: &&str| *code != "poll-budget" || fault == "poll-budget";
        let first = of_type(&records, "finding").filter_map(|finding| finding["code"].as_str()).find(is_news);
        assert_eq!(first, Some(fault.replace("stopped", "silent").as_str()));
    }
}

#[test]
fn a_seed_fixes_the_traffic_and_a_reads_file_gives_it_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("noisy.reads");
    let options = "--traffic noisy --adapter ch340 --frames 200";
    std::fs::write(&path, demo(&format!("{options} --write-reads - --output none"))).unwrap();
    let read_back = bustap().arg("read").arg(&path).args(["--output", "jsonl"]).assert().success();
    let frames = |output: &[u8]| -> Vec<[Value; 2]> {
        of_type(&json_lines(output), "frame").map(|frame| [frame["time"].clone(), frame["hex"].clone()]).collect()
    };
    let shown = frames(&demo(&format!("{options} --output jsonl")));
    assert_eq!((shown.len(), &shown), (200, &frames(&read_back.get_output().stdout)));
    assert_ne!(shown, frames(&demo(&format!("{options} --output jsonl --seed 2"))));

    let again = bustap().args(["demo", "--duration", "0", "--write-reads"]).arg(&path).assert().code(2);
    assert!(String::from_utf8_lossy(&again.get_output().stderr).contains("already exists"));
}

#[test]
fn by_default_it_plays_in_real_time() {
    let began = Instant::now();
    let shown = bustap().args(["demo", "--duration", "0.5"]).assert().success().get_output().stdout.clone();
    assert!(began.elapsed() >= Duration::from_millis(400) && String::from_utf8(shown).unwrap().contains("frequency"));
}

#[test]
fn a_run_that_could_never_end_is_refused() {
    for options in ["--speed max", "--speed 0", "--fault silent-line --frames 1", "--adapter untimed"] {
        bustap().arg("demo").args(options.split(' ')).timeout(Duration::from_secs(60)).assert().code(2).stdout("");
    }
}

#[test]
fn csv_has_one_row_for_each_value_and_keeps_text_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let dictionary = folder.path().join("meter.toml");
    let registers =
        "register = [{ address = 1, name = '=cmd, \"x\"', type = 'i16', unit = '@V' }, { address = 2, name = 'b' }]";
    std::fs::write(&dictionary, registers).unwrap();
    let mut read = bustap();
    read.args(["read", "1f03000100029675", "1f0304000001f40425", "--output", "csv", "--device"]).arg(&dictionary);
    read.assert().success().stdout(
        "time,unit,name,value,engineering_unit,quality,label,note,unit_name,server,operation,table,address,frame\n\
         ,31,\"'=cmd, \"\"x\"\"\",0,'@V,good,,,meter,,read,holding,1,2\n\
         ,31,b,500,,good,,,meter,,read,holding,2,2\n",
    );
}
