//! Serial servers: `tcp://`, to which nothing at all is sent, and `rfc2217://`, which gets only Telnet commands.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use socket2::{SockRef, TcpKeepalive};
use url::Url;

use super::tap::{Endpoint, Heard, PATIENCE, READ_SIZE, Tap, is_quiet};
use super::telnet::Telnet;
use crate::model::LineSettings;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// A listener sends nothing, so only probes can show that a server has lost its power or its cable.
const PROBE_PERIOD: Duration = Duration::from_secs(5);

pub struct Server {
    name: String,
    host_and_port: String,
    telnet: bool,
}

impl Server {
    pub fn is_address(name: &Path) -> bool {
        let scheme = name.to_str().and_then(|name| name.split_once("://")).map(|(scheme, _)| scheme);
        scheme.is_some_and(|scheme| scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()))
    }

    pub fn parse(name: &Path) -> Result<Self> {
        let text = name.to_string_lossy();
        let refusal =
            || anyhow!("{text} is not a serial server's address: write tcp://HOST:PORT or rfc2217://HOST:PORT");
        let url = Url::parse(&text).map_err(|_| refusal())?;
        let (scheme @ ("tcp" | "rfc2217"), Some(host), Some(port), "" | "/") =
            (url.scheme(), url.host_str(), url.port(), url.path())
        else {
            return Err(refusal());
        };
        let host_and_port = format!("{host}:{port}");
        Ok(Self { name: format!("{scheme}://{host_and_port}"), host_and_port, telnet: scheme == "rfc2217" })
    }

    pub fn can_be_tuned(&self) -> bool {
        self.telnet
    }

    fn connect(&self) -> Result<TcpStream> {
        let name = &self.name;
        let addresses = self.host_and_port.to_socket_addrs();
        let mut failure = io::Error::from(ErrorKind::AddrNotAvailable);
        for address in addresses.with_context(|| format!("cannot find the host of {name} (check its name)"))? {
            match TcpStream::connect_timeout(&address, CONNECT_TIMEOUT) {
                Ok(stream) => return Ok(stream),
                Err(error) => failure = error,
            }
        }
        let remedy = match failure.kind() {
            ErrorKind::ConnectionRefused => "check the port number, and that the server takes another client",
            _ => "check the address, and that the server is on and can be reached",
        };
        bail!("cannot connect to {name}: {failure}; {remedy}")
    }
}

impl Endpoint for Server {
    fn open(&mut self, settings: Option<LineSettings>) -> Result<Box<dyn Tap>> {
        let stream = self.connect()?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(CONNECT_TIMEOUT))?;
        SockRef::from(&stream)
            .set_tcp_keepalive(&TcpKeepalive::new().with_time(PROBE_PERIOD).with_interval(PROBE_PERIOD))?;
        Ok(Box::new(Connection { stream, telnet: self.telnet.then(|| Telnet::new(settings)) }))
    }

    fn name(&self) -> &str {
        &self.name
    }
}

struct Connection {
    stream: TcpStream,
    telnet: Option<Telnet>,
}

impl Tap for Connection {
    fn listen(&mut self, heard: &mut Heard) -> io::Result<()> {
        let mut buffer = [0; READ_SIZE];
        let received = match self.stream.read(&mut buffer) {
            Ok(0) => return Err(io::Error::other("the server closed the connection")),
            Ok(length) => &buffer[..length],
            // Where a quiet read is `WouldBlock`, a timeout means that the probes went unanswered.
            Err(error) if is_quiet(&error) && !(cfg!(unix) && error.kind() == ErrorKind::TimedOut) => return Ok(()),
            Err(error) => return Err(error),
        };
        match &mut self.telnet {
            Some(telnet) => self.stream.write_all(&telnet.receive(received, heard)),
            None => {
                heard.bytes.extend_from_slice(received);
                Ok(())
            }
        }
    }

    fn retune(&mut self, settings: LineSettings) -> io::Result<()> {
        match &mut self.telnet {
            Some(telnet) => self.stream.write_all(&telnet.retune(settings)),
            None => Err(io::Error::other("plain TCP carries no line settings")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_need_a_known_scheme_a_host_and_a_port() {
        let parse = |text: &str| Server::parse(Path::new(text)).map(|server| (server.host_and_port, server.telnet));
        assert_eq!(parse("TCP://gateway:4001/").unwrap(), ("gateway:4001".into(), false));
        assert_eq!(parse("rfc2217://[::1]:2217").unwrap(), ("[::1]:2217".into(), true));
        for wrong in ["tcp://gateway", "udp://gateway:1", "tcp://:1", "tcp://gateway:70000", "tcp://gateway:1/x"] {
            assert!(parse(wrong).unwrap_err().to_string().contains("tcp://HOST:PORT"), "{wrong}");
        }
    }
}
