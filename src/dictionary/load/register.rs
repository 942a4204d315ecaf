//! One `[[register]]`, and the array that it may stand for.

use std::sync::Arc;

use super::{Loader, meaning, types};
use crate::dictionary::codec::{Codec, Encoding, Order, widen};
use crate::dictionary::definition::{Access, Addressing, Register, Sentinel, Variant};
use crate::dictionary::document::{Data, Keys, Node};
use crate::dictionary::modules::Module;
use crate::protocol::{Span, Table};

pub const KEYS: &[&str] = &[
    "type",
    "order",
    "invalid",
    "fields",
    "fields_only",
    "about",
    "length",
    "short",
    "since",
    "utc",
    "layout",
    "words",
    "wide",
    "copy_of",
    "available",
    "module",
    "moves_unit",
];
/// The keys that place a register, which no variant can change.
pub const ARRAY_KEYS: &[&str] =
    &["address", "table", "access", "function", "count", "first", "names", "stride", "each", "variants"];

const TABLES: [(&str, Table); 4] =
    [("holding", Table::Holding), ("input", Table::Input), ("coil", Table::Coil), ("discrete", Table::Discrete)];
const MOST_SENTINELS: usize = 16;
const MOST_VARIANTS: usize = 32;

impl<'a> Loader<'a> {
    pub(super) fn expand(&mut self, node: &'a Node, registers: &mut Vec<Arc<Register>>) {
        let keys = self.with_kind(self.file.within(node, &[KEYS, ARRAY_KEYS, meaning::KEYS]));
        let before = keys.problems.reports();
        // A wrong address should not hide the register's other mistakes.
        let (table, base) = self.place(&keys).unwrap_or((Table::Holding, 0));
        let names = keys.list("names");
        if !names.is_empty() && (keys.get("count").is_some() || keys.get("name").is_some()) {
            keys.complain("names", "`names` takes the place of `name` and `count`; give one or the other");
        }
        let count: Option<i64> = keys.integer("count", 1..=0x1_0000);
        let members = count.or((!names.is_empty()).then_some(names.len() as i64));
        let first = keys.integer("first", -1_000_000..=1_000_000).unwrap_or(1i64);
        let mut stride: Option<i64> = keys.integer("stride", 1..=0xFFFF);
        for (at, keys) in repetitions(&keys) {
            for index in 0..members.unwrap_or(1) {
                let keys = if members.is_some() { keys.clone().filling("n", first + index) } else { keys.clone() };
                let listed = names.get(index as usize).map(|name| name.text().and_then(|name| keys.filled(name)));
                let name = listed.unwrap_or_else(|| keys.text("name"));
                let start = i64::from(base) + at + index * stride.unwrap_or(0);
                let register = self.register(keys.clone(), table, start, name);
                // The rest of the array would only repeat the mistake.
                let Some(mut register) = register.filter(|_| keys.problems.reports() == before) else { return };
                stride.get_or_insert(register.span.count.into());
                register.continues_array = count.is_some() && index > 0;
                registers.push(Arc::new(register));
            }
        }
    }

    fn place(&self, keys: &Keys<'_>) -> Option<(Table, u16)> {
        keys.require("address");
        let number = keys.integer("address", 0..=999_999)?;
        let stated = keys.choice("table", &TABLES);
        let Some((implied, address)) = self.addressing.to_wire(number) else {
            let valid = match self.addressing {
                Addressing::ZeroBased => {
                    "zero-based addresses run from 0 to 65535; for 4xxxxx, set addressing = \"modicon\""
                }
                Addressing::OneBased => "one-based addresses run from 1 to 65536",
                Addressing::Modicon => {
                    "modicon addresses begin at 1, 10001, 30001 and 40001, or 100001, 300001 and 400001"
                }
            };
            keys.complain("address", format!("there is no address {number}: {valid}"));
            return None;
        };
        if let (Some(stated), Some(implied)) = (stated, implied)
            && stated != implied
        {
            keys.complain(
                "table",
                format!("address {number} is in the {} table, not {}", implied.name(), stated.name()),
            );
        }
        Some((implied.or(stated).or_else(|| self.file.choice("table", &TABLES)).unwrap_or(Table::Holding), address))
    }

    fn register(&mut self, keys: Keys<'a>, table: Table, start: i64, name: Option<String>) -> Option<Register> {
        let mut register = self.plain_register(&keys, table, start, name.clone())?;
        for node in self.at_most(&keys, "variants", MOST_VARIANTS) {
            let own = keys.within(node, &[&["when"], KEYS, meaning::KEYS]);
            own.require("when");
            let name = own.text("name").or_else(|| name.clone());
            let when = self.names.expression(&own, "when")?;
            let variant = self.plain_register(&self.with_kind(own).over(&keys), table, start, name)?;
            if (variant.span, variant.wide) != (register.span, register.wide) {
                keys.problems.add(node.line, "a variant must take as many addresses as its register");
            }
            let reads_alike = node.entries().iter().all(|(key, _)| matches!(key.as_str(), "when" | "range" | "rules"));
            register.variants.push(Variant { when, register: variant, reads_alike });
        }
        register.variants.shrink_to_fit();
        Some(register)
    }

