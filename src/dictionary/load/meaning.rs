//! The keys that registers and their fields share.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use super::Loader;
use crate::dictionary::breach;
use crate::dictionary::definition::{
    Access, Effects, Expectation, Field, FieldSource, Labels, Meaning, Rule, Scale, Verdict,
};
use crate::dictionary::document::Keys;
use crate::dictionary::scale::Linear;
use crate::model::{Breach, Quality, Severity};

pub const KEYS: &[&str] = &[
    "name",
    "kind",
    "unit",
    "scale",
    "offset",
    "formula",
    "labels",
    "range",
    "plausible",
    "note",
    "quality",
    "remember",
    "forgets",
    "rules",
    "expects",
    "meets",
];
pub const FIELD_KEYS: &[&str] = &["bit", "bits", "from", "count", "first", "sparse"];
const BREACH_KEYS: &[&str] = &["message", "advice", "code", "severity"];
/// Which of a value's rules hold is kept in the bits of a `u32`.
const MOST_CONDITIONS: usize = 32;
const MOST_FIELDS: usize = 256;

impl<'a> Loader<'a> {
    /// `source` says where on the wire the value is.
    pub(super) fn meaning(&mut self, keys: &Keys<'a>, name: &str, source: &str) -> Meaning {
        Meaning {
            name: name.into(),
            unit: self.shared_text(keys, "unit"),
            scale: self.scale(keys),
            labels: self.labels(keys),
            range: keys.range("range"),
            plausible: keys.range("plausible"),
            note: self.shared_text(keys, "note"),
            verdicts: self.verdicts(keys),
            effects: self.effects(keys, name, source).map(Arc::new),
        }
    }

    fn scale(&mut self, keys: &Keys<'a>) -> Scale {
        if let Some(formula) = self.names.expression(keys, "formula") {
            if keys.get("scale").or(keys.get("offset")).is_some() {
                keys.complain("formula", "`formula` takes the place of `scale` and `offset`; give one or the other");
            }
            return Scale::Formula(formula);
        }
        if keys.get("scale").and_then(|scale| scale.text()).is_some_and(|word| word.eq_ignore_ascii_case("site")) {
            return Scale::Site;
        }
        let scale = keys.number("scale").unwrap_or(1.0);
        if scale == 0.0 {
            keys.complain("scale", "a `scale` of 0 would make every reading the same");
        }
        Scale::Linear(Linear::new(scale, keys.number("offset").unwrap_or(0.0)))
    }

    fn labels(&mut self, keys: &Keys<'a>) -> Option<Arc<Labels>> {
        let labels = self.labels.entry(keys.get("labels")?).or_insert_with(|| {
            let labels = keys.entries("labels").iter().filter_map(|(numbers, node)| {
                let label = label_range(numbers).zip(node.text().map(Arc::from));
                if label.is_none() {
                    keys.problems
                        .add(node.line, format!("label `{numbers}` must be like 3 = \"text\" or \"1-5\" = \"text\""));
                }
                label
            });
            labels.collect()
        });
        Some(Arc::clone(labels))
    }

    fn verdicts(&mut self, keys: &Keys<'a>) -> Vec<Verdict> {
        const QUALITIES: [(&str, Quality); 4] = [
            ("invalid", Quality::Invalid),
            ("uncertain", Quality::Uncertain),
            ("stale", Quality::Stale),
            ("good", Quality::Good),
        ];
        let verdicts = self.at_most(keys, "quality", MOST_CONDITIONS).iter().filter_map(|node| {
            let keys = keys.within(node, &[&["when", "is", "note"]]);
            keys.require("when");
            keys.require("is");
            self.has_room(&keys).then_some(())?;
            let (when, quality) = (self.names.expression(&keys, "when"), keys.choice("is", &QUALITIES));
            Some(Verdict { when: when?, quality: quality?, note: self.shared_text(&keys, "note") })
        });
        exactly(verdicts.collect())
    }

    fn effects(&mut self, keys: &Keys<'a>, name: &str, source: &str) -> Option<Effects> {
        ["remember", "forgets", "rules", "expects", "meets"].into_iter().find_map(|key| keys.get(key))?;
        if keys.get("forgets").is_some() {
            keys.require("remember");
        }
        let source = format!("{name} ({source})");
        Some(Effects {
            remember: keys.text("remember").and_then(|variable| self.names.declare(&variable, keys, &source)),
            forgets: keys.text("forgets"),
            rules: self.rules(keys, "rules", MOST_CONDITIONS),
            expects: self.expectation(keys),
            meets: keys.text("meets"),
        })
    }

    fn expectation(&mut self, keys: &Keys<'a>) -> Option<Expectation> {
        let keys = keys.within(keys.get("expects")?, &[&["name", "within"], BREACH_KEYS]);
        keys.require("name");
        keys.require("within");
        let breach = Arc::new(read_breach(&keys));
        Some(Expectation { name: keys.text("name")?, seconds: self.names.expression(&keys, "within")?, breach })
    }

