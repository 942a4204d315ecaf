use super::*;
use crate::model::{Breach, Reading, Severity, Value};
use crate::pipeline::Pipeline;
use crate::simulator::{Adapter, Simulation, TrafficKind};

/// Noisy traffic as the sinks see it, with a value of every kind on some frames.
fn noisy(frames: u64, ascii: bool) -> Vec<Item> {
    let mut scenario = TrafficKind::Noisy.scenario(5);
    scenario.wire.ascii = ascii;
    let (mut pipeline, mut records, mut items) = (Pipeline::default(), Vec::new(), Vec::new());
    for event in Simulation::new(scenario, Adapter::Ftdi).frames(frames) {
        pipeline.push(&event, &mut records);
        items.extend((!matches!(event, Event::Tick(_))).then_some(Item::Event(event)));
        items.extend(records.drain(..).map(decorated).map(Item::Record));
    }
    items
}

fn decorated(mut record: Record) -> Record {
    if let Record::Frame(frame) = &mut record
        && frame.n % 3 == 0
    {
        let readings = [
            Reading::Integer(-i128::from(frame.n)),
            Reading::Integer(i128::from(u64::MAX) + 1),
            Reading::Number(frame.n as f64 / 7.0),
            Reading::Bool(frame.n % 2 == 0),
            Reading::Text("più".into()),
            Reading::Time("2025-06-15T15:06:40Z".into()),
            Reading::Invalid,
        ];
        let values = readings.into_iter().enumerate().skip(frame.n as usize % 4);
        frame.decoded = Some(values.map(|(index, reading)| Value::new(format!("v{index}"), reading)).collect());
        let message = format!("breach {}", frame.n % 5);
        frame.breaches.push(Breach { code: "test", severity: Severity::Info, message, advice: String::new() });
    }
    record
}

fn history_of(items: &[Item], limit: usize) -> (History, Vec<Entry>) {
    let (mut history, mut entries) = (History::new(limit), Vec::new());
    for item in items.iter().cloned() {
        match item {
            Item::Event(event) => history.push_event(&event),
            Item::Record(record) => history.push_record(record),
        }
        history.settle(false, |_, entry| entries.push(entry.clone()));
    }
    history.settle(true, |_, entry| entries.push(entry.clone()));
    (history, entries)
}

#[test]
fn what_is_packed_comes_back_whole() {
    for ascii in [false, true] {
        let items = noisy(1500, ascii);
        let (history, entries) = history_of(&items, 600_000);
        assert!(history.sealed.len() > 1 && entries.len() > 500);
        assert!(history.items().eq(items));
        assert_eq!(history.rows(), 0..entries.len() as u64);
        for (row, entry) in (0..).zip(entries) {
            if let Entry::Exchange(exchange) = &entry {
                assert!(exchange.frames().all(|frame| history.row_of(frame.n) == Some(row)));
                assert_eq!(history.failure(row).damaged_reply.is_some(), exchange.outcome == Outcome::Damaged);
            }
            assert_eq!(history.entry(row), Some(entry));
        }
    }
}

#[test]
fn a_full_history_drops_its_oldest_rows_and_keeps_the_line_settings() {
    let items = noisy(3000, false);
    let (history, entries) = history_of(&items, 64_000);
    assert!((48_000..80_000).contains(&history.size()), "{}", history.size());
    assert!(history.rows().start > 0 && history.rows().end == entries.len() as u64);
    assert!(history.rows().all(|row| history.entry(row).as_ref() == Some(&entries[row as usize])));
    assert_eq!(history.entry(history.rows().start - 1), None);
    assert_eq!(history.items().next().as_ref(), items.first());
}

#[test]
fn what_is_lent_comes_out_of_the_limit_but_for_a_sixth() {
    let items = noisy(3000, false);
    for (lent, kept) in [(40_000, 65_000..95_000), (usize::MAX, 5_000..40_000)] {
        let (mut history, _) = history_of(&items, 120_000);
        history.lend(lent);
        let reads = items.iter().filter_map(|item| if let Item::Event(event) = item { Some(event) } else { None });
        reads.take(1000).for_each(|event| history.push_event(event));
        assert!(kept.contains(&history.size()), "{lent}: {}", history.size());
    }
}
