//! A row's type, size and byte order.

use super::Reader;
use crate::drafting::Order;
use crate::drafting::draft::Register;
use crate::drafting::import::addresses::Place;
use crate::drafting::import::columns::{Columns, Role};
use crate::drafting::import::entries::Entry;
use crate::drafting::import::sheet::{Row, Sheet};
use crate::drafting::import::vocabulary::{self, Family, Type, Words};
use crate::drafting::import::{Mistake, Remarks};
use crate::protocol::Table;

/// What a length column counts, as so many to a register.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LengthUnit {
    Registers = 1,
    Bytes = 2,
    Bits = 16,
}

impl LengthUnit {
    const ALL: [Self; 3] = [Self::Registers, Self::Bytes, Self::Bits];

    /// By the heading, or else by the types' sizes, or else by the room between the addresses.
    pub fn of(
        sheet: &Sheet,
        columns: &Columns,
        entries: &[Entry],
        places: &[Result<Place, String>],
    ) -> Result<Option<Self>, Mistake> {
        let Some(column) = columns.first(Role::Length) else { return Ok(None) };
        let named = |cell: &str| {
            let keys = ["register registr regs word words worte", "byte bytes", "bit bits"];
            Self::ALL.into_iter().zip(keys).find(|(_, keys)| Words::of(cell).has(keys)).map(|(unit, _)| unit)
        };
        let length = |entry: &Entry| length_of(entry.row.cell(column));
        let by_type = |entry: &Entry| {
            let kind = vocabulary::parse_type(columns.cell(entry.row, Role::Type))?;
            Some((length(entry)?, kind.size.filter(|_| !matches!(kind.family, Family::Text | Family::Bool))?))
        };
        let by_room = |(entry, two): (&Entry, &[Result<Place, String>])| {
            Some((length(entry)?, two[1].as_ref().ok()?.address.checked_sub(two[0].as_ref().ok()?.address)?))
        };
        let favoured = |sizes: Vec<(u16, u16)>| {
            let votes = |unit: Self| {
                sizes.iter().filter(|&&(length, size)| Some(length) == size.checked_mul(unit as u16)).count()
            };
            Self::ALL.into_iter().rev().max_by_key(|&unit| votes(unit)).filter(|&unit| votes(unit) > 0)
        };
        let unit = named(sheet.header.cell(column))
            .or_else(|| entries.iter().find_map(|entry| named(entry.row.cell(column))))
            .or_else(|| favoured(entries.iter().filter_map(by_type).collect()))
            .or_else(|| favoured(entries.iter().zip(places.windows(2)).filter_map(by_room).collect()))
            .or_else(|| {
                entries.iter().all(|entry| length(entry).is_none_or(|length| length == 1)).then_some(Self::Registers)
            });
        let heading = sheet.heading(column);
        let cause = format!("{heading} may count registers or bytes: add one of those words to the heading");
        unit.map(Some).ok_or(Mistake { line: sheet.header.line.max(1), cause })
    }
}

/// `2`, `2.0` or `2 words`.
fn length_of(cell: &str) -> Option<u16> {
    cell.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().filter(|&length| length > 0)
}

#[derive(Debug)]
pub struct Shape {
    /// The type, as a dictionary names it.
    pub name: String,
    pub family: Family,
    /// Of one value, in addresses.
    size: u16,
    /// Above 1 where a row covers several values of its type.
    pub count: u16,
    order: Option<Order>,
}

impl Shape {
    pub fn addresses(&self) -> u32 {
        u32::from(self.size) * u32::from(self.count)
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.family, Family::Unsigned | Family::Signed)
    }

    pub fn has_bit(&self, bit: u8) -> bool {
        self.is_integer() && u16::from(bit) < self.size * 16
    }

    /// Whether `number` fits in the value's bits.
    pub fn holds(&self, number: u64) -> bool {
        number.checked_shr(u32::from(self.size) * 16).is_none_or(|beyond| beyond == 0)
    }

    pub fn write(&self, register: &mut Register) {
        register.set_text("type", &self.name);
        if self.family == Family::Text {
            register.set("length", self.size * 2);
        }
        register.set_text("order", self.order.map_or("", Order::name));
        if self.count > 1 {
            register.set("count", self.count);
        }
    }
}

impl Reader<'_> {
    /// With `is_bit_row`, the type in the row may be that of its bit alone.
    pub(super) fn shape(
        &self,
        row: &Row,
        table: Table,
        place: Place,
        is_bit_row: bool,
        remarks: &mut Remarks,
    ) -> Result<Shape, String> {
        let shape = if table.holds_bits() {
            Shape { name: "bool".into(), family: Family::Bool, size: 1, count: place.length.unwrap_or(1), order: None }
        } else {
            self.register_shape(row, place, is_bit_row, remarks)?
        };
        if u32::from(place.address) + shape.addresses() > 0x1_0000 {
            return Err("the value runs past the last address, 65535".into());
        }
        Ok(shape)
    }

    fn register_shape(
        &self,
        row: &Row,
        place: Place,
        is_bit_row: bool,
        remarks: &mut Remarks,
    ) -> Result<Shape, String> {
        let cell = self.cell(row, Role::Type);
        let plain = Type { family: Family::Unsigned, size: None, is_loose: false };
        let kind = match vocabulary::parse_type(cell) {
            Some(Type { family: Family::Bool, .. }) if is_bit_row => plain,
            Some(kind) => kind,
            None if cell.is_empty() => {
                remarks.note("a register with no type is taken to be an unsigned integer");
                plain
            }
            None => return Err(format!("\"{cell}\" is not a type such as uint16, int32, float32 or string")),
        };
        let counted = length_of(self.cell(row, Role::Length)).zip(self.length_unit).filter(|_| !is_bit_row);
        let length = place.length.or(counted.map(|(length, unit)| length.div_ceil(unit as u16)));
        let size = match (kind.size, length) {
            (Some(size), _) if !kind.is_loose && kind.family != Family::Text => size,
            (_, Some(length)) if kind.name(length).is_some() || kind.family == Family::Text => length,
            (None, None) if kind.family == Family::Text => {
                return Err(format!("\"{cell}\" needs a length, as in string(16)"));
            }
            (size, _) => size.unwrap_or(1),
        };
        let length = length.unwrap_or(size);
        let name = kind.name(size).filter(|_| length.is_multiple_of(size));
        let name = name.ok_or_else(|| format!("a length of {length} does not suit the type \"{cell}\""))?;
        let order = if size > 1 && kind.family != Family::Text { self.order(row, remarks)? } else { None };
        Ok(Shape { name, family: kind.family, size, count: length / size, order })
    }

    fn order(&self, row: &Row, remarks: &mut Remarks) -> Result<Option<Order>, String> {
        let cell = Some(self.cell(row, Role::Order)).filter(|cell| !cell.is_empty());
        let stated = vocabulary::parse_order(cell.unwrap_or(self.cell(row, Role::Type)));
        match (stated, self.options.order) {
            (Some(Ok(order)), _) | (_, Some(order)) => Ok(Some(order).filter(|&order| order != Order::Abcd)),
            (None, None) if cell.is_none() => {
                remarks.note("long values are taken to have their high word first; if they do not, give --order CDAB");
                Ok(None)
            }
            (_, None) => Err(format!(
                "\"{}\" does not settle the order of the bytes: give --order CDAB (low word first), BADC or DCBA",
                cell.unwrap_or(self.cell(row, Role::Type))
            )),
        }
    }
}