    fn plain_register(&mut self, keys: &Keys<'a>, table: Table, start: i64, name: Option<String>) -> Option<Register> {
        if !self.has_room(keys) {
            return None;
        }
        let (codec, words) = types::codec(keys, &self.file, table)?;
        let size = 2 * usize::from(words);
        let wide = keys.flag("wide").unwrap_or(false);
        let count = if wide { 1 } else { words };
        if !(0..=0x1_0000 - i64::from(count)).contains(&start) {
            keys.complain("address", "this runs outside the addresses that Modbus has, 0 to 65535 on the wire");
            return None;
        }
        let span = Span { table, start: start as u16, count };
        let name = name.filter(|name| !name.trim().is_empty()).unwrap_or_else(|| {
            if codec != Codec::Reserved {
                keys.complain("name", "a register needs a `name`, in quotes");
            }
            "unused".into()
        });
        let keys = &keys.clone().filling("name", &name);
        let source = span.to_string();
        let access = keys.choice("access", &Access::NAMES).or_else(|| self.file.choice("access", &Access::NAMES));
        let is_input = matches!(table, Table::Input | Table::Discrete);
        Some(Register {
            span,
            access: access.unwrap_or(if is_input { Access::Read } else { Access::ReadWrite }),
            function: keys.integer("function", 1..=127),
            order: self.order(keys, &codec, size),
            wide,
            sentinels: self.sentinels(keys, &codec, size),
            meaning: self.meaning(keys, &name, &source),
            fields: self.fields(keys, 8 * size.min(8) as i64, &source),
            fields_only: keys.flag("fields_only").unwrap_or(false),
            variants: Vec::new(),
            copy_of: self.names.expression(keys, "copy_of"),
            available: self.names.expression(keys, "available"),
            module: keys.choice("module", &Module::NAMES),
            moves_unit: keys.flag("moves_unit").unwrap_or(false),
            about: self.shared_text(keys, "about"),
            line: keys.line(),
            continues_array: false,
            codec,
        })
    }

    fn order(&self, keys: &Keys<'a>, codec: &Codec, size: usize) -> Order {
        let is_number = matches!(codec, Codec::Number(..) | Codec::Epoch(_));
        // The file's order is for numbers: devices that swap those rarely swap text.
        let keys = if keys.get("order").is_none() && is_number { &self.file } else { keys };
        let Some(letters) = keys.text("order") else { return Order::BIG_ENDIAN };
        Order::parse(&letters, if is_number { size } else { 9 }).unwrap_or_else(|| {
            let cause =
                format!("unknown order `{letters}`; choose from ABCD, CDAB, BADC, DCBA, or spell out {size} bytes");
            keys.complain("order", cause);
            Order::BIG_ENDIAN
        })
    }

    fn sentinels(&self, keys: &Keys<'a>, codec: &Codec, size: usize) -> Vec<Sentinel> {
        let bits = 8 * size.min(8) as u32;
        let sentinel = |node: &Node| match (&node.data, codec) {
            (Data::Integer { value, pattern: true }, _) => {
                (value >> bits == 0).then_some(Sentinel::Pattern(*value as u64))
            }
            (_, Codec::Number(Encoding::Float, 4)) => Some(Sentinel::Number(widen(node.number()? as f32))),
            (_, Codec::Number(Encoding::Float, _)) => node.number().map(Sentinel::Number),
            // Manuals write 65535 and -1 for the same bits, whatever the type.
            (Data::Integer { value, .. }, _) => {
                let fits = (-(1 << (bits - 1))..1 << bits).contains(value);
                let is_own_number = match codec {
                    Codec::Number(Encoding::SignMagnitude, _) => *value < 0,
                    Codec::Number(Encoding::Bcd, _) => (0..10i128.pow(bits / 4)).contains(value),
                    _ => false,
                };
                let pattern = Sentinel::Pattern((value & ((1 << bits) - 1)) as u64);
                fits.then_some(if is_own_number { Sentinel::Number(*value as f64) } else { pattern })
            }
            _ => None,
        };
        let sentinels = self.at_most(keys, "invalid", MOST_SENTINELS).iter().map(sentinel).collect::<Option<_>>();
        sentinels.unwrap_or_else(|| {
            keys.complain(
                "invalid",
                format!("`invalid` must list numbers that {} can hold, before scaling", codec.name()),
            );
            Vec::new()
        })
    }

    /// The list at `key`, or nothing if it is too long.
    pub(super) fn at_most(&self, keys: &Keys<'a>, key: &str, most: usize) -> &'a [Node] {
        if keys.list(key).len() <= most {
            return keys.list(key);
        }
        keys.complain(key, format!("`{key}` may have at most {most} entries"));
        &[]
    }
}

/// The distance and the placeholders of each entry of `each`.
fn repetitions<'a>(keys: &Keys<'a>) -> Vec<(i64, Keys<'a>)> {
    const MOST_PLACEHOLDERS: usize = 16;
    if keys.get("each").is_none() {
        return vec![(0, keys.clone())];
    }
    let repetitions = keys.list("each").iter().map(|node| {
        let own = Keys::new(node, keys.problems);
        own.require("at");
        let filled = node.entries().iter().take(MOST_PLACEHOLDERS).fold(keys.clone(), |keys, (placeholder, value)| {
            let text = value.number().map(|number| number.to_string()).or_else(|| own.text(placeholder));
            keys.filling(placeholder, text.unwrap_or_default())
        });
        (own.integer("at", -0xFFFF..=0xFFFF).unwrap_or(0), filled)
    });
    repetitions.collect()
}
