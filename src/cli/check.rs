//! `bustap check`.

use std::fs::OpenOptions;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::device_options::{DeviceOptions, warn_of_unknown_names};
use super::file_messages::say;
use super::input_options::InputOptions;
use super::live::parse_time;
use super::write_options::WriteOptions;
use crate::filter::Filter;
use crate::regression::baseline::{Aspect, Baseline, Share, Tolerance, Tolerances};
use crate::regression::report::Report;
use crate::regression::rules::{Rules, starting_rules};
use crate::regression::{Entries, ExactComparison, Suite};
use crate::session::Session;
use crate::source::file;
use crate::source::live::is_live;

const EXAMPLES: &str = "\
Exit status: 0 passed, 1 failed, 2 the test could not be run.

Examples:
  bustap check new.pcapng --baseline good.pcapng
  bustap check good.pcapng --device 31=ducati --init-rules rules.toml
  bustap check new.pcapng --device 31=ducati --rules rules.toml --junit report.xml
  bustap check new.pcapng --baseline good.pcapng --exact
  bustap check /dev/ttyUSB0 --baud 9600 --duration 60 --baseline good.pcapng --write run.pcapng";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The traffic to test: files, read as one recording, or a port or serial server
    #[arg(required = true, value_name = "FILE|PORT")]
    input: Vec<PathBuf>,

    /// A good recording, whose behaviour the traffic must keep
    #[arg(long, value_name = "CAPTURE")]
    baseline: Option<PathBuf>,

    /// A file of expectations; repeatable
    #[arg(long, value_name = "FILE")]
    rules: Vec<PathBuf>,

    /// Test nothing, but write a starting rules file from the traffic; - is standard output
    #[arg(long, value_name = "FILE", conflicts_with_all = ["baseline", "rules", "junit"])]
    init_rules: Option<PathBuf>,

    /// Test only the traffic that matches, in the baseline too
    #[arg(long, value_name = "EXPR")]
    filter: Option<Filter>,

    /// How long to listen to a port: seconds, or as in 10m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    duration: Option<Duration>,

    /// How to print the report
    #[arg(long, short, value_name = "FORMAT", default_value = "text")]
    output: Format,

    /// Also write the report as JUnit XML, replacing the file
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    #[command(flatten)]
    comparison: ComparisonOptions,

    #[command(flatten)]
    reading: InputOptions,

    #[command(flatten)]
    devices: DeviceOptions,

    #[command(flatten)]
    recording: WriteOptions,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Comparison with the baseline")]
#[group(requires = "baseline")]
struct ComparisonOptions {
    /// Compare the decoded records one by one, times left out, instead of behaviour
    #[arg(long, conflicts_with_all = ["ignore", "latency_tolerance", "period_tolerance", "error_tolerance"])]
    exact: bool,

    /// How much slower replies may be: a percentage, a time or both
    #[arg(long, value_name = "TOLERANCE", default_value_t = Tolerances::default().latency)]
    latency_tolerance: Tolerance,

    /// How far a poll's period may move either way
    #[arg(long, value_name = "TOLERANCE", default_value_t = Tolerances::default().period)]
    period_tolerance: Tolerance,

    /// The share of requests that may go wrong, beyond the baseline's
    #[arg(long, value_name = "PERCENT", default_value_t = Tolerances::default().errors)]
    error_tolerance: Share,

    /// What not to compare
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    ignore: Vec<Aspect>,

