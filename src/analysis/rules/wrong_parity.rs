//! The tap listens with another character format than the line has.
//!
//! A receiver that expects more bits than are sent garbles the frames. One that expects as many or
//! fewer takes the data rightly, and only its driver's error reports show the mistake.

use super::{Case, Rule};
use crate::analysis::line::Line;
use crate::analysis::{Diagnosis, codes};
use crate::model::{CharFormat, Event, LineSettings, NoticeKind, Parity, Severity};
use crate::tuning::Cause;

const LEAST_ERRORS: u64 = 16;

#[derive(Debug, Default)]
pub struct WrongParity {
    settings: Option<LineSettings>,
    /// Bytes that the driver marked, by whether their number of one bits is even or odd.
    marked: [u64; 2],
    counted: u64,
}

impl Rule for WrongParity {
    fn event(&mut self, event: &Event, _line: &Line) {
        match event {
            Event::Channel(channel) if channel.settings != self.settings => {
                *self = Self { settings: channel.settings, ..Self::default() };
            }
            Event::Read(read) => {
                for byte in read.damaged.iter().filter_map(|&offset| read.bytes.get(offset as usize)) {
                    self.marked[byte.count_ones() as usize % 2] += 1;
                }
            }
            Event::Notice(notice) => {
                if let NoticeKind::LineErrors { framing, parity, .. } = notice.kind {
                    self.counted += u64::from(framing) + u64::from(parity);
                }
            }
            _ => {}
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let reception = &case.line.reception;
        match reception.trouble() {
            Some(Cause::Scrambled(proof)) if !proof.inverted => {
                let reason = format!("the line uses {}, in which they give {} intact polls", proof.format, proof.polls);
                reception
                    .report(diagnosis, codes::WRONG_PARITY, &reason)
                    .count("recovered_polls", proof.polls as u64)
                    .advice(format!("The rate is right. Listen again with --format {}.", proof.format));
            }
            None if reception.is_settled() => self.report_errors(case.line, diagnosis),
            _ => {}
        }
    }
}

impl WrongParity {
    fn report_errors(&self, line: &Line, diagnosis: &mut Diagnosis) {
        let (errors, bytes) = (self.counted.max(self.marked[0] + self.marked[1]), line.reception.frame_bytes);
        // Noise has errors of its own, and some adapters mark every byte that came with it.
        let is_quiet = line.reception.noise_bytes * 50 < bytes;
        let Some(heard) = self.settings.filter(|_| is_quiet && errors >= LEAST_ERRORS && errors * 4 >= bytes) else {
            return;
        };
        let with = |parity| CharFormat { parity, ..heard.format }.to_string();
        let [even, odd] = self.marked;
        let likely = match heard.format.parity {
            // A parity bit of 0 is taken for a missing stop bit.
            Parity::None if even > odd * 10 => with(Parity::Even),
            Parity::None if odd > even * 10 => with(Parity::Odd),
            Parity::None => format!("{} or {}", with(Parity::Even), with(Parity::Odd)),
            Parity::Even if errors * 10 >= bytes * 9 => with(Parity::Odd),
            Parity::Odd if errors * 10 >= bytes * 9 => with(Parity::Even),
            _ => CharFormat::new(heard.format.data_bits, Parity::None, 2).to_string(),
        };
        let message = format!(
            "The frames are intact at {heard}, but the adapter reports {errors} parity or framing errors in \
             {bytes} bytes: the line probably uses {likely}."
        );
        diagnosis
            .add(codes::WRONG_PARITY, Severity::Warning, message)
            .count("line_errors", errors)
            .count("frame_bytes", bytes)
            .advice(format!(
                "Listen again with --format {likely}. If errors remain, the devices differ among themselves: set \
                 them all alike."
            ));
    }
}
