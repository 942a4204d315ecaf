//! `bustap dict`.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};

use super::{dict_import, dict_learn};
use crate::dictionary::{self, Decoder, Source};
use crate::model::printable;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  bustap dict list
  bustap dict show ducati
  bustap dict check meter.toml
  bustap dict import registers.csv > meter.toml
  bustap dict learn bus.pcapng --unit 9 > meter.toml")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// List the built-in dictionaries and your own
    #[command(after_help = "Examples:\n  bustap dict list")]
    List,

    /// Print a dictionary as a register table
    #[command(after_help = "Examples:
  bustap dict show ducati
  bustap dict show winecap --all | grep 6405
  bustap dict show ducati --toml > my-meter.toml")]
    Show {
        /// A dictionary's name, or a file
        name: String,

        /// Give each member of an array a row of its own
        #[arg(long)]
        all: bool,

        /// Print the file itself, to start your own from
        #[arg(long, conflicts_with = "all")]
        toml: bool,
    },

    /// Give the file, line and cause of every mistake in dictionaries or site files
    #[command(after_help = "Examples:
  bustap dict check meter.toml
  bustap dict check devices/*.toml site.toml")]
    Check {
        /// Dictionaries, by name or as files, and site files
        #[arg(required = true, value_name = "FILE")]
        names: Vec<String>,
    },

    /// Make a dictionary from a register table saved from a spreadsheet
    Import(dict_import::Args),

    /// Draft a dictionary for an unknown device from its traffic
    Learn(dict_learn::Args),
}

pub fn run(args: &Args) -> Result<ExitCode> {
    match &args.command {
        Command::List => print(&list()),
        Command::Show { name, toml: true, .. } => print(&source_text(&find(name)?)),
        Command::Show { name, all, .. } => print(&dictionary::describe(&find(name)?.load()?, *all)),
        Command::Check { names } => check(names),
        Command::Import(args) => dict_import::run(args),
        Command::Learn(args) => dict_learn::run(args),
    }
}

fn print(text: &str) -> Result<ExitCode> {
    io::stdout().write_all(text.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

fn find(name: &str) -> Result<Source> {
    Source::find(name, Path::new(""))
}

fn source_text(source: &Source) -> String {
    source.text.lines().map(|line| line.split('\t').map(printable).collect::<Vec<_>>().join("\t") + "\n").collect()
}

fn list() -> String {
    let mut rows = vec![["NAME", "FROM", "DEVICE"].map(str::to_owned).into()];
    for name in dictionary::available() {
        let source = find(&name);
        let from = source.as_ref().map_or("", |source| if source.is_built_in() { "built in" } else { &source.origin });
        let from = from.to_owned();
        let title = source.and_then(|source| source.load()).map(|dictionary| dictionary.title);
        let title = title.unwrap_or_else(|_| format!("does not load; run `bustap dict check {name}`"));
        rows.push(vec![name, from, title]);
    }
    let folder =
        dictionary::user_folder().map(|folder| format!("\nYour own go in {}\n", printable(&folder.to_string_lossy())));
    dictionary::align(&rows) + &folder.unwrap_or_default()
}

fn check(names: &[String]) -> Result<ExitCode> {
    let mut mistakes = Vec::new();
    for name in names {
        match check_one(name) {
            Ok(summary) => writeln!(io::stdout(), "{}", printable(&summary))?,
            Err(error) => mistakes.push(format!("{error:#}")),
        }
    }
    ensure!(mistakes.is_empty(), "{}", mistakes.join("\n"));
    Ok(ExitCode::SUCCESS)
}

fn check_one(name: &str) -> Result<String> {
    let source = find(name)?;
    if dictionary::is_site(&source.text) {
        Decoder::default().assign_site_text(Path::new(&source.origin), &source.text)?;
        return Ok(format!("{}: a sound site file", source.origin));
    }
    dictionary::check(&source.origin, &source.text)?;
    Ok(format!("{}: a sound dictionary", source.origin))
}
