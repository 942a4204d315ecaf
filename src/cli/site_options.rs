//! The site file's `[options]` table: what the command line would otherwise have to say.
//!
//! `live` takes them all. Any other command takes only the line settings, and only for a port: reading
//! an old capture with the site's names must not publish its values or rotate the site's files away.

use std::any::TypeId;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::dictionary::document::{self, Data, Node};
use crate::model::spelling::suggestion;
use crate::source::live::is_live;

const LINE_SETTINGS: [&str; 2] = ["baud", "format"];

/// `arguments`, with the options that they leave out filled in from the site file that they name.
pub fn fill_in(mut program: Command, mut arguments: Vec<OsString>) -> Result<Vec<OsString>> {
    // Whatever is wrong with the command line is told when it is parsed for good.
    let Ok(given) = program.clone().ignore_errors(true).try_get_matches_from(&arguments) else { return Ok(arguments) };
    let Some((name, given)) = given.subcommand() else { return Ok(arguments) };
    let Ok(Some(path)) = given.try_get_one::<PathBuf>("site") else { return Ok(arguments) };
    program.build();
    let [Some(command), Some(live)] = [name, "live"].map(|name| program.find_subcommand(name)) else {
        return Ok(arguments);
    };
    let takes = |key: &str| name == "live" || LINE_SETTINGS.contains(&key) && names_a_port(command, given);

    // A pipe can be read only once, and that is for the units. Their loader explains a missing file.
    if !path.is_file() {
        return Ok(arguments);
    }
    let text = document::read_file(path)?;
    let mut added = Vec::new();
    for (argument, words) in options_in(&text, path, live)? {
        let id = argument.get_id().as_str();
        if takes(id) && given.try_contains_id(id).is_ok() && given.value_source(id) != Some(ValueSource::CommandLine) {
            added.extend(words);
        }
    }
    let place = arguments.iter().position(|word| word == name).map_or(arguments.len(), |place| place + 1);
    arguments.splice(place..place, added);
    Ok(arguments)
}

fn names_a_port(command: &Command, given: &ArgMatches) -> bool {
    let positionals = command.get_positionals().filter_map(|argument| given.get_raw(argument.get_id().as_str()));
    positionals.flatten().any(|word| is_live(Path::new(word)))
}

/// Each option of the table as the words that `live` would be given for it.
fn options_in<'a>(text: &str, path: &Path, live: &'a Command) -> Result<Vec<(&'a Arg, Vec<OsString>)>> {
    let (site, name) = (document::parse(&path.display().to_string(), text)?, path.display());
    let Some(options) = site.get("options") else { return Ok(Vec::new()) };
    let Data::Table(options) = &options.data else {
        bail!("{name}:{}: write `options` as a table, [options]", options.line)
    };
    let folder = path.parent().unwrap_or(Path::new(""));
    let option = |(key, value): &(String, Node)| {
        let words = |argument| Ok((argument, words_for(live, argument, &value.data, folder)?));
        let outcome: Result<_> = find(live, key).and_then(words);
        outcome.map_err(|error| anyhow!("{name}:{}: `{key}`: {error}", value.line))
    };
    options.iter().map(option).collect()
}

fn key_of(argument: &Arg) -> &str {
    argument.get_long().unwrap_or(argument.get_id().as_str())
}

fn find<'a>(live: &'a Command, key: &str) -> Result<&'a Arg> {
    let key = key.to_lowercase().replace('_', "-");
    let options = || live.get_arguments().filter(|argument| !["help", "site"].contains(&key_of(argument)));
    let found = options().find(|argument| key_of(argument) == key);
    found.ok_or_else(|| anyhow!("`bustap live` has no such option{}", suggestion(&key, options().map(key_of))))
}

