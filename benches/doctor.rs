//! What the doctor adds to each record, and how long it takes to report.
//!
//! `cargo bench --features internals --bench doctor [-- FRAMES]`

fn main() {
    let frames = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(2_000_000);
    println!("Line              Records  Each record  Findings");
    for cost in bustap::internals::diagnosis::costs(frames) {
        let each = cost.observing.as_nanos() as f64 / cost.records as f64;
        println!("{:<14}{:>11}{each:>10.0} ns{:>10.1?}", cost.line, cost.records, cost.reporting);
    }
}
