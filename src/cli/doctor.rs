//! `bustap doctor`.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::device_options::DeviceOptions;
use super::file_messages::say;
use super::input_options::InputOptions;
use super::live::parse_time;
use super::write_options::WriteOptions;
use crate::analysis::{Doctor, wording};
use crate::model::{Event, NoticeKind, Timestamp};
use crate::output::report::{Report, Timeline, html, json, text};
use crate::session::Session;
use crate::source::{file, live};

const EXAMPLES: &str = "\
Exits with 0 for a healthy line, and with 1 if there is a warning or an error.

Examples:
  bustap doctor /dev/ttyUSB0
  bustap doctor /dev/ttyUSB0 --duration 5m --write site.pcapng --report site.html
  bustap doctor bus.pcapng --device 31=ducati
  bustap doctor bus.pcapng --output jsonl";

const USUAL_DURATION: Duration = Duration::from_secs(30);
const BAR: &str = "listening {wide_bar} {msg}";
/// Longer lines than this are hard to read, however wide the terminal.
const WIDEST: u16 = 100;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A serial port or server (two for a four-wire tap), or saved traffic; - is standard input
    #[arg(required = true, value_name = "FILE|PORT")]
    sources: Vec<PathBuf>,

    /// How long to listen: seconds, or as in 10m; Ctrl-C ends it sooner [default: 30s; all of a file]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    duration: Option<Duration>,

    /// What to print
    #[arg(long, short, value_name = "FORMAT", default_value = "text")]
    output: Format,

    /// Also write the report as one self-contained web page, with charts
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    #[command(flatten)]
    input: InputOptions,

    #[command(flatten)]
    devices: DeviceOptions,

    #[command(flatten)]
    recording: WriteOptions,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// The table of units and the findings
    Text,
    /// One JSON object for the line, for each unit and for each finding
    Jsonl,
    /// Nothing: the exit status tells
    None,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    if args.recording.takes_standard_output() && args.output != Format::None {
        bail!("--write - and the report would share standard output: add --output none, or name a file");
    }
    if let Some(page) = &args.report {
        check_page(page, args)?;
    }
    let mut session = open(args)?;
    let mut timeline = args.report.is_some().then(Timeline::default);
    let listened = listen(&mut session, timeline.as_mut());
    listened.and(session.finish())?;
    if let Some(timeline) = &mut timeline {
        session.take_records().for_each(|record| timeline.observe(&record));
    }

    let (doctor, decoder) = (session.doctor.get_or_insert_default(), &session.pipeline.decoder);
    doctor.conclude();
    let source = wording::list(
        args.sources.iter().map(|path| if path == "-" { Path::new("standard input") } else { path }.display()),
    );
    let report = Report { source, statistics: doctor.statistics(), diagnosis: doctor.diagnose(decoder), decoder };
    // A page that cannot be written must not cost the user the time spent listening.
    let printed = print(&report, args.output);
    if let Some((page, timeline)) = args.report.as_ref().zip(timeline) {
        fs::write(page, html::render(&report, &timeline))
            .with_context(|| format!("cannot write {}", page.display()))?;
        say(&format!("the report is in {}", page.display()));
    }
    // The status is the verdict, even if nobody reads to the end.
    printed.or_else(|error| if super::is_closed_pipe(&error) { Ok(()) } else { Err(error) })?;
    Ok(ExitCode::from(u8::from(!report.diagnosis.is_healthy())))
}

/// Before listening, so that a mistake does not show only when the time is up.
fn check_page(page: &Path, args: &Args) -> Result<()> {
    let is_page =
        |path: &PathBuf| path == page || path.canonicalize().is_ok_and(|path| Some(path) == page.canonicalize().ok());
    let folder = page.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    match page.display() {
        _ if page == "-" => bail!("--report needs the name of a file, as in report.html"),
        name if args.sources.iter().chain(&args.recording.write).any(is_page) => {
            bail!("{name} is the traffic itself: give the report another name")
        }
        name if page.is_dir() => bail!("{name} is a folder: name a file in it, as in report.html"),
        name if page.exists() && !args.recording.force => {
            bail!("{name} exists: choose another name, or add --force to replace it")
        }
        name if !folder.is_dir() => bail!("cannot write {name}: there is no folder {}", folder.display()),
        _ => Ok(()),
    }
}

fn open(args: &Args) -> Result<Session> {
    args.recording.refuse_to_replace(&args.sources)?;
    let decoder = args.devices.decoder()?;
    let is_live = args.sources.iter().any(|source| live::is_live(source));
    let options = args.input.for_files();
    super::stop_on_signals(&options.stop)?;
    let source = if is_live {
        super::live::open(&args.sources, &args.input.line)?
    } else {
        file::open(&args.sources, &options)?
    };
    let mut session = Session::new(source, decoder);
    session.live = is_live;
    session.duration = args.duration.or(is_live.then_some(USUAL_DURATION));
    session.doctor = Some(Doctor::default());
    session.stop = options.stop;
    if let Some(recorder) = args.recording.sink(&session, false)? {
        session.add_sink(recorder);
    }
    Ok(session)
}

fn listen(session: &mut Session, mut timeline: Option<&mut Timeline>) -> Result<()> {
    let mut progress = session.duration.filter(|_| session.live).map(Progress::new);
    if progress.is_none() && timeline.is_none() {
        return session.drain_source();
    }
    while let Some(event) = session.step()? {
        if let Some(timeline) = &mut timeline {
            session.take_records().for_each(|record| timeline.observe(&record));
        }
        if let Some((progress, doctor)) = progress.as_mut().zip(session.doctor.as_ref()) {
            progress.show(&event, doctor.statistics().line.frames);
        }
    }
    Ok(())
}

fn print(report: &Report<'_>, format: Format) -> Result<()> {
    let columns = io::stdout().is_terminal().then(crossterm::terminal::size).and_then(Result::ok);
    let width = columns.map_or(WIDEST, |(columns, _)| columns.clamp(40, WIDEST));
    let bytes = match format {
        Format::Text => text::render(report, width.into()).into_bytes(),
        Format::Jsonl => json::render(report)?,
        Format::None => return Ok(()),
    };
    io::stdout().write_all(&bytes).context("cannot write the output")
}

/// The bar on standard error, and the source's news above it.
struct Progress {
    bar: ProgressBar,
    duration: Duration,
    began: Option<Timestamp>,
}

impl Progress {
    const STEPS: u64 = 1000;

    fn new(duration: Duration) -> Self {
        say(&format!("listening for {}; Ctrl-C reports sooner", wording::duration(duration)));
        let style = ProgressStyle::with_template(BAR).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(Self::STEPS).with_style(style).with_finish(ProgressFinish::AndClear);
        Self { bar, duration, began: None }
    }

    fn show(&mut self, event: &Event, frames: u64) {
        if let Event::Notice(notice) = event
            && matches!(notice.kind, NoticeKind::Status(_) | NoticeKind::Loss { .. })
        {
            self.bar.suspend(|| say(&notice.kind.to_string()));
        }
        if let Some(now) = event.time() {
            let elapsed = now.since(*self.began.get_or_insert(now));
            let left = self.duration.saturating_sub(elapsed).as_secs_f64().ceil();
            self.bar.set_message(format!("{left} s left, {}", wording::counted(frames, "frame")));
            self.bar.set_position((elapsed.div_duration_f64(self.duration) * Self::STEPS as f64) as u64);
        }
    }
}
