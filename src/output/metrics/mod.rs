//! Prometheus metrics at `/metrics`.

mod page;
mod state;

use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{io, thread};

use anyhow::{Result, anyhow};
use socket2::{SockRef, TcpKeepalive};
use tiny_http::{Header, Request, Response, Server};

use super::{News, Sink};
use crate::dictionary::Decoder;
use crate::model::{Event, Finding, Record};
use state::State;

/// So that a client that stops reading does not hold up the next scrape.
const WORKERS: usize = 4;
const PATIENCE: Duration = Duration::from_secs(30);
const CONTENT_TYPE: &str = "Content-Type: text/plain; version=0.0.4; charset=utf-8";

/// A bare port is on loopback only.
pub fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let text = text.trim();
    match text.strip_prefix(':').unwrap_or(text).parse::<u16>() {
        Ok(port) => Some((Ipv4Addr::LOCALHOST, port).into()),
        Err(_) => text.to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6)),
    }
    .ok_or("give a port such as 9602, or 0.0.0.0:9602 to be reached from other machines")
}

pub struct Metrics {
    state: Arc<Mutex<State>>,
    server: Arc<Server>,
}

impl Metrics {
    pub fn serve(address: SocketAddr, news: &News) -> Result<Self> {
        let server = listen(address)
            .map_err(|error| anyhow!("cannot serve metrics on {address}: {error}; choose another port or address"))?;
        news.tell(format!("serving metrics at http://{}/metrics", server.server_addr()));
        let metrics = Self { state: Arc::default(), server: Arc::new(server) };
        for _ in 0..WORKERS {
            let (state, server, news) = (Arc::clone(&metrics.state), Arc::clone(&metrics.server), news.clone());
            thread::Builder::new().name("metrics".into()).spawn(move || {
                server.incoming_requests().for_each(|request| answer(request, &state, &news));
            })?;
        }
        Ok(metrics)
    }

    #[cfg(any(test, feature = "internals"))]
    pub fn address(&self) -> Option<SocketAddr> {
        self.server.server_addr().to_ip()
    }
}

/// Each connection inherits these options. Without them, every scraper that vanished would keep a thread for good.
fn listen(address: SocketAddr) -> io::Result<Server> {
    let listener = TcpListener::bind(address)?;
    let socket = SockRef::from(&listener);
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(PATIENCE).with_interval(PATIENCE))?;
    socket.set_write_timeout(Some(PATIENCE))?;
    Server::from_listener(listener, None).map_err(io::Error::other)
}

fn answer(request: Request, state: &Mutex<State>, news: &News) {
    let response = match request.url().split('?').next() {
        Some("/metrics") => {
            let page = page::render(&lock(state), news.dropped());
            Response::from_string(page).with_header(CONTENT_TYPE.parse::<Header>().expect("a valid header"))
        }
        _ => Response::from_string("The metrics are at /metrics\n").with_status_code(404),
    };
    // A client that has gone needs no answer.
    let _ = request.respond(response);
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Sink for Metrics {
    fn event(&mut self, event: &Event) -> Result<()> {
        lock(&self.state).statistics.observe_event(event);
        Ok(())
    }

    fn record(&mut self, record: &Record, decoder: &Decoder) -> Result<()> {
        lock(&self.state).observe(record, decoder);
        Ok(())
    }

    fn wants_findings(&self) -> bool {
        true
    }

    fn findings(&mut self, findings: &[Finding], _last: bool) -> Result<()> {
        lock(&self.state).set_findings(findings);
        Ok(())
    }
}

impl Drop for Metrics {
    fn drop(&mut self) {
        (0..WORKERS).for_each(|_| self.server.unblock());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_port_is_on_loopback() {
        for (text, address) in [("9602", "127.0.0.1:9602"), (":9602", "127.0.0.1:9602"), ("0.0.0.0:80", "0.0.0.0:80")] {
            assert_eq!(parse_address(text).unwrap().to_string(), address);
        }
        assert!(parse_address("70000").is_err());
    }
}
