use std::ops::Range;

use fastrand::Rng;

use super::*;
use crate::model::{Event, Notice, NoticeKind};
use crate::regression::report::Report;
use crate::regression::test_bus::{STEPS, Step, entries, record};
use crate::regression::{ExactComparison, Suite};
use crate::simulator::{Adapter, Simulation, TrafficKind, messages, millis};

/// `BUSTAP_SEEDS` asks for a longer search.
fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("BUSTAP_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

fn compare_with(old: Vec<Event>, new: Vec<Event>, set: impl Fn(&mut Baseline)) -> Report {
    let mut baseline = Baseline::learn(entries(old)).unwrap();
    set(&mut baseline);
    Suite { baseline: Some(baseline), ..Suite::default() }.run(entries(new)).unwrap()
}

fn compare(old: Vec<Event>, new: Vec<Event>) -> Report {
    compare_with(old, new, |_| {})
}

fn cycles(seed: u64, count: usize, change: impl FnMut(&mut Step<'_>)) -> Vec<Event> {
    let start = seed as usize % STEPS;
    record(seed, Adapter::Ftdi, start..start + count * STEPS, change)
}

/// Cuts bytes off both ends, as starting and stopping a recording does.
fn cut(mut events: Vec<Event>, rng: &mut Rng) -> Vec<Event> {
    let mut reads = events.iter_mut().filter_map(|event| if let Event::Read(read) = event { Some(read) } else { None });
    let (mut head, mut tail) = (rng.usize(..30), rng.usize(..30));
    for read in reads.by_ref() {
        head -= read.bytes.drain(..head.min(read.bytes.len())).len();
        if head == 0 {
            break;
        }
    }
    for read in reads.rev() {
        tail -= read.bytes.drain(read.bytes.len().saturating_sub(tail)..).len();
    }
    events.retain(|event| !matches!(event, Event::Read(read) if read.bytes.is_empty()));
    events
}

#[test]
fn other_readings_start_length_jitter_and_adapter_raise_no_alarm() {
    for seed in seeds(100) {
        let mut rng = Rng::with_seed(seed);
        let mut run = |fewest| {
            let (start, adapter) = (rng.usize(..STEPS), rng.choice(Adapter::ALL).unwrap());
            let length = if rng.bool() { rng.usize(fewest..40) } else { rng.usize(fewest..300) };
            cut(record(rng.u64(..), adapter, start..start + length, |_| {}), &mut rng)
        };
        let report = compare(run(STEPS + 4), run(5));
        assert!(report.passed(), "seed {seed}\n{report}");
    }
}

fn assert_two_stretches_agree(kind: TrafficKind, seed: u64, adapter: Adapter, frames: u64) {
    let mut old = Simulation::new(kind.scenario(seed), adapter).frames(frames).record().0;
    let mut new = old.split_off(Rng::with_seed(seed).usize(old.len() / 2..old.len() * 4 / 5));
    new.insert(0, old[0].clone());
    let report = compare(old, new);
    assert!(report.passed(), "{kind:?}, {adapter:?}, seed {seed}\n{report}");
}

#[test]
fn two_stretches_of_a_polled_line_raise_no_alarm() {
    for seed in seeds(10) {
        let adapter = [Adapter::Ftdi, Adapter::Ch340, Adapter::BusyHost][seed as usize % 3];
        assert_two_stretches_agree(TrafficKind::Meters, seed, adapter, 100 + seed % 10 * 100);
        assert_two_stretches_agree(TrafficKind::Fast, seed, adapter, 600);
    }
}

/// Such traffic needs long to show all that it can do.
#[test]
fn two_stretches_of_random_requests_raise_no_alarm() {
    for seed in 0..seeds(20).end / 20 {
        for kind in [TrafficKind::Mixed, TrafficKind::Noisy, TrafficKind::Private] {
            assert_two_stretches_agree(kind, seed, Adapter::Ftdi, 20_000);
        }
    }
}

#[test]
fn trouble_at_the_baselines_own_rate_raises_no_alarm() {
    let flaky = |step: &mut Step<'_>| match (step.wire.rng.u8(..100), step.exchange.take().unwrap()) {
        (0..2, exchange) => _ = step.wire.unanswered(exchange.request.clone()).exchange(exchange),
        (2..4, exchange) => _ = step.wire.exchange(exchange.refused(6)),
        (4..6, exchange) => _ = step.wire.damaged(exchange.request).time_out(),
        (6..8, exchange) => {
            step.wire.request(exchange.request);
            step.wire.turn_around().damaged(exchange.response).time_out();
        }
        (_, exchange) => step.exchange = Some(exchange),
    };
    for seed in seeds(15) {
        let report = compare(cycles(seed, 100, flaky), cycles(seed + 1001, 5 + seed as usize % 9 * 12, flaky));
        assert!(report.passed(), "seed {seed}\n{report}");
    }
}

fn unit_of(step: &Step<'_>) -> u8 {
    step.exchange.as_ref().unwrap().request[0]
}

type Change = fn(&mut Step<'_>);

const CHANGES: &[(&str, Change)] = &[
    ("unit 1: the unit has gone", |step| _ = step.exchange.take_if(|exchange| exchange.request[0] == 1)),
    ("unit 9: the unit has appeared", |step| {
        if step.index == 3 {
            step.wire.exchange(messages::read_registers(9, 3, 0, &[1]));
        }
    }),
    ("unit 1: read input 100-111 (fc 4) has gone", |step| _ = step.exchange.take_if(|_| step.index == 1)),
    ("unit 1: read input 100-111 (fc 4) is missing for part of the time", |step| {
        step.exchange.take_if(|_| step.index == 1 && step.cycle > 10);
    }),
    ("unit 2: read holding 7 (fc 3) has appeared", |step| {
        if step.index == 3 {
            step.wire.exchange(messages::read_registers(2, 3, 7, &[1]));
        }
    }),
    ("unit 1: a poll has changed", |step| {
        if step.index == 0 {
            step.exchange = Some(messages::read_registers(1, 3, 1, &[1, 2, 3, 4]));
        }
    }),
    ("unit 3: write coil 5 (fc 5) has appeared", |step| {
        if (step.cycle, step.index) == (9, 2) {
            step.wire.exchange(messages::write_coil(3, 5, true));
        }
    }),
    ("unit 1: the reply to read holding 0-3 (fc 3) has changed", |step| {
        if step.index == 0 {
            step.exchange.as_mut().unwrap().response = messages::read_registers(1, 3, 0, &[1, 2, 3]).response;
        }
    }),
    ("unit 2: the reply to read holding 0-3 (fc 3) has changed", |step| {
        if step.index == 2 {
            let reply = &mut step.exchange.as_mut().unwrap().response;
            reply[11..].reverse();
        }
    }),
    ("unit 3: the revision has changed", |step| {
        if step.index == 7 {
            step.exchange = Some(messages::identify(3, ["Example", "EX-1", "1.1"]));
        }
    }),
    ("unit 2: new exception 4 (device failure) on read holding 0-3 (fc 3)", |step| {
        if (step.cycle, step.index) == (9, 2) {
            step.exchange = step.exchange.take().map(|exchange| exchange.refused(4));
        }
    }),
    ("unit 3: new timeouts", |step| {
        if step.cycle == 9 && unit_of(step) == 3 {
            step.wire.unanswered(step.exchange.take().unwrap().request);
        }
    }),
    ("new damaged frames or noise", |step| {
        if (step.cycle, step.index) == (9, 1) {
            let exchange = step.exchange.take().unwrap();
            step.wire.request(exchange.request);
            step.wire.turn_around().noise(&exchange.response[..20]).time_out();
        }
    }),
    ("unit 2: replies are slower", |step| {
        if unit_of(step) == 2 {
            step.wire.latency = millis(50, 72);
        }
    }),
    ("all 8 poll periods have changed", |step| step.wire.pause = millis(35, 60)),
    ("polling stalls", |step| {
        if (step.cycle, step.index) == (9, 1) {
            step.wire.wait_within(millis(3000, 3000));
        }
    }),
];

#[test]
fn each_kind_of_change_fails_and_is_named() {
    for seed in seeds(4) {
        let good = cycles(seed, 30, |_| {});
        for (name, change) in CHANGES {
            let report = compare(good.clone(), cycles(seed + 1003, 25, change));
            let failure = report.failures().find(|failure| failure.name.starts_with(name));
            let is_placed = |check: &Check| check.evidence.or(check.baseline_evidence).is_some();
            assert!(failure.is_some_and(is_placed), "{name}, seed {seed}\n{report}");
        }
    }
}

#[test]
fn a_step_left_out_of_a_sequence_that_runs_once_has_gone() {
    let once = |change: Change| record(1, Adapter::Ftdi, 0..STEPS, change);
    let report = compare(once(|_| {}), once(|step| _ = step.exchange.take_if(|_| step.index == 3)));
    let names: Vec<&str> = report.failures().map(Check::name).collect();
    assert_eq!(names, ["unit 2: read input 100-111 (fc 4) has gone"]);
}

#[test]
fn a_few_replies_are_enough_to_show_a_gross_delay() {
    let report = compare(cycles(1, 2, |_| {}), cycles(2, 2, |step| step.wire.latency = millis(200, 400)));
    assert_eq!(report.failures().filter(|check| check.code == "latency").count(), 3, "{report}");
}

#[test]
fn what_is_too_rare_for_the_shorter_recording_is_undecided() {
    let slow_poll = |step: &mut Step<'_>| {
        if step.cycle % 20 == 15 && step.index == 0 {
            step.wire.exchange(messages::read_registers(9, 3, 0, &[1]));
        }
    };
    let (long, short) = (cycles(1, 80, slow_poll), cycles(2, 10, slow_poll));
    for mut report in [compare(long.clone(), short.clone()), compare(short, long)] {
        assert!(report.passed(), "{report}");
        report.fail_undecided();
        assert!(report.failures().any(|check| check.name.starts_with("unit 9")), "{report}");
    }
}

#[test]
fn a_master_that_dies_early_on_a_port_fails() {
    let mut new = record(2, Adapter::Ftdi, 0..3, |_| {});
    new.push(Event::Tick(new.last().unwrap().time().unwrap() + std::time::Duration::from_secs(30)));
    let report = compare(cycles(1, 10, |_| {}), new);
    assert!(report.failures().any(|check| check.name == "unit 3: the unit has gone"), "{report}");
    assert!(!compare(cycles(1, 10, |_| {}), Vec::new()).passed());
}

#[test]
fn a_hole_in_the_capture_is_told_and_blamed_on_no_device() {
    let mut new = cycles(2, 20, |_| {});
    let kind = NoticeKind::Loss { bytes: None, cause: "unplugged".into() };
    new.splice(100..200, [Event::Notice(Notice { time: new[100].time(), kind })]);
    let report = compare(cycles(1, 10, |_| {}), new);
    assert!(report.passed() && report.to_string().contains("not all traffic was captured"), "{report}");
}

#[test]
fn a_marked_rise_in_known_trouble_fails_unless_it_is_tolerated() {
    let refusing = |percent| {
        move |step: &mut Step<'_>| {
            if step.wire.rng.u8(..100) < percent {
                step.exchange = step.exchange.take().map(|exchange| exchange.refused(6));
            }
        }
    };
    let run = |set: fn(&mut Baseline)| compare_with(cycles(1, 60, refusing(2)), cycles(2, 60, refusing(15)), set);
    assert!(run(|_| {}).failures().any(|check| check.name.contains("exception 6")));
    assert!(run(|baseline| baseline.tolerances.errors = "40%".parse().unwrap()).passed());
    assert!(run(|baseline| baseline.ignored = vec![Aspect::Exceptions]).passed());
}

#[test]
fn an_exact_comparison_shows_each_difference_and_no_time() {
    let run = |adapter, change: Change| {
        let exact = Some(ExactComparison::new(entries(record(1, Adapter::Analyser, 0..1000, |_| {}))));
        Suite { exact, ..Suite::default() }.run(entries(record(1, adapter, 0..1000, change))).unwrap()
    };
    assert!(run(Adapter::Untimed, |_| {}).passed());
    let report = run(Adapter::Ftdi, |step| {
        if step.cycle % 100 == 3 && step.index == 6 {
            step.exchange = Some(messages::write_register(2, 50, 777));
        }
    });
    let [first, _] = report.failures().collect::<Vec<_>>()[..] else { panic!("{report}") };
    assert!(first.frame() == Some(61) && first.found.contains("unit 2 holding 50 = 777"), "{report}");
}
