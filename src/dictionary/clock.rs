//! Times, as devices keep them.

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};

use super::codec::from_bcd;

/// A count since the start of a year.
#[derive(Debug, Clone, PartialEq)]
pub struct Epoch {
    pub size: usize,
    pub since: i32,
    pub seconds_each: f64,
    pub utc: bool,
}

impl Epoch {
    pub const UNIX: Self = Self { size: 4, since: 1970, seconds_each: 1.0, utc: true };

    pub fn decode(&self, count: u64) -> Option<String> {
        let nanos = i128::from(count).checked_mul((self.seconds_each * 1e9).round() as i128)?;
        let passed = TimeDelta::new((nanos / 1_000_000_000).try_into().ok()?, (nanos % 1_000_000_000) as u32)?;
        let time = NaiveDate::from_yo_opt(self.since, 1)?.and_hms_opt(0, 0, 0)?.checked_add_signed(passed)?;
        iso(time, self.utc)
    }
}

/// One byte for each field.
#[derive(Debug, Clone, PartialEq)]
pub struct Packed {
    layout: Vec<Part>,
    bcd: bool,
    utc: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Part {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
    /// The high byte of a four-digit year.
    Century,
    Skipped,
}

const PART_NAMES: [&str; 6] = ["year", "month", "day", "hour", "minute", "second"];

impl Packed {
    /// `None` unless `layout` has a whole date and no field twice.
    pub fn new(layout: &str, bcd: bool, utc: bool) -> Option<Self> {
        let mut parts = Vec::new();
        for field in layout.split_whitespace().take(33) {
            parts.extend_from_slice(match field {
                "yyyy" => &[Part::Century, Part::Year],
                "yy" => &[Part::Year],
                "MM" => &[Part::Month],
                "dd" => &[Part::Day],
                "hh" | "HH" => &[Part::Hour],
                "mm" => &[Part::Minute],
                "ss" => &[Part::Second],
                "--" => &[Part::Skipped],
                _ => return None,
            });
        }
        let times = |part| parts.iter().filter(|known| **known == part).count();
        let sound = [Part::Year, Part::Month, Part::Day].map(times) == [1; 3]
            && [Part::Hour, Part::Minute, Part::Second].map(times).iter().all(|&times| times <= 1)
            && parts.len() <= 32;
        sound.then_some(Self { layout: parts, bcd, utc })
    }

    pub fn size(&self) -> usize {
        self.layout.len().next_multiple_of(2)
    }

    pub fn is_bcd(&self) -> bool {
        self.bcd
    }

    pub fn decode(&self, bytes: &[u8]) -> Option<String> {
        let mut numbers = [0; 8];
        for (&part, &byte) in self.layout.iter().zip(bytes).filter(|(part, _)| **part != Part::Skipped) {
            numbers[part as usize] = self.number(byte)?;
        }
        let [year, month, day, hour, minute, second, century, _] = numbers;
        let hundreds =
            if self.layout.contains(&Part::Century) { century * if self.bcd { 100 } else { 256 } } else { 2000 };
        calendar([hundreds + year, month, day, hour, minute, second], self.utc)
    }

    /// The name and number of the field in byte `index`, where that byte says something alone.
    pub fn part(&self, index: usize, byte: u8) -> Option<(&'static str, u32)> {
        let part = *self.layout.get(index)?;
        let alone = part != Part::Year || !self.layout.contains(&Part::Century);
        Some((*PART_NAMES.get(part as usize).filter(|_| alone)?, self.number(byte)?))
    }

    fn number(&self, byte: u8) -> Option<u32> {
        if self.bcd { from_bcd(byte.into()).map(|number| number as u32) } else { Some(byte.into()) }
    }
}

/// ISO 8601, or `None` if the fields make no real time.
pub fn calendar([year, month, day, hour, minute, second]: [u32; 6], utc: bool) -> Option<String> {
    iso(NaiveDate::from_ymd_opt(year as i32, month, day)?.and_hms_opt(hour, minute, second)?, utc)
}

fn iso(time: NaiveDateTime, utc: bool) -> Option<String> {
    let has_four_digits = (0..=9999).contains(&chrono::Datelike::year(&time));
    has_four_digits.then(|| format!("{}{}", time.format("%Y-%m-%dT%H:%M:%S%.f"), if utc { "Z" } else { "" }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn epochs_take_any_origin_and_tick() {
        let millis = Epoch { size: 8, since: 2000, seconds_each: 0.001, utc: false };
        assert_eq!(millis.decode(86_400_250).unwrap(), "2000-01-02T00:00:00.250");
        assert_eq!(millis.decode(u64::MAX), None);
        assert_eq!(Epoch::UNIX.decode(u32::MAX.into()).unwrap(), "2106-02-07T06:28:15Z");
    }

    #[test]
    fn packed_times_follow_their_layout() {
        let bcd = Packed::new("ss mm hh -- dd MM yyyy", true, true).unwrap();
        assert_eq!(bcd.decode(&[0x59, 0x58, 0x23, 0xFF, 0x29, 0x02, 0x20, 0x24]).unwrap(), "2024-02-29T23:58:59Z");
        let binary = Packed::new("yyyy MM dd", false, false).unwrap();
        assert_eq!(binary.decode(&[0x07, 0xE8, 2, 29]).unwrap(), "2024-02-29T00:00:00");
        assert_eq!(binary.decode(&[0x07, 0xE7, 2, 29]), None);
        assert_eq!(Packed::new("yy mm dd hh mm ss", false, false), None);
    }
}
