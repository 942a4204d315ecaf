//! What each column holds, by its heading and, where headings mislead, by its cells.

use std::str::FromStr;

use clap::ValueEnum;

use super::sheet::{Row, Sheet};
use super::vocabulary::{self, Words};
use super::{DecimalMark, Mistake, Remarks, addresses, numbers};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Role {
    Address,
    Name,
    Type,
    Length,
    Order,
    Table,
    Unit,
    Scale,
    Divisor,
    Exponent,
    Decimals,
    Offset,
    Access,
    Min,
    Max,
    Range,
    Labels,
    Bit,
    Description,
    Ignore,
    /// Some makers multiply by it and others divide.
    #[value(skip)]
    Gain,
}

/// The first that fits a heading wins. See [`Words::has`] for how a key fits.
const HEADINGS: [(Role, &str); 24] = [
    (Role::Ignore, "default example slave unitid end hibyte lobyte highbyte lowbyte"),
    (Role::Order, "order endian swap reihenfolge ordine"),
    (Role::Table, "registertyp regtype registerart objecttype table function fc area funktion funzione fonction"),
    (Role::Address, "address addr adres adr indirizzo ind direccion endereco"),
    (Role::Divisor, "divis divide teiler"),
    (Role::Exponent, "exponent esponente exposant poweroften"),
    (Role::Gain, "gain"),
    (Role::Decimals, "decimals decimalplace decimalpoint decimali decimales nachkomma dezimalstell dp"),
    (
        Role::Scale,
        "scale scaling factor multipl resolution faktor skalier auflosung scala fattore moltipl echelle facteur",
    ),
    (Role::Offset, "offset"),
    (Role::Access, "acces rw readwrite zugriff permission attribut"),
    (Role::Type, "type typ tipo datatype datentyp format encoding"),
    (Role::Unit, "unit units einheit unita unite unidad engineeringunit uom um eu"),
    (Role::Min, "min minim minvalue"),
    (Role::Max, "max maxim massimo maxvalue"),
    (Role::Range, "range bereich intervallo plage rango"),
    (Role::Description, "descri desc comment note notes remark meaning beschreibung bemerkung kommentar significato"),
    (Role::Name, "name nome nom nombre bezeichnung designation registername tagname"),
    (Role::Length, "length len size word words bytes count quantity qty registers regs anzahl lange laenge"),
    (Role::Length, "lunghezza dimension longueur taille longitud tamano"),
    (Role::Name, "paramet signal variab tag label grandezza grandeur point measur item messwert content"),
    (Role::Labels, "values enum enumeration states options werte valori valeurs"),
    (Role::Bit, "bit bits"),
    (Role::Address, "register reg registr hex dec modbus"),
];

fn role_of(heading: &str) -> Option<Role> {
    let words = Words::of(heading);
    HEADINGS.iter().find(|(_, keys)| words.has(keys)).map(|&(role, _)| role)
}

/// `ROLE=COLUMN`, where the column is a heading, a letter or a number from 1.
#[derive(Debug, Clone)]
pub struct Choice {
    role: Role,
    column: String,
}

impl FromStr for Choice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text.split_once('=').and_then(|(role, column)| {
            Some(Self { role: Role::from_str(role.trim(), true).ok()?, column: column.trim().into() })
        });
        parsed.filter(|choice| !choice.column.is_empty()).ok_or_else(|| {
            let roles =
                Role::value_variants().iter().filter_map(|role| Some(role.to_possible_value()?.get_name().to_owned()));
            format!("give ROLE=COLUMN, as in address=B; the roles are {}", roles.collect::<Vec<_>>().join(", "))
        })
    }
}

impl Choice {
    pub(super) fn is_address_by_place(&self) -> bool {
        self.role == Role::Address && self.place().is_some()
    }

    fn place(&self) -> Option<usize> {
        match self.column.as_bytes() {
            [letter] if letter.is_ascii_alphabetic() => Some(usize::from(letter.to_ascii_uppercase() - b'A')),
            _ => self.column.parse::<usize>().ok()?.checked_sub(1),
        }
    }

