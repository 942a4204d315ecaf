//! A register's `type`, and the keys that go with it.

use crate::dictionary::clock::{Epoch, Packed};
use crate::dictionary::codec::{Codec, Encoding};
use crate::dictionary::document::Keys;
use crate::protocol::Table;

#[derive(Debug, Clone, Copy)]
enum Type {
    Number(Encoding, usize),
    Bool,
    Text,
    Epoch(usize),
    Packed { bcd: bool },
    Command,
    Reserved,
    Module,
}

const TYPES: [(&str, Type); 34] = [
    ("u16", Type::Number(Encoding::Unsigned, 2)),
    ("u32", Type::Number(Encoding::Unsigned, 4)),
    ("u64", Type::Number(Encoding::Unsigned, 8)),
    ("i16", Type::Number(Encoding::Signed, 2)),
    ("i32", Type::Number(Encoding::Signed, 4)),
    ("i64", Type::Number(Encoding::Signed, 8)),
    ("sm16", Type::Number(Encoding::SignMagnitude, 2)),
    ("sm32", Type::Number(Encoding::SignMagnitude, 4)),
    ("sm64", Type::Number(Encoding::SignMagnitude, 8)),
    ("bcd16", Type::Number(Encoding::Bcd, 2)),
    ("bcd32", Type::Number(Encoding::Bcd, 4)),
    ("bcd64", Type::Number(Encoding::Bcd, 8)),
    ("f32", Type::Number(Encoding::Float, 4)),
    ("f64", Type::Number(Encoding::Float, 8)),
    ("bool", Type::Bool),
    ("text", Type::Text),
    ("epoch32", Type::Epoch(4)),
    ("epoch64", Type::Epoch(8)),
    ("packed-time", Type::Packed { bcd: false }),
    ("bcd-time", Type::Packed { bcd: true }),
    ("command", Type::Command),
    ("reserved", Type::Reserved),
    ("module", Type::Module),
    // As manuals spell them.
    ("uint16", Type::Number(Encoding::Unsigned, 2)),
    ("uint32", Type::Number(Encoding::Unsigned, 4)),
    ("uint64", Type::Number(Encoding::Unsigned, 8)),
    ("int16", Type::Number(Encoding::Signed, 2)),
    ("int32", Type::Number(Encoding::Signed, 4)),
    ("int64", Type::Number(Encoding::Signed, 8)),
    ("float", Type::Number(Encoding::Float, 4)),
    ("float32", Type::Number(Encoding::Float, 4)),
    ("float64", Type::Number(Encoding::Float, 8)),
    ("double", Type::Number(Encoding::Float, 8)),
    ("string", Type::Text),
];

/// The codec and the number of addresses that it takes. `file` gives the default type.
pub fn codec(keys: &Keys<'_>, file: &Keys<'_>, table: Table) -> Option<(Codec, u16)> {
    let chosen = match (keys.get("type"), table.holds_bits()) {
        (Some(_), _) => keys.choice("type", &TYPES)?,
        (None, true) => Type::Bool,
        (None, false) => file.choice("type", &TYPES).unwrap_or(Type::Number(Encoding::Unsigned, 2)),
    };
    if table.holds_bits() && !matches!(chosen, Type::Bool | Type::Command | Type::Reserved) {
        keys.complain("type", format!("the {} table holds bits, so the type must be bool", table.name()));
        return None;
    }
    refuse_idle_keys(keys, chosen);
    let words = || 2 * keys.integer("words", 1..=0x7FFF).unwrap_or(1usize);
    let (codec, size) = match chosen {
        Type::Number(encoding, size) => (Codec::Number(encoding, size), size),
        Type::Bool => (Codec::Bool, 2),
        Type::Text => {
            keys.require("length");
            let length = keys.integer("length", 1..=250)?;
            (Codec::Text { length, short: keys.flag("short").unwrap_or(false) }, length)
        }
        Type::Epoch(size) => {
            let seconds_each = keys.number("scale").unwrap_or(1.0);
            if seconds_each < 1e-9 {
                keys.complain("scale", "a time's `scale` is the seconds in one count, at least 1e-9");
            }
            let since = keys.integer("since", 1..=9999).unwrap_or(1970);
            (Codec::Epoch(Epoch { size, since, seconds_each, utc: keys.flag("utc").unwrap_or(true) }), size)
        }
        Type::Packed { bcd } => {
            let layout = keys.text("layout").unwrap_or_else(|| "yy MM dd hh mm ss".into());
            let Some(packed) = Packed::new(&layout, bcd, keys.flag("utc").unwrap_or(false)) else {
                keys.complain("layout", "`layout` needs yy or yyyy, MM and dd, and may have hh, mm, ss and --");
                return None;
            };
            let size = packed.size();
            (Codec::Packed(packed), size)
        }
        Type::Command => (Codec::Command, words()),
        Type::Reserved => (Codec::Reserved, words()),
        Type::Module => {
            keys.require("module");
            (Codec::Module, words())
        }
    };
    Some((codec, size.div_ceil(2) as u16))
}

/// A key that would silently do nothing is more likely a forgotten `type`.
fn refuse_idle_keys(keys: &Keys<'_>, chosen: Type) {
    let is_number = matches!(chosen, Type::Number(..) | Type::Bool);
    let needs = [
        ("length", matches!(chosen, Type::Text), "text"),
        ("short", matches!(chosen, Type::Text), "text"),
        ("since", matches!(chosen, Type::Epoch(_)), "epoch32 or epoch64"),
        ("layout", matches!(chosen, Type::Packed { .. }), "packed-time or bcd-time"),
        ("utc", matches!(chosen, Type::Packed { .. } | Type::Epoch(_)), "of a time"),
        ("words", matches!(chosen, Type::Command | Type::Reserved | Type::Module), "command, reserved or module"),
        ("wide", matches!(chosen, Type::Number(_, 4) | Type::Epoch(4)), "of a 32-bit number"),
        ("fields", is_number, "of a number"),
        ("labels", is_number, "of a number"),
        ("offset", is_number, "of a number"),
        ("scale", is_number || matches!(chosen, Type::Epoch(_)), "of a number"),
    ];
    for (key, applies, wanted) in needs {
        if !applies && keys.get(key).is_some() {
            keys.complain(key, format!("`{key}` needs the type {wanted}"));
        }
    }
}

impl Codec {
    /// The name of its type in a dictionary.
    pub fn name(&self) -> &'static str {
        let named = TYPES.iter().find(|(_, known)| match (known, self) {
            (Type::Number(a, a_size), Self::Number(b, b_size)) => (a, a_size) == (b, b_size),
            (Type::Epoch(size), Self::Epoch(epoch)) => *size == epoch.size,
            (Type::Packed { bcd }, Self::Packed(packed)) => *bcd == packed.is_bcd(),
            (Type::Bool, Self::Bool) | (Type::Text, Self::Text { .. }) | (Type::Command, Self::Command) => true,
            (Type::Reserved, Self::Reserved) | (Type::Module, Self::Module) => true,
            _ => false,
        });
        named.map_or("", |(name, _)| name)
    }
}
