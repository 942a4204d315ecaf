//! Why a port cannot be opened, and what to do about it.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Error, anyhow};

pub fn explain(path: &Path, error: &io::Error) -> Error {
    let name = path.display();
    match error.kind() {
        ErrorKind::NotFound => {
            anyhow!("{name} does not exist: plug the adapter in, and run `bustap ports` for its name")
        }
        ErrorKind::PermissionDenied => {
            let group = group_of(path).unwrap_or_else(|| "dialout".into());
            anyhow!("no permission to read {name}: run `sudo usermod -aG {group} $USER`, then log in again")
        }
        ErrorKind::ResourceBusy | ErrorKind::WouldBlock => busy(path, holder(path)),
        _ => anyhow!("cannot open {name}: {error}; `bustap ports` lists the serial ports"),
    }
}

pub fn busy(path: &Path, holder: Option<String>) -> Error {
    let (name, holder) = (path.display(), holder.unwrap_or_else(|| "another program".into()));
    anyhow!("{name} is busy: {holder} has it open. Stop that program, or tap the line with a second adapter")
}

pub fn not_a_port(path: &Path) -> Error {
    let remedy = if path.is_file() { "a saved file is for `bustap read`" } else { "`bustap ports` lists them" };
    anyhow!("{} is not a serial port: {remedy}", path.display())
}

/// Another process that has the port open, as far as `/proc` shows.
pub fn holder(path: &Path) -> Option<String> {
    let device = path.canonicalize().ok()?;
    fs::read_dir("/proc").ok()?.flatten().find_map(|process| {
        let id = process.file_name().to_str()?.parse::<u32>().ok().filter(|&id| id != std::process::id())?;
        let mut descriptors = fs::read_dir(process.path().join("fd")).ok()?.flatten();
        descriptors.find(|descriptor| fs::read_link(descriptor.path()).is_ok_and(|target| target == device))?;
        Some(format!("{} (process {id})", fs::read_to_string(process.path().join("comm")).ok()?.trim()))
    })
}

/// The port's group, where joining it would help.
fn group_of(path: &Path) -> Option<String> {
    let id = Some(fs::metadata(path).ok()?.gid()).filter(|&id| id != 0)?.to_string();
    let groups = fs::read_to_string("/etc/group").ok()?;
    let line = groups.lines().find(|line| line.split(':').nth(2) == Some(&id))?;
    line.split(':').next().map(Into::into)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forbidden_port_is_told_with_the_group_to_join() {
        let message = explain(Path::new("/no/such/port"), &ErrorKind::PermissionDenied.into()).to_string();
        assert!(message.contains("no permission") && message.contains("usermod -aG dialout"), "{message}");
    }
}