    /// Also fail on what the recordings are too short to settle
    #[arg(long)]
    strict: bool,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Jsonl,
    None,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let inputs: Vec<PathBuf> = args.input.iter().chain(&args.baseline).chain(&args.rules).cloned().collect();
    args.recording.refuse_to_replace(&inputs)?;
    for target in args.junit.iter().chain(&args.init_rules).filter_map(|target| target.canonicalize().ok()) {
        if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
            bail!("{} is both read and written: choose another name for the output", target.display());
        }
    }
    if let Some(path) = &args.init_rules {
        return init_rules(args, path).map(|()| ExitCode::SUCCESS);
    }
    let outcome = test(args);
    if let Some(path) = &args.junit {
        let suite = args.input[0].display().to_string();
        let xml = outcome
            .as_ref()
            .map_or_else(|error| Report::junit_error(&suite, &format!("{error:#}")), |report| report.junit(&suite));
        write_with_folder(path, &xml).with_context(|| format!("cannot write {}", path.display()))?;
    }
    let report = outcome?;
    let text = match args.output {
        Format::Text => format!("{report}\n"),
        Format::Jsonl => report.json_lines()?,
        Format::None => String::new(),
    };
    match io::stdout().write_all(text.as_bytes()) {
        // A closed pipe must not turn a failure into a pass.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(ExitCode::from(u8::from(!report.passed()))),
    }
}

fn write_with_folder(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    std::fs::write(path, text)
}

fn test(args: &Args) -> Result<Report> {
    if args.baseline.is_none() && args.rules.is_empty() {
        bail!("there is nothing to test against: give --baseline GOOD_CAPTURE, --rules FILE or both");
    }
    let rules = args.rules.iter().map(|path| Rules::load(path)).collect::<Result<Vec<_>>>()?;
    let mut suite = Suite { rules: &rules, ..Suite::default() };
    let options = &args.comparison;
    if let Some(path) = &args.baseline {
        if is_live(path) || path == "-" && args.input.contains(path) {
            bail!("the baseline must be a file: record one with `bustap live PORT --write good.pcapng`");
        }
        let entries = Entries::new(open_files(args, std::slice::from_ref(path))?, args.filter.clone());
        if options.exact {
            suite.exact = Some(ExactComparison::new(entries));
        } else {
            let baseline = suite.baseline.insert(Baseline::learn(entries).with_context(|| path.display().to_string())?);
            baseline.ignored.clone_from(&options.ignore);
            baseline.tolerances = Tolerances {
                latency: options.latency_tolerance,
                period: options.period_tolerance,
                errors: options.error_tolerance,
            };
        }
    }
    let mut report = suite.run(open_input(args)?)?;
    if options.strict {
        report.fail_undecided();
    }
    Ok(report)
}

fn init_rules(args: &Args, path: &Path) -> Result<()> {
    let force = args.recording.force;
    if path != "-" && path.exists() && !force {
        bail!("{} already exists: choose another name, or replace it with --force", path.display());
    }
    let text = starting_rules(open_input(args)?)?;
    if path == "-" {
        return Ok(io::stdout().write_all(text.as_bytes())?);
    }
    let file = OpenOptions::new().write(true).create(true).truncate(true).create_new(!force).open(path);
    file.and_then(|mut file| file.write_all(text.as_bytes()))
        .with_context(|| format!("cannot write {}", path.display()))?;
    say(&format!("wrote {} rules to {}", text.matches("\n[[rule]]\n").count(), path.display()));
    Ok(())
}

fn open_files(args: &Args, paths: &[PathBuf]) -> Result<Session> {
    let options = args.reading.for_files();
    Ok(Session::new(file::open(paths, &options)?, args.devices.decoder()?))
}

fn open_input(args: &Args) -> Result<Entries> {
    if args.recording.takes_standard_output() {
        bail!("standard output is for the report: give --write a file's name");
    }
    let mut session = if args.input.iter().any(|name| is_live(name)) {
        let duration = args.duration.context("say how long to listen to the port, as in --duration 60")?;
        let mut session = Session::new(super::live::open(&args.input, &args.reading.line)?, args.devices.decoder()?);
        session.live = true;
        // Only on a port: a test of a file that is cut short by a signal must not pass.
        super::stop_on_signals(&session.stop)?;
        say(&format!("listening for {}", humantime::format_duration(duration)));
        session
    } else {
        open_files(args, &args.input)?
    };
    session.duration = args.duration;
    warn_of_unknown_names("--filter", args.filter.as_ref(), &session);
    if let Some(recorder) = args.recording.sink(&session, false)? {
        session.add_sink(recorder);
    }
    Ok(Entries::new(session, args.filter.clone()))
}
