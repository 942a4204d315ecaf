//! The `.reads` text recording.

use anyhow::{Context, Result};

use crate::model::{Channel, Event, LineSettings, Read, Timestamp};

pub fn parse(text: &str) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    for line in text.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        match words[..] {
            ["#", "line", baud, format] => {
                let settings = LineSettings::new(baud.parse()?, format.parse().map_err(anyhow::Error::msg)?);
                events.push(Event::Channel(Channel { settings: Some(settings), ..Channel::default() }));
            }
            [time, digits] if !time.starts_with('#') => {
                let (seconds, fraction) = time.split_once('.').context("no fraction")?;
                let nanos = seconds.parse::<i64>()? * 1_000_000_000 + format!("{fraction:0<9}").parse::<i64>()?;
                let mut bytes = vec![0; digits.len() / 2];
                faster_hex::hex_decode(digits.as_bytes(), &mut bytes)?;
                events.push(Event::Read(Read::new(Some(Timestamp::from_nanos(nanos)), bytes)));
            }
            _ => {}
        }
    }
    Ok(events)
}
