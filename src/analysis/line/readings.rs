//! What the reads that a dictionary decodes have returned over time.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::analysis::evidence::Evidence;
use crate::dictionary::{Decoder, Trial};
use crate::model::{Frame, Quality, Reading, Station, Timestamp, Value};

/// How many reads, and how many values in all, are followed.
const MOST_READS: usize = 512;
const MOST_VALUES: usize = 16_384;
/// Looking at values costs time, so after a read's first replies only one in a few is looked at.
const FIRST_REPLIES: u64 = 256;
const STRIDE: u64 = 7;

#[derive(Debug, Default)]
pub struct Readings {
    /// By place in the poll list.
    reads: Vec<Option<Box<Watched>>>,
    values: usize,
}

#[derive(Debug)]
struct Watched {
    /// Without their values.
    first: Frame,
    latest: Frame,
    replies: u64,
    tracks: Vec<Track>,
}

/// One value, counted in looks.
#[derive(Debug)]
pub struct Track {
    pub name: Arc<str>,
    pub number: Option<f64>,
    pub quality: Quality,
    pub looks: u64,
    pub changes: u64,
    /// How long it has been as it is now, and since when.
    pub still: u64,
    pub since: Option<Timestamp>,
    /// The longest that it has stood still before.
    pub longest_still: u64,
    pub was_valid: bool,
}

/// How well all of a unit's reads suit its dictionary, read one way.
#[derive(Debug, Default)]
pub struct Verdict {
    pub plausible: u64,
    pub implausible: Vec<Value>,
    pub cut: u64,
    pub undefined: u64,
}

impl Verdict {
    /// Whether this way of reading cures nearly all that is wrong with `own`, the dictionary's.
    pub fn cures(&self, own: &Self) -> bool {
        let wrong = own.implausible.len() as u64;
        wrong >= 2
            && wrong * 4 >= own.plausible
            && self.implausible.len() as u64 * 4 < wrong
            && self.plausible >= own.plausible + wrong / 2
    }

    pub fn misfits(&self) -> u64 {
        self.implausible.len() as u64 + self.cut + self.undefined
    }
}

impl Readings {
    pub fn observe(&mut self, place: usize, reply: &Frame) {
        let Some(values) = reply.decoded.as_ref().filter(|values| !values.is_empty() && place < MOST_READS) else {
            return;
        };
        if self.reads.len() <= place {
            self.reads.resize_with(place + 1, || None);
        }
        let bare = || Frame {
            time: reply.time,
            link: reply.link.clone(),
            request: reply.request.clone(),
            ..Frame::new(reply.n, reply.message.clone())
        };
        let read = self.reads[place]
            .get_or_insert_with(|| Box::new(Watched { first: bare(), latest: bare(), replies: 0, tracks: Vec::new() }));
        read.replies += 1;
        if read.replies > FIRST_REPLIES && !read.replies.is_multiple_of(STRIDE) {
            return;
        }
        read.latest = bare();
        for (index, value) in values.iter().enumerate() {
            match read.tracks.get_mut(index) {
                Some(track) if track.name == value.name => track.look(value, reply.time),
                Some(track) => *track = Track::new(value, reply.time),
                None if self.values < MOST_VALUES => {
                    self.values += 1;
                    read.tracks.push(Track::new(value, reply.time));
                }
                None => break,
            }
        }
    }

    pub fn by_unit(&self) -> impl Iterator<Item = (Station, UnitReads<'_>)> {
        let mut units: BTreeMap<Station, Vec<&Watched>> = BTreeMap::new();
        for read in self.reads.iter().flatten() {
            units.entry(read.first.station()).or_default().push(read);
        }
        units.into_iter().map(|(station, reads)| (station, UnitReads(reads)))
    }
}

/// The reads of one unit.
pub struct UnitReads<'a>(Vec<&'a Watched>);

impl UnitReads<'_> {
    /// On the first and the latest reply to each read, so that one odd reading decides nothing.
    pub fn judge(&self, decoder: &Decoder, trial: Trial) -> Verdict {
        let mut verdict = Verdict::default();
        let frames =
            self.0.iter().flat_map(|read| [&read.first].into_iter().chain((read.replies > 1).then_some(&read.latest)));
        for fit in frames.filter_map(|frame| decoder.fit(frame.station(), &frame.block()?, trial)) {
            verdict.plausible += u64::from(fit.plausible);
            verdict.implausible.extend(fit.implausible);
            verdict.cut += u64::from(fit.cut);
            verdict.undefined += u64::from(fit.undefined);
        }
        verdict
    }

    pub fn tracks(&self) -> impl Iterator<Item = &Track> {
        self.0.iter().flat_map(|read| &read.tracks)
    }

    /// The latest exchanges that hold a `wanted` value.
    pub fn evidence(&self, wanted: impl Fn(&Track) -> bool) -> Evidence {
        let mut evidence = Evidence::default();
        self.0
            .iter()
            .filter(|read| read.tracks.iter().any(&wanted))
            .for_each(|read| evidence.add_exchange(&read.latest));
        evidence
    }
}

/// Flags, enumerations and text stand still by nature, so only plain numbers are compared.
fn measurement(value: &Value) -> Option<f64> {
    value.reading.as_number().filter(|_| value.label.is_none() && !matches!(value.reading, Reading::Bool(_)))
}

impl Track {
    fn new(value: &Value, since: Option<Timestamp>) -> Self {
        let (name, number, quality) = (value.name.clone(), measurement(value), value.quality);
        Self {
            name,
            number,
            quality,
            looks: 1,
            changes: 0,
            still: 1,
            since,
            longest_still: 0,
            was_valid: quality != Quality::Invalid,
        }
    }

    fn look(&mut self, value: &Value, time: Option<Timestamp>) {
        let (number, quality) = (measurement(value), value.quality);
        if (number, quality) != (self.number, self.quality) {
            self.changes += 1;
            self.longest_still = self.longest_still.max(self.still);
            (self.number, self.quality, self.still, self.since) = (number, quality, 0, time);
        }
        self.looks += 1;
        self.still += 1;
        self.was_valid |= quality != Quality::Invalid;
    }
}
