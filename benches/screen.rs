//! The screen: how soon a key is answered with a million exchanges loaded, and what a live line costs.
//!
//! `cargo bench --features internals --bench screen [-- EXCHANGES]`

#[cfg(target_os = "linux")]
#[path = "../tests/cli/terminal.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod terminal;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use bustap::internals::screen::Screen;

const SIZE: (u16, u16) = (200, 50);
const SLOWEST_KEY: Duration = Duration::from_millis(16);
/// Each leaves the screen as the next needs it. A search that one begins is over before the next.
const SCRIPTS: [(&str, &str); 12] = [
    ("move in Traffic", "jjjjG<PgUp><PgUp>kkg<PgDn>tttG"),
    ("detail pane", "<Enter>jjjjj<Left><Left>\\\\<Esc>"),
    ("seek an error that is not there", "geGE"),
    ("type a filter, and move while it searches", "/latency > 20ms and value > 100<Enter>kkk<PgUp>gG"),
    ("move under the filter", "g<PgDn>jjeG31<Esc>"),
    ("Devices", "2jjk<Enter>kk<Esc>"),
    ("Values and a mark", "1g3jjG<PgUp>mjji<Esc>g"),
    ("open a plot", "<Enter>"),
    ("zoom the plot", "+++<Left><Left>---<Esc>"),
    ("Timeline", "4G<Left><Left><PgUp>++--"),
    ("Timeline, out to the whole capture", "------------------<Left><PgUp>g"),
    ("Findings and help", "5?<Esc>1"),
];

fn main() -> ExitCode {
    let exchanges = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(1_000_000);
    let keys_hold = keys(exchanges);
    #[cfg(target_os = "linux")]
    let keys_hold = idle_cost() && keys_hold;
    if keys_hold { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn keys(exchanges: u64) -> bool {
    let began = Instant::now();
    let mut screen = Screen::loaded(exchanges, SIZE.0, SIZE.1).unwrap();
    let (rows, bytes) = screen.history();
    println!("{rows} rows simulated and loaded in {:.1?}, taking {} MB", began.elapsed(), bytes >> 20);
    println!("Key press to drawn screen at {}x{}, median and slowest (limit {SLOWEST_KEY:?}):", SIZE.0, SIZE.1);
    let mut slowest = Duration::ZERO;
    for (name, script) in SCRIPTS {
        let mut times = Vec::new();
        screen.press(script, |react| {
            let pressed = Instant::now();
            react();
            times.push(pressed.elapsed());
        });
        let searched = Instant::now();
        screen.settle();
        times.sort();
        let (median, worst) = (times[times.len() / 2], times[times.len() - 1]);
        println!("  {name:<44}{median:>9.1?}{worst:>9.1?}   complete {:.0?} later", searched.elapsed());
        slowest = slowest.max(worst);
    }
    slowest <= SLOWEST_KEY
}

/// The whole program, listening to a pseudo-terminal that is fed in real time, and drawing on another.
#[cfg(target_os = "linux")]
fn idle_cost() -> bool {
    use std::io::Write;

    const SPELL: Duration = Duration::from_secs(10);
    const MOST_PERCENT: f64 = 2.0;

    let (mut bus, port) = terminal::pseudo_terminal();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_bustap"));
    let mut terminal = terminal::Terminal::run(command.arg("live").arg(port).args(["--baud", "9600"]), SIZE);
    let threads = format!("/proc/{}/task", terminal.wait_for("Listening").child.id());
    let on_processor = || -> Duration {
        let nanos = |thread: std::fs::DirEntry| {
            std::fs::read_to_string(thread.path().join("schedstat")).ok()?.split(' ').next()?.parse::<u64>().ok()
        };
        Duration::from_nanos(std::fs::read_dir(&threads).unwrap().map(|thread| nanos(thread.unwrap()).unwrap()).sum())
    };
    println!("Share of one core on a busy 9600 baud line (limit {MOST_PERCENT}%):");
    let (began, mut reads, mut holds) = (Instant::now(), bustap::internals::screen::busy_line(), true);
    for (key, view) in [("1", "Traffic"), ("2", "Devices"), ("3", "Values"), ("4", "Timeline")] {
        terminal.press(key);
        let (from, used) = (Instant::now(), on_processor());
        for (due, bytes) in reads.by_ref() {
            std::thread::sleep(due.saturating_sub(began.elapsed()));
            bus.write_all(&bytes).unwrap();
            if from.elapsed() >= SPELL {
                break;
            }
        }
        let percent = 100.0 * (on_processor() - used).div_duration_f64(from.elapsed());
        println!("  {view:<10}{percent:>6.2}%");
        holds &= percent < MOST_PERCENT;
    }
    terminal.wait_for("6 units heard").press("q").finish().success() && holds
}
