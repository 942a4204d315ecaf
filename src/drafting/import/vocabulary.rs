//! The words that register tables use for types, byte orders, tables and access rights.

use crate::drafting::Order;
use crate::protocol::Table;

/// Text in lower case without accents, cut into its words and numbers.
pub struct Words {
    words: Vec<String>,
    joined: String,
}

impl Words {
    pub fn of(text: &str) -> Self {
        const LONGEST: usize = 200;
        let plain = |c: char| match c {
            'à'..='å' => Some('a'),
            'è'..='ë' => Some('e'),
            'ì'..='ï' => Some('i'),
            'ò'..='ö' => Some('o'),
            'ù'..='ü' => Some('u'),
            'ç' => Some('c'),
            'ñ' => Some('n'),
            '\u{300}'..='\u{36f}' => None,
            _ => Some(c),
        };
        let text: String = text.chars().take(LONGEST).flat_map(char::to_lowercase).filter_map(plain).collect();
        let words: Vec<String> =
            text.split(|c: char| !c.is_alphanumeric()).filter(|it| !it.is_empty()).map(Into::into).collect();
        Self { joined: words.concat(), words }
    }

    /// Whether one of the space-separated `keys` is here: a short one as a whole word, a long one anywhere.
    pub fn has(&self, keys: &str) -> bool {
        keys.split(' ').any(|key| {
            self.joined == key
                || self.words.iter().any(|word| word == key)
                || key.len() > 4 && self.joined.contains(key)
        })
    }

