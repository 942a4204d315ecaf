//! One thing wrong with the demo's installation. Each changes a cause, and the symptoms follow.

use std::time::Duration;

use super::installation::points::Point;
use super::installation::winery::{self, CELLAR, METER, RECORDER, WEATHER};
use super::installation::{Ask, Device, Installation, Master, Poll};
use super::{Adapter, Scenario, Traffic, Wire, foreign, millis};
use crate::model::{CharFormat, LineSettings};
use crate::protocol::Role;

/// Each is named after the finding that it raises.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Fault {
    /// Nobody talks
    SilentLine,
    /// The line runs at 19200 baud and the tap at 9600
    WrongBaud,
    /// The line has no parity and the tap expects even
    WrongParity,
    /// The tap's A and B are swapped
    SwappedWires,
    /// The line carries BACnet MS/TP
    ForeignProtocol,
    /// The tap's wires are loose, and pick up nothing but noise
    Garbage,
    /// The tap is on the devices' pair of a four-wire line
    RepliesOnly,
    /// The tap is on the master's pair of a four-wire line
    RequestsOnly,
    /// The line floats whenever no driver is on
    MissingBias,
    /// A motor drive damages frames from everyone
    Interference,
    /// A repeater hands each request back
    Echo,
    /// The listening computer stalls, and its adapter overflows
    CaptureLoss,
    /// A display panel polls too, by its own clock
    TwoMasters,
    /// A second base station also has address 17
    DuplicateAddress,
    /// Unit 17 takes longer to answer than the master waits
    ShortTimeout,
    /// Unit 17 misses a request that comes within 60 ms of another frame
    NeedsPause,
    /// Unit 17 never answers
    SilentUnit,
    /// Unit 17 loses power after 10 s (found as silent-unit)
    StoppedUnit,
    /// Unit 5 misses one request in five
    MissedReplies,
    /// Unit 31 has a loose terminal, which damages one reply in four
    DamagedFrames,
    /// The master asks unit 1 for registers that it lacks
    Exceptions,
    /// The master stalls in the middle of some requests
    GapInFrame,
    /// The master polls again one character after each reply
    ShortGap,
    /// Unit 5 sends its checksum high byte first
    Quirk,
    /// The master reads unit 31 one address too high
    OffByOne,
    /// A converter in front of unit 31 swaps the words of each value
    WordOrder,
    /// Unit 1 stops measuring after 10 s, but still answers
    StuckValue,
    /// A sensor cable of unit 5 is broken
    InvalidValue,
    /// The line runs at 2400 baud, too slow for its poll list
    PollBudget,
    /// The master reads unit 31 one value at a time
    MergeableReads,
}

const TROUBLE_BEGINS: Duration = Duration::from_secs(10);

impl Fault {
    /// Gaps of a few characters show only through an exact clock.
    pub fn needs_adapter(self) -> Option<Adapter> {
        matches!(self, Self::GapInFrame | Self::ShortGap).then_some(Adapter::Analyser)
    }

    pub fn has_frames(self) -> bool {
        !matches!(self, Self::SilentLine | Self::ForeignProtocol | Self::Garbage)
    }

    pub fn scenario(self, seed: u64) -> Scenario {
        let baud = if self == Self::PollBudget { 2400 } else { winery::SETTINGS.baud };
        let wire = Wire::new(seed, LineSettings { baud, ..winery::SETTINGS });
        let traffic: Box<dyn Traffic> = match self {
            Self::SilentLine => Box::new(foreign::silence),
            Self::ForeignProtocol => Box::new(foreign::bacnet_token_ring),
            Self::Garbage => Box::new(foreign::pickup),
            _ => {
                let mut plant = Installation::winery(seed);
                self.plant(&mut plant, &wire);
                Box::new(plant)
            }
        };
        let mut scenario = Scenario::new(wire, Some(traffic));
        match self {
            Self::WrongBaud => scenario.heard_at.baud = 9600,
            Self::WrongParity => scenario.heard_at.format = CharFormat::E81,
            Self::SwappedWires => scenario.inverted = true,
            Self::CaptureLoss => scenario.overflows = true,
            _ => {}
        }
        scenario
    }

