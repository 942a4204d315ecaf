//! Reads of neighbouring addresses that one request could do.

use std::time::Duration;

use super::{Case, Rule};
use crate::analysis::evidence::Evidence;
use crate::analysis::line::{Line, Poll};
use crate::analysis::{Diagnosis, Histogram, codes, wording};
use crate::model::{Frame, Severity};
use crate::protocol::{Pdu, Span};

const LEAST_ROUNDS: u64 = 3;
/// The bytes of a request, and those of a reply besides its data.
const OVERHEAD: usize = 8 + 5;
const MOST_DATA_BYTES: usize = 250;
/// The master's usual pause is known well enough after this many.
const ENOUGH_PAUSES: u64 = 4096;

#[derive(Debug, Default)]
pub struct MergeableReads {
    pauses: Histogram,
}

/// Reads that could be one.
struct Group<'a> {
    polls: Vec<&'a Poll>,
    span: Span,
    /// The data bytes that the reads carry as they are.
    bytes: usize,
    /// The merged read would take in addresses that none of them does.
    has_holes: bool,
}

impl<'a> Group<'a> {
    fn absorb(&mut self, span: Span, poll: &'a Poll) -> bool {
        let first = self.polls[0];
        let count = span.end().max(self.span.end()).saturating_sub(self.span.start.into());
        let merged = Span { count: count.try_into().unwrap_or(u16::MAX), ..self.span };
        let fits = (poll.station(), span.table) == (first.station(), self.span.table)
            && poll.rounds.abs_diff(first.rounds) <= 1 + first.rounds / 10
            && merged.data_bytes() <= MOST_DATA_BYTES
            // Reading across a hole must cost less than a request of its own.
            && merged.data_bytes() < self.span.data_bytes() + span.data_bytes() + OVERHEAD;
        if fits {
            self.has_holes |= u32::from(span.start) > self.span.end();
            self.bytes += span.data_bytes();
            self.span = merged;
            self.polls.push(poll);
        }
        fits
    }

    /// The time that the merge saves in each second.
    fn saving(&self, character: Duration, pause: Duration) -> Option<f64> {
        let spared = &self.polls[1..];
        let bytes = (spared.len() * OVERHEAD + self.bytes).saturating_sub(self.span.data_bytes());
        let waits: f64 =
            spared.iter().map(|poll| poll.latency.as_secs_f64() / poll.answered as f64 + pause.as_secs_f64()).sum();
        let period = self.polls[0].mean_period().filter(|period| !period.is_zero())?;
        Some((bytes as f64 * character.as_secs_f64() + waits) / period.as_secs_f64())
    }
}

fn groups(line: &Line) -> Vec<Group<'_>> {
    let working =
        line.polls.iter().filter(|poll| poll.rounds >= LEAST_ROUNDS && poll.answered > 0 && poll.refused == 0);
    let mut reads: Vec<(Span, &Poll)> = working
        .filter_map(|poll| match poll.first.message.pdu() {
            Pdu::Read(span) => Some((span, poll)),
            _ => None,
        })
        .collect();
    reads.sort_by_key(|(span, poll)| (poll.station(), *span));
    let mut groups: Vec<Group<'_>> = Vec::new();
    for (span, poll) in reads {
        if !groups.last_mut().is_some_and(|group| group.absorb(span, poll)) {
            groups.push(Group { polls: vec![poll], span, bytes: span.data_bytes(), has_holes: false });
        }
    }
    groups.retain(|group| group.polls.len() > 1);
    groups
}

impl Rule for MergeableReads {
    fn request(&mut self, _request: &Frame, line: &Line) {
        if let Some((gap, _)) = line.turns.gap.filter(|_| self.pauses.count() < ENOUGH_PAUSES) {
            self.pauses.add(gap);
        }
    }

    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let groups = groups(case.line);
        let Some(largest) = groups.iter().rev().max_by_key(|group| group.polls.len()) else { return };
        let reads: usize = groups.iter().map(|group| group.polls.len()).sum();
        let character = case.line.statistics.settings.map_or(Duration::ZERO, |settings| settings.char_time());
        // The longer pauses are rests between rounds, which no merge removes.
        let pause = self.pauses.percentile(40.0).unwrap_or_default();
        let share: Option<f64> = groups.iter().map(|group| group.saving(character, pause)).sum();
        let cycles =
            case.line.polls.cycle().zip(share).map(|(cycle, share)| (cycle, cycle.mul_f64((1.0 - share).max(0.0))));
        let gain = cycles.map(|(now, then)| {
            format!(" The cycle could go from {} to {}.", wording::duration(now), wording::duration(then))
        });
        let message = format!(
            "{reads} reads could be {}; for example, one of {} would replace {} at unit {}.{}",
            groups.len(),
            largest.span,
            largest.polls.len(),
            largest.polls[0].station(),
            gain.unwrap_or_default(),
        );
        let holes = if groups.iter().any(|group| group.has_holes) {
            ", and may refuse the unused addresses in between"
        } else {
            ""
        };
        let mut evidence = Evidence::default();
        largest.polls.iter().for_each(|poll| evidence.add(&poll.first));
        diagnosis
            .add(codes::MERGEABLE_READS, Severity::Info, message)
            .count("reads", reads as u64)
            .count("merged_reads", groups.len() as u64)
            .seconds("cycle", cycles.map(|(now, _)| now))
            .seconds("cycle_if_merged", cycles.map(|(_, then)| then))
            .evidence(&evidence)
            .advice(format!(
                "Let the master read in blocks. Check the manual first: a device may limit the size of a read{holes}."
            ));
    }
}
