//! Runs the doctor on a thread of its own, a little behind the session's output.

use std::sync::mpsc::{self, Sender};

use anyhow::Result;

use super::batch::{Batch, Worker};
use crate::analysis::Doctor;

/// Shows `doctor` each decoded batch that is given to the sender, and hands it on to `spent`.
/// The worker ends once the sender is dropped.
pub fn start(mut doctor: Doctor, spent: Sender<Batch>) -> Result<(Worker<Doctor>, Sender<Batch>)> {
    let (sender, decoded) = mpsc::channel::<Batch>();
    let worker = Worker::start("doctor", move || {
        for mut batch in decoded {
            for (event, records) in batch.steps() {
                doctor.observe_event(event);
                records.iter().for_each(|record| doctor.observe(record));
            }
            // After the last batch nobody is there to take it.
            let _ = spent.send(batch);
        }
        doctor
    })?;
    Ok((worker, sender))
}
