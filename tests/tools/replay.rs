//! `bustap replay --respond` standing in for devices, to real masters.

use std::process::Command;

use crate::replaying::{Replay, recording};

const PYMODBUS_MASTER: &str = r#"
import sys
from pymodbus.client import ModbusSerialClient
from pymodbus.exceptions import ModbusIOException

client = ModbusSerialClient(sys.argv[1], baudrate=19200, timeout=10, retries=0)
assert client.connect()
for _ in range(3):
    print(client.read_holding_registers(10, count=2, device_id=5).registers)
print(client.write_register(20, 7, device_id=5).registers)
print(client.read_input_registers(0, device_id=5).exception_code)
client.comm_params.timeout_connect = 0.3
try:
    client.read_coils(0, device_id=5)
except ModbusIOException:
    print("no reply")
"#;

fn mbpoll(terminal: &str, options: &str, values: &[&str]) -> String {
    let mut command = Command::new("mbpoll");
    command.args("-m rtu -b 19200 -P none -a 5 -0 -1".split(' ')).args(options.split(' ')).arg(terminal).args(values);
    let output = command.output().expect("mbpoll is installed");
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn mbpoll_gets_the_recorded_replies_in_turn() {
    let file = recording();
    let replay = Replay::start(file.path(), &["--respond"]);
    for (options, values, expected) in [
        ("-o 10 -r 10 -c 2", &[][..], "[10]: 11 [11]: 3338"),
        ("-o 10 -r 10 -c 2", &[], "[10]: 12 [11]: 22"),
        ("-o 10 -r 20", &["7"], "Written 1 references"),
        ("-o 10 -t 3 -r 0", &[], "Illegal data address"),
        ("-o 0.3 -r 20", &["8"], "timed out"),
        ("-o 10 -r 10 -c 2", &[], "[10]: 11 [11]: 3338"),
    ] {
        let printed = mbpoll(&replay.terminal, options, values);
        assert!(printed.contains(expected), "{options}: {printed}");
    }
    let output = replay.stop();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && messages.contains("unit 5, write holding 20 (fc 6)"), "{messages}");
}

#[test]
fn pymodbus_gets_the_recorded_replies_in_turn() {
    let file = recording();
    let replay = Replay::start(file.path(), &["--respond"]);
    let python = std::env::var("BUSTAP_PYTHON").unwrap_or_else(|_| "python3".into());
    let output = Command::new(python).args(["-c", PYMODBUS_MASTER, &replay.terminal]).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    let expected = "[11, 3338]\n[12, 22]\n[11, 3338]\n[7]\n2\nno reply\n";
    assert_eq!(printed, expected, "{}", String::from_utf8_lossy(&output.stderr));
    assert!(String::from_utf8(replay.stop().stderr).unwrap().contains("unit 5, read coil 0 (fc 1)"));
}
