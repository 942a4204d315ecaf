//! Every capture in the repository, cut at every offset.

use std::fs;
use std::io::Read;
use std::path::Path;

use super::samples::{read, read_with};
use super::{FileOptions, Kind};
use crate::model::hex;

/// Past this the kind is given, since finding it afresh at each offset would take minutes.
const KIND_FOUND_WITHIN: usize = 1024;

/// The files in `folder` whose names end in `suffix`.
fn files(folder: &str, suffix: &str) -> Vec<(String, Vec<u8>)> {
    let paths = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let paths = paths.map(|entry| entry.unwrap().path().display().to_string()).filter(|path| path.ends_with(suffix));
    let files: Vec<_> = paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect();
    assert!(!files.is_empty(), "no {suffix} in {folder}");
    files
}

/// For each of `reads`, an offset by which `file` has brought it, as it is or in hex. Searching from the back can only
/// find a place too late, never one too early.
fn ends_of(reads: &[Vec<u8>], file: &[u8]) -> Vec<usize> {
    let lower = file.to_ascii_lowercase();
    let search = |mut text: &[u8], spell: fn(&[u8]) -> Vec<u8>| {
        let mut find = |read: Vec<u8>| {
            text = &text[..text.windows(read.len()).rposition(|window| window == read)?];
            Some(text.len() + read.len())
        };
        reads.iter().rev().map(|read| find(spell(read))).collect::<Option<Vec<_>>>()
    };
    let ends = search(file, <[u8]>::to_vec).or_else(|| search(&lower, |read| hex(read).into()));
    ends.expect("the reads are in the file").into_iter().rev().collect()
}

/// bustap's own pcapng has each byte in a packet as well, but it is the raw reads that are read.
fn with_packets_blanked(file: &[u8]) -> Vec<u8> {
    let mut blanked = file.to_vec();
    let mut rest = &mut blanked[..];
    while let [_, _, _, _, a, b, c, d, ..] = *rest {
        let block = rest.split_off_mut(..u32::from_le_bytes([a, b, c, d]) as usize).unwrap();
        if !block[8..].starts_with(b"BTAP") {
            block.fill(0xEE);
        }
    }
    blanked
}

/// No cut gives a byte that the whole file does not, or fewer than `due` says lie before it.
fn check_every_cut(name: &str, file: &[u8], due: impl Fn(usize) -> usize) {
    let whole = read(file).bytes();
    // Fewer bytes than this cannot show what kind of file it is. A zip archive tells by the name of its first part.
    let heading = if file.starts_with(b"PK") { 38 } else { 16 };
    let (kind, mut most) = (Kind::of(file), 0);
    for cut in 0..=file.len() {
        let options = FileOptions { kind: (cut > KIND_FOUND_WITHIN).then_some(kind), ..FileOptions::default() };
        let outcome = read_with(&file[..cut], options);
        let found = outcome.bytes();
        let is_too_short = most == 0 && due(cut) == 0 && cut < heading;
        if !is_too_short {
            let is_right = whole.starts_with(&found) && found.len() >= most.max(due(cut));
            assert!(is_right, "{name} cut at {cut} gives {}, of {} bytes due: {}", hex(&found), due(cut), outcome.said);
            assert!(found.is_empty() || !outcome.failed, "{name} cut at {cut}: {}", outcome.said);
            // A typed ASCII frame is given the line end that it lacks.
            most = found.len().min(cut);
        }
    }
    assert!(most > 0, "{name} has no traffic");
}

/// How many bytes of traffic lie before an offset, going by where they stand in `plain`.
fn traffic_before(file: &[u8], plain: &[u8]) -> impl Fn(usize) -> usize + use<> {
    let reads: Vec<_> = read(file).reads().map(|read| read.bytes.to_vec()).collect();
    let ends = ends_of(&reads, plain);
    move |cut| reads[..ends.partition_point(|&end| end <= cut)].iter().map(Vec::len).sum()
}

fn unpacked(packed: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    // What came before the error is kept.
    let _ = flate2::read::GzDecoder::new(packed).read_to_end(&mut plain);
    plain
}

#[test]
fn the_samples_of_other_tools() {
    for (name, file) in files("tests/samples", "") {
        match name.rsplit('.').next() {
            Some("gz") => {
                let due = traffic_before(&file, &unpacked(&file));
                check_every_cut(&name, &file, |cut| due(unpacked(&file[..cut]).len()));
            }
            Some("sr") => {
                let directory = file.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
                let all = read(&file).bytes().len();
                check_every_cut(&name, &file, |cut| if cut >= directory { all } else { 0 });
            }
            _ => check_every_cut(&name, &file, traffic_before(&file, &file)),
        }
    }
}

#[test]
fn bustaps_own_recordings() {
    for (name, file) in files("captures", ".pcapng") {
        check_every_cut(&name, &file, traffic_before(&file, &with_packets_blanked(&file)));
    }
}

#[test]
fn the_recordings_in_text() {
    for (name, file) in files("captures", ".reads") {
        check_every_cut(&name, &file, traffic_before(&file, &file));
    }
}
