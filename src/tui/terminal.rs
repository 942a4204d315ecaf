//! Taking the terminal over, and giving it back whatever happens.

use std::io::{self, BufWriter, IsTerminal, Stdout};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{panic, thread};

use anyhow::{Context, Result};
use crossterm::event::{
    self, DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture, Event,
};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::backend::CrosstermBackend;

/// Holds a whole screen, so that it reaches the terminal in one piece.
const BUFFER: usize = 64 << 10;

static TAKEN: AtomicBool = AtomicBool::new(false);

pub type Terminal = ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>;

/// Gives the terminal back when it is dropped.
pub struct Lease(());

impl Drop for Lease {
    fn drop(&mut self) {
        restore();
    }
}

/// Whether there is a terminal that can show the screen.
pub fn is_available() -> bool {
    io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub fn take() -> Result<(Lease, Terminal)> {
    terminal::enable_raw_mode().context("cannot take over the terminal: use --output text")?;
    TAKEN.store(true, Ordering::SeqCst);
    let lease = Lease(());
    // On any thread, and before the message, which the other screen would swallow.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        restore();
        report(panic);
    }));
    execute!(io::stdout(), EnterAlternateScreen, terminal::Clear(terminal::ClearType::All), EnableMouseCapture)?;
    // An old Windows console has no such mode, and works without it.
    let _ = execute!(io::stdout(), EnableBracketedPaste);
    Ok((lease, Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(BUFFER, io::stdout())))?))
}

/// False after a panic on another thread.
pub fn is_taken() -> bool {
    TAKEN.load(Ordering::SeqCst)
}

fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        // Each step is tried even if the terminal has gone.
        let _ = execute!(io::stdout(), DisableBracketedPaste);
        let _ = execute!(io::stdout(), DisableMouseCapture, LeaveAlternateScreen, cursor::Show);
        let _ = terminal::disable_raw_mode();
    }
}

/// Reads input on a thread of its own, since a read may never return once the terminal has hung up.
/// `deliver` gets `None` when there can be no more.
pub fn read_input(deliver: impl Fn(Option<Event>) + Send + 'static) -> io::Result<()> {
    let read = move || {
        while let Ok(event) = event::read() {
            deliver(Some(event));
        }
        deliver(None);
    };
    thread::Builder::new().name("keyboard".into()).spawn(read).map(drop)
}

#[cfg(all(test, unix))]
mod tests {
    use std::process::Command;

    use crate::tui::pseudo_terminal::Terminal;

    const CHILD: &str = "BUSTAP_TEST_PANIC";

    /// Runs itself on a pseudo-terminal, to panic there.
    #[test]
    fn a_panic_on_any_thread_restores_the_terminal_before_its_message() {
        if std::env::var_os(CHILD).is_some() {
            let _taken = super::take().unwrap();
            let _ = std::thread::spawn(|| panic!("on purpose")).join();
            // With no destructor run, only the hook can have restored it.
            std::process::exit(3);
        }
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--nocapture", "a_panic_on_any_thread"]).env(CHILD, "1").env("RUST_BACKTRACE", "0");
        let mut terminal = Terminal::run(&mut command, (80, 24));
        assert_eq!(terminal.wait_for("on purpose").finish().code(), Some(3));
    }
}
