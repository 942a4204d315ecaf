//! `--metrics` and `--mqtt`.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Result;

use crate::output::metrics::{self, Metrics};
use crate::output::mqtt::{Broker, Mqtt};
use crate::session::Session;

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Publishing")]
pub struct PublishOptions {
    /// Serve Prometheus metrics at /metrics; a bare port is on loopback only
    #[arg(long, value_name = "[ADDR:]PORT", value_parser = metrics::parse_address)]
    metrics: Option<SocketAddr>,

    /// Publish values and findings to mqtt://[USER@]HOST[:PORT][/TOPIC], or mqtts:// for TLS
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,

    /// A file whose first line is the broker's password [default: $BUSTAP_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    mqtt_password_file: Option<PathBuf>,

    /// The certificate authorities to trust, in PEM form [default: the system's]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    mqtt_ca: Option<PathBuf>,

    /// Announce the named values to Home Assistant
    #[arg(long, requires = "mqtt")]
    mqtt_discovery: bool,
}

impl PublishOptions {
    pub fn add_sinks(&self, session: &mut Session) -> Result<()> {
        let (password, authorities) = (self.mqtt_password_file.as_deref(), self.mqtt_ca.as_deref());
        let broker = self.mqtt.as_deref().map(|url| Broker::new(url, password, authorities)).transpose()?;
        if let Some(address) = self.metrics {
            session.add_sink(Box::new(Metrics::serve(address, &session.news)?));
        }
        if let Some(broker) = broker {
            session.add_sink(Box::new(Mqtt::connect(broker, self.mqtt_discovery, session.live, &session.news)?));
        }
        Ok(())
    }
}
