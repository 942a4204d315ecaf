//! tshark, with no preferences set, on what bustap saves, and capturing through it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::bus::Bus;
use crate::line::{Running, bytes_in, listen, records_in, wait_until};
use crate::support::bustap;

pub fn tshark(folder: &Path) -> Command {
    let mut command = Command::new("tshark");
    command.current_dir(folder).env("HOME", folder).env("WIRESHARK_CONFIG_DIR", folder).env_remove("XDG_CONFIG_HOME");
    command
}

pub fn lines(command: &mut Command) -> Vec<String> {
    let output = command.output().expect("tshark is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(Into::into).collect()
}

/// Records reads and writes of every kind that mbpoll makes, and one exception.
fn record(bus: &Bus, options: &str) -> PathBuf {
    let mut listener = listen(&mut bus.live(options));
    for read in ["-t 0 -r 0 -c 3", "-t 1 -r 0 -c 3", "-t 3 -r 0 -c 2", "-t 4 -r 0 -c 3", "-t 4 -r 900", "-u"] {
        bus.poll(read, &[]);
    }
    // The replies to the single writes are the same bytes as their requests.
    for (table, written) in [("0", &["1"][..]), ("0", &["1", "0"]), ("4", &["42"]), ("4", &["42"]), ("4", &["1", "2"])]
    {
        bus.poll(&format!("-t {table} -r 3"), written);
    }
    listener.wait_for_bytes(bus.bytes().len());
    assert_eq!((listener.stop(), bus.frames().len(), bus.tap().sent()), (Some(0), 22, vec![]));
    bus.folder().join("saved")
}

#[test]
fn every_saved_frame_is_called_a_query_or_a_response_correctly() {
    let bus = Bus::start();
    let saved = record(&bus, "-w saved");
    let fields = "-T fields -e mbtcp.unit_id -e modbus.func_code -e _ws.col.Info -e modbus.regval_uint16";
    let rows = lines(tshark(bus.folder()).arg("-r").arg(&saved).args(fields.split(' ')));
    assert_eq!(rows.len(), bus.frames().len());
    for (row, (from_master, bytes)) in rows.iter().zip(bus.frames()) {
        let role = if from_master { "Query:" } else { "Response:" };
        assert!(row.starts_with(&format!("7\t{}\t", bytes[1] & 0x7F)) && row.contains(role), "{row}");
    }
    assert!(rows[7].ends_with("\t2301,4998,31337"), "{}", rows[7]);

    // Saving it again strips the raw reads.
    lines(tshark(bus.folder()).arg("-r").arg(&saved).args(["-w", "stripped"]));
    let stripped = bus.folder().join("stripped");
    assert!(!fs::read(&stripped).unwrap().windows(4).any(|bytes| bytes == b"BTAP"));
    let roles = |file| {
        records_in(&[file]).iter().map(|record| [record["role"].clone(), record["hex"].clone()]).collect::<Vec<_>>()
    };
    assert_eq!(roles(stripped), roles(saved));
}

#[test]
fn link_type_147_decodes_in_a_wireshark_that_is_set_up_for_it() {
    let bus = Bus::start();
    let saved = record(&bus, "-w saved --write-format pcap147");
    let preference = r#"uat:user_dlts:"User 0 (DLT=147)","mbrtu","0","","0","""#;
    let fields = "-T fields -e mbrtu.unit_id -e frame.len";
    let rows = lines(tshark(bus.folder()).arg("-r").arg(saved).args(["-o", preference]).args(fields.split(' ')));
    for (row, (_, bytes)) in rows.iter().zip(bus.frames()) {
        // Its dissector passes over the shortest frames.
        assert_eq!(*row, format!("{}\t{}", if bytes.len() > 4 { "7" } else { "" }, bytes.len()));
    }
    assert_eq!(rows.len(), 22);
}

#[test]
fn one_command_makes_it_a_capture_interface() {
    let bus = Bus::start();
    bustap()
        .env("HOME", bus.folder())
        .env("WIRESHARK_CONFIG_DIR", bus.folder())
        .args(["extcap", "install"])
        .assert()
        .success();
    assert!(lines(tshark(bus.folder()).arg("-D")).iter().any(|line| line.contains("bustap (Modbus serial line")));

    let mut capture = tshark(bus.folder());
    capture.args("-i bustap -l -w saved -P -T fields -e modbus.regval_uint16".split(' '));
    for option in [&format!("port:{}", bus.tap().path), "baud:14400", "format:8E1"] {
        capture.args(["-o", &format!("extcap.bustap.{option}")]);
    }
    let mut capture = Running::start(&mut capture);
    wait_until("the port to be opened", || bus.tap().baud() == 14_400);
    wait_until("a reply to be shown", || {
        let printed = bus.poll("-t 4 -r 0 -c 3", &[]).join(",");
        !printed.is_empty() && capture.output().contains(&printed)
    });
    capture.stop();
    let saved = bytes_in(&records_in(&[bus.folder().join("saved")]));
    assert!(saved.len() >= 19 && bus.bytes().windows(saved.len()).any(|bytes| bytes == saved));
}
