//! What a row says that its number means: scale, offset, unit, labels, range and description.

use std::collections::BTreeMap;

use super::Reader;
use super::shape::Shape;
use crate::drafting::draft::{Register, number, quoted};
use crate::drafting::import::Remarks;
use crate::drafting::import::columns::Role;
use crate::drafting::import::entries::Entry;
use crate::drafting::import::labels::Key;
use crate::drafting::import::numbers::{self, tidy};
use crate::drafting::import::sheet::Row;
use crate::drafting::import::vocabulary::Family;

impl Reader<'_> {
    pub(super) fn describe(
        &self,
        entry: &Entry,
        shape: &Shape,
        register: &mut Register,
        remarks: &mut Remarks,
    ) -> Result<(), String> {
        let row = entry.row;
        let mut about: Vec<String> =
            self.columns.all(Role::Description).map(|column| row.cell(column).to_owned()).collect();
        let (mut is_plain, mut has_labels) = (false, false);
        if !matches!(shape.family, Family::Bool | Family::Text | Family::Epoch) {
            is_plain = self.write_scaling(row, register, remarks)?;
            has_labels = is_plain && shape.is_integer() && self.write_labels(entry, shape, register);
        }
        if !has_labels {
            about.push(self.cell(row, Role::Labels).into());
        }
        // With a scale, nothing tells whether the limits are raw or scaled, so they stay words.
        match self.range(row).filter(|_| is_plain) {
            Some((lowest, highest)) => register.set("range", format!("[{}, {}]", number(lowest), number(highest))),
            None => {
                let limits = [("range", Role::Range), ("min", Role::Min), ("max", Role::Max)];
                let stated = limits.into_iter().filter(|&(_, role)| !self.cell(row, role).is_empty());
                about.extend(stated.map(|(word, role)| format!("{word} {}", self.cell(row, role))));
            }
        }
        about.retain(|text| !text.is_empty() && *text != register.name);
        register.set_text("about", &about.join("; "));
        Ok(())
    }

    /// Returns whether the value is the register's own number.
    fn write_scaling(&self, row: &Row, register: &mut Register, remarks: &mut Remarks) -> Result<bool, String> {
        let offset = match self.cell(row, Role::Offset) {
            "" => 0.0,
            cell => numbers::parse(cell, self.mark).map_err(|cause| format!("offset {cause}"))?,
        };
        // SunSpec and others name the register that holds the scale.
        let cell =
            Some(self.cell(row, Role::Scale)).filter(|cell| !cell.is_empty()).unwrap_or(self.cell(row, Role::Exponent));
        if cell.len() > 1 && cell.trim_start_matches(['x', 'X']).starts_with(char::is_alphabetic) {
            remarks.note("where the scale is not a number, the value is shown raw until a site file gives its scale");
            register.set_text("scale", "site");
            register.set_text("unit", self.cell(row, Role::Unit));
            register.comments.push(format!("The table gives the scale as {cell}, and the offset as {offset}."));
            return Ok(false);
        }
        let (scale, unit) = self.scale(row)?;
        for (key, value, neutral) in [("scale", scale, 1.0), ("offset", offset, 0.0)] {
            if value != neutral {
                register.set(key, number(value));
            }
        }
        register.set_text("unit", unit);
        Ok(scale == 1.0 && offset == 0.0)
    }

    /// The one factor that the row's columns give, and the unit without any factor in it.
    fn scale<'a>(&self, row: &'a Row) -> Result<(f64, &'a str), String> {
        let (mut factors, mut unit) = (Vec::new(), self.cell(row, Role::Unit));
        // `0.1 V`, but not `1/min`.
        if let Ok((factor, rest)) = numbers::parse_factor(unit, self.mark)
            && !rest.is_empty()
        {
            factors.push(factor);
            unit = rest;
        }
        for (role, word) in [(Role::Scale, "scale"), (Role::Divisor, "divisor")] {
            let cell = self.cell(row, role);
            if !cell.is_empty() {
                let (factor, rest) =
                    numbers::parse_factor(cell, self.mark).map_err(|cause| format!("{word} {cause}"))?;
                factors.push(if role == Role::Divisor && !cell.starts_with(['/', '÷']) {
                    1.0 / factor
                } else {
                    factor
                });
                unit = if unit.is_empty() { rest } else { unit };
            }
        }
        for (role, lowest, sign, what) in [
            (Role::Decimals, 0.0, -1.0, "a number of decimal places"),
            (Role::Exponent, -18.0, 1.0, "an exponent such as -2"),
        ] {
            let cell = self.cell(row, role);
            if !cell.is_empty() {
                let power =
                    numbers::parse(cell, self.mark).ok().filter(|it| it.fract() == 0.0 && (lowest..=18.0).contains(it));
                factors.push(10f64.powf(sign * power.ok_or_else(|| format!("\"{cell}\" is not {what}"))?));
            }
        }
        let mut factors = factors.into_iter().map(tidy).filter(|&factor| factor != 1.0);
        let scale = factors.next().unwrap_or(1.0);
        match factors.find(|&other| other != scale) {
            Some(other) => Err(format!(
                "one column scales by {scale} and another by {other}: leave one out with --column ignore=HEADING"
            )),
            None if scale.is_normal() => Ok((scale, unit)),
            None => Err("the scale is too small or too large to be a number".into()),
        }
    }

    /// Returns whether there were any. One label alone, such as `0 = off`, leaves the value a number.
    fn write_labels(&self, entry: &Entry, shape: &Shape, register: &mut Register) -> bool {
        let numbered = self.listed(entry).into_iter().rev().filter_map(|(key, label)| match key {
            Key::Number(number) if shape.holds(number) && number <= i64::MAX as u64 => Some((number, label)),
            _ => None,
        });
        let labels: BTreeMap<u64, &str> = numbered.collect();
        let pairs: Vec<String> = labels.iter().map(|(number, label)| format!("{number} = {}", quoted(label))).collect();
        if pairs.len() > 1 {
            register.set("labels", format!("{{ {} }}", pairs.join(", ")));
        }
        pairs.len() > 1
    }

    fn range(&self, row: &Row) -> Option<(f64, f64)> {
        let (lowest, highest) = match self.cell(row, Role::Range) {
            "" => (self.cell(row, Role::Min), self.cell(row, Role::Max)),
            cell => {
                let (lowest, rest) = numbers::leading_number(cell);
                let rest =
                    ["...", "..", "…", "-", "–", "~", "÷", "to"].iter().find_map(|mark| rest.strip_prefix(mark))?;
                (lowest, rest.trim())
            }
        };
        let limit = |text| numbers::parse(text, self.mark).ok();
        limit(lowest).zip(limit(highest)).filter(|(lowest, highest)| lowest < highest)
    }
}
