//! Reads a block of registers through a dictionary, changing no state.

use super::Trial;
use super::codec::{self, Codec, Encoding, Number, Order};
use super::definition::{Dictionary, Register, Sentinel};
use super::expression::{Evaluated, Expression, Local, Scope, Unknown};
use super::interpret::{self, Seen, degrade};
use super::map::{Piece, Route};
use super::memory::Facts;
use crate::model::{Quality, Reading, Value};
use crate::protocol::{Block, Span};

const SENTINEL: &str = "the device marks it as not available";

pub struct Reader<'a> {
    dictionary: &'a Dictionary,
    block: Block<'a>,
    route: Route,
    swap_words: bool,
}

impl<'a> Reader<'a> {
    pub fn new(dictionary: &'a Dictionary, block: Block<'a>, function: Option<u8>) -> Self {
        Self { dictionary, block, route: Route { written: block.written, function }, swap_words: false }
    }

    /// Reads the block as if `trial` were right. Registers shifted out of the table are dropped.
    pub fn trying(mut self, trial: Trial) -> Self {
        let block = &mut self.block;
        let start = i32::from(block.start) + i32::from(trial.shift);
        let lost = (-start).clamp(0, block.count.into()) as u16;
        block.start = start.clamp(0, 0xFFFF) as u16;
        block.count = i32::from(block.count - lost).min(0x1_0000 - start.clamp(0, 0x1_0000)) as u16;
        if block.table.holds_bits() {
            block.count *= u16::from(lost == 0);
        } else {
            block.data = &block.data[usize::from(lost) * usize::from(block.width)..];
        }
        Self { swap_words: trial.swap_words, ..self }
    }

    pub fn pieces(&self) -> impl Iterator<Item = Piece<'a>> + use<'a> {
        self.dictionary.pieces(self.block.span(), self.route)
    }