    fn heading_in(&self, header: &Row) -> Option<usize> {
        let squeezed = |text: &str| text.to_lowercase().split_whitespace().collect::<String>();
        header.cells().position(|heading| squeezed(heading) == squeezed(&self.column))
    }
}

/// How many roles `row` names as a header. Zero for a row that cannot be one.
pub fn header_score(row: &Row, choices: &[Choice]) -> usize {
    let is_number = |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit()) && addresses::is_address(cell);
    if row.filled().any(is_number) {
        return 0;
    }
    let chosen = choices.iter().filter(|choice| choice.heading_in(row).is_some()).map(|choice| choice.role);
    let mut roles: Vec<Role> = row.filled().filter_map(role_of).chain(chosen).collect();
    roles.sort_by_key(|&role| role as u8);
    roles.dedup();
    let has_address = roles.contains(&Role::Address) || roles.contains(&Role::Offset);
    if roles.len() >= 2 && has_address || choices.iter().any(Choice::is_address_by_place) { roles.len() } else { 0 }
}

/// The role of each column.
#[derive(Debug)]
pub struct Columns(Vec<Option<Role>>);

impl Columns {
    pub fn of(sheet: &Sheet, choices: &[Choice], remarks: &mut Remarks) -> Result<Self, Mistake> {
        let refusal = |cause| Mistake { line: sheet.header.line.max(1), cause };
        let width = if sheet.header.width() > 0 { sheet.header.width() } else { widest(sheet) };
        let by_heading = |column| Some(corrected(role_of(sheet.header.cell(column))?, sheet, column));
        let mut columns = Self((0..width).map(by_heading).collect());
        columns.0.iter_mut().for_each(|role| *role = role.filter(|&role| choices.iter().all(|it| it.role != role)));
        for choice in choices {
            let column = choice.heading_in(&sheet.header).or(choice.place()).filter(|&column| column < width);
            let headings = || (0..width).map(|column| sheet.heading(column)).collect::<Vec<_>>().join(", ");
            let missing = || refusal(format!("there is no column \"{}\"; there are {}", choice.column, headings()));
            columns.0[column.ok_or_else(missing)?] = Some(choice.role);
        }
        columns.stand_in(Role::Address, Role::Offset);
        columns.stand_in(Role::Name, Role::Description);
        if choices.iter().all(|choice| choice.role != Role::Offset) && columns.offset_is_an_address(sheet) {
            columns
                .0
                .iter_mut()
                .filter(|role| **role == Some(Role::Offset))
                .for_each(|role| *role = Some(Role::Address));
        }
        for (role, example) in [(Role::Address, "address=A"), (Role::Name, "name=B")] {
            if columns.first(role).is_none() {
                let role = format!("{role:?}").to_lowercase();
                return Err(refusal(format!("no column holds the {role}: choose one, as in --column {example}")));
            }
        }
        let is_one = |cell: &str| cell.parse() == Ok(1.0);
        if let Some(column) = columns.all(Role::Gain).find(|&column| !filled(sheet, column).all(is_one)) {
            let heading = sheet.heading(column);
            return Err(refusal(format!(
                "some makers multiply by {heading} and others divide by it: give --column scale={heading} if the \
                 value is the register times it, or --column divisor={heading}"
            )));
        }
        columns.note_unused(sheet, choices, remarks);
        Ok(columns)
    }

    /// A bare number under "Scale" multiplies for some makers, divides for others, and is a power of ten for the rest.
    pub fn question_scale(
        &self,
        sheet: &Sheet,
        rows: &[&Row],
        choices: &[Choice],
        remarks: &mut Remarks,
    ) -> Result<(), Mistake> {
        let is_chosen = choices.iter().any(|choice| choice.role == Role::Scale);
        let Some(column) = self.first(Role::Scale).filter(|_| !is_chosen) else { return Ok(()) };
        let heading = sheet.heading(column);
        let bare = |mark| rows.iter().filter_map(move |row| numbers::parse(row.cell(column), mark).ok());
        let says_times = Words::of(&heading).has("multipl moltipl resolution auflosung");
        let is_doubtful = |number: f64| number <= 0.0 || number > 1.0 && !says_times;
        if bare(None).all(|number| number.fract() == 0.0) && bare(None).any(is_doubtful) {
            let cause = format!(
                "the whole numbers under {heading} may multiply, divide or be powers of ten: give --column \
                 scale={heading} if the value is the register times them, --column divisor={heading} or --column \
                 exponent={heading}"
            );
            return Err(Mistake { line: sheet.header.line.max(1), cause });
        }
        if !says_times && bare(Some(DecimalMark::Point)).any(|number| number != 1.0) {
            remarks.note(format!("{heading} is taken to multiply; if it divides, give --column divisor={heading}"));
        }
        Ok(())
    }

