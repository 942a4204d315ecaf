//! Where to publish, and with what credentials. No message here quotes the URL, which may hold a password.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use percent_encoding::percent_decode_str;
use rumqttc::{MqttOptions, TlsConfiguration, Transport};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use url::Url;

use crate::model::encoding::decode_text;

pub const PASSWORD_VARIABLE: &str = "BUSTAP_MQTT_PASSWORD";
const FORM: &str = "write --mqtt as mqtt://[USER@]HOST[:PORT][/TOPIC], or mqtts:// for TLS";
const KEEP_ALIVE: Duration = Duration::from_secs(15);
const LONGEST_PREFIX: usize = 256;
/// The most that MQTT allows of a password, and far more than a bundle of certificates.
const LONGEST_PASSWORD: u64 = 65_535;
const LONGEST_BUNDLE: u64 = 4 << 20;

/// Not `Debug`: the options hold the password.
pub struct Broker {
    /// Host and port, for messages.
    pub name: String,
    /// What every topic begins with.
    pub prefix: String,
    pub options: MqttOptions,
}

impl Broker {
    pub fn new(url: &str, password_file: Option<&Path>, authorities: Option<&Path>) -> Result<Self> {
        let url = Url::parse(url.trim()).ok().context(FORM)?;
        let (scheme @ ("mqtt" | "mqtts"), Some(host), None, None) =
            (url.scheme(), url.host_str(), url.query(), url.fragment())
        else {
            bail!(FORM);
        };
        ensure!(
            url.password().is_none(),
            "every user of this machine could read a password in the URL: set {PASSWORD_VARIABLE}, or use --mqtt-password-file"
        );
        let prefix = percent_decode_str(url.path()).decode_utf8_lossy();
        let prefix = Some(prefix.trim_matches('/')).filter(|prefix| !prefix.is_empty()).unwrap_or("bustap").to_owned();
        let is_reserved = |c: char| c.is_control() || "+#$@".contains(c);
        ensure!(
            prefix.len() <= LONGEST_PREFIX && !prefix.contains(is_reserved),
            "the topic in --mqtt may have up to {LONGEST_PREFIX} bytes, and none of + # $ @"
        );

        let tls = scheme == "mqtts";
        let port = url.port().unwrap_or(if tls { 8883 } else { 1883 });
        // A broker drops a client when another of the same name connects.
        let mut options = MqttOptions::new(format!("bustap{:016x}", fastrand::u64(..)), host, port);
        options.set_keep_alive(KEEP_ALIVE);
        let password = match password_file {
            Some(path) => Some(read_text(path, LONGEST_PASSWORD)?.lines().next().unwrap_or_default().to_owned()),
            None => std::env::var(PASSWORD_VARIABLE).ok(),
        };
        match percent_decode_str(url.username()).decode_utf8_lossy().as_ref() {
            "" => ensure!(password_file.is_none(), "a password needs a user: write --mqtt as mqtt://USER@HOST"),
            user => drop(options.set_credentials(user, password.unwrap_or_default())),
        }
        if tls {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(tls_configuration(authorities)?))));
        } else {
            ensure!(authorities.is_none(), "--mqtt-ca is for TLS: begin the URL with mqtts://");
        }
        Ok(Self { name: format!("{host}:{port}"), prefix, options })
    }
}

fn tls_configuration(authorities: Option<&Path>) -> Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    match authorities {
        Some(path) => {
            let text = read_text(path, LONGEST_BUNDLE)?;
            roots.add_parsable_certificates(CertificateDer::pem_slice_iter(text.as_bytes()).flatten());
            ensure!(!roots.is_empty(), "{} holds no certificate in PEM form", path.display());
        }
        None => {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            ensure!(!roots.is_empty(), "this system trusts no certificate authority: name one with --mqtt-ca");
        }
    }
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds far more easily for a gateway")]
    let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    Ok(builder.with_safe_default_protocol_versions()?.with_root_certificates(roots).with_no_client_auth())
}

fn read_text(path: &Path, limit: u64) -> Result<String> {
    use std::io::Read;
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(bytes.len() as u64 <= limit, "{} is larger than {limit} bytes: is it the right file?", path.display());
    Ok(decode_text(&bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_url_gives_the_address_and_the_topic() {
        for (url, name, prefix) in
            [("mqtt://hub", "hub:1883", "bustap"), ("MQTT://me@hub:99/plant%201/a/", "hub:99", "plant 1/a")]
        {
            let broker = Broker::new(url, None, None).unwrap();
            assert_eq!((&*broker.name, &*broker.prefix), (name, prefix));
        }
    }

    #[test]
    fn no_refusal_repeats_a_password() {
        for url in [
            "mqtt://me:secret@hub",
            "me:secret@hub",
            "http://me:secret@hub",
            "mqtt://me:secret#@hub",
            "mqtt://me:1/secret@hub",
        ] {
            let message = format!("{:#}", Broker::new(url, None, None).err().expect(url));
            assert!(!message.contains("secret"), "{message}");
        }
    }

    #[test]
    fn a_password_file_reads_as_editors_save_it() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "\u{feff}pass wörd\r\n").unwrap();
        let broker = Broker::new("mqtt://me@hub", Some(file.path()), None).unwrap();
        assert_eq!(broker.options.credentials().unwrap().password, "pass wörd");
    }
}
