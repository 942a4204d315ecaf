//! Dictionaries and site files, from the command line.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{bustap, json_lines};

const METER: &str = "title = 'Più'\n[[register]]\naddress = 0\nname = 'temperature'\nscale = 0.1\nunit = '°C'\n";

fn save(folder: &TempDir, name: &str, content: impl AsRef<[u8]>) -> String {
    let path = folder.path().join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, content).unwrap();
    path.display().to_string()
}

/// A recording of frames that are given in hex, without their CRC.
fn recording(frames: &[&str]) -> String {
    let lines = frames.iter().enumerate().map(|(index, frame)| {
        let bytes: Vec<u8> =
            (0..frame.len()).step_by(2).map(|at| u8::from_str_radix(&frame[at..at + 2], 16).unwrap()).collect();
        let crc = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&bytes);
        format!("{}.0 {frame}{:04x}\n", index + 1, crc.swap_bytes())
    });
    format!("# line 9600 8N1\n{}", lines.collect::<String>())
}

/// Each value as `[value, unit]`.
fn values(config: &Path, options: &[&str], frames: &[&str]) -> Vec<Value> {
    let mut command = bustap();
    command.env("XDG_CONFIG_HOME", config).args(["read", "-", "--output", "jsonl"]).args(options);
    let records = json_lines(&command.write_stdin(recording(frames)).assert().success().get_output().stdout);
    let values = records.iter().filter_map(|record| record["values"].as_array()).flatten();
    values.map(|value| json!([value["value"], value["unit"]])).collect()
}

fn at_site(unit: u8, device: &str, keys: &str, frames: &[&str]) -> Value {
    let folder = TempDir::new().unwrap();
    let site =
        save(&folder, "site.toml", format!("version = 1\n[[unit]]\naddress = {unit}\ndevice = '{device}'\n{keys}"));
    let as_float = |pair: Value| json!([pair[0].as_f64(), pair[1]]);
    values(folder.path(), &["--site", &site], frames).into_iter().map(as_float).collect()
}

fn stdout(arguments: &[&str]) -> String {
    String::from_utf8(bustap().args(arguments).assert().success().get_output().stdout.clone()).unwrap()
}

fn refusal(arguments: &[&str]) -> String {
    String::from_utf8(bustap().args(arguments).write_stdin("").assert().code(2).get_output().stderr.clone()).unwrap()
}

#[test]
fn elog_float_order_comes_from_the_site_file() {
    let found = at_site(1, "lsi-elog", "settings.float_order = 'BADC'", &["010400200002", "01040430410000"]);
    assert_eq!(found, json!([[11.0, null]]));
}

#[test]
fn elog_gain_and_offset_come_from_the_site_file() {
    let found =
        at_site(1, "lsi-elog", "channels.'measure 1' = { gain = 100, offset = 0 }", &["010403e80001", "010402047d"]);
    assert_eq!(found, json!([[11.49, null]]));
}

#[test]
fn elog_decimals_come_from_the_site_file() {
    let channels = "[unit.channels]\n'measure 1'.decimals = 2\n'measure 2'.decimals = 1";
    assert_eq!(
        at_site(1, "lsi-elog", channels, &["010403e80002", "010404092902ac"]),
        json!([[23.45, null], [68.4, null]])
    );
}

fn outputs(kinds: &[&str]) -> String {
    (1..).zip(kinds).map(|(output, kind)| format!("channels.'output {output}'.kind = '{kind}'\n")).collect()
}

#[test]
fn winecap_temperatures_come_from_the_site_file() {
    let found = at_site(17, "winecap", &outputs(&["temperature"; 2]), &["110313880002", "11030409c8f8c6"]);
    assert_eq!(found, json!([[25.04, "°C"], [-18.5, "°C"]]));
}

#[test]
fn winecap_output_types_come_from_the_site_file() {
    let kinds =
        ["humidity", "light", "light", "deformation", "co2", "energy", "apparent-energy", "volume", "thermal-energy"];
    let found =
        at_site(17, "winecap", &outputs(&kinds), &["110313880009", "1103121982938800e83039035204d205dc10e1004d"]);
    let numbers = [65.3, 500.0, 3300.0, 12.345, 850.0, 1234.0, 1500.0, 43210.0, 77.0];
    let units = ["%", "lx", "lx", "mm", "ppm", "kWh", "kVAh", "L", "kWh"];
    assert_eq!(found, numbers.into_iter().zip(units).map(|pair| json!(pair)).collect::<Value>());
}

