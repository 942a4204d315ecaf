//! `bustap doctor` on saved traffic.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::tempdir;

use crate::support::{bustap, json_lines};

/// Half a minute of the demo's installation, with or without a fault.
fn recording(folder: &Path, fault: Option<&str>) -> PathBuf {
    let path = folder.join("line.reads");
    let mut demo = bustap();
    demo.args(["demo", "--speed", "max", "--duration", "30", "--output", "none", "--write-reads"]).arg(&path);
    demo.args(fault.map(|fault| ["--fault", fault]).into_iter().flatten()).assert().success();
    path
}

fn printed(command: &mut assert_cmd::Command, status: i32) -> String {
    String::from_utf8(command.assert().code(status).get_output().stdout.clone()).unwrap()
}

#[test]
fn a_healthy_line_gets_its_table_and_status_0() {
    let folder = tempdir().unwrap();
    let report = printed(bustap().arg("doctor").arg(recording(folder.path(), None)), 0);
    let units: Vec<_> = report
        .lines()
        .skip_while(|line| !line.is_empty())
        .skip(1)
        .take(5)
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert_eq!(units, ["Unit", "1", "5", "17", "31"], "{report}");
    assert!(report.ends_with("No fault found.\n"), "{report}");
}

#[test]
fn a_fault_comes_first_with_the_records_that_read_shows() {
    let folder = tempdir().unwrap();
    let path = recording(folder.path(), Some("silent-unit"));
    let as_json =
        |command, status| json_lines(printed(bustap().args([command, "-o", "jsonl"]).arg(&path), status).as_bytes());
    let (report, records) = (as_json("doctor", 1), as_json("read", 0));
    let finding = report.iter().find(|line| line["type"] == "finding").unwrap();
    assert_eq!(
        (&finding["code"], &finding["unit"], &report[0]["healthy"]),
        (&"silent-unit".into(), &17.into(), &false.into())
    );
    assert!(records.contains(finding));
    let cited = records.iter().filter(|record| finding["evidence"].as_array().unwrap().contains(&record["n"]));
    assert_eq!(cited.map(|record| record["unit"].as_u64()).collect::<Vec<_>>(), [Some(17); 6]);
    let text = printed(bustap().arg("doctor").arg(&path), 1);
    assert!(text.contains("error    Unit 17 never answered") && text.contains("request  11 "), "{text}");
}

#[test]
fn text_from_the_bus_and_the_site_file_stays_text() {
    let folder = tempdir().unwrap();
    let [talk, site, page] = ["'i'.reads", "site.toml", "page.html"].map(|name| folder.path().join(name));
    let hex: String = b"<script>alert(\"1\")</script>\r\n".iter().map(|byte| format!("{byte:02x}")).collect();
    fs::write(&talk, format!("# line 9600 8N1\n1.0 {hex}\n2.0 {hex}\n")).unwrap();
    bustap().arg("doctor").arg(&talk).arg("--report").arg(&page).assert().code(1);
    let html = fs::read_to_string(&page).unwrap();
    assert!(
        html.contains("&lt;script&gt;alert(&quot;1&quot;)")
            && html.contains("&#39;i&#39;")
            && !html.contains("<script")
    );

    fs::write(&site, "[[unit]]\naddress = 17\nname = \"<b>\\u001b[2J\"").unwrap();
    let mut doctor = bustap();
    doctor.arg("doctor").arg(recording(folder.path(), None)).arg("--site").arg(&site).arg("--report").arg(&page);
    let (text, html) = (printed(doctor.arg("--force"), 0), fs::read_to_string(&page).unwrap());
    assert!(text.contains(r"<b>\u{1b}[2J") && html.contains(r"&lt;b&gt;\u{1b}[2J"), "{text}");
    assert_eq!(html.matches("<svg").count(), 2);
}

#[test]
fn a_report_never_takes_the_place_of_another_file_unasked() {
    let folder = tempdir().unwrap();
    let (path, page) = (recording(folder.path(), None), folder.path().join("page.html"));
    let traffic = fs::read(&path).unwrap();
    fs::write(&page, "kept").unwrap();
    for (report, force, cause) in [
        (&page, None, "--force"),
        (&path, Some("--force"), "the traffic itself"),
        (&folder.path().join("absent/page.html"), None, "no folder"),
    ] {
        let refusal = bustap().arg("doctor").arg(&path).arg("--report").arg(report).args(force).assert().code(2);
        assert!(String::from_utf8_lossy(&refusal.get_output().stderr).contains(cause), "{cause}");
    }
    assert_eq!((fs::read(&page).unwrap(), fs::read(&path).unwrap()), (b"kept".to_vec(), traffic));
}
