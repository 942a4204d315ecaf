//! The data that passes between the stages of the pipeline.

pub mod encoding;
mod event;
mod finding;
mod glitch;
mod line;
mod record;
pub mod spelling;
mod station;
mod text;
mod time;
mod value;
pub mod words;

pub use event::{Channel, Clock, Event, Link, Notice, NoticeKind, Payload, Read, ReadBytes, Side, Transport};
pub use finding::{Breach, Finding, Severity};
pub use glitch::{is_glitch, is_turnaround_glitch};
pub use line::{CharFormat, LineSettings, Parity};
pub use record::{Asked, Frame, Noise, NoiseReason, Record, Unanswered};
pub use station::Station;
pub use text::{acts_on_terminal, hex, printable, spaced_hex};
pub use time::Timestamp;
pub use value::{Quality, Reading, Value};