#[test]
fn a_users_dictionary_is_found_by_path_name_or_site_file_in_any_encoding() {
    let folder = TempDir::new().unwrap();
    let utf16 = format!("\u{feff}{}", METER.replace('\n', "\r\n"));
    let path = save(&folder, "a=b/meter.toml", utf16.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    save(&folder, "bustap/devices/mine.toml", METER.chars().map(|c| c as u8).collect::<Vec<_>>());
    save(&folder, "bustap/devices/ducati.toml", METER);
    let site = save(&folder, "site.toml", "[[unit]]\naddress = 3\ndevice = 'a=b/meter.toml'");
    for options in [["--device", &path], ["--device", "3=mine"], ["--device", "ducati"], ["--site", &site]] {
        assert_eq!(
            values(folder.path(), &options, &["030300000001", "03030200d7"]),
            [json!([21.5, "°C"])],
            "{options:?}"
        );
    }
    save(&folder, "bustap/devices/broken.toml", "x");
    let listed = bustap().env("XDG_CONFIG_HOME", folder.path()).args(["dict", "list"]).assert().success();
    let listed = String::from_utf8_lossy(&listed.get_output().stdout).into_owned();
    for (name, words) in [("mine", "Più"), ("broken", "does not load"), ("rsg45", "built in")] {
        assert!(listed.lines().any(|line| line.starts_with(name) && line.contains(words)), "{listed}");
    }
}

#[test]
fn show_gives_both_numberings_and_a_file_that_loads() {
    let table = stdout(&["dict", "show", "ducati"]);
    let rows: Vec<String> = table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert!(rows.contains(&"holding 2-3 1-2 u32 read frequency Hz × 0.1".into()), "{table}");
    assert!(!table.contains("current L1 harmonic 17"));
    assert!(stdout(&["dict", "show", "ducati", "--all"]).contains("current L1 harmonic 17"));
    let folder = TempDir::new().unwrap();
    let copy = save(&folder, "copy.toml", stdout(&["dict", "show", "lsi-elog", "--toml"]));
    assert!(stdout(&["dict", "check", &copy]).contains("a sound dictionary"));
}

#[test]
fn mistakes_are_refused_with_their_place_and_a_hint() {
    let folder = TempDir::new().unwrap();
    let wrong = save(&folder, "wrong.toml", METER.replace("scale", "\"scale\\u001b\""));
    let site = save(&folder, "site.toml", "[[unit]]\nadress = 1");
    let found = refusal(&["dict", "check", &wrong, &site]);
    assert!(found.contains("wrong.toml:5: unknown key `scale\\u{1b}`; did you mean `scale`?"), "{found}");
    assert!(found.contains("site.toml:2: unknown key `adress`; did you mean `address`?"), "{found}");
    assert!(refusal(&["read", "-", "--device", "ducatti"]).contains("did you mean `ducati`?"));
    assert!(refusal(&["read", "-", "--device", "300=ducati"]).contains("from 0 to 255"));
}

#[test]
fn the_doctor_reports_each_broken_rule() {
    let folder = TempDir::new().unwrap();
    let capture = save(&folder, "bus.reads", recording(&["1f060007000f", "1f8603", "1f060005003d", "1f8603"]));
    let report = bustap().args(["doctor", &capture, "--device", "ducati", "--output", "jsonl"]).assert().code(1);
    let mut findings = json_lines(&report.get_output().stdout);
    // A rule that the device enforced is folded under its exceptions.
    findings.extend(findings.clone().iter().filter_map(|finding| finding["symptoms"].as_array()).flatten().cloned());
    for words in ["reset 15", "averaging time is set to 61"] {
        let is_it =
            |finding: &Value| finding["code"] == "out-of-range" && finding["message"].as_str().unwrap().contains(words);
        assert!(findings.iter().any(is_it), "{findings:#?}");
    }
}
