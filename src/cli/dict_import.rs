//! `bustap dict import`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use encoding_rs::Encoding;

use crate::drafting::import::{self, Choice, DecimalMark, LARGEST_FILE, Options, Radix};
use crate::drafting::{Addressing, Order};
use crate::model::printable;
use crate::protocol::Table;

const EXAMPLES: &str = "\
Examples:
  bustap dict import registers.csv > meter.toml
  bustap dict import registers.csv --addressing one-based --order CDAB --table input > meter.toml
  bustap dict import map.txt --column address=B --column divisor=Gain > meter.toml";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A register table saved from a spreadsheet as CSV or text; - is standard input
    #[arg(value_name = "FILE")]
    file: PathBuf,

    /// Give a column its role, by heading, letter or number, as in address=B; repeatable
    #[arg(long, value_name = "ROLE=COLUMN")]
    column: Vec<Choice>,

    /// How the table numbers its registers [default: modicon for 4xxxx numbers, otherwise zero-based]
    #[arg(long, value_name = "STYLE", ignore_case = true)]
    addressing: Option<Addressing>,

    /// Of addresses that have no 0x or h
    #[arg(long, ignore_case = true)]
    radix: Option<Radix>,

    /// The decimal mark, for a number such as 1,000
    #[arg(long, value_name = "MARK", ignore_case = true)]
    decimal: Option<DecimalMark>,

    /// For rows that name none: holding, input, coil or discrete [default: holding]
    #[arg(long, value_parser = parse_table)]
    table: Option<Table>,

    /// The byte order of long values whose rows give none; CDAB is low word first [default: ABCD]
    #[arg(long, ignore_case = true)]
    order: Option<Order>,

    /// The file's code page, as in windows-1251 or gbk [default: Unicode, or else windows-1252]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,

    /// Leave out the rows that cannot be read, and list them
    #[arg(long)]
    skip_bad_rows: bool,
}

pub fn run(args: &Args) -> Result<ExitCode> {
    let is_piped = args.file.as_os_str() == "-";
    let origin = if is_piped { "standard input".into() } else { args.file.display().to_string() };
    let (mut bytes, most) = (Vec::new(), LARGEST_FILE as u64 + 1);
    let read = match is_piped {
        true => io::stdin().take(most).read_to_end(&mut bytes),
        false => File::open(&args.file).and_then(|file| file.take(most).read_to_end(&mut bytes)),
    };
    read.with_context(|| format!("cannot read {origin}"))?;

    let Args { addressing, radix, decimal, table, order, encoding, skip_bad_rows, .. } = *args;
    let options =
        Options { columns: args.column.clone(), addressing, radix, decimal, table, order, encoding, skip_bad_rows };
    let imported = import::import(&origin, &bytes, &options)?;
    io::stdout().write_all(imported.toml.as_bytes())?;
    for message in imported.notes.iter().chain([&format!("registers imported: {}", imported.registers)]) {
        writeln!(io::stderr(), "bustap: {}", printable(message))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn parse_table(text: &str) -> Result<Table, &'static str> {
    import::parse_table(text).ok_or("give holding, input, coil or discrete")
}

fn parse_encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(text.as_bytes())
        .ok_or("give a name such as windows-1251, iso-8859-2, gbk or shift_jis")
}
