//! Long and fast lines, for the benchmarks of live capture.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::dictionary::Decoder;
use crate::model::{CharFormat, Event, LineSettings, Timestamp};
use crate::output::metrics::Metrics;
use crate::output::pcapng::{Rotating, Rotation, Series, Settings};
use crate::session::Session;
use crate::simulator::{Adapter, Simulation, TrafficKind};

/// A live session on a busy, noisy line, with a dictionary, rotation, the doctor and metrics, that waits for no clock.
pub struct Soak {
    session: Session,
    now: Timestamp,
    /// Where the metrics are served.
    pub metrics: SocketAddr,
}

impl Soak {
    /// Keeps three files of an hour each in `folder`.
    pub fn start(folder: &Path) -> Result<Self> {
        let line = Simulation::new(
            TrafficKind::Noisy.scenario_at(1, LineSettings::new(19_200, CharFormat::E81)),
            Adapter::Ftdi,
        );
        let (now, mut decoder) = (line.start(), Decoder::default());
        decoder.assign(None, "ducati")?;
        let mut session = Session::new(Box::new(line), decoder);
        session.live = true;
        // The doctor sees every record. Asking for its verdict each simulated second would only slow the run.
        session.findings_period = Duration::from_secs(60);
        let settings = Settings { live: true, news: session.news.clone(), ..Settings::default() };
        let series = Series::new(&folder.join("soak.pcapng"), NonZeroUsize::new(3), settings)?;
        session
            .add_sink(Box::new(Rotating::new(series, Rotation { size: None, time: Some(Duration::from_secs(3600)) })));
        let server = Metrics::serve((Ipv4Addr::LOCALHOST, 0).into(), &session.news)?;
        let metrics = server.address().context("no address")?;
        session.add_sink(Box::new(server));
        Ok(Self { session, now, metrics })
    }

    /// Lets this much time pass on the line.
    pub fn run_for(&mut self, time: Duration) -> Result<()> {
        self.now = self.now + time;
        while self.session.step()?.context("the line ended")?.time() < Some(self.now) {}
        Ok(())
    }
}

/// The bytes of traffic that uses every function, without end.
pub fn traffic() -> impl Iterator<Item = u8> {
    Simulation::new(TrafficKind::Mixed.scenario(1), Adapter::Ftdi).flat_map(|event| match event {
        Event::Read(read) => read.bytes,
        _ => Default::default(),
    })
}
