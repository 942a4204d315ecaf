//! Values and findings, under the keys that JSON Lines gives them.

use serde_json::{Value as Json, json};

use crate::model::{Finding, Quality, Reading, Value};

pub fn value_json(value: &Value) -> Json {
    let reading = match &value.reading {
        Reading::Integer(integer) => serde_json::to_value(integer).unwrap_or_else(|_| json!(*integer as f64)),
        Reading::Number(number) => json!(number),
        Reading::Bool(flag) => json!(flag),
        Reading::Text(text) | Reading::Time(text) => json!(text),
        Reading::Invalid => Json::Null,
    };
    let mut object = without_nulls(json!({
        "name": value.name,
        "table": value.table.map(|table| table.name()),
        "address": value.address,
        "unit": value.unit,
        "label": value.label,
        "invalid": reading.is_null().then_some(true),
        "quality": (value.quality != Quality::Good).then(|| value.quality.name()),
        "note": value.note,
    }));
    object["value"] = reading;
    object
}

pub fn finding_json(finding: &Finding) -> Json {
    without_nulls(json!({
        "code": finding.code,
        "severity": finding.severity.name(),
        "unit": finding.station.map(|station| station.unit),
        "baud": finding.baud,
        "message": finding.message,
        "advice": finding.advice,
    }))
}

fn without_nulls(mut object: Json) -> Json {
    if let Json::Object(members) = &mut object {
        members.retain(|_, member| !member.is_null());
    }
    object
}
