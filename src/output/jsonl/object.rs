//! Appends one JSON object to a buffer. Records are written by the million, and a derived
//! serializer would spend most of its time escaping keys, names and hex that need no escaping.

use std::time::Duration;

use serde::Serialize;

use crate::output::digits::{integer, padded};

pub struct Object<'a>(pub &'a mut Vec<u8>);

impl<'a> Object<'a> {
    /// Opens an object with its first member, whose text needs no escaping.
    #[inline(always)]
    pub fn open(out: &'a mut Vec<u8>, key: &str, word: &str) -> Self {
        for part in ["{\"", key, "\":\"", word, "\""] {
            out.extend_from_slice(part.as_bytes());
        }
        Self(out)
    }

    /// Writes a key, and gives the buffer for its value.
    #[inline(always)]
    pub fn key(&mut self, key: &str) -> &mut Vec<u8> {
        self.0.extend_from_slice(b",\"");
        self.0.extend_from_slice(key.as_bytes());
        self.0.extend_from_slice(b"\":");
        self.0
    }

    #[inline(always)]
    pub fn integer(&mut self, key: &str, value: impl Into<u64>) {
        integer(self.key(key), value.into());
    }

    /// Text of our own, which needs no escaping.
    #[inline(always)]
    pub fn word(&mut self, key: &str, word: &str) {
        let out = self.key(key);
        out.push(b'"');
        out.extend_from_slice(word.as_bytes());
        out.push(b'"');
    }

    pub fn text(&mut self, key: &str, value: &str) {
        text(self.key(key), value);
    }

    /// Numbers, flags and lists of them.
    pub fn plain(&mut self, key: &str, value: impl Serialize) {
        serde_json::to_writer(self.key(key), &value).expect("numbers serialize, and memory takes any write");
    }

    /// Left out when false.
    #[inline(always)]
    pub fn flag(&mut self, key: &str, set: bool) {
        if set {
            self.key(key).extend_from_slice(b"true");
        }
    }

    /// In seconds, to the microsecond.
    #[inline]
    pub fn seconds(&mut self, key: &str, duration: Duration) {
        let out = self.key(key);
        integer(out, duration.as_secs());
        out.push(b'.');
        padded(out, duration.subsec_micros().into(), 6);
    }

    #[inline]
    pub fn hex(&mut self, bytes: &[u8]) {
        let out = self.key("hex");
        let start = out.len() + 1;
        out.resize(start + 2 * bytes.len() + 1, b'"');
        faster_hex::hex_encode(bytes, &mut out[start..start + 2 * bytes.len()]).expect("two digits for each byte fit");
    }

    pub fn list<T>(&mut self, key: &str, items: impl IntoIterator<Item = T>, mut write: impl FnMut(&mut Vec<u8>, T)) {
        let out = self.key(key);
        out.push(b'[');
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            write(out, item);
        }
        out.push(b']');
    }

    #[inline]
    pub fn close(self) {
        self.0.push(b'}');
    }
}

/// Escapes what JSON requires, and also what would act on a terminal that shows the line.
pub fn text(out: &mut Vec<u8>, value: &str) {
    out.push(b'"');
    if value.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\') {
        out.extend_from_slice(value.as_bytes());
    } else {
        for c in value.chars() {
            match c {
                '"' | '\\' => out.extend_from_slice(&[b'\\', c as u8]),
                _ if crate::model::acts_on_terminal(c) => out.extend(format!("\\u{:04x}", u32::from(c)).bytes()),
                _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
            }
        }
    }
    out.push(b'"');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_reads_back_and_holds_no_control_character() {
        let awkward = "Più \"a\\b\"\u{1b}[2J\r\n\u{7f}\u{9b}\u{202e}😀";
        let mut out = Vec::new();
        text(&mut out, awkward);
        assert_eq!(serde_json::from_slice::<String>(&out).unwrap(), awkward);
        assert!(!String::from_utf8(out).unwrap().chars().any(crate::model::acts_on_terminal));
    }
}
