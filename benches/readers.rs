//! How fast each kind of file is read, and in how much memory, through the whole of `read --output none`.
//!
//! `cargo bench --features internals --bench readers [-- MEGABYTES]`

mod memory;

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

const REQUEST: &str = "01 03 00 00 00 04 44 09";
const REPLY: &str = "01 03 08 00 E6 0A 0D 5C 27 41 20 AC A1";

/// The `n`th part of a file.
type Part = fn(usize) -> Vec<u8>;

fn clock(n: usize) -> String {
    format!("{:02}:{:02}:{:02}.{:03}", n / 36_000 % 24, n / 600 % 60, n / 10 % 60, n % 10 * 100)
}

fn tcp_exchange(n: usize) -> Vec<u8> {
    let mut file =
        if n == 0 { [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65535, 101u32].map(u32::to_le_bytes).concat() } else { vec![] };
    let [high, low] = (n as u16).to_be_bytes();
    let adus: [&[u8]; 2] = [&[high, low, 0, 0, 0, 6, 1, 3, 0, 0, 0, 1], &[high, low, 0, 0, 0, 5, 1, 3, 2, 0, 7]];
    let (hosts, ports) = ([[10, 0, 0, 1], [10, 0, 0, 2]], [50_000, 502]);
    for (from, adu) in adus.into_iter().enumerate() {
        let ip = etherparse::PacketBuilder::ipv4(hosts[from], hosts[1 - from], 64);
        let tcp = ip.tcp(ports[from], ports[1 - from], (n * adu.len()) as u32, 1024);
        let length = tcp.size(adu.len()) as u32;
        file.extend([1 + n as u32, from as u32 * 900, length, length].map(u32::to_le_bytes).concat());
        tcp.write(&mut file, adu).expect("memory takes anything");
    }
    file
}

const FILES: [(&str, Part); 7] = [
    (".reads", |n| format!("{n}.10 {}\n{n}.13 {}\n", REQUEST.replace(' ', ""), REPLY.replace(' ', "")).into()),
    ("Modbus/TCP pcap", tcp_exchange),
    ("log, all traffic", |n| format!("{0} TX {REQUEST}\n{0} RX {REPLY}\n", clock(n)).into()),
    ("log, mostly prose", |n| match n % 20 {
        0 => format!("{} DEBUG [modbus] send: {REQUEST}\n", clock(n)).into(),
        _ => format!("{} DEBUG (MainThread) [sensor.power] new state {n} W, took 12 ms\n", clock(n)).into(),
    }),
    ("log, one line", |_| format!("{REQUEST} {REPLY} ").into()),
    ("log, a byte a line", |_| format!("{REQUEST} {REPLY} ").replace(' ', "\n").into()),
    ("analyser CSV", |n| {
        let header = if n == 0 { "Time [s],Value\n" } else { "" };
        format!("{header}{:.6},0x{}\n", (n + n / 8 * 20) as f64 / 960.0, &REQUEST[n % 8 * 3..][..2]).into()
    }),
];

fn main() -> Result<()> {
    let megabytes = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(20);
    let file = tempfile::NamedTempFile::new()?;
    println!("File                   MB/s  Peak MB");
    for (name, part) in FILES {
        fs::write(&file, (0..).flat_map(part).take(megabytes * 1_000_000).collect::<Vec<u8>>())?;
        let began = Instant::now();
        let mut command = Command::new(env!("CARGO_BIN_EXE_bustap"));
        let mut child = command.args(["read", "--output", "none"]).arg(file.path()).stderr(Stdio::null()).spawn()?;
        let mut peak = 0.0;
        while child.try_wait()?.is_none() {
            peak = memory::peak_megabytes(child.id()).unwrap_or(peak);
            std::thread::sleep(Duration::from_millis(2));
        }
        ensure!(child.wait()?.success(), "{name} was refused");
        println!("{name:<20}{:>7.1}{peak:>9.1}", megabytes as f64 / began.elapsed().as_secs_f64());
    }
    Ok(())
}