fn words_for(live: &Command, argument: &Arg, value: &Data, folder: &Path) -> Result<Vec<OsString>> {
    let repeatable = matches!(argument.get_action(), ArgAction::Append);
    let word = |value: &Data| {
        let text = match value {
            Data::Text(text) => text.clone(),
            Data::Integer { value, .. } => value.to_string(),
            Data::Float(number) => number.to_string(),
            _ => bail!("give a number, or text in quotes"),
        };
        let is_path = argument.get_value_parser().type_id() == TypeId::of::<PathBuf>();
        let is_relative_file = is_path && text != "-" && !is_live(Path::new(&text));
        let mut word = OsString::from(argument.get_long().map(|long| format!("--{long}=")).unwrap_or_default());
        if key_of(argument) == "device" && text.ends_with(".toml") {
            let (unit, file) = text.split_at(text.find('=').map_or(0, |sign| sign + 1));
            word.extend([unit.as_ref(), folder.join(file).as_os_str()]);
        } else {
            word.push(if is_relative_file { folder.join(text) } else { text.into() });
        }
        refuse_if_invalid(live, &word).map(|()| word)
    };
    match value {
        Data::Flag(set) if !argument.get_action().takes_values() => {
            Ok(set.then(|| format!("--{}", key_of(argument)).into()).into_iter().collect())
        }
        _ if !argument.get_action().takes_values() => bail!("give true or false"),
        Data::List(values) if repeatable => values.iter().map(|value| word(&value.data)).collect(),
        _ => Ok(vec![word(value)?]),
    }
}

/// Here, so that the message can name the file and the line.
fn refuse_if_invalid(live: &Command, word: &OsString) -> Result<()> {
    use clap::error::ErrorKind::{InvalidValue, ValueValidation};
    match live.clone().try_get_matches_from([&"live".into(), word]) {
        Err(error) if matches!(error.kind(), InvalidValue | ValueValidation) => {
            let message = error.to_string();
            let lines: Vec<_> = message.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
            bail!("{}", lines.join(" ").trim_start_matches("error: "))
        }
        _ => Ok(()),
    }
}

/// Whether `text` has a sound `[options]` table, or none.
#[cfg(any(test, feature = "internals"))]
pub fn check(text: &str) -> Result<()> {
    let mut program = <super::Cli as clap::CommandFactory>::command();
    program.build();
    options_in(text, Path::new("site.toml"), program.find_subcommand("live").expect("a command")).map(drop)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    fn filled_in(options: &str, line: &str) -> String {
        let folder = tempfile::tempdir().unwrap();
        let site = folder.path().join("site.toml");
        std::fs::write(&site, format!("\u{feff}[options]\r\n{options}")).unwrap();
        let arguments =
            ["bustap"].into_iter().chain(line.split(' ')).map(OsString::from).chain(["--site".into(), site.into()]);
        let words = fill_in(crate::cli::Cli::command(), arguments.collect()).unwrap();
        let words: Vec<_> = words[1..words.len() - 2].iter().map(|word| word.to_str().unwrap()).collect();
        words.join(" ").replace(folder.path().to_str().unwrap(), "SITE")
    }

    #[test]
    fn the_command_line_wins_and_paths_are_relative_to_the_site_file() {
        let options =
            "port = ['tcp://a:1', 'tcp://b:1']\nbaud = 9600\nwrite = 'bus.pcapng'\nForce = true\nrotate_time = '1h'";
        assert_eq!(
            filled_in(options, "live --baud 300"),
            "live tcp://a:1 tcp://b:1 --write=SITE/bus.pcapng --force --rotate-time=1h --baud 300"
        );
        assert_eq!(filled_in("device = ['ducati', '3=a.toml']", "live"), "live --device=ducati --device=3=SITE/a.toml");
        assert_eq!(filled_in("port = 'tcp://a:1'\nforce = false", "live tcp://c:1"), "live tcp://c:1");
    }

    #[test]
    fn reading_a_capture_takes_none_of_them() {
        assert_eq!(filled_in("baud = 9600\nmqtt = 'mqtt://hub'", "read old.pcapng"), "read old.pcapng");
    }

    #[test]
    fn a_mistake_is_told_with_its_line_and_remedy() {
        for (option, remedy) in [
            ("rotate-sise = '1M'", "did you mean `rotate-size`?"),
            ("baud = 'fast'", "give a rate such as 9600"),
            ("output = 'xml'", "jsonl"),
            ("force = 'yes'", "give true or false"),
            ("keep = [1]", "give a number"),
        ] {
            let message = check(&format!("[options]\n{option}")).unwrap_err().to_string();
            assert!(message.starts_with("site.toml:2: ") && message.contains(remedy), "{message}");
        }
    }
}