    pub fn values(&self, facts: Facts<'_>) -> Vec<Seen<'a>> {
        let mut values = Vec::with_capacity(self.block.count.into());
        for piece in self.pieces() {
            self.read(piece, facts, &mut values);
        }
        values
    }

    pub fn read(&self, piece: Piece<'a>, facts: Facts<'_>, values: &mut Vec<Seen<'a>>) {
        let Some(register) = piece.register else { return self.undefined(piece.span, values) };
        if piece.is_cut() {
            return self.cut(piece.span, register, values);
        }
        if register.codec == Codec::Reserved {
            return;
        }
        if register.wide != (self.block.width == 4) && !piece.span.table.holds_bits() {
            let note = format!("{} is not listed with {} bytes a register", register.meaning.name, self.block.width);
            return self.raw(piece.span, &note, values);
        }
        let neighbours = |offset: i32| self.neighbour(i32::from(register.span.start).saturating_add(offset), facts);
        let scope = self.scope(facts).with_neighbours(&neighbours);
        let first = values.len();
        let (register, doubt) = variant(register, &scope);
        match &register.copy_of {
            None => self.whole(piece.span, register, &scope, values),
            Some(source) => self.copy(piece.span, register, source, &scope, values),
        }
        let lacking = register.available.as_ref().is_some_and(|available| available.test(&scope) == Ok(false));
        let bytes = self.block.bytes_of(piece.span.start, piece.span.count);
        for Seen { value, .. } in &mut values[first..] {
            value.table = Some(piece.span.table);
            value.address.get_or_insert(piece.span.start);
            value.bytes.get_or_insert_with(|| bytes.clone());
            for why in doubt.as_deref().into_iter().chain(lacking.then_some("this model does not have it")) {
                degrade(value, Quality::Uncertain, why);
            }
        }
    }

    fn scope<'s>(&self, facts: Facts<'s>) -> Scope<'s> {
        Scope::new(facts)
            .with(Local::Written, self.route.written)
            .with(Local::Function, self.route.function.unwrap_or(0))
    }

    /// Whether the block is of ordinary two-byte registers.
    pub fn has_words(&self) -> bool {
        self.block.width == 2 && !self.block.table.holds_bits()
    }

    /// Where the register at `address` begins in the message's body.
    pub fn offset_of(&self, address: u16) -> u16 {
        self.block.bytes_of(address, 1).start
    }

    /// The bytes of registers that lie in the block.
    pub fn bytes(&self, span: Span) -> &'a [u8] {
        let range = self.block.bytes_of(span.start, span.count);
        &self.block.data[usize::from(range.start - self.block.offset)..usize::from(range.end - self.block.offset)]
    }

    fn items(&self, span: Span) -> impl Iterator<Item = (u16, u32)> + use<'a> {
        let block = self.block;
        (0..span.count).map(move |index| (span.start + index, block.item((span.start - block.start + index).into())))
    }

    /// The number in a register, with its bits; or why it has none.
    fn number(&self, span: Span, register: &Register) -> Result<(Number, u64), &'static str> {
        let (encoding, size) = match &register.codec {
            Codec::Number(encoding, size) => (*encoding, *size),
            Codec::Epoch(epoch) => (Encoding::Unsigned, epoch.size),
            Codec::Bool if !span.table.holds_bits() => (Encoding::Unsigned, 2),
            _ => {
                let any = self.items(span).any(|(_, content)| content != 0);
                return Ok((Number::Integer(any.into()), any.into()));
            }
        };
        let mut pattern = register.order.pattern(self.bytes(span));
        if self.swap_words {
            pattern = Order::Swapped { bytes: false, words: true }.pattern(&pattern.to_be_bytes()[8 - size..]);
        }
        if register.sentinels.contains(&Sentinel::Pattern(pattern)) {
            return Err(SENTINEL);
        }
        let number = encoding.decode(pattern, size)?;
        if register.sentinels.contains(&Sentinel::Number(number.to_f64())) {
            Err(SENTINEL)
        } else {
            Ok((number, pattern))
        }
    }

    /// The unscaled number of the register that begins at `address` in this block.
    fn neighbour(&self, address: i32, facts: Facts<'_>) -> Evaluated {
        let (table, block) = (self.block.table, self.block.span());
        let address = u16::try_from(address).map_err(|_| Unknown::Outside)?;
        let register = self.dictionary.register_at(table, address, self.route).filter(|register| {
            let span = register.span;
            span.start == address && block.start <= address && span.end() <= block.end()
        });
        let (register, _) = variant(register.ok_or(Unknown::Outside)?, &self.scope(facts));
        if register.wide != (self.block.width == 4) {
            return Err(Unknown::Outside);
        }
        self.number(Span { table, ..register.span }, register)
            .map(|(number, _)| number.to_f64())
            .map_err(|_| Unknown::Invalid)
    }

    fn whole(&self, span: Span, register: &'a Register, scope: &Scope<'_>, values: &mut Vec<Seen<'a>>) {
        let meaning = &register.meaning;
        let time = |text: Option<String>| match text {
            Some(text) => Seen::of(meaning, Reading::Time(text)),
            None => Seen { is_malformed: true, ..Seen::invalid(meaning, "no real date or time") },
        };
        let seen = match (&register.codec, self.number(span, register)) {
            (Codec::Reserved | Codec::Module, _) => return,
            (_, Err(why)) => {
                values.push(Seen { hidden: register.fields_only, ..Seen::invalid(meaning, why) });
                return values.extend(
                    register
                        .fields
                        .iter()
                        .map(|field| Seen { hidden: field.sparse.is_some(), ..Seen::invalid(&field.meaning, why) }),
                );
            }
            (Codec::Text { length, .. }, _) => {
                let bytes = register.order.sequence(self.bytes(span));
                Seen::of(meaning, Reading::Text(codec::text(&bytes[..bytes.len().min(*length)])))
            }
            (Codec::Packed(packed), _) => time(packed.decode(&register.order.sequence(self.bytes(span)))),
            (Codec::Epoch(epoch), Ok((number, count))) => {
                Seen { number: Some(number.to_f64()), ..time(epoch.decode(count)) }
            }
            (Codec::Command, Ok((number, _))) => {
                Seen { number: Some(number.to_f64()), ..Seen::of(meaning, Reading::Bool(true)) }
            }
            (Codec::Number(..) | Codec::Bool, Ok((number, pattern))) => {
                let scope = scope.with(Local::Pattern, pattern as f64).with(Local::Raw, number.to_f64());
                let whole = interpret::number(meaning, number, register.codec == Codec::Bool, &scope);
                values.push(Seen { hidden: register.fields_only, ..whole });
                return values
                    .extend(register.fields.iter().filter_map(|field| interpret::field(field, pattern, &scope)));
            }
        };
        let scope = seen.number.map_or(*scope, |raw| scope.with(Local::Raw, raw).with(Local::Value, raw));
        values.push(seen.assessed(&scope));
    }

    /// A register that repeats whichever other the device was told to put there.
    fn copy(
        &self,
        span: Span,
        register: &'a Register,
        copy_of: &Expression,
        scope: &Scope<'_>,
        values: &mut Vec<Seen<'a>>,
    ) {
        let first = values.len();
        let number = copy_of.evaluate(scope);
        let address = number.ok().and_then(|number| self.dictionary.addressing.to_wire(number as u32));
        let original = address.and_then(|(table, address)| {
            let original = self.dictionary.register_at(table.unwrap_or(span.table), address, self.route)?;
            let (original, doubt) = variant(original, scope);
            let fits =
                original.span.start == address && original.span.count == span.count && original.wide == register.wide;
            (fits && original.copy_of.is_none() && original.codec != Codec::Reserved).then_some((original, doubt))
        });
        let Some((original, doubt)) = original else {
            let why = match number {
                Ok(number) => format!("its source, address {number}, is no value of this size"),
                Err(_) => format!("not seen: {}", scope.facts.missing(copy_of)),
            };
            self.whole(span, register, scope, values);
            return values[first..].iter_mut().for_each(|seen| degrade(&mut seen.value, Quality::Raw, &why));
        };
        self.whole(span, original, scope, values);
        let assumption = scope.facts.assumption(copy_of);
        for seen in &mut values[first..] {
            seen.value.name = format!("{}: {}", register.meaning.name, seen.value.name).into();
            for why in assumption.iter().chain(&doubt) {
                degrade(&mut seen.value, Quality::Uncertain, why);
            }
        }
    }

    fn cut(&self, span: Span, register: &Register, values: &mut Vec<Seen<'a>>) {
        let name = &register.meaning.name;
        let verb = if self.block.written { "write" } else { "read" };
        let note = format!("this {verb} cuts {name}, which takes {}", Span { table: span.table, ..register.span });
        for (address, content) in self.items(span) {
            let index = usize::from(address - register.span.start);
            let parts = match &register.codec {
                Codec::Packed(packed) if self.block.width == 2 => {
                    let bytes = register.order.sequence(&(content as u16).to_be_bytes());
                    (0..2).filter_map(|byte| packed.part(2 * index + byte, bytes[byte])).collect()
                }
                _ => Vec::new(),
            };
            let raw = Value { quality: Quality::Partial, ..self.raw_value(address, content, &note) };
            values.extend(parts.iter().map(|(part, number)| {
                let (name, reading) = (format!("{name} {part}").into(), Reading::Integer((*number).into()));
                Seen::plain(Value { name, reading, ..raw.clone() })
            }));
            if parts.is_empty() {
                let name = format!("{name} (part {} of {})", index + 1, register.span.count).into();
                values.push(Seen::plain(Value { name, ..raw }));
            }
        }
    }

    fn undefined(&self, span: Span, values: &mut Vec<Seen<'a>>) {
        let filler = self.dictionary.filler.filter(|_| !self.block.written && !span.table.holds_bits());
        values.extend(self.items(span).map(|(address, content)| {
            let mut value = self.raw_value(address, content, "");
            if filler.map(u32::from) == Some(content) {
                degrade(&mut value, Quality::Invalid, "the device has no such register");
            }
            Seen::plain(value)
        }));
    }

    pub fn raw(&self, span: Span, note: &str, values: &mut Vec<Seen<'a>>) {
        values.extend(self.items(span).map(|(address, content)| Seen::plain(self.raw_value(address, content, note))));
    }

    fn raw_value(&self, address: u16, content: u32, note: &str) -> Value {
        let (bytes, note) = (Some(self.block.bytes_of(address, 1)), (!note.is_empty()).then(|| note.into()));
        Value { bytes, note, ..Value::raw(self.block.table, address, content) }
    }
}

/// The variant of a register that applies, and any reason to doubt the choice.
fn variant<'a>(register: &'a Register, scope: &Scope<'_>) -> (&'a Register, Option<String>) {
    let mut doubt = None;
    for variant in &register.variants {
        let outcome = variant.when.test(scope);
        if !variant.reads_alike && doubt.is_none() {
            doubt = match outcome {
                Ok(_) => scope.facts.assumption(&variant.when),
                Err(_) if variant.register.meaning.name == register.meaning.name => {
                    Some(format!("may read otherwise; not seen: {}", scope.facts.missing(&variant.when)))
                }
                Err(_) => Some(format!(
                    "may be {}; not seen: {}",
                    variant.register.meaning.name,
                    scope.facts.missing(&variant.when)
                )),
            };
        }
        if outcome == Ok(true) {
            return (&variant.register, doubt);
        }
    }
    (register, doubt)
}
