//! A dictionary as a table for people.

use std::fmt::Write;
use std::sync::Arc;

use unicode_width::UnicodeWidthStr;

use super::codec::{Codec, Order};
use super::definition::{Access, Addressing, Dictionary, Field, FieldSource, Meaning, Register, Scale, name_in};
use super::scale::Linear;
use crate::model::printable;

/// With `every`, an array takes a row for each member and not one in all.
pub fn describe(dictionary: &Dictionary, every: bool) -> String {
    let mut text = format!("{}: {}\n", printable(&dictionary.name), printable(&dictionary.title));
    for line in dictionary.about.lines() {
        let _ = writeln!(text, "{}", printable(line));
    }
    let addressing = name_in(&Addressing::NAMES, &dictionary.addressing);
    let _ = writeln!(text, "\nAddresses are {addressing}; WIRE is what the frames carry.");
    if dictionary.maps.input_is_holding {
        text.push_str("Functions 3 and 4 read the same registers.\n");
    }
    let mut rows = vec![cells(["TABLE", "ADDRESS", "WIRE", "TYPE", "ACCESS", "NAME", "UNIT", "DETAILS"])];
    let mut arrays: Vec<_> = dictionary.registers.chunk_by(|_, next| next.continues_array && !every).collect();
    arrays.sort_by_key(|array| {
        (array[0].span.table.holds_bits(), array[0].span.table, array[0].access == Access::Write, array[0].span.start)
    });
    for array in arrays {
        register_rows(dictionary, array, &mut rows);
    }
    for (function, fields) in dictionary.replies.iter() {
        rows.push(cells(["reply", "", "", "", "read", &format!("function {function}"), "", ""]));
        rows.extend(fields.iter().map(field_row));
    }
    text + "\n" + &align(&rows) + &site_section(dictionary) + &rules_section(dictionary)
}

fn cells<const N: usize>(row: [&str; N]) -> Vec<String> {
    row.map(str::to_owned).into()
}

fn register_rows(dictionary: &Dictionary, array: &[Arc<Register>], rows: &mut Vec<Vec<String>>) {
    let (first, last) = (&array[0], &array[array.len() - 1]);
    let (table, start, end) = (first.span.table, first.span.start, (last.span.end() - 1) as u16);
    let range = |first: u32, last: u32| if first == last { first.to_string() } else { format!("{first}-{last}") };
    let manual = |address| dictionary.addressing.to_manual(table, address);
    let mut details = Vec::new();
    if let [_, second, ..] = array {
        details.push(format!("{} values, stride {}", array.len(), second.span.start - start));
    }
    details.extend(meaning_details(&first.meaning));
    details.extend(first.function.map(|function| format!("function {function}")));
    details.extend(first.about.as_deref().map(str::to_owned));
    details.extend(first.available.as_ref().map(|_| "depends on the model".to_owned()));
    let others = first.variants.iter().map(|variant| &variant.register.meaning.name);
    details.extend(others.filter(|name| **name != first.meaning.name).map(|name| format!("or {name}")));
    let order = match &first.codec {
        Codec::Number(_, size) if first.order != Order::BIG_ENDIAN => first.order.letters(*size),
        Codec::Text { length, .. } => length.to_string(),
        _ => String::new(),
    };
    rows.push(cells([
        table.name(),
        &range(manual(start), manual(end)),
        &range(start.into(), end.into()),
        format!("{} {order}", first.codec.name()).trim_end(),
        name_in(&Access::NAMES, &first.access),
        &name_range(&first.meaning.name, &last.meaning.name),
        first.meaning.unit.as_deref().unwrap_or_default(),
        &details.join("; "),
    ]));
    rows.extend(first.fields.iter().map(field_row));
}

/// `output 1..40 state` for `output 1 state` and `output 40 state`.
fn name_range(first: &str, last: &str) -> String {
    let word = |(first, last): (&str, &str)| if first == last { first.to_owned() } else { format!("{first}..{last}") };
    first.split(' ').zip(last.split(' ')).map(word).collect::<Vec<_>>().join(" ")
}