    fn is(&self, keys: &str) -> bool {
        keys.split(' ').any(|key| self.joined == key)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Unsigned,
    Signed,
    SignMagnitude,
    Bcd,
    Float,
    Epoch,
    Bool,
    Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Type {
    pub family: Family,
    /// In registers, where the name tells.
    pub size: Option<u16>,
    /// The size is only the usual one, so a length column overrules it.
    pub is_loose: bool,
}

impl Type {
    /// As a dictionary names this family in `size` registers, if it comes in that size.
    pub fn name(self, size: u16) -> Option<String> {
        let prefix = match (self.family, size) {
            (Family::Bool, 1) => return Some("bool".into()),
            (Family::Text, 1..=125) => return Some("text".into()),
            (Family::Unsigned, 1 | 2 | 4) => "u",
            (Family::Signed, 1 | 2 | 4) => "i",
            (Family::SignMagnitude, 1 | 2 | 4) => "sm",
            (Family::Bcd, 1 | 2 | 4) => "bcd",
            (Family::Float, 2 | 4) => "f",
            (Family::Epoch, 2 | 4) => "epoch",
            _ => return None,
        };
        Some(format!("{prefix}{}", size * 16))
    }
}

/// Each with its usual size in registers. The first that fits wins.
const TYPES: [(Family, u16, &str); 18] = [
    (Family::Text, 0, "string str char chars ascii text utf stringa testo"),
    (Family::Epoch, 2, "epoch unix unixtime"),
    (Family::Bcd, 1, "bcd"),
    (Family::SignMagnitude, 0, "sm signmagnitude signandmagnitude bitsigned"),
    (Family::Float, 4, "double lreal"),
    (Family::Float, 2, "float f fp flt real single ieee"),
    (Family::Unsigned, 4, "ulint qword lword unsignedlonglong"),
    (Family::Signed, 4, "lint longlong"),
    (Family::Unsigned, 2, "udint dword ulong unsignedlong"),
    (Family::Signed, 2, "dint long slong"),
    (Family::Unsigned, 1, "word ushort unsignedshort byte usint"),
    (Family::Unsigned, 0, "unsigned uint u ui uns acc enum bitfield bitmap bitmask bits flags hex"),
    (Family::Signed, 1, "short sunssf"),
    (Family::Signed, 0, "signed integer int sint s i intero"),
    (Family::Bool, 1, "bool boolean"),
    (Family::Bool, 1, "bit binary digital"),
    (Family::Bool, 1, "coil"),
    (Family::Bool, 1, "discrete"),
];

pub fn parse_type(cell: &str) -> Option<Type> {
    let cell = cell.to_lowercase().replace("754", "").replace("utf-8", "utf").replace("utf8", "utf");
    let words = Words::of(&cell.replace(|c: char| c.is_ascii_digit(), " "));
    let digits = cell.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty());
    let number = digits.map(str::parse::<u16>).transpose().ok()?;
    // `32 bit` alone is a size, not a flag.
    let bare = (words.is("bit") && number.is_some_and(|bits| bits > 1)).then_some(&(Family::Unsigned, 0, ""));
    let &(family, usual, _) = bare.or_else(|| TYPES.iter().find(|(_, _, keys)| words.has(keys)))?;
    let size = match (family, number) {
        (Family::Bool, _) | (_, None) => (usual > 0).then_some(usual),
        (Family::Text, Some(characters)) => Some(characters.div_ceil(2)),
        (_, Some(bytes @ (1 | 2 | 4 | 8))) if words.has("byte bytes") => Some(bytes.div_ceil(2)),
        (_, Some(size @ (1 | 2 | 4))) if words.has("words registers") => Some(size),
        (Family::Unsigned | Family::Signed, Some(8)) => Some(1),
        (_, Some(bits @ (16 | 32 | 64))) => Some(bits / 16),
        _ => return None,
    };
    // `uint16 long` is nobody's type, but `bit-signed long` is.
    let size = size.or(words.has("long").then_some(2));
    let family = if family == Family::Signed && words.has("unsigned u") { Family::Unsigned } else { family };
    Some(Type { family, size, is_loose: number.is_none() && matches!(family, Family::Bcd | Family::Epoch) })
}

/// Words such as "little-endian" and "swapped", which makers use for more than one order.
#[derive(Debug, PartialEq, Eq)]
pub struct UnclearOrder;

/// `None` if `cell` says nothing of an order.
pub fn parse_order(cell: &str) -> Option<Result<Order, UnclearOrder>> {
    const ORDERS: [(Option<Order>, &str); 8] = [
        (Some(Order::Cdab), "cdab littleendianbyteswap"),
        (Some(Order::Badc), "badc ba bigendianbyteswap"),
        (Some(Order::Dcba), "dcba"),
        (Some(Order::Abcd), "abcd ab"),
        (Some(Order::Cdab), "wordswap swappedword swapword lowwordfirst lswfirst lswmsw lowhigh lohi"),
        (Some(Order::Badc), "byteswap swappedbyte swapbyte"),
        (None, "little le swap swapped inverse reverse lsbfirst"),
        (Some(Order::Abcd), "bigendian big be highwordfirst mswfirst msbfirst mswlsw highlow hilo"),
    ];
    let words = Words::of(&cell.replace(|c: char| c.is_ascii_digit(), " "));
    let spelled = |keys: &str| keys.split(' ').next().is_some_and(|key| key.len() == 4 && words.joined.ends_with(key));
    let found =
        ORDERS.iter().find(|(_, keys)| spelled(keys)).or_else(|| ORDERS.iter().find(|(_, keys)| words.has(keys)));
    found.map(|(order, _)| order.ok_or(UnclearOrder))
}

pub fn is_order(cell: &str) -> bool {
    parse_order(cell).is_some()
}

/// From a table's name, its Modicon prefix, or the functions that reach it.
pub fn parse_table(cell: &str) -> Option<Table> {
    const NAMES: [(Table, &str); 4] = [
        (Table::Holding, "holding hr 4x 4xxxx"),
        (Table::Discrete, "discrete di inputstatus inputbit digitalinput 1x 1xxxx"),
        (Table::Coil, "coil coils co do 0x 0xxxx"),
        (Table::Input, "input ir 3x 3xxxx"),
    ];
    let words = Words::of(cell);
    let by_function = || {
        let code = words.words.iter().map(|word| word.trim_start_matches("fc")).find(|word| !word.is_empty())?;
        match code.trim_start_matches("0x").trim_end_matches('h').trim_start_matches('0') {
            "1" | "5" | "15" | "f" => Some(Table::Coil),
            "2" => Some(Table::Discrete),
            "3" | "6" | "16" | "10" | "23" => Some(Table::Holding),
            "4" => Some(Table::Input),
            _ => None,
        }
    };
    let is_short = words.words.len() <= 5;
    NAMES.iter().find(|(_, keys)| is_short && words.has(keys)).map(|&(table, _)| table).or_else(by_function)
}

/// The table that a heading such as "Input registers" gives the rows below it.
pub fn table_of_heading(heading: &str) -> Option<Table> {
    const NAMES: [(Table, &str); 4] = [
        (Table::Holding, "holdingreg"),
        (Table::Input, "inputreg"),
        (Table::Discrete, "discreteinput"),
        (Table::Coil, "coils"),
    ];
    let words = Words::of(heading);
    let mut named = NAMES.iter().filter(|(_, keys)| words.has(keys));
    named.next().filter(|_| named.next().is_none()).map(|&(table, _)| table)
}

/// As a dictionary names it.
pub fn parse_access(cell: &str) -> Option<&'static str> {
    const NAMES: [(&str, &str); 3] = [
        ("read", "r ro read readonly onlyread rd l lesen nurlesen lettura solalettura lecture lectura"),
        ("write", "w wo write writeonly s schreiben scrittura ecriture escritura"),
        (
            "read-write",
            "rw wr readwrite readandwrite writeread rdwr ls le lesenschreiben letturascrittura lectureecriture",
        ),
    ];
    let words = Words::of(cell);
    NAMES.iter().find(|(_, keys)| words.is(keys)).map(|&(name, _)| name)
}

