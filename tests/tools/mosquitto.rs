//! `--mqtt` against Mosquitto on loopback.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::bus::Bus;
use crate::line::{Running, free_port, listen, wait_until};

struct Broker {
    folder: PathBuf,
    port: u16,
}

impl Broker {
    fn new(folder: &Path, settings: &str) -> Self {
        let port = free_port();
        // Run by root, it would become a user who cannot read the folder.
        let configuration = format!("user root\nlog_type all\nlistener {port} 127.0.0.1\n{settings}\n");
        fs::write(folder.join("mosquitto.conf"), configuration).unwrap();
        Self { folder: folder.into(), port }
    }

    fn start(&self) -> Running {
        let mut running =
            Running::start(Command::new("mosquitto").current_dir(&self.folder).args(["-c", "mosquitto.conf"]));
        running.wait_for_message(" running", 1);
        running
    }

    fn subscribe(&self, broker: &mut Running, options: &str) -> Running {
        let arguments = format!("-h 127.0.0.1 -p {} -v -t # {options}", self.port);
        let subscriber =
            Running::start(Command::new("mosquitto_sub").current_dir(&self.folder).args(arguments.split_whitespace()));
        broker.wait_for_message("Sending SUBACK", 1);
        subscriber
    }
}

/// Waits for a message on `topic` that contains `part`.
#[track_caller]
fn receive(subscriber: &Running, topic: &str, part: &str) -> Value {
    let find = || {
        let output = subscriber.output();
        let mut payloads = output.split_inclusive('\n').filter_map(|line| line.strip_prefix(topic)?.strip_prefix(' '));
        payloads.find(|payload| payload.ends_with('\n') && payload.contains(part)).map(String::from)
    };
    wait_until(&format!("{part} on {topic}"), || find().is_some());
    serde_json::from_str(&find().unwrap()).unwrap_or_default()
}

fn run(folder: &Path, line: &str) {
    let mut words = line.split(' ');
    assert_cmd::Command::new(words.next().unwrap()).current_dir(folder).args(words).assert().success();
}

#[test]
fn values_findings_and_discovery_are_published_and_a_kill_leaves_the_last_will() {
    let bus = Bus::start();
    let broker = Broker::new(bus.folder(), "allow_anonymous true");
    let mut mosquitto = broker.start();
    let subscriber = broker.subscribe(&mut mosquitto, "");
    let listener = listen(&mut bus.live(&format!("--mqtt mqtt://127.0.0.1:{}/plant/a --mqtt-discovery", broker.port)));
    receive(&subscriber, "plant/a/status", "online");

    let printed = bus.poll("-t 4 -r 0 -c 3", &[]);
    let voltage = receive(&subscriber, "plant/a/values/7/voltage", "");
    assert_eq!((voltage["value"].as_f64(), &voltage["unit"]), (printed[0].parse().ok(), &json!("V")));
    let description = receive(&subscriber, "homeassistant/sensor/plant--2fa--2f7/voltage/config", "");
    assert_eq!([&description["state_topic"], &description["device_class"]], ["plant/a/values/7/voltage", "voltage"]);
    bus.poll("-t 3 -r 0 -c 2", &[]);
    assert_eq!(receive(&subscriber, "plant/a/raw/7", "")["values"][1]["value"], 216);
    (0..10).for_each(|_| drop(bus.poll("-t 4 -r 900", &[])));
    receive(&subscriber, "plant/a/findings", r#""code":"exceptions""#);

    listener.signal(Signal::KILL);
    receive(&subscriber, "plant/a/status", "offline");
}

#[test]
fn a_frozen_or_restarted_broker_holds_up_nothing_and_gets_what_it_missed() {
    let bus = Bus::start();
    let broker = Broker::new(bus.folder(), "allow_anonymous true");
    let mosquitto = broker.start();
    let mut listener = listen(&mut bus.live(&format!("--mqtt mqtt://127.0.0.1:{}", broker.port)));
    listener.wait_for_message("connected to the MQTT broker", 1);

    mosquitto.signal(Signal::STOP);
    bus.poll("-t 4 -r 3", &["111"]);
    listener.wait_for_bytes(bus.bytes().len());
    drop(mosquitto);
    listener.wait_for_message("lost the MQTT broker", 1);
    bus.poll("-t 4 -r 3", &["222"]);
    listener.wait_for_bytes(bus.bytes().len());

    // Held still, so that the subscriber is there first.
    listener.signal(Signal::STOP);
    let mut mosquitto = broker.start();
    let subscriber = broker.subscribe(&mut mosquitto, "");
    listener.signal(Signal::CONT);
    for value in [r#""value":111"#, r#""value":222"#] {
        receive(&subscriber, "bustap/values/7/set-point", value);
    }
    receive(&subscriber, "bustap/status", "online");
    assert_eq!(listener.stop(), Some(0));
    receive(&subscriber, "bustap/status", "offline");
}

#[test]
fn tls_checks_the_certificate_and_the_password_is_never_printed() {
    const PASSWORD: &str = "correct-horse";
    let bus = Bus::start();
    let new_key = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    for name in ["ca", "stranger"] {
        run(bus.folder(), &format!("{new_key} -keyout {name}.key -out {name}.pem -subj /CN={name}"));
    }
    let leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE -CA ca.pem -CAkey ca.key";
    run(bus.folder(), &format!("{new_key} -keyout broker.key -out broker.pem -subj /CN=127.0.0.1 {leaf}"));
    run(bus.folder(), &format!("mosquitto_passwd -c -b users tap {PASSWORD}"));
    fs::write(bus.folder().join("password"), format!("{PASSWORD}\r\n")).unwrap();
    let broker = Broker::new(bus.folder(), "certfile broker.pem\nkeyfile broker.key\npassword_file users");
    let mut mosquitto = broker.start();
    let subscriber = broker.subscribe(&mut mosquitto, &format!("--cafile ca.pem -u tap -P {PASSWORD}"));

    for (options, variable, outcome) in [
        ("--mqtt-ca stranger.pem", PASSWORD, "TLS failed"),
        ("--mqtt-ca ca.pem", "correct-horse-not", "refuses the login"),
        ("--mqtt-ca ca.pem", PASSWORD, "connected to"),
        ("--mqtt-ca ca.pem --mqtt-password-file password", "", "connected to"),
    ] {
        let mut command = bus.live(&format!("--mqtt mqtts://tap@127.0.0.1:{} {options} -w saved --force", broker.port));
        let mut listener = listen(command.env("BUSTAP_MQTT_PASSWORD", variable));
        listener.wait_for_message(outcome, 1);
        assert_eq!(listener.stop(), Some(0));
        let saved = String::from_utf8_lossy(&fs::read(bus.folder().join("saved")).unwrap()).into_owned();
        assert!(![listener.messages(), listener.output(), saved].concat().contains(PASSWORD));
    }
    receive(&subscriber, "bustap/status", "online");
}
