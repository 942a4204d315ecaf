//! The rules file, read and checked.

use std::fmt::Display;
use std::ops::Range;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Error, Result, anyhow, bail};
use serde::{Deserialize, Deserializer, de};
use toml::Spanned;

use super::bounds::{Amount, Timing};
use crate::filter::{Filter, parse_duration};
use crate::model::Severity;

pub const VERSION: i64 = 1;
const MOST_RULES: usize = 5000;

#[derive(Deserialize)]
struct Head {
    version: Option<i64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: i64,
    #[serde(default)]
    rule: Vec<Spanned<Rule>>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    #[serde(default)]
    pub name: String,
    #[serde(default, rename = "match", deserialize_with = "spelt")]
    pub scope: Option<Filter>,
    /// It passes when no traffic matches.
    #[serde(default)]
    pub optional: bool,
    #[serde(default, deserialize_with = "spelt")]
    pub never: Option<Filter>,
    #[serde(default, deserialize_with = "spelt")]
    pub always: Option<Filter>,
    #[serde(default, deserialize_with = "spelt")]
    pub count: Option<Filter>,
    pub at_least: Option<Amount>,
    pub at_most: Option<Amount>,
    pub latency: Option<Timing>,
    pub period: Option<Timing>,
    pub value: Option<String>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    #[serde(default)]
    pub valid: bool,
    #[serde(default, deserialize_with = "spelt")]
    pub followed_by: Option<Filter>,
    #[serde(default, deserialize_with = "duration")]
    pub within: Option<Duration>,
    #[serde(default, deserialize_with = "spelt")]
    pub worst_finding: Option<WorstFinding>,
    /// Codes of findings that do not count.
    #[serde(default)]
    pub except: Vec<String>,
}

/// The highest severity that passes, if any does.
#[derive(Debug, Clone, Copy)]
pub struct WorstFinding(pub Option<Severity>);

impl FromStr for WorstFinding {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().to_lowercase().as_str() {
            "none" => Ok(Self(None)),
            "info" => Ok(Self(Some(Severity::Info))),
            "warning" => Ok(Self(Some(Severity::Warning))),
            _ => Err("give the worst finding that passes: \"none\", \"info\" or \"warning\""),
        }
    }
}

fn spelt<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(source: D) -> Result<Option<T>, D::Error> {
    String::deserialize(source)?.parse().map(Some).map_err(de::Error::custom)
}

fn duration<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Duration>, D::Error> {
    let text = toml::Value::deserialize(source)?;
    parse_duration(text.as_str().unwrap_or(&text.to_string())).map(Some).map_err(de::Error::custom)
}

pub fn parse(origin: &str, text: &str) -> Result<Vec<Rule>> {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    // Text that is copied from a web page has no-break spaces.
    let text = text.replace('\u{a0}', " ");
    let line_of = |span: Range<usize>| text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1;
    let refusal = |error: toml::de::Error| -> Error {
        anyhow!("{origin}:{}: {}", error.span().map_or(1, line_of), error.message().trim_end())
    };
    // The version comes first, since a later one may have keys that this one does not know.
    match toml::from_str::<Head>(&text).map_err(refusal)?.version {
        Some(VERSION) => {}
        Some(later) if later > VERSION => {
            bail!(
                "{origin} is a rules file of version {later}, and this bustap reads version {VERSION}: upgrade bustap"
            )
        }
        _ => bail!("{origin}:1: a rules file begins with the line: version = {VERSION}"),
    }
    let rules = toml::from_str::<File>(&text).map_err(refusal)?.rule;
    match rules.len() {
        0 => {
            bail!("{origin} has no [[rule]], so it could never fail: `bustap check GOOD --init-rules FILE` writes some")
        }
        1..=MOST_RULES => {}
        _ => bail!(
            "{origin} has more than the {MOST_RULES} rules that a file may have: split it, and check with each part"
        ),
    }
    let (mut line, mut counted_to) = (1, 0);
    let checked = rules.into_iter().map(|rule| {
        line += text[counted_to..rule.span().start].matches('\n').count();
        counted_to = rule.span().start;
        let mut rule = rule.into_inner();
        if let Some(mistake) = rule.mistake() {
            bail!("{origin}:{line}: {mistake}");
        }
        if rule.name.trim().is_empty() {
            rule.name = format!("the rule at {origin}:{line}");
        }
        Ok(rule)
    });
    checked.collect()
}

impl Rule {
    /// What makes the rule meaningless, or unable to fail.
    fn mistake(&self) -> Option<&'static str> {
        let counts = self.at_least.is_some() || self.at_most.is_some();
        let limits_value = self.min.is_some() || self.max.is_some() || self.valid;
        let times = self.latency.is_some() || self.period.is_some() || self.followed_by.is_some();
        let of_traffic = counts || limits_value || times || self.never.is_some() || self.always.is_some();
        let is_share = |amount: &Option<Amount>| matches!(amount, Some(Amount::Share(_)));
        let is_empty = |filter: &Option<Filter>| filter.as_ref().is_some_and(|filter| filter.to_string().is_empty());
        let mistakes = [
            (self.count.is_some() && !counts, "count needs at_least or at_most"),
            (
                self.count.is_none() && (is_share(&self.at_least) || is_share(&self.at_most)),
                "a percentage needs something to count, as in: count = \"timeout\"",
            ),
            (
                self.at_least.zip(self.at_most).is_some_and(|(least, most)| least.exceeds(most)),
                "at_least is above at_most",
            ),
            (self.value.is_some() && !limits_value, "value needs min, max or valid = true"),
            (
                self.value.is_none() && limits_value,
                "min, max and valid need a value's name, as in: value = \"frequency\"",
            ),
            (self.min.into_iter().chain(self.max).any(f64::is_nan), "min and max must be numbers"),
            (self.min.zip(self.max).is_some_and(|(min, max)| min > max), "min is above max"),
            (self.followed_by.is_some() != self.within.is_some(), "followed_by and within go together"),
            (self.followed_by.is_some() && self.scope.is_none(), "followed_by needs a match, for what comes first"),
            (
                [&self.never, &self.always, &self.count, &self.followed_by].into_iter().any(is_empty),
                "a filter is empty",
            ),
            (!self.except.is_empty() && self.worst_finding.is_none(), "except needs worst_finding"),
            (
                self.worst_finding.is_some() && self.scope.is_some(),
                "worst_finding is about the whole line, so it takes no match; except leaves findings out",
            ),
            (
                !of_traffic && self.worst_finding.is_none(),
                "this rule expects nothing: give it never, always, at_least, at_most, latency, period, value, \
                 followed_by or worst_finding",
            ),
        ];
        mistakes.into_iter().find_map(|(is_made, mistake)| is_made.then_some(mistake))
    }
}
