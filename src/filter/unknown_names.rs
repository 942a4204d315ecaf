//! Names in a filter that no dictionary has, which would otherwise match nothing in silence.

use super::{Filter, NamePattern};
use crate::dictionary::Decoder;
use crate::model::spelling::suggestion;

/// Values that need no dictionary: raw registers, device identification, and the LSI text protocol.
/// A 0 stands for any number.
const UNIVERSAL: &str = "holding 0,input 0,coil 0,discrete 0,\
    vendor,product code,version,vendor URL,product name,model name,application,object 0,\
    measure 0,result,command,mode,clock,model,firmware,factory serial,user serial,lifetime,statistics reset,\
    error code,unknown field";

fn is_universal(typed: &NamePattern) -> bool {
    let mut text: Vec<char> = typed.to_string().chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    text.dedup_by(|a, b| (*a, *b) == ('0', '0'));
    let pattern = NamePattern::new(&String::from_iter(text));
    UNIVERSAL.split(',').any(|name| pattern.matches(name))
}

impl Filter {
    /// A warning for each name of a value that `decoder` is not known to give.
    pub fn unknown_names(&self, decoder: &Decoder) -> Vec<String> {
        let named = self.expression.value_tests().into_iter().filter_map(|test| test.name.as_ref());
        let mut unknown: Vec<&NamePattern> = named.filter(|typed| !is_universal(typed)).collect();
        if unknown.is_empty() {
            return Vec::new();
        }
        let known = decoder.known_names();
        for name in &known {
            let family = name.contains('*').then(|| NamePattern::new(name));
            unknown.retain(|typed| {
                !typed.matches(name) && !family.as_ref().is_some_and(|family| family.matches(&typed.to_string()))
            });
        }
        unknown.dedup();
        let warning = |typed: &NamePattern| {
            let text = typed.to_string();
            let hint =
                suggestion(text.trim_matches('*'), known.iter().map(String::as_str).filter(|it| !it.contains('*')));
            let hint =
                if hint.is_empty() { "; names come from --device, and `bustap dict show` lists them" } else { &hint };
            format!("no dictionary in use has a value named `{text}`{hint}")
        };
        unknown.into_iter().map(warning).collect()
    }
}
