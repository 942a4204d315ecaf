//! What the words and arrows around a run of bytes say about it.

use crate::model::Side;

/// How far a mark can be trusted. The strongest on a line counts, and of those, the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strength {
    Faint,
    Arrow,
    Verb,
    Role,
    Plain,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mark {
    pub strength: Strength,
    pub side: Side,
}

impl Mark {
    pub fn or_later(earlier: Option<Self>, later: Option<Self>) -> Option<Self> {
        earlier.into_iter().chain(later).max_by_key(|mark| mark.strength)
    }
}

/// For each strength, the words for what is sent and for what is received. `*` stands for any letters.
const DIRECTIONS: [(Strength, &[&str], &[&str]); 4] = [
    (
        Strength::Plain,
        &[
            "tx*",
            "*tx",
            "*send*",
            "*sent",
            "snd",
            "transmit*",
            "xmit",
            "outgoing",
            "outbound",
            "envoi*",
            "envia*",
            "invia*",
            "invio",
        ],
        &[
            "rx*", "*rx", "*receiv*", "*reciev*", "*recv*", "rcv*", "incoming", "inbound", "empfang*", "recib*",
            "ricev*", "recu",
        ],
    ),
    (
        Strength::Role,
        &["*request*", "req", "query", "poll", "cmd", "command", "anfrage", "richiesta"],
        &["*response*", "resp", "rsp", "res", "reply", "answer", "antwort", "risposta"],
    ),
    (Strength::Verb, &["write", "writing", "written", "wrote", "out"], &["read", "got", "processing"]),
    (Strength::Faint, &["master", "t", "s"], &["slave", "in", "r"]),
];

/// In UTF-8, and as the Chinese and Cyrillic code pages look when read as the western one.
const SENT_SIGNS: [&str; 7] = ["发", "發", "送信", "·¢", "→", "апрос", "àïðîñ"];
const RECEIVED_SIGNS: [&str; 6] = ["收", "受信", "ÊÕ", "←", "твет", "òâåò"];

fn is_among(word: &[u8], patterns: &[&str]) -> bool {
    patterns.iter().any(|pattern| match pattern.as_bytes() {
        [b'*', middle @ .., b'*'] => word.windows(middle.len()).any(|part| part == middle),
        [b'*', end @ ..] => word.ends_with(end) && word != b"ctx" && word != b"present",
        [start @ .., b'*'] => word.starts_with(start),
        whole => word == whole,
    })
}

pub fn mark_of_word(word: &[u8]) -> Option<Mark> {
    DIRECTIONS.iter().find_map(|&(strength, sent, received)| match (is_among(word, sent), is_among(word, received)) {
        (true, false) => Some(Mark { strength, side: Side::First }),
        (false, true) => Some(Mark { strength, side: Side::Second }),
        _ => None,
    })
}

/// The mark in what stands between two words or numbers.
pub fn mark_of_signs(signs: &[u8], after_word: bool, before_word: bool) -> Option<Mark> {
    if !signs.is_ascii() {
        let text = String::from_utf8_lossy(signs);
        for (side, known) in [(Side::First, &SENT_SIGNS[..]), (Side::Second, &RECEIVED_SIGNS)] {
            if known.iter().any(|sign| text.contains(sign)) {
                return Some(Mark { strength: Strength::Plain, side });
            }
        }
    }
    // `<debug>` is a bracket, not an arrow.
    let signs = signs.strip_prefix(b">").filter(|rest| after_word && !rest.starts_with(b">")).unwrap_or(signs);
    let signs = signs.strip_suffix(b"<").filter(|rest| before_word && !rest.ends_with(b"<")).unwrap_or(signs);
    let last = signs.iter().rposition(|sign| matches!(sign, b'<' | b'>'))?;
    let strength = if last > 0 && signs[last - 1] == signs[last] { Strength::Plain } else { Strength::Arrow };
    Some(Mark { strength, side: if signs[last] == b'>' { Side::First } else { Side::Second } })
}

bitflags::bitflags! {
    /// What else a label says.
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
    pub struct Hints: u8 {
        /// The bytes are a buffer, which is shown again as it grows.
        const BUFFER = 1;
        /// They are left over from earlier.
        const STALE = 1 << 1;
        /// They were really sent again.
        const RETRY = 1 << 2;
        /// The program could make nothing of them.
        const TROUBLE = 1 << 3;
        /// They come one to a line.
        const BYTE = 1 << 4;
    }
}

const HINTS: [(Hints, &[&str]); 5] = [
    (Hints::BYTE, &["byte"]),
    (Hints::BUFFER, &["*buf", "*buffer*", "processing", "accumulated"]),
    (Hints::STALE, &["old", "reset*", "clear*", "extra", "flush*"]),
    (Hints::RETRY, &["retry*", "resend*", "resent", "retransmit*", "repeat*", "again", "attempt"]),
    (
        Hints::TROUBLE,
        &["crc", "bad", "invalid", "drop*", "discard*", "garbage", "noise", "short", "unknown", "unexpected"],
    ),
];

pub fn hints_of(word: &[u8]) -> Hints {
    HINTS.iter().filter(|(_, words)| is_among(word, words)).map(|(hint, _)| *hint).collect()
}

/// Whether the number before `word` is an amount, and so not a byte.
pub fn is_unit(word: &[u8]) -> bool {
    is_among(word, &["bytes", "byte", "ms", "us", "s", "sec*", "chars", "octets", "regs", "registers", "bits"])
}
