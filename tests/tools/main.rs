//! The program against real tools. A missing tool fails its test; `.ci/run` installs them all.

#[cfg(unix)]
mod bus;
#[cfg(unix)]
#[path = "../cli/line.rs"]
mod line;
#[cfg(unix)]
mod mosquitto;
#[cfg(target_os = "linux")]
mod network;
#[cfg(unix)]
mod prometheus;
#[cfg(unix)]
mod replay;
#[cfg(unix)]
#[path = "../cli/replaying.rs"]
mod replaying;
#[cfg(unix)]
mod screen;
#[cfg(target_os = "linux")]
mod ser2net;
#[path = "../cli/support.rs"]
mod support;
#[cfg(unix)]
#[path = "../cli/terminal.rs"]
#[expect(dead_code, reason = "the other test crate uses the rest")]
mod terminal;
#[cfg(unix)]
mod wireshark;
