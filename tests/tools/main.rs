//! The program against real tools. A missing tool fails its test; `.ci/run` installs them all.

#[cfg(unix)]
mod replay;
#[cfg(unix)]
#[path = "../cli/replaying.rs"]
mod replaying;
#[path = "../cli/support.rs"]
mod support;
