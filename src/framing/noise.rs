//! What the bytes between frames look like.

use crate::model::{NoiseReason, is_glitch};
use crate::protocol::{Quirks, Role, ascii, lsi_tty, pdu, rtu};

const MOST_STRAYS: usize = 4;

/// Whether `bytes` are what an idle line gives when nothing holds it high.
pub fn are_stray(bytes: &[u8]) -> bool {
    if bytes.len() <= MOST_STRAYS { bytes.iter().copied().all(is_glitch) } else { bytes.iter().all(|&byte| byte == 0) }
}

pub fn reason(bytes: &[u8]) -> NoiseReason {
    if are_stray(bytes) {
        return NoiseReason::Stray;
    }
    let strays = bytes.iter().take(MOST_STRAYS).take_while(|&&byte| is_glitch(byte)).count();
    let readings = (0..=strays).flat_map(|skipped| {
        let bytes = &bytes[skipped..];
        [as_text(bytes), as_rtu(bytes, Role::Request), as_rtu(bytes, Role::Response)]
    });
    let closeness = [NoiseReason::BadChecksum, NoiseReason::Truncated, NoiseReason::Overlong];
    readings
        .flatten()
        .min_by_key(|reason| closeness.iter().position(|other| other == reason))
        .unwrap_or(NoiseReason::Garbage)
}

fn as_rtu(bytes: &[u8], role: Role) -> Option<NoiseReason> {
    let [1..=247, code, ..] = *bytes else { return None };
    crate::protocol::function_name(code & !pdu::EXCEPTION_BIT)?;
    match rtu::shape(bytes, role, Quirks::empty()) {
        Ok((rest, _)) if rest.len() <= 1 && are_stray(rest) => Some(NoiseReason::BadChecksum),
        Ok((_, shape)) => super::fields::evidence(code, role, &shape.pdu).map(|_| NoiseReason::Overlong),
        Err(error) => error.is_incomplete().then_some(NoiseReason::Truncated),
    }
}

fn as_text(bytes: &[u8]) -> Option<NoiseReason> {
    let is_hex_line = |digits: &[u8]| digits.len() >= 6 && digits.iter().all(u8::is_ascii_hexdigit);
    match bytes {
        [b':', digits @ .., b'\r', b'\n'] if is_hex_line(digits) => Some(NoiseReason::BadChecksum),
        [b':', _, _, ..] if ascii::frame(bytes).is_err_and(|error| error.is_incomplete()) => {
            Some(NoiseReason::Truncated)
        }
        _ => matches!(lsi_tty::head(bytes), Ok(([], _))).then_some(NoiseReason::BadChecksum),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_noise_gets_its_reason() {
        let cases: [(&[u8], NoiseReason); 8] = [
            (b"\x00\xfe", NoiseReason::Stray),
            (&[0; 40], NoiseReason::Stray),
            (b"\x01\x03\x02\x00\x07\x12\x34", NoiseReason::BadChecksum),
            (b"\x00\x01\x03\x02\x00\x07\x12\x34\x00", NoiseReason::BadChecksum),
            (b"\x01\x03\x20\x00\x07\x12\x34\x56\x78\x9a", NoiseReason::Truncated),
            (b"\x01\x03\x02\x00\x07\x12\x34\x56\x78\x9a\xbc", NoiseReason::Overlong),
            (b":1103006B00037F\r\n", NoiseReason::BadChecksum),
            (b"\x55\xaa\xeb\x90\x02", NoiseReason::Garbage),
        ];
        for (bytes, expected) in cases {
            assert_eq!(reason(bytes), expected, "{bytes:02x?}");
        }
    }
}
