//! Every word that can begin a condition. The first spelling of each is the one that the manual uses.

use super::condition::Kind;
use super::tokens::Operator;
use crate::model::Quality;
use crate::protocol::{Protocol, Table};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Term {
    Unit,
    Function,
    Address(Option<Table>),
    Count,
    Length,
    Number,
    Latency,
    Time(Option<Operator>),
    Exception,
    Noise,
    Quirk,
    Host,
    Bytes,
    Name,
    Value,
    /// A word that stands alone, such as `timeout`.
    Is(Kind),
    /// A field whose operands are such words: `outcome timeout`.
    OneOf(&'static [&'static str]),
}

const OUTCOMES: &[&str] = &[
    "ok",
    "exception",
    "timeout",
    "damaged",
    "late",
    "orphan",
    "broadcast",
    "foreign",
    "echo",
    "pending",
    "unanswered",
    "noise",
    "error",
];

const TERMS: &[(&[&str], Term)] = &[
    (&["unit", "slave", "id", "device", "station", "node", "unit_id", "slave_id", "uid"], Term::Unit),
    (&["function", "fc", "fn", "func", "func_code", "function_code"], Term::Function),
    (&["address", "addr", "addresses", "register", "reg", "reference_num", "regnum16"], Term::Address(None)),
    (&["holding", "hr"], Term::Address(Some(Table::Holding))),
    (&["input", "ir"], Term::Address(Some(Table::Input))),
    (&["coil"], Term::Address(Some(Table::Coil))),
    (&["discrete", "di"], Term::Address(Some(Table::Discrete))),
    (&["count", "quantity", "qty", "word_cnt"], Term::Count),
    (&["length", "len", "size"], Term::Length),
    (&["frame", "n", "record", "frame.number"], Term::Number),
    (&["latency", "response_time", "rtt"], Term::Latency),
    (&["time"], Term::Time(None)),
    (&["after", "since"], Term::Time(Some(Operator::AtLeast))),
    (&["before", "until"], Term::Time(Some(Operator::Less))),
    (&["exception", "exc", "exception_code"], Term::Exception),
    (&["noise"], Term::Noise),
    (&["quirk"], Term::Quirk),
    (&["host", "server", "client", "ip", "ip.addr"], Term::Host),
    (&["bytes", "hex", "data"], Term::Bytes),
    (&["name"], Term::Name),
    (&["value", "val"], Term::Value),
    (&["outcome", "result"], Term::OneOf(OUTCOMES)),
    (&["role", "direction"], Term::OneOf(&["request", "response"])),
    (&["protocol", "proto"], Term::OneOf(&["rtu", "ascii", "tcp", "lsi-tty"])),
    (&["table"], Term::OneOf(&["holding", "input", "coil", "discrete"])),
    (&["quality"], Term::OneOf(&["invalid", "stale", "uncertain", "partial"])),
    (&["type"], Term::OneOf(&["exchange", "noise", "unanswered", "notice", "request", "response", "read", "write"])),
    (&["ok"], Term::Is(Kind::Outcome("ok"))),
    (&["timeout", "timed_out"], Term::Is(Kind::Outcome("timeout"))),
    (&["damaged"], Term::Is(Kind::Outcome("damaged"))),
    (&["late"], Term::Is(Kind::Outcome("late"))),
    (&["orphan"], Term::Is(Kind::Outcome("orphan"))),
    (&["broadcast"], Term::Is(Kind::Outcome("broadcast"))),
    (&["foreign"], Term::Is(Kind::Outcome("foreign"))),
    (&["echo"], Term::Is(Kind::Outcome("echo"))),
    (&["pending"], Term::Is(Kind::Outcome("pending"))),
    (&["unanswered"], Term::Is(Kind::Unanswered)),
    (&["error", "err", "problem", "failed", "bad"], Term::Is(Kind::Error)),
    (&["crc", "bad_crc", "crc_error", "bad_checksum"], Term::Is(Kind::BadChecksum)),
    (&["retry", "retries"], Term::Is(Kind::Retry)),
    (&["request", "req", "query"], Term::Is(Kind::Request)),
    (&["response", "reply", "replies", "resp", "answered"], Term::Is(Kind::Response)),
    (&["read"], Term::Is(Kind::Read)),
    (&["write"], Term::Is(Kind::Write)),
    (&["exchange", "modbus"], Term::Is(Kind::Exchange)),
    (&["notice", "note"], Term::Is(Kind::Notice)),
    (&["loss"], Term::Is(Kind::Loss)),
    (&["all"], Term::Is(Kind::Anything)),
    (&["rtu"], Term::Is(Kind::Protocol(Protocol::Rtu))),
    (&["ascii"], Term::Is(Kind::Protocol(Protocol::Ascii))),
    (&["tcp"], Term::Is(Kind::Protocol(Protocol::Tcp))),
    (&["lsi-tty", "tty"], Term::Is(Kind::Protocol(Protocol::LsiTty))),
    (&["invalid"], Term::Is(Kind::Quality(Quality::Invalid))),
    (&["stale"], Term::Is(Kind::Quality(Quality::Stale))),
    (&["uncertain"], Term::Is(Kind::Quality(Quality::Uncertain))),
    (&["partial"], Term::Is(Kind::Quality(Quality::Partial))),
];

/// Takes plurals, either joiner, and Wireshark's names such as `modbus.func_code`.
pub fn look_up(word: &str) -> Option<Term> {
    let word = word.to_lowercase().replace('-', "_");
    let word = ["modbus.", "mbrtu.", "mbtcp."].iter().find_map(|prefix| word.strip_prefix(prefix)).unwrap_or(&word);
    let find = |word: &str| TERMS.iter().find(|(all, _)| all.iter().any(|known| known.replace('-', "_") == word));
    find(word).or_else(|| find(word.strip_suffix('s').filter(|stem| stem.len() > 2)?)).map(|&(_, term)| term)
}

/// The spellings that are worth suggesting.
pub fn words() -> impl Iterator<Item = &'static str> {
    let main = TERMS.iter().map(|(spellings, _)| spellings[0]);
    main.chain(["register", "slave", "device", "reply", "and", "not"])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::filter::Filter;

    #[test]
    fn a_field_takes_every_choice_that_it_offers() {
        for (spellings, term) in TERMS {
            let Term::OneOf(choices) = term else { continue };
            for text in choices.iter().map(|choice| format!("{} {choice}", spellings[0])) {
                assert!(Filter::parse(&text).is_ok(), "{text}");
            }
        }
    }
}
