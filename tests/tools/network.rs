//! Modbus/TCP between the real pymodbus and mbpoll on loopback, captured by tshark.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use tempfile::TempDir;

use crate::line::{Running, free_port, records_in, wait_until};
use crate::wireshark::{lines, tshark};

fn python(role: &str, port: u16) -> Command {
    let mut command = Command::new(std::env::var_os("BUSTAP_PYTHON").unwrap_or("python3".into()));
    command.args([concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/tcp_peers.py"), role, &port.to_string()]);
    command
}

fn serve() -> (u16, Running) {
    let port = free_port();
    let server = Running::start(&mut python("server", port));
    wait_until("the server to listen", || TcpStream::connect(("127.0.0.1", port)).is_ok());
    (port, server)
}

/// Returns how many requests were made.
fn make_traffic(port: u16) -> usize {
    let polls = ["-r 0 -c 3 127.0.0.1", "-r 3 127.0.0.1 42", "-r 3 127.0.0.1 1 2", "-r 900 127.0.0.1"];
    for poll in polls {
        let arguments = format!("-m tcp -p {port} -a 7 -0 -1 -o 10 {poll}");
        Command::new("mbpoll").args(arguments.split(' ')).output().expect("mbpoll is installed");
    }
    assert!(python("client", port).status().unwrap().success());
    // Neither tool ever splits a request.
    let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_nodelay(true).unwrap();
    [0, 99, 0, 0, 0, 6, 7, 3, 0, 1, 0, 1].chunks(9).for_each(|part| stream.write_all(part).unwrap());
    stream.read_exact(&mut [0; 11]).unwrap();
    polls.len() + 7 + 1
}

#[test]
fn the_pairing_is_tsharks() {
    let folder = TempDir::new().unwrap();
    let servers = [serve(), serve()];
    let [one, other] = servers.each_ref().map(|(port, _)| *port);
    let tshark = || {
        let mut command = tshark(folder.path());
        command.args([one, other].map(|port| format!("-dtcp.port=={port},mbtcp")));
        command
    };
    let filter = format!("host 127.0.0.1 and (tcp port {one} or tcp port {other})");
    let mut capture = Running::start(tshark().args(["-i", "lo", "-f", &filter, "-w", "captured", "-P", "-l"]));
    wait_until("tshark to capture, which needs the right to", || {
        drop(TcpStream::connect(("127.0.0.1", one)));
        !capture.output().is_empty()
    });
    let requests = std::thread::scope(|scope| {
        [one, other].map(|port| scope.spawn(move || make_traffic(port))).map(|asker| asker.join().unwrap())
    });
    let requests: usize = requests.iter().sum();
    wait_until("all to be captured", || capture.output().matches("Modbus/TCP").count() >= 2 * requests);
    capture.stop();

    // The number of each reply and of its request, counting Modbus messages only.
    let mut expected = Vec::new();
    for port in [one, other] {
        let fields = "-T fields -e frame.number -e mbtcp.trans_id -e modbus.request_frame -e tcp.srcport -e modbus.exception_code";
        let options = format!("-r captured -Y modbus -o mbtcp.tcp.port:{port} {fields}");
        let rows = lines(tshark().args(options.split(' ')));
        let rows: Vec<Vec<&str>> = rows.iter().map(|row| row.split('\t').collect()).collect();
        let place = |frame: &str| rows.iter().position(|row| row[0] == frame).map(|index| index as u64 + 1);
        // tshark never names the request of an exception.
        let replies = rows.iter().filter(|row| row[3] == port.to_string() && row[4].is_empty());
        expected.extend(replies.map(|row| (place(row[0]), place(row[2]))));
    }
    expected.sort_unstable();

    let mut records = records_in(&[folder.path().join("captured")]);
    records.retain(|record| record["type"] != "finding");
    assert!(
        records.len() == 2 * requests && records.iter().all(|record| record["protocol"] == "tcp"),
        "{} records",
        records.len()
    );
    let replies = records.iter().filter(|record| record["role"] == "response");
    let (exceptions, replies): (Vec<_>, Vec<_>) = replies.partition(|record| record["exception"] == 2);
    let found: Vec<_> = replies.iter().map(|record| (record["n"].as_u64(), record["request"].as_u64())).collect();
    assert_eq!((found.len(), &found), (requests - 2, &expected));
    assert!(exceptions.iter().all(|record| record["request"].is_u64()));
}