    pub(super) fn rules(&mut self, keys: &Keys<'a>, key: &str, most: usize) -> Vec<Rule> {
        let own_keys: &[&str] = if key == "rule" { &["when"] } else { &["when", "on", "lasting"] };
        let rules = self.at_most(keys, key, most).iter().filter_map(|node| {
            let keys = keys.within(node, &[own_keys, BREACH_KEYS]);
            keys.require("when");
            self.has_room(&keys).then_some(())?;
            Some(Rule {
                id: self.made,
                on: keys.choice("on", &Access::NAMES).unwrap_or(Access::Write),
                lasting: keys.integer("lasting", 1..=i64::from(u32::MAX)).map(Duration::from_secs),
                breach: read_breach(&keys),
                when: self.names.expression(&keys, "when")?,
            })
        });
        exactly(rules.collect())
    }

    /// The fields of a number of `width` bits.
    pub(super) fn fields(&mut self, parent: &Keys<'a>, width: i64, source: &str) -> Vec<Field> {
        let mut fields = Vec::new();
        for node in self.at_most(parent, "fields", MOST_FIELDS).iter().take_while(|_| !parent.problems.is_full()) {
            let keys = self.with_kind(parent.within(node, &[FIELD_KEYS, KEYS]));
            keys.require("name");
            let count: Option<i64> = keys.integer("count", 1..=width);
            let first = keys.integer("first", -1_000_000..=1_000_000).unwrap_or(1i64);
            for index in 0..count.unwrap_or(1) {
                let keys = if count.is_some() { keys.clone().filling("n", first + index) } else { keys.clone() };
                let (Some(from), Some(name)) = (self.field_source(&keys, index, width), keys.text("name")) else {
                    break;
                };
                if !self.has_room(&keys) {
                    return fields;
                }
                let sparse = (keys.flag("sparse") == Some(true)).then(|| {
                    self.sparse_fields += 1;
                    self.sparse_fields - 1
                });
                fields.push(Field { source: from, meaning: self.meaning(&keys, &name, source), sparse });
            }
        }
        exactly(fields)
    }

    fn field_source(&mut self, keys: &Keys<'a>, index: i64, width: i64) -> Option<FieldSource> {
        let (lowest, highest): (i64, i64) = match ["bit", "bits", "from"].map(|key| keys.get(key).is_some()) {
            [true, false, false] => keys.integer("bit", 0..=width - 1).map(|bit| (bit, bit))?,
            [false, true, false] => match keys.integers::<i64>("bits", 0..=width - 1)?[..] {
                [one, other] => (one.min(other), one.max(other)),
                _ => {
                    keys.complain("bits", "`bits` must be [lowest, highest]");
                    return None;
                }
            },
            [false, false, true] => return self.names.expression(keys, "from").map(FieldSource::Computed),
            _ => {
                keys.problems.add(keys.line(), "a field needs one of `bit`, `bits` and `from`");
                return None;
            }
        };
        let count = highest - lowest + 1;
        if highest + index * count >= width {
            keys.complain("count", format!("the fields run past bit {}", width - 1));
            return None;
        }
        Some(FieldSource::Bits { lowest: (lowest + index * count) as u8, count: count as u8 })
    }
}

/// Arrays make thousands of these short lists, so their spare room adds up.
fn exactly<T>(mut list: Vec<T>) -> Vec<T> {
    list.shrink_to_fit();
    list
}

fn read_breach(keys: &Keys<'_>) -> Breach {
    const SEVERITIES: [(&str, Severity); 3] =
        [("info", Severity::Info), ("warning", Severity::Warning), ("error", Severity::Error)];
    keys.require("message");
    Breach {
        code: keys.choice("code", &breach::RULE_CODES.map(|code| (code, code))).unwrap_or(breach::DEVICE_RULE),
        severity: keys.choice("severity", &SEVERITIES).unwrap_or(Severity::Warning),
        message: keys.text("message").unwrap_or_default(),
        advice: keys.text("advice").unwrap_or_else(|| "Compare the master's settings with the device's manual.".into()),
    }
}

/// `3`, `-1`, `0x80` or `1-5`.
fn label_range(text: &str) -> Option<RangeInclusive<i128>> {
    let number = |text: &str| match text.trim().to_ascii_lowercase().strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16).ok(),
        None => text.trim().parse().ok(),
    };
    let range = match text.char_indices().skip(1).find(|(_, c)| *c == '-') {
        Some((dash, _)) => number(&text[..dash])?..=number(&text[dash + 1..])?,
        None => number(text)?..=number(text)?,
    };
    (!range.is_empty()).then_some(range)
}
