//! `tcp://` and `rfc2217://` against ser2net on loopback.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use tempfile::{TempDir, tempdir};

use crate::line::{Pty, Running, bytes_in, exchange, free_port, listen, live, wait_until};

const SERVER_BAUD: u32 = 2400;

struct Server {
    folder: TempDir,
    pty: Pty,
    port: u16,
}

impl Server {
    fn new(accepter: &str) -> Self {
        let server = Self { folder: tempdir().unwrap(), pty: Pty::raw(), port: free_port() };
        let connection = format!(
            "connection: &bus\n  accepter: {accepter},127.0.0.1,{}\n  connector: serialdev(nouucplock),{},{SERVER_BAUD}n81,local\n",
            server.port, server.pty.path
        );
        fs::write(server.folder.path().join("ser2net.yaml"), connection).unwrap();
        server
    }

    fn start(&self) -> Running {
        let mut ser2net = Command::new("ser2net");
        let running =
            Running::start(ser2net.current_dir(&self.folder).args("-n -c ser2net.yaml -P ser2net.pid".split(' ')));
        // It takes one client only, so this looks without connecting.
        let listening = format!("0100007F:{:04X} 00000000:0000 0A", self.port);
        wait_until("ser2net to listen", || fs::read_to_string("/proc/net/tcp").unwrap().contains(&listening));
        running
    }

    fn listen(&self, scheme: &str, options: &str) -> Running {
        listen(&mut live(self.folder.path(), format!("{scheme}://127.0.0.1:{} {options}", self.port).trim()))
    }

    /// Plays polls until one of them is shown: the server drops what comes before it has opened its port.
    fn play_until_heard(&self, listener: &Running, value: u16) {
        let traffic = exchange(1, value).concat();
        wait_until("the traffic to be shown", || {
            self.pty.play(&traffic);
            assert_eq!(self.pty.sent(), [0; 0]);
            bytes_in(&listener.records()).windows(traffic.len()).any(|bytes| bytes == traffic)
        });
    }
}

#[test]
fn plain_tcp_reconnects_and_records_the_gap() {
    let server = Server::new("tcp");
    let ser2net = server.start();
    let mut listener = server.listen("tcp", "");
    server.play_until_heard(&listener, 0xFFFF);
    drop(ser2net);
    listener.wait_for_message("traffic may be missing", 1);
    let _ser2net = server.start();
    listener.wait_for_message("is back after", 1);
    server.play_until_heard(&listener, 2);
    assert_eq!((listener.stop(), server.pty.sent()), (Some(0), vec![]));
}

#[test]
fn rfc2217_sets_the_rate_again_after_a_restart_and_sends_no_data() {
    let server = Server::new("telnet(rfc2217),tcp");
    let mut ser2net = server.start();
    let mut listener = server.listen("rfc2217", "--baud 57600");
    wait_until("the rate to be set", || server.pty.baud() == 57_600);
    server.play_until_heard(&listener, 0xFFFF);
    ser2net.stop();
    listener.wait_for_message("traffic may be missing", 1);
    let _ser2net = server.start();
    server.play_until_heard(&listener, 0xFFF0);
    wait_until("the rate to be set again", || server.pty.baud() == 57_600);
    assert_eq!((listener.stop(), server.pty.sent()), (Some(0), vec![]));
}

#[test]
fn rfc2217_with_no_rate_given_learns_the_servers_own() {
    let server = Server::new("telnet(rfc2217),tcp");
    let _ser2net = server.start();
    let mut listener = server.listen("rfc2217", "");
    listener.wait_for_message("2400 8N1", 1);
    assert_eq!(server.pty.baud(), SERVER_BAUD);
}

#[test]
fn rfc2217_sends_nothing_to_a_raw_server_that_would_put_it_on_the_line() {
    let server = Server::new("tcp");
    let _ser2net = server.start();
    let mut listener = server.listen("rfc2217", "--baud 57600");
    server.play_until_heard(&listener, 0xFFFF);
    listener.wait_for_message("did not open with Telnet", 1);
    assert_eq!((listener.stop(), server.pty.sent()), (Some(0), vec![]));
}

#[test]
fn a_server_that_is_not_there_gets_its_cause_and_remedy() {
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut listener =
        Running::start(&mut live(tempdir().unwrap().path().parent().unwrap(), &format!("tcp://{closed}")));
    assert_eq!(listener.wait(), Some(2));
    assert!(listener.messages().contains("check the port number"));
}
