//! Waiting for keys and for traffic, and deciding when to draw.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use crossterm::event::{Event, MouseEventKind};

use super::capture::{Capture, Phase, SharedCapture};
use super::draw::{self, Palette};
use super::engine::{Command, Engine};
use super::state::{App, Effect};
use super::terminal::{self, Terminal};
use super::{Options, words};
use crate::model::printable;
use crate::session::Session;

/// New traffic is drawn no sooner than this after the last drawing.
const SHORTEST_REST: Duration = Duration::from_millis(50);
/// Ages and clocks are drawn this often.
const LONGEST_REST: Duration = Duration::from_millis(500);
/// Between those two, the rest is this many times what a drawing takes, which keeps it to 0.5% of a core.
const REST_PER_WORK: u32 = 200;
/// How long a search may go on between two looks at the keyboard.
pub const SEARCH_SLICE: Duration = Duration::from_millis(3);
/// While a search goes on, its progress is drawn this often.
const SEARCH_REDRAW: Duration = Duration::from_millis(40);
const MESSAGE_LIFE: Duration = Duration::from_secs(8);

enum Input {
    Terminal(Event),
    /// To a command.
    Reply(Result<String>),
    HungUp,
}

/// Shows `session` until the user quits or it is stopped, and finishes its files.
pub fn run(session: Session, options: &Options) -> Result<()> {
    let (stop, live) = (Arc::clone(&session.stop), session.live);
    // A dropped SSH connection must finish the files too.
    #[cfg(unix)]
    for signal in [signal_hook::consts::SIGHUP, signal_hook::consts::SIGQUIT] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    // Caught, a limit on file size fails a recording's write instead of killing the process.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    let (lease, terminal) = terminal::take()?;
    let engine = Engine::new(session, options.history_limit(live));
    let capture = engine.capture();
    let ((commands, orders), (replies, inputs)) = (mpsc::channel(), mpsc::channel());
    let keys = replies.clone();
    terminal::read_input(move |event| drop(keys.send(event.map_or(Input::HungUp, Input::Terminal))))?;
    let work = move || engine.run(&orders, |reply| drop(replies.send(Input::Reply(reply))));
    let engine = thread::Builder::new().name("engine".into()).spawn(work)?;

    let app = App::new(live, options.filter.clone(), words::Zone::Local);
    let mut screen = Screen { terminal, palette: Palette::from_environment(), app, capture, commands: &commands };
    let shown = screen.show(&inputs, &stop);
    stop.store(true, Ordering::Relaxed);
    screen.close();
    drop(lease);
    // Only now may the session end, and say what it held back.
    drop(commands);
    let (saved, outcome) = engine.join().map_err(|_| anyhow!("the capture broke off, by a fault in bustap"))?;
    for line in saved {
        // The terminal may have gone.
        let _ = writeln!(io::stderr(), "{}", printable(&line));
    }
    outcome.and(shown)
}

/// A file stays on the screen, and so does what was heard before a failure.
fn is_over(capture: &Capture) -> bool {
    match capture.phase {
        Phase::Running => false,
        Phase::Ended => capture.live,
        Phase::Failed(_) => capture.summary.rows_end == 0,
    }
}

struct Screen<'a> {
    terminal: Terminal,
    palette: Palette,
    app: App,
    capture: SharedCapture,
    commands: &'a Sender<Command>,
}

impl Screen<'_> {
    fn show(&mut self, inputs: &Receiver<Input>, stop: &AtomicBool) -> Result<()> {
        let (mut drawn, mut touched, mut rest) = (Instant::now(), Instant::now(), SHORTEST_REST);
        let (mut drawn_revision, mut urgent) = (0, true);
        while !stop.load(Ordering::Relaxed) && terminal::is_taken() && !is_over(&self.capture.read()) {
            let (began, revision) = (Instant::now(), self.capture.read().revision);
            let was_searching = self.app.is_searching();
            let pause = match () {
                () if was_searching => SEARCH_REDRAW,
                () if revision != drawn_revision => rest,
                () => LONGEST_REST,
            };
            let is_due = urgent || drawn.elapsed() >= pause;
            if is_due || was_searching {
                self.app.refresh(&self.capture.read(), SEARCH_SLICE);
            }
            let searching = self.app.is_searching();
            if is_due || searching != was_searching {
                if touched.elapsed() >= MESSAGE_LIFE {
                    self.app.message = None;
                }
                if self.draw().is_err() {
                    // Nobody is left to tell.
                    break;
                }
                (drawn, drawn_revision, urgent) = (Instant::now(), revision, false);
                rest = (began.elapsed() * REST_PER_WORK).clamp(SHORTEST_REST, LONGEST_REST);
            }
            let wait = if searching { Duration::ZERO } else { rest.saturating_sub(drawn.elapsed()).max(SHORTEST_REST) };
            for input in inputs.recv_timeout(wait).into_iter().chain(inputs.try_iter()) {
                if matches!(&input, Input::Terminal(Event::Mouse(mouse)) if mouse.kind == MouseEventKind::Moved) {
                    continue;
                }
                (touched, urgent) = (Instant::now(), true);
                if !self.take(input)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// False when it is time to leave.
    fn take(&mut self, input: Input) -> Result<bool> {
        let effect = match input {
            Input::Terminal(event) => self.app.handle(&event, &self.capture.read()),
            Input::Reply(reply) => {
                self.app.tell(reply);
                None
            }
            Input::HungUp => Some(Effect::Quit),
        };
        Ok(match effect {
            Some(Effect::Command(command)) => self.commands.send(command).is_ok(),
            Some(Effect::Repaint) => {
                let area = self.terminal.size()?.into();
                self.terminal.resize(area)?;
                true
            }
            Some(Effect::Quit) => false,
            None => true,
        })
    }

    fn draw(&mut self) -> io::Result<()> {
        // The lock is let go before a byte is sent to the terminal.
        self.terminal.draw(|frame| draw::screen(frame, &mut self.app, &self.capture.read(), self.palette)).map(drop)
    }

    fn close(mut self) {
        // Dropped with its cursor hidden, a terminal that has gone would be complained of, with a panic.
        if self.terminal.show_cursor().is_err() {
            std::mem::forget(self.terminal);
        }
    }
}