    pub fn all(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |&column| self.0[column] == Some(role))
    }

    pub fn first(&self, role: Role) -> Option<usize> {
        self.all(role).next()
    }

    /// Empty if no column has the role.
    pub fn cell<'a>(&self, row: &'a Row, role: Role) -> &'a str {
        self.first(role).map_or("", |column| row.cell(column))
    }

    fn stand_in(&mut self, role: Role, substitute: Role) {
        if let (None, Some(column)) = (self.first(role), self.first(substitute)) {
            self.0[column] = Some(role);
        }
    }

    /// As in `Register 40001, Offset 0`.
    fn offset_is_an_address(&self, sheet: &Sheet) -> bool {
        let number = |row, role| self.cell(row, role).parse::<i32>().ok().map(i64::from);
        let pair = |row| Some((number(row, Role::Address)?, number(row, Role::Offset)?));
        let pairs: Vec<(i64, i64)> = sheet.rows.iter().filter_map(pair).collect();
        pairs.windows(2).any(|two| two[0].0 != two[1].0)
            && pairs.windows(2).all(|two| two[1].0 - two[0].0 == two[1].1 - two[0].1)
    }

    fn note_unused(&self, sheet: &Sheet, choices: &[Choice], remarks: &mut Remarks) {
        let is_used = |column: usize| match self.0[column] {
            None => false,
            Some(Role::Ignore) => choices.iter().any(|choice| choice.role == Role::Ignore),
            Some(role) => matches!(role, Role::Address | Role::Description) || self.first(role) == Some(column),
        };
        let unused = (0..self.0.len()).filter(|&column| !is_used(column) && filled(sheet, column).next().is_some());
        let unused: Vec<String> = unused.map(|column| sheet.heading(column)).collect();
        if !unused.is_empty() {
            remarks.note(format!("not used: {}; --column gives a column its role", unused.join(", ")));
        }
    }
}

fn widest(sheet: &Sheet) -> usize {
    sheet.rows.iter().map(Row::width).max().unwrap_or(0)
}

fn filled(sheet: &Sheet, column: usize) -> impl Iterator<Item = &str> {
    sheet.rows.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty())
}

/// "Type" may hold the table or the access, and "Function" or "Quantity" the name.
fn corrected(role: Role, sheet: &Sheet, column: usize) -> Role {
    const SAMPLE: usize = 200;
    let cells: Vec<&str> = filled(sheet, column).take(SAMPLE).collect();
    let mostly = |fits: &dyn Fn(&str) -> bool| cells.iter().filter(|cell| fits(cell)).count() * 2 > cells.len();
    let is_type = |cell: &str| vocabulary::parse_type(cell).is_some();
    let is_numeric = |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit());
    match role {
        _ if sheet.rows.is_empty() => role,
        _ if cells.is_empty() => {
            if role == Role::Address {
                role
            } else {
                Role::Ignore
            }
        }
        Role::Type | Role::Table if mostly(&is_type) => Role::Type,
        Role::Type | Role::Table if mostly(&|cell| vocabulary::parse_table(cell).is_some()) => Role::Table,
        Role::Type | Role::Table if mostly(&|cell| vocabulary::parse_access(cell).is_some()) => Role::Access,
        Role::Table | Role::Length | Role::Order if !mostly(&|cell| is_numeric(cell) || vocabulary::is_order(cell)) => {
            Role::Description
        }
        Role::Order if !mostly(&vocabulary::is_order) => Role::Ignore,
        Role::Name if mostly(&|cell| cell.parse::<f64>().is_ok()) => Role::Ignore,
        Role::Address if !cells.iter().any(|cell| addresses::is_address(cell)) => Role::Description,
        _ => role,
    }
}
