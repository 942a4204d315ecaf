//! From the rows of a table to the registers of a dictionary.

mod meaning;
mod shape;

use std::collections::{BTreeMap, HashSet};

use super::addresses::{Numbering, Place};
use super::columns::{Columns, Role};
use super::entries::{Entry, note_lines};
use super::labels::{self, Key};
use super::sheet::{Row, Sheet};
use super::{DecimalMark, Mistake, Options, Remarks, vocabulary};
use crate::drafting::draft::{Register, quoted, quoted_name};
use crate::protocol::Table;
use shape::{LengthUnit, Shape};

/// What holds for every row of one table.
struct Reader<'a> {
    columns: &'a Columns,
    options: &'a Options,
    mark: Option<DecimalMark>,
    length_unit: Option<LengthUnit>,
}

/// A register, while later rows may still add bits to it.
struct Built {
    line: u64,
    register: Register,
    shape: Shape,
    access: Option<&'static str>,
    fields: Vec<((u8, u8), String)>,
    /// The table names only its bits.
    fields_only: bool,
}

pub fn registers(
    sheet: &Sheet,
    columns: &Columns,
    entries: &[Entry],
    numbering: &Numbering,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Vec<Register>, Mistake> {
    let numeric = [Role::Scale, Role::Divisor, Role::Offset, Role::Min, Role::Max, Role::Unit];
    let cells = entries.iter().flat_map(|entry| numeric.map(|role| columns.cell(entry.row, role)));
    let mark = options.decimal.or_else(|| DecimalMark::shown_by(cells));
    let places: Vec<_> = entries.iter().map(|entry| numbering.place(entry)).collect();
    let length_unit = LengthUnit::of(sheet, columns, entries, &places)?;
    let reader = Reader { columns, options, mark, length_unit };

    let (mut built, mut reserved, mut headings) = (Vec::new(), Vec::new(), Vec::new());
    for (entry, place) in entries.iter().zip(places) {
        headings.extend(entry.headings.iter().cloned());
        if entry.row.filled().count() == 1 || vocabulary::is_reserved(columns.cell(entry.row, Role::Name)) {
            reserved.push(entry.row.line);
        } else if let Err(cause) = place.and_then(|place| reader.add(entry, place, &mut built, remarks)) {
            remarks.refuse(entry.row.line, cause);
        } else if let Some(last) = built.last_mut() {
            last.register.comments.append(&mut headings);
        }
    }
    note_lines(remarks, "left out as reserved", &reserved);
    let mut names = HashSet::new();
    Ok(without_overlaps(built, remarks).into_iter().map(|built| built.finish(&mut names)).collect())
}

impl Reader<'_> {
    fn cell<'a>(&self, row: &'a Row, role: Role) -> &'a str {
        self.columns.cell(row, role)
    }

    fn add(&self, entry: &Entry, place: Place, built: &mut Vec<Built>, remarks: &mut Remarks) -> Result<(), String> {
        let (row, table) = (entry.row, self.table(entry, place, remarks)?);
        let name = self.name(row);
        let bits = place.bit.map(|bit| (bit, bit)).or_else(|| labels::parse_bits(self.cell(row, Role::Bit)));
        let bits = bits.filter(|_| !table.holds_bits());
        let is_here = |last: &&mut Built| (last.register.table, last.register.address) == (table, place.address);
        if let (Some(bits), Some(last)) = (bits, built.last_mut().filter(is_here)) {
            return self.add_fields(entry, Some((bits, name)), last);
        }

        let own_name = Some(name).filter(|name| !name.is_empty() && bits.is_none());
        let own_name = own_name.map_or_else(|| format!("{} {}", table.name(), place.address), str::to_owned);
        let mut register = Register::new(table, place.address, own_name);
        let shape = self.shape(row, table, place, bits.is_some(), remarks)?;
        shape.write(&mut register);
        if bits.is_none() {
            self.describe(entry, &shape, &mut register, remarks)?;
        }
        let access = match self.cell(row, Role::Access) {
            "" => None,
            cell => {
                Some(vocabulary::parse_access(cell).ok_or_else(|| format!("access \"{cell}\" is not R, W or R/W"))?)
            }
        };
        let mut new =
            Built { line: row.line, register, shape, access, fields: Vec::new(), fields_only: bits.is_some() };
        self.add_fields(entry, bits.map(|bits| (bits, name)), &mut new)?;
        built.push(new);
        Ok(())
    }

    fn name<'a>(&self, row: &'a Row) -> &'a str {
        Some(self.cell(row, Role::Name)).filter(|name| !name.is_empty()).unwrap_or(self.cell(row, Role::Description))
    }

    fn table(&self, entry: &Entry, place: Place, remarks: &mut Remarks) -> Result<Table, String> {
        let stated = match self.cell(entry.row, Role::Table) {
            "" => None,
            _ if place.table.is_some() => None,
            cell => Some(vocabulary::parse_table(cell).ok_or_else(|| {
                format!("\"{cell}\" is not holding, input, coil or discrete, nor a function that reaches one of them")
            })?),
        };
        let by_type = vocabulary::parse_table(self.cell(entry.row, Role::Type))
            .filter(|_| vocabulary::Words::of(self.cell(entry.row, Role::Type)).has("coil discrete"));
        Ok(place.table.or(stated).or(by_type).or(self.options.table).or(entry.table).unwrap_or_else(|| {
            remarks.note("registers are taken to be holding registers; if function 4 reads them, give --table input");
            Table::Holding
        }))
    }

    /// The row's `own` bits, those of the rows below it, and those that its cells list.
    fn add_fields(&self, entry: &Entry, own: Option<((u8, u8), &str)>, built: &mut Built) -> Result<(), String> {
        let below = entry
            .continuations
            .iter()
            .filter_map(|row| Some((labels::parse_bits(self.cell(row, Role::Bit))?, self.name(row))));
        let listed = self.listed(entry).into_iter().filter_map(|(key, name)| match key {
            Key::Bits(low, high) => Some(((low, high), name)),
            Key::Number(_) => None,
        });
        for (bits, name) in own.into_iter().chain(below).chain(listed) {
            if !built.shape.has_bit(bits.1) {
                return Err(format!("a value of type {} has no bit {}", built.shape.name, bits.1));
            }
            if !name.is_empty() && !vocabulary::is_reserved(name) && built.fields.iter().all(|field| field.0 != bits) {
                built.fields.push((bits, name.to_owned()));
            }
        }
        Ok(())
    }

    /// The labels and bits that the entry's cells spell out.
    fn listed<'a>(&self, entry: &Entry<'a>) -> Vec<(Key, &'a str)> {
        let is_bit_row = |row: &Row| !self.cell(row, Role::Bit).is_empty();
        let own = [Role::Labels, Role::Range, Role::Description].into_iter().flat_map(|role| self.columns.all(role));
        let below = entry.continuations.iter().filter(|row| !is_bit_row(row)).flat_map(|row| row.filled());
        own.map(|column| entry.row.cell(column)).chain(below).flat_map(labels::parse).collect()
    }
}

