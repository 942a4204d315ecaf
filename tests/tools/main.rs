//! The program against real tools. A missing tool fails its test; `.ci/run` installs them all.

#[path = "../cli/support.rs"]
mod support;
#[cfg(unix)]
mod replay;
#[cfg(unix)]
#[path = "../cli/replaying.rs"]
mod replaying;
