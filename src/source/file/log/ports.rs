//! The ports that a log names beside its traffic. Several of them may be several buses.

use std::collections::BTreeSet;
use std::ops::Range;

use super::tokens::Token;

const MOST_NAMED: usize = 8;
const KINDS: [&[u8]; 8] = [b"com", b"serial", b"uart", b"usart", b"port", b"bus", b"ch", b"channel"];

/// A port's name as the line spells it, and where.
#[derive(Debug, Clone)]
pub struct Port {
    pub name: String,
    pub span: Range<usize>,
}

/// The first name such as `COM3`, `ttyUSB0` or `port 2` among the `tokens` of `line`.
pub fn find(line: &str, tokens: &[Token<'_>]) -> Option<Port> {
    let span = tokens.iter().enumerate().filter(|(_, token)| token.digits.is_empty()).find_map(|(index, token)| {
        let digits = token.text.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        let kind = &token.text[..token.text.len() - digits];
        if digits > 0 {
            return (KINDS.contains(&kind) || kind.starts_with(b"tty")).then(|| token.start..token.end());
        }
        // A longer number is a TCP port or a byte.
        let number = tokens.get(index + 1).filter(|next| matches!(next.text, [b'0'..=b'9']))?;
        (KINDS.contains(&kind) && matches!(number.gap, b" " | b"=" | b" #")).then(|| token.start..number.end())
    })?;
    Some(Port { name: line.get(span.clone())?.into(), span })
}

#[derive(Debug, Default)]
pub struct Ports(BTreeSet<String>);

impl Ports {
    pub fn note(&mut self, port: &Port) {
        if self.0.len() < MOST_NAMED && !self.0.iter().any(|known| known.eq_ignore_ascii_case(&port.name)) {
            self.0.insert(port.name.clone());
        }
    }

    pub fn warning(&self) -> Option<String> {
        let first = self.0.first().filter(|_| self.0.len() > 1)?;
        Some(format!(
            "the traffic of {} was read as one bus; if they are separate buses, replies and values are matched to the \
             wrong requests: read one at a time, as in `grep -w '{first}' FILE | bustap read -`",
            self.0.iter().map(String::as_str).collect::<Vec<_>>().join(", ")
        ))
    }
}
