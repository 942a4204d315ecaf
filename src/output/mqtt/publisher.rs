//! The connection to the broker, kept up by a thread of its own.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use rumqttc::{Client, ConnectReturnCode, ConnectionError, Event, LastWill, MqttOptions, Outgoing, Packet, QoS};

use super::broker::{Broker, PASSWORD_VARIABLE};
use super::outbox::{Message, Outbox, WINDOW};
use crate::output::News;

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(5);
/// How long a run waits for a broker that takes nothing.
const PATIENCE: Duration = Duration::from_secs(2);
/// How long the end of a live run waits for a slow one.
const LONGEST_FAREWELL: Duration = Duration::from_secs(5);
const LARGEST_PACKET: usize = 16 << 20;

pub struct Publisher(Arc<Shared>);

struct Shared {
    name: String,
    status_topic: String,
    news: News,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    outbox: Outbox,
    /// Only while connected.
    client: Option<Client>,
    /// Why the last connection failed, until the next succeeds.
    failure: Option<String>,
    /// Messages have been dropped since the outbox was last empty.
    dropping: bool,
    closed: bool,
}

impl Publisher {
    pub fn start(broker: Broker, status_topic: String, news: News) -> Result<Self> {
        let Broker { name, mut options, .. } = broker;
        options.set_last_will(LastWill::new(&status_topic, "offline", QoS::AtLeastOnce, true));
        options.set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET);
        let shared = Arc::new(Shared { name, status_topic, news, state: Mutex::default(), changed: Condvar::new() });
        shared.lock().outbox.push(shared.status("online"));
        let theirs = Arc::clone(&shared);
        thread::Builder::new().name("mqtt".into()).spawn(move || theirs.stay_connected(&options))?;
        Ok(Self(shared))
    }

    /// Never waits.
    pub fn publish(&self, message: Message) {
        let mut state = self.0.lock();
        let before = state.outbox.dropped;
        state.outbox.push(message);
        state.send();
        if state.outbox.dropped > before {
            self.0.news.dropped().mqtt_messages.store(state.outbox.dropped, Ordering::Relaxed);
            if !std::mem::replace(&mut state.dropping, true) {
                self.0.news.tell(format!(
                    "the queue for the MQTT broker {} is full: dropping its oldest messages",
                    self.0.name
                ));
            }
        }
    }

    /// For a source that can wait. Fails if the broker takes nothing.
    pub fn wait_for_room(&self) -> Result<(), String> {
        self.0.wait_while(Outbox::is_half_full, None)
    }

    /// Delivers what is left, and says goodbye. Fails with what could not be delivered.
    pub fn close(&self, hurried: bool) -> Result<(), String> {
        let deadline = hurried.then(|| Instant::now() + LONGEST_FAREWELL);
        let is_busy = |outbox: &Outbox| outbox.undelivered() > 0;
        // Otherwise the broker itself publishes the last will.
        self.0.wait_while(is_busy, deadline)?;
        self.publish(self.0.status("offline"));
        self.0.wait_while(is_busy, None)?;
        let state = self.0.lock();
        if state.client.as_ref().is_some_and(|client| client.try_disconnect().is_ok()) {
            drop(self.0.changed.wait_timeout_while(state, PATIENCE, |state| state.client.is_some()));
        }
        Ok(())
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        self.0.lock().closed = true;
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn status(&self, status: &str) -> Message {
        Message { topic: self.status_topic.clone(), payload: status.into(), retain: true }
    }

    /// Waits only as long as the broker keeps taking messages.
    fn wait_while(&self, busy: fn(&Outbox) -> bool, deadline: Option<Instant>) -> Result<(), String> {
        let mut state = self.lock();
        while busy(&state.outbox) {
            let before = state.outbox.undelivered();
            let unmoved = |state: &mut State| state.outbox.undelivered() >= before && state.failure.is_none();
            state = self.changed.wait_timeout_while(state, PATIENCE, unmoved).unwrap_or_else(PoisonError::into_inner).0;
            let left = state.outbox.undelivered();
            if left >= before || left > 0 && deadline.is_some_and(|deadline| Instant::now() > deadline) {
                let cause = state.failure.as_deref().unwrap_or("it is too slow");
                return Err(format!("{left} messages did not reach the MQTT broker {}: {cause}", self.name));
            }
        }
        Ok(())
    }

    fn stay_connected(&self, options: &MqttOptions) {
        let mut pause = FIRST_RETRY;
        while !self.lock().closed {
            let outcome = self.converse(options.clone());
            let mut state = self.lock();
            let was_connected = state.client.take().is_some();
            self.changed.notify_all();
            let Err(cause) = outcome else { return };
            state.outbox.rewind();
            if state.failure.is_none() {
                let what = if was_connected { "lost" } else { "cannot connect to" };
                self.news
                    .tell(format!("{what} the MQTT broker {}: {cause}; still listening, and trying again", self.name));
            }
            state.failure = Some(cause);
            drop(state);
            pause = if was_connected { FIRST_RETRY } else { (pause * 2).min(LONGEST_RETRY) };
            thread::sleep(pause);
        }
    }

    /// One connection, until we end it or it fails.
    fn converse(&self, options: MqttOptions) -> Result<(), String> {
        let (client, mut connection) = Client::new(options, WINDOW + 1);
        for event in connection.iter() {
            let event = event.map_err(|error| explain(&error))?;
            let mut state = self.lock();
            match event {
                Event::Incoming(Packet::ConnAck(_)) => {
                    (state.client, state.failure) = (Some(client.clone()), None);
                    self.news.tell(format!("connected to the MQTT broker {}", self.name));
                }
                Event::Incoming(Packet::PubAck(_)) => state.outbox.acknowledge(),
                Event::Outgoing(Outgoing::Disconnect) => break,
                _ => continue,
            }
            state.send();
            if state.outbox.undelivered() <= WINDOW && std::mem::take(&mut state.dropping) {
                self.news
                    .tell(format!("the MQTT broker has caught up; {} messages dropped in all", state.outbox.dropped));
            }
            self.changed.notify_all();
        }
        Ok(())
    }
}

impl State {
    fn send(&mut self) {
        let Some(client) = &self.client else { return };
        while let Some(Message { topic, payload, retain }) = self.outbox.next() {
            // The channel has room for a whole window, so this fails only on a dead connection, which is rewound.
            let _ = client.try_publish(topic, QoS::AtLeastOnce, *retain, payload.as_bytes());
        }
    }
}

fn explain(error: &ConnectionError) -> String {
    match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword,
        ) => {
            format!("it refuses the login (check the user in the URL, and {PASSWORD_VARIABLE} or --mqtt-password-file)")
        }
        ConnectionError::Tls(error) => format!("TLS failed: {error} (--mqtt-ca names the authority to trust)"),
        ConnectionError::Io(error) => error.to_string(),
        ConnectionError::MqttState(error) => error.to_string(),
        error => error.to_string(),
    }
}
