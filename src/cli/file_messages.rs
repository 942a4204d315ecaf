//! What is said on standard error while files are read, and the progress bar.

use std::io::{self, Write};
use std::sync::{Mutex, OnceLock, PoisonError};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::model::printable;
use crate::source::file::Watcher;

/// Less than this is read before a bar could be seen.
const LARGE: u64 = 4 << 20;
const BAR: &str = "{wide_bar} {percent:>3}% of {total_bytes}, {eta} left";

#[derive(Debug)]
pub struct FileMessages {
    shows_progress: bool,
    bar: OnceLock<ProgressBar>,
    /// Said once the full screen has closed.
    held: Mutex<Vec<String>>,
}

impl FileMessages {
    /// Even with `shows_progress`, the bar is drawn only on a terminal.
    pub fn new(shows_progress: bool) -> Self {
        Self { shows_progress, bar: OnceLock::new(), held: Mutex::default() }
    }
}

impl Watcher for FileMessages {
    fn tell(&self, message: &str) {
        match self.bar.get() {
            _ if is_full_screen() => self.held.lock().unwrap_or_else(PoisonError::into_inner).push(message.into()),
            Some(bar) => bar.suspend(|| say(message)),
            None => say(message),
        }
    }

    fn progress(&self, done: u64, total: u64) {
        if !self.shows_progress || total < LARGE || is_full_screen() {
            return;
        }
        let bar = self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template(BAR).unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(total).with_style(style).with_finish(ProgressFinish::AndClear)
        });
        if done < total { bar.set_position(done) } else { bar.finish_and_clear() }
    }
}

impl Drop for FileMessages {
    fn drop(&mut self) {
        self.held.get_mut().unwrap_or_else(PoisonError::into_inner).iter().for_each(|message| say(message));
    }
}

fn is_full_screen() -> bool {
    crossterm::terminal::is_raw_mode_enabled().unwrap_or(false)
}

pub fn say(message: &str) {
    // A closed standard error must not end the reading.
    let _ = writeln!(io::stderr(), "bustap: {}", printable(message));
}
