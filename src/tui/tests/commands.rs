//! What the screen asks of the engine: dictionaries, recordings and notes.

use std::path::Path;

use super::*;
use crate::model::{Notice, NoticeKind, Record};
use crate::pipeline::Pipeline;
use crate::source::file;

fn records_in(path: &Path) -> Vec<Record> {
    let mut source = file::open(&[path.into()], &Default::default()).unwrap();
    let events: Vec<_> = std::iter::from_fn(|| source.next_event().unwrap()).collect();
    Pipeline::default().run(&events)
}

#[test]
fn a_dictionary_decodes_the_history_and_what_follows() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("boiler.toml");
    let text = "version = 1\n[[register]]\nname = 'flow'\naddress = 100\ntype = 'f32'\norder = 'CDAB'\nunit = 'l/s'";
    std::fs::write(&path, text).unwrap();
    let mut rig = rig_for(plant_events(), true, usize::MAX);
    rig.hear_rows(4).press("d").shows("Dictionary 7=").press("nonsuch<Enter>").shows("nonsuch").hides("21.5 l/s");
    rig.press(&format!("d{}<Enter>", path.display())).press("gj").selects("7 boiler").selects("21.5 l/s");
    rig.hear_rows(9).press("G").selects("21.5 l/s").press("3").shows("flow").shows("voltage").hides("holding 100");
}

#[test]
fn tab_goes_through_the_built_in_dictionaries() {
    let names = crate::dictionary::available();
    live_plant().press("d<Tab>").shows(&format!("7={}", names[0])).press("<Tab>").shows(&format!("7={}", names[1]));
}

#[test]
fn a_recording_holds_the_history_the_notes_and_what_follows() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bus.pcapng");
    let mut rig = rig_for(plant_events(), true, usize::MAX);
    rig.hear_rows(5).press("nbefore<Enter>").shows("Nothing is being recorded");
    rig.hear_rows(10).press(&format!("r<^u>{}<Enter>", path.display())).shows("REC bus.pcapng");
    rig.hear_rows(31).press("npump on<Enter>").shows("note: pump on").hear(usize::MAX);

    let (notes, traffic): (Vec<_>, Vec<_>) =
        records_in(&path).into_iter().partition(|record| matches!(record, Record::Notice(_)));
    assert_eq!(traffic, Pipeline::default().run(&plant_events()));
    let is_note = |record: &Record, text: &str| matches!(record, Record::Notice(Notice { kind: NoticeKind::Note(note), .. }) if note == text);
    assert!(notes.len() == 2 && is_note(&notes[0], "before") && is_note(&notes[1], "pump on"), "{notes:?}");
}

#[test]
fn a_saved_capture_can_be_copied_but_no_file_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("copy.pcapng");
    let (mut rig, keys) = (rig_for(plant_events(), false, usize::MAX), format!("r<^u>{}<Enter>", path.display()));
    rig.hear(usize::MAX).resize(200, 24).press(&keys).shows("Saved ");
    rig.press("nlater<Enter>").press(&keys).shows("already exists");
    assert_eq!(records_in(&path), Pipeline::default().run(&plant_events()));
}