fn field_row(field: &Field) -> Vec<String> {
    let source = match field.source {
        FieldSource::Bits { lowest, count: 1 } => format!("bit {lowest}"),
        FieldSource::Bits { lowest, count } => format!("bits {lowest}-{}", lowest + count - 1),
        FieldSource::Computed(_) => "computed".to_owned(),
    };
    let meaning = &field.meaning;
    let unit = meaning.unit.as_deref().unwrap_or_default();
    cells(["", "", "", &source, "", &format!("  {}", meaning.name), unit, &meaning_details(meaning).join("; ")])
}

fn meaning_details(meaning: &Meaning) -> Vec<String> {
    let scale = match &meaning.scale {
        Scale::Linear(Linear::IDENTITY) => None,
        Scale::Linear(Linear { scale, offset: 0.0, .. }) => Some(format!("× {scale}")),
        Scale::Linear(Linear { scale, offset, .. }) => Some(format!("× {scale} {offset:+}")),
        Scale::Formula(_) => Some("scaled by a formula".to_owned()),
        Scale::Site => Some("scale from the site file".to_owned()),
    };
    let range = meaning.range.as_ref().map(|range| format!("{} to {}", range.start(), range.end()));
    let labels = meaning.labels.as_ref().map(|labels| {
        let labels = labels.iter().map(|(numbers, label)| match (numbers.start(), numbers.end()) {
            (first, last) if first == last => format!("{first} {label}"),
            (first, last) => format!("{first}-{last} {label}"),
        });
        labels.collect::<Vec<_>>().join(", ")
    });
    [scale, range, labels].into_iter().flatten().collect()
}

fn site_section(dictionary: &Dictionary) -> String {
    let mut rows = vec![cells(["SITE SETTING", "DEFAULT", "MEANING"])];
    for (_, variable, setting) in dictionary.variables.settings() {
        let word =
            setting.choices.iter().find(|(_, number)| Some(*number) == variable.default).map(|(word, _)| word.clone());
        let default = word.or(variable.default.map(|number| number.to_string())).unwrap_or_default();
        let choices: Vec<&str> = setting.choices.iter().map(|(word, _)| word.as_str()).collect();
        let choices = if choices.is_empty() { String::new() } else { format!(": {}", choices.join(" or ")) };
        rows.push(cells([&variable.name, &default, &format!("{}{choices}", setting.about)]));
    }
    let mut kinds = vec![cells(["CHANNEL KIND", "UNIT", "DETAILS"])];
    kinds.extend(
        dictionary.kinds.iter().map(|kind| {
            cells([&kind.name, kind.unit.as_deref().unwrap_or_default(), &meaning_details(kind).join("; ")])
        }),
    );
    [rows, kinds].iter().filter(|rows| rows.len() > 1).map(|rows| format!("\n{}", align(rows))).collect()
}

fn rules_section(dictionary: &Dictionary) -> String {
    let limits = &dictionary.limits;
    let functions = limits.functions.as_ref().map(|functions| functions.iter().map(u8::to_string).collect::<Vec<_>>());
    let stated = [
        functions.map(|functions| format!("a function other than {}", functions.join(", "))),
        limits.units.as_ref().map(|units| format!("a unit address outside {} to {}", units.start(), units.end())),
        limits.refuses_broadcasts.then(|| "a broadcast".to_owned()),
        limits.most_registers.map(|most| format!("over {most} registers in a request")),
        limits.most_bits.map(|most| format!("over {most} bits in a request")),
    ];
    let rules = stated.into_iter().flatten().chain(dictionary.rules.iter().map(|rule| rule.breach.message.clone()));
    let lines: String = rules.map(|rule| format!("  {}\n", printable(&rule))).collect();
    if lines.is_empty() { lines } else { format!("\nREQUESTS THAT ARE FLAGGED\n{lines}") }
}

/// Pads every column but the last to its widest cell.
pub fn align(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| printable(&row[column]).width()).max().unwrap_or(0).min(60);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let mut text = String::new();
    for row in rows {
        for (cell, width) in row.iter().map(|cell| printable(cell)).zip(&widths) {
            let _ = write!(text, "{cell}{:padding$}", "", padding = width.saturating_sub(cell.width()) + 2);
        }
        text.truncate(text.trim_end_matches(' ').len());
        text.push('\n');
    }
    text
}
