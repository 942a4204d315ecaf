//! A and B are swapped between the line and the tap, so every bit is inverted.

use super::{Case, Rule};
use crate::analysis::{Diagnosis, codes};
use crate::tuning::Cause;

#[derive(Debug, Default)]
pub struct SwappedWires;

impl Rule for SwappedWires {
    fn report(&self, case: &Case<'_>, diagnosis: &mut Diagnosis) {
        let reception = &case.line.reception;
        if let Some(Cause::Scrambled(proof)) = reception.trouble()
            && proof.inverted
        {
            let reason =
                format!("A and B are swapped, for with every bit inverted they give {} intact polls", proof.polls);
            reception
                .report(diagnosis, codes::SWAPPED_WIRES, &reason)
                .count("recovered_polls", proof.polls as u64)
                .advice(
                    "The rate is right. Swap the two wires at the tap: makers disagree about which is A. If only \
                     requests are heard after that, the master is the one that is wired the other way round.",
                );
        }
    }
}