/// A row that only fills a gap in the addresses.
pub fn is_reserved(name: &str) -> bool {
    let words = Words::of(name.trim_end_matches(|c: char| c.is_ascii_digit()));
    words.is("reserved reserve res spare unused notused reserviert riservato nonusato nonusata reservado")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn types_read_as_manuals_spell_them() {
        let spellings = [
            (
                "u16",
                "UINT16|U16|uint16_t|Word|unsigned short|16-bit unsigned|Unsigned Integer 16|INT16U|uint8|enum16|16 bit",
            ),
            ("i16", "INT16|s16|Short|signed 16 bit|SINT16"),
            ("u32", "UINT32|UDINT|DWORD|Unsigned Long|unsigned int (4 bytes)|INT32U|acc32|32-bit unsigned integer"),
            ("i32", "int32|DINT|long|S32|Signed Long"),
            ("sm32", "bit-Signed Long|sm32"),
            ("u64", "UINT64|ULINT|unsigned long long"),
            ("f32", "Float|FLOAT32|REAL|IEEE 754 float|32-bit float|F32 CDAB|floating point"),
            ("f64", "double|Float64|LREAL"),
            ("bool", "BOOL|Bit|1 bit|Boolean"),
            ("text", "STRING(16)|char[8]|ASCII 20|STR32"),
        ];
        for (name, cell) in spellings.iter().flat_map(|(name, cells)| cells.split('|').map(move |cell| (name, cell))) {
            let found = parse_type(cell).and_then(|found| found.name(found.size?));
            assert_eq!(found.as_deref(), Some(*name), "{cell}");
        }
        assert!(["int24", "voltage", "R/W", "Holding"].iter().all(|cell| parse_type(cell).is_none()));
    }

    #[test]
    fn an_order_is_taken_only_from_words_that_settle_it() {
        assert_eq!(parse_order("float32 CD AB"), Some(Ok(Order::Cdab)));
        assert_eq!(parse_order("Low word first"), Some(Ok(Order::Cdab)));
        assert_eq!(parse_order("Big-endian"), Some(Ok(Order::Abcd)));
        assert_eq!(parse_order("little endian"), Some(Err(UnclearOrder)));
        assert_eq!(parse_order("uint32"), None);
    }
}
