//! Which register is at which address, for reading and for writing.

use std::sync::Arc;

use super::definition::{Dictionary, Register};
use super::document::Problems;
use crate::protocol::{Span, Table};

/// How a frame reaches its addresses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    pub written: bool,
    pub function: Option<u8>,
}

#[derive(Debug, Default)]
pub struct Maps {
    /// Each holds indexes of registers, in order of address.
    maps: Vec<(Table, Route, Vec<usize>)>,
    pub input_is_holding: bool,
}

impl Maps {
    /// Reports registers that overlap.
    pub fn new(registers: &[Arc<Register>], input_is_holding: bool, problems: &Problems) -> Self {
        let mut all = Self { maps: Vec::new(), input_is_holding };
        for (index, register) in registers.iter().enumerate() {
            for written in [false, true].into_iter().filter(|&written| register.access.allows(written)) {
                let (table, route) = (all.home(register.span.table), Route { written, function: register.function });
                match all.maps.iter_mut().find(|map| (map.0, map.1) == (table, route)) {
                    Some((.., members)) => members.push(index),
                    None => all.maps.push((table, route, vec![index])),
                }
            }
        }
        let mut reported = Vec::new();
        for (.., members) in &mut all.maps {
            members.sort_by_key(|&index| registers[index].span.start);
            for pair in members.windows(2) {
                let (low, high) = (&registers[pair[0]], &registers[pair[1]]);
                let (earlier, later) = if low.line <= high.line { (low, high) } else { (high, low) };
                let lines = (earlier.line, later.line);
                if low.span.end() > high.span.start.into() && !problems.is_full() && !reported.contains(&lines) {
                    reported.push(lines);
                    let describe =
                        |register: &Register| format!("`{}` (wire {})", register.meaning.name, register.span);
                    problems.add(
                        later.line,
                        format!("{} overlaps {} of line {}", describe(later), describe(earlier), lines.0),
                    );
                }
            }
        }
        all
    }

    fn home(&self, table: Table) -> Table {
        if self.input_is_holding && table == Table::Input { Table::Holding } else { table }
    }

    fn members(&self, table: Table, route: Route) -> &[usize] {
        let find = |route| self.maps.iter().find(|map| (map.0, map.1) == (self.home(table), route));
        find(route).or_else(|| find(Route { function: None, ..route })).map_or(&[], |map| &map.2)
    }
}

/// Some addresses of a request, and the register that they belong to.
#[derive(Debug, Clone, Copy)]
pub struct Piece<'a> {
    pub span: Span,
    pub register: Option<&'a Register>,
}

impl Piece<'_> {
    /// It holds only part of a register that must come whole.
    pub fn is_cut(&self) -> bool {
        self.register.is_some_and(|register| {
            let from_its_start = self.span.start == register.span.start;
            self.span.count < register.span.count && !register.may_be_cut(from_its_start)
        })
    }
}

impl Register {
    fn may_be_cut(&self, from_its_start: bool) -> bool {
        use super::codec::Codec;
        match self.codec {
            Codec::Reserved => true,
            Codec::Text { short: true, .. } | Codec::Module => from_its_start,
            _ => false,
        }
    }
}

impl Dictionary {
    /// Splits `span` at the edges of the registers.
    pub fn pieces(&self, span: Span, route: Route) -> impl Iterator<Item = Piece<'_>> {
        let members = self.maps.members(span.table, route);
        let first = members.partition_point(|&index| self.registers[index].span.end() <= span.start.into());
        let mut registers = members[first..].iter().map(|&index| &*self.registers[index]).peekable();
        let (mut at, end) = (u32::from(span.start), span.end().min(0x1_0000));
        std::iter::from_fn(move || {
            if at >= end {
                return None;
            }
            let register = registers.next_if(|register| u32::from(register.span.start) <= at);
            let edge = match register {
                Some(register) => register.span.end(),
                None => registers.peek().map_or(end, |next| next.span.start.into()),
            };
            let start = std::mem::replace(&mut at, edge.min(end));
            Some(Piece { span: Span { table: span.table, start: start as u16, count: (at - start) as u16 }, register })
        })
    }

    /// The register that covers `address`.
    pub fn register_at(&self, table: Table, address: u16, route: Route) -> Option<&Register> {
        self.pieces(Span { table, start: address, count: 1 }, route).next()?.register
    }

    /// `span` as on the wire, and as the manual numbers it where that differs.
    pub fn place(&self, span: Span) -> String {
        match self.addressing.to_manual(span.table, span.start) {
            same if same == u32::from(span.start) => span.to_string(),
            manual => format!("{span} ({manual} in the manual)"),
        }
    }
}
