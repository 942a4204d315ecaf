//! Serial ports: listing them, opening one, and finding it again after it was unplugged.

mod adapters;
#[cfg(unix)]
mod control;
#[cfg(unix)]
mod marks;
#[cfg(unix)]
mod refusal;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(not(unix), path = "portable.rs")]
mod system;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};

pub use adapters::{describe, list};
pub use system::is_port;

use super::tap::{Endpoint, Tap};
use crate::model::LineSettings;
use adapters::Identity;

pub struct Port {
    path: PathBuf,
    name: String,
    /// How to know it again, from the first time that it is opened.
    recognition: Option<Recognition>,
}

enum Recognition {
    ByName,
    /// Under any name, and no other adapter under the old one.
    BySerialNumber(Identity),
    /// The number of a closed pseudo-terminal goes to the next terminal window, whose keys are not ours to take.
    /// So it returns only through a link that has been made anew since this time.
    ByNewLink(Option<SystemTime>),
    Never,
}

impl Port {
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), name: path.display().to_string(), recognition: None }
    }

    fn recognise(&self) -> Recognition {
        let device = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        match (is_pseudo_terminal(&device), self.path.is_symlink()) {
            (true, true) => Recognition::ByNewLink(self.link_made()),
            (true, false) => Recognition::Never,
            (false, _) => Identity::of(&device, &list()).map_or(Recognition::ByName, Recognition::BySerialNumber),
        }
    }

    fn link_made(&self) -> Option<SystemTime> {
        fs::symlink_metadata(&self.path).and_then(|link| link.modified()).ok()
    }
}

impl Endpoint for Port {
    fn open(&mut self, settings: Option<LineSettings>) -> Result<Box<dyn Tap>> {
        let absent = || format!("{} is not there", self.name);
        match &self.recognition {
            Some(Recognition::BySerialNumber(identity)) => {
                self.name = identity.find(&list()).with_context(absent)?.into();
                self.path = self.name.clone().into();
            }
            Some(Recognition::ByNewLink(made)) => ensure!(self.path.exists() && self.link_made() != *made, absent()),
            _ => {}
        }
        let tap = system::open(&self.path, settings.context("a port needs a rate: give --baud")?)?;
        if !matches!(self.recognition, Some(Recognition::BySerialNumber(_))) {
            self.recognition = Some(self.recognise());
        }
        Ok(tap)
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn may_return(&self) -> bool {
        !matches!(self.recognition, Some(Recognition::Never))
    }
}

/// `device` has no links in it.
fn is_pseudo_terminal(device: &Path) -> bool {
    device.starts_with("/dev/pts") || cfg!(target_os = "macos") && device.to_string_lossy().starts_with("/dev/ttys0")
}
