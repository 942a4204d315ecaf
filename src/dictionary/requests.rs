//! Checks a request against what the device accepts.

use super::breach::{self, warning};
use super::definition::{Addresses, Dictionary};
use super::expression::{Local, Scope};
use super::interpret::Seen;
use super::map::{Piece, Route};
use super::memory::Facts;
use crate::model::Breach;
use crate::protocol::{Message, Pdu, Protocol, Span, pdu};

const CHECK_THE_MAP: &str = "Compare the master's address list with `bustap dict show`; it may be off by one.";

pub fn check(dictionary: &Dictionary, facts: Facts<'_>, request: &Message, breaches: &mut Vec<Breach>) {
    let (limits, function, unit) = (&dictionary.limits, request.function, request.unit);
    if let Some(functions) = limits.functions.as_ref().filter(|functions| !functions.contains(&function)) {
        let functions: Vec<String> = functions.iter().map(u8::to_string).collect();
        let advice = format!("Use one of its functions: {}.", functions.join(", "));
        return breaches.push(warning(
            breach::UNSUPPORTED_REQUEST,
            format!("the device has no function {function}"),
            advice,
        ));
    }
    if request.is_broadcast() {
        breaches.extend(broadcast(dictionary));
    } else if let Some(units) = &limits.units
        && request.protocol != Protocol::Tcp
        && !units.contains(&unit.into())
    {
        let advice =
            format!("Give it an address from {} to {}, or check the dictionary chosen.", units.start(), units.end());
        breaches.push(warning(breach::UNSUPPORTED_REQUEST, format!("the device cannot have address {unit}"), advice));
    }
    let written = pdu::writes(function);
    let mut scope =
        Scope::new(facts).with(Local::Function, function).with(Local::Unit, unit).with(Local::Written, written);
    let route = |written| Route { written, function: Some(function) };
    match request.pdu() {
        Pdu::ReadWrite { read, write, .. } => {
            check_span(dictionary, &scope, write, route(true), breaches);
            check_span(dictionary, &scope, read, route(false), breaches);
        }
        Pdu::WriteOne { span, value } if span.table.holds_bits() && !matches!(value, 0 | 0xFF00) => {
            let message = format!("{span} is written with {value:04X}");
            breaches.push(warning(breach::OUT_OF_RANGE, message, "Write FF00 for on, and 0000 for off."));
        }
        pdu => pdu.span().into_iter().for_each(|span| check_span(dictionary, &scope, span, route(written), breaches)),
    }
    if let Some(span) = request.pdu().span() {
        scope = scope.with(Local::Address, dictionary.addressing.to_manual(span.table, span.start));
        scope = scope.with(Local::Count, span.count);
    }
    breaches.extend(dictionary.rules.iter().filter(|rule| rule.when.holds(&scope)).map(|rule| rule.breach.clone()));
}

pub fn broadcast(dictionary: &Dictionary) -> Option<Breach> {
    dictionary.limits.refuses_broadcasts.then(|| {
        let message = format!("a broadcast, which {} devices ignore", dictionary.name);
        warning(breach::UNSUPPORTED_REQUEST, message, "Write to each of them at its own address.")
    })
}

fn check_span(dictionary: &Dictionary, scope: &Scope<'_>, span: Span, route: Route, breaches: &mut Vec<Breach>) {
    let limits = &dictionary.limits;
    let (most, items) =
        if span.table.holds_bits() { (limits.most_bits, "bits") } else { (limits.most_registers, "registers") };
    if let Some(most) = most.filter(|&most| span.count > most) {
        let message = format!("a request for {} {items}, where the device allows {most}", span.count);
        breaches.push(warning(breach::REQUEST_LIMIT, message, "Split it into smaller requests."));
    }
    let runs_on = limits.addresses == Addresses::ListedStart && !route.written;
    // No real request is longer, and one that is should not cost more.
    let span = Span { count: span.count.min(2000), ..span };
    let mut pieces = dictionary.pieces(span, route).take(if runs_on { 1 } else { usize::MAX });
    breaches.extend(pieces.find_map(|piece| check_piece(dictionary, scope, piece, route)));
}

fn check_piece(dictionary: &Dictionary, scope: &Scope<'_>, piece: Piece<'_>, route: Route) -> Option<Breach> {
    let addresses = dictionary.limits.addresses;
    let verb = if route.written { "write to" } else { "read of" };
    let place = || dictionary.place(piece.span);
    let Some(register) = piece.register else {
        let mut other_way = dictionary.pieces(piece.span, Route { written: !route.written, function: None });
        if let Some(other) = other_way.find_map(|piece| piece.register) {
            let (name, only) = (&other.meaning.name, if route.written { "read" } else { "written" });
            let message = format!("a {verb} {name} at {}, which can only be {only}", dictionary.place(other.span));
            return Some(warning(breach::WRONG_ACCESS, message, CHECK_THE_MAP));
        }
        let message = || format!("a {verb} {}, which the device does not list", place());
        return (addresses != Addresses::Any).then(|| warning(breach::UNDEFINED_ADDRESS, message(), CHECK_THE_MAP));
    };
    let name = &register.meaning.name;
    if register.available.as_ref().is_some_and(|available| available.test(scope) == Ok(false)) {
        let message = format!("a {verb} {name} at {}, which this model does not have", place());
        Some(warning(breach::UNDEFINED_ADDRESS, message, "Use the master's profile for this model and firmware."))
    } else if route.written && piece.is_cut() {
        let advice = format!("Write all of {} in one request.", dictionary.place(register.span));
        Some(warning(breach::PARTIAL_WRITE, format!("a write to only part of {name}"), advice))
    } else if addresses == Addresses::ListedStart && piece.span.start != register.span.start {
        let message = format!("a read that begins at {}, in the middle of {name}", place());
        Some(warning(breach::UNDEFINED_ADDRESS, message, CHECK_THE_MAP))
    } else {
        None
    }
}

/// A written value that the device does not accept.
pub fn out_of_range(seen: &Seen<'_>) -> Option<Breach> {
    let (range, value) = (seen.meaning?.range.as_ref()?, &seen.value);
    let number = seen.number.filter(|number| !range.contains(number))?;
    let advice = format!("Write a value from {} to {}.", range.start(), range.end());
    Some(warning(
        breach::OUT_OF_RANGE,
        format!("{} is set to {number}, which the device does not accept", value.name),
        advice,
    ))
}