    fn plant(self, plant: &mut Installation, wire: &Wire) {
        let master = &mut plant.masters[0];
        match self {
            Self::RepliesOnly => plant.cable.unheard = Some(Role::Request),
            Self::RequestsOnly => plant.cable.unheard = Some(Role::Response),
            Self::MissingBias => plant.cable.glitches = 0.5,
            Self::Interference => plant.cable.error_rate = 0.004,
            Self::Echo => plant.cable.echoes = true,
            Self::TwoMasters => {
                let polls = vec![read(METER, 33, 2), read(RECORDER, 200, 3)];
                let mut panel = Master::new(polls, Duration::from_millis(430));
                // With equal timeouts, two masters that collide once would retry in step for ever.
                (panel.timeout, panel.retries) = (Duration::from_millis(200), 0);
                plant.masters.push(panel);
            }
            Self::DuplicateAddress => {
                let twin = Device { place: 1, ..plant.device(CELLAR).clone() };
                plant.devices.push(twin);
            }
            Self::ShortTimeout => {
                (master.timeout, master.retries) = (Duration::from_millis(100), 0);
                plant.device(CELLAR).latency = millis(130, 190);
                // Others are polled after it, so the master is heard to move on.
                plant.masters[0].polls.sort_by_key(|poll| poll.unit != CELLAR);
            }
            Self::NeedsPause => plant.device(CELLAR).needs_quiet = Duration::from_millis(60),
            Self::SilentUnit => plant.device(CELLAR).dies_after = Duration::ZERO,
            Self::StoppedUnit => plant.device(CELLAR).dies_after = TROUBLE_BEGINS,
            Self::MissedReplies => plant.device(RECORDER).misses = 0.2,
            Self::DamagedFrames => plant.device(METER).damages = 0.25,
            Self::Exceptions => master.polls.push(read(WEATHER, 300, 4)),
            Self::GapInFrame => master.stalls = 0.12,
            Self::ShortGap => master.pause = wire.time_of(1)..wire.time_of(1),
            Self::Quirk => plant.device(RECORDER).swaps_checksum = true,
            Self::OffByOne => {
                for poll in master.polls.iter_mut().filter(|poll| poll.unit == METER) {
                    if let Ask::Registers { start, .. } = &mut poll.ask {
                        *start += 1;
                    }
                }
            }
            Self::WordOrder => plant.device(METER).distortion = Point::with_words_reversed,
            Self::StuckValue => plant.device(WEATHER).freezes_after = TROUBLE_BEGINS,
            Self::InvalidValue => plant.device(RECORDER).distortion = open_circuit,
            Self::PollBudget => (master.timeout, master.pause) = (Duration::from_secs(1), millis(16, 20)),
            Self::MergeableReads => {
                master.polls.retain(|poll| poll.unit != METER || matches!(poll.ask, Ask::Identity));
                master.polls.extend((1..24).step_by(2).map(|start| read(METER, start, 2)));
            }
            // These are faults of the tap, or lines with no installation on them.
            Self::WrongBaud | Self::WrongParity | Self::SwappedWires | Self::CaptureLoss => {}
            Self::SilentLine | Self::ForeignProtocol | Self::Garbage => {}
        }
    }
}

fn read(unit: u8, start: u16, count: u16) -> Poll {
    Poll { unit, ask: Ask::Registers { function: 3, start, count }, every: 1 }
}

/// The recorder's second channel, with the status that it gives a broken cable.
fn open_circuit(point: Point) -> Point {
    match point.address {
        203 => Point::new(203, "u16", 1.0),
        204 => Point::new(204, "f32", 0.0),
        _ => point,
    }
}
