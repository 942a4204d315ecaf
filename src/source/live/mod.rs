//! Listening to serial ports and serial servers. Nothing here can send a byte to the line.

mod backlog;
mod clock;
mod listener;
pub mod port;
mod search;
mod server;
pub(crate) mod tap;
pub(crate) mod telnet;

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use anyhow::{Result, bail};

use super::Source;
use crate::model::{Channel, CharFormat, Clock, Event, LineSettings, NoticeKind, Side, Timestamp};
use backlog::Backlog;
use clock::StepWatch;
use listener::{Listener, Shared};
use port::Port;
use search::Search;
use server::Server;
use tap::Endpoint;

#[derive(Debug, Clone, Copy, Default)]
pub struct LiveOptions {
    pub rate: Rate,
    pub format: Option<CharFormat>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Rate {
    /// Found from the traffic on a port. A serial server keeps its own, since others may rely on it.
    #[default]
    Unstated,
    Auto,
    Fixed(u32),
}

/// Whether `name` is a serial port or a serial server, as opposed to a file.
pub fn is_live(name: &Path) -> bool {
    Server::is_address(name) || port::is_port(name)
}

/// Starts listening to one port or server, or to two that each carry one direction.
/// A session on this source should be marked as live.
pub fn open(names: &[impl AsRef<Path>], options: &LiveOptions) -> Result<Box<dyn Source>> {
    let names: Vec<&Path> = names.iter().map(AsRef::as_ref).collect();
    let sides: &[_] = match names[..] {
        [_] => &[None],
        [first, second]
            if first == second || first.canonicalize().is_ok_and(|path| Some(path) == second.canonicalize().ok()) =>
        {
            bail!("{} is named twice: a second port is for the other direction of the line", second.display())
        }
        [_, _] => &[Some(Side::First), Some(Side::Second)],
        _ => bail!("name one port, or two for a four-wire or RS232 tap; `bustap ports` lists them"),
    };
    let (settings, search) = match options.rate {
        // With no parity, a receiver takes the data bits of every eight-bit format.
        Rate::Fixed(baud) => (Some(LineSettings::new(baud, options.format.unwrap_or(CharFormat::N81))), None),
        Rate::Auto if names.iter().any(|name| Server::parse(name).is_ok_and(|server| !server.can_be_tuned())) => {
            bail!(
                "tcp:// carries no line settings, so --baud auto cannot try any: give the server's rate, or use rfc2217://"
            )
        }
        Rate::Unstated if names.iter().all(|name| Server::is_address(name)) => (None, None),
        Rate::Unstated | Rate::Auto => {
            let (search, first) = Search::start(options.format);
            (Some(first.settings), Some((search, first.message)))
        }
    };

    let mut opened = Vec::new();
    for name in &names {
        let mut endpoint: Box<dyn Endpoint> =
            if Server::is_address(name) { Box::new(Server::parse(name)?) } else { Box::new(Port::new(name)) };
        let tap = endpoint.open(settings)?;
        opened.push((endpoint, tap));
    }
    let name = opened.iter().map(|(endpoint, _)| endpoint.name()).collect::<Vec<_>>().join(" + ");
    let channel = Channel { name, settings, clock: Clock::Adapter, duplex: sides.len() == 2 };
    let backlog = Backlog::new(backlog::CAPACITY, sides.len());
    backlog.push(Event::Channel(channel.clone()));
    let (search, message) = search.unzip();
    message.into_iter().for_each(|message| backlog.notice(NoticeKind::Status(message)));
    let shared = Arc::new(Shared { backlog, stop: AtomicBool::new(false), wanted: Mutex::new(settings) });

    let mut source = LiveSource { shared, listeners: Vec::new(), steps: StepWatch::default(), search };
    for ((endpoint, tap), &side) in opened.into_iter().zip(sides) {
        let (shared, channel) = (Arc::clone(&source.shared), channel.clone());
        let listener = Listener { shared, endpoint, side, channel, tuned: settings };
        source.listeners.push(thread::Builder::new().name("listener".into()).spawn(move || listener.run(tap))?);
    }
    Ok(Box::new(source))
}

struct LiveSource {
    shared: Arc<Shared>,
    listeners: Vec<JoinHandle<()>>,
    steps: StepWatch,
    /// Until the line's settings are found.
    search: Option<Search>,
}

impl LiveSource {
    fn search(&mut self, event: &Event) {
        let Some(step) = self.search.as_mut().and_then(|search| search.observe(event)) else { return };
        self.shared.backlog.notice(NoticeKind::Status(step.message));
        *self.shared.wanted.lock().unwrap_or_else(PoisonError::into_inner) = Some(step.settings);
        if step.settled {
            self.search = None;
        }
    }
}

impl Source for LiveSource {
    fn next_event(&mut self) -> Result<Option<Event>> {
        let backlog = &self.shared.backlog;
        if let Some(step) = self.steps.compare(backlog.clock.now(), Timestamp::now()) {
            backlog.notice(NoticeKind::Status(step));
        }
        Ok(backlog.pop().inspect(|event| self.search(event)))
    }

    fn stop(&mut self) -> bool {
        self.shared.stop.store(true, Ordering::Relaxed);
        true
    }
}

/// Waits for the listeners, so that each port is put back as it was found.
impl Drop for LiveSource {
    fn drop(&mut self) {
        self.stop();
        self.listeners.drain(..).for_each(|listener| drop(listener.join()));
    }
}