/// A read-only and a write-only register may share an address. Of any other two, the later is refused.
fn without_overlaps(mut built: Vec<Built>, remarks: &mut Remarks) -> Vec<Built> {
    // By table, direction and first address: one past the last address, and the line.
    let mut taken: BTreeMap<(Table, &str, u32), (u32, u64)> = BTreeMap::new();
    built.retain(|new| {
        let (table, start) = (new.register.table, u32::from(new.register.address));
        let end = start + new.shape.addresses();
        let directions =
            ["read", "write"].into_iter().filter(|&way| new.access.is_none_or(|access| access.contains(way)));
        let before = |way| taken.range((table, way, 0)..(table, way, end)).next_back().map(|(_, &other)| other);
        if let Some((_, line)) = directions.clone().filter_map(before).find(|&(other_end, _)| other_end > start) {
            let name = &new.register.name;
            remarks.refuse(
                new.line,
                format!("\"{name}\" overlaps the register on line {line}: check their addresses and types"),
            );
            return false;
        }
        taken.extend(directions.map(|way| ((table, way, start), (end, new.line))));
        true
    });
    built
}

impl Built {
    fn finish(self, names: &mut HashSet<String>) -> Register {
        let Self { mut register, shape, access, fields, fields_only, .. } = self;
        let place = format!("{} {}", register.table.name(), register.address);
        let mut unique = |name: &str| {
            let tries = [name.to_owned(), format!("{name} ({place})")].into_iter();
            let mut tries = tries.chain((2..).map(|copy| format!("{name} ({place}, {copy})")));
            tries.find(|name| names.insert(quoted(name))).unwrap_or_default()
        };
        register.name = unique(&register.name);
        register.is_numbered = shape.count > 1;
        let is_writable = matches!(register.table, Table::Holding | Table::Coil);
        register.set_text("access", access.filter(|_| is_writable).unwrap_or_default());
        if !fields.is_empty() {
            let mut field = |((low, high), name): &((u8, u8), String)| {
                let bits = if low == high { format!("bit = {low}") } else { format!("bits = [{low}, {high}]") };
                format!("    {{ {bits}, name = {} }},\n", quoted_name(&unique(name), shape.count > 1))
            };
            register.set("fields", format!("[\n{}]", fields.iter().map(&mut field).collect::<String>()));
            if fields_only {
                register.set("fields_only", true);
            }
        }
        register
    }
}
