//! Looks for intact frames in a sample. The finder needs only to know that there are some.

use super::Sample;
use crate::model::{CharFormat, Parity};
use crate::protocol::{Quirks, Role, ascii, crc, rtu};

pub fn count_frames(sample: &Sample) -> usize {
    let bytes = sample.bytes();
    // A frame with a private function has no grammar, but may stand alone between two silences.
    let whole_bursts = sample.bursts().filter(|burst| burst.len() >= rtu::SHORTEST && crc::is_valid(burst)).count();
    let rtu_frames = (0..bytes.len()).filter(|&at| begins_rtu_frame(&bytes[at..])).count();
    whole_bursts.max(rtu_frames).max(count_ascii_frames(bytes))
}

/// The format of Modbus ASCII whose eighth bit, taken for data, is really a parity or stop bit.
pub fn seven_bit_format(bytes: &[u8]) -> Option<CharFormat> {
    let mostly = |holds: fn(&u8) -> bool| bytes.iter().filter(|byte| holds(byte)).count() * 10 >= bytes.len() * 9;
    let format = match () {
        () if mostly(|byte| byte.count_ones() % 2 == 0) => CharFormat::new(7, Parity::Even, 1),
        () if mostly(|byte| byte.count_ones() % 2 == 1) => CharFormat::new(7, Parity::Odd, 1),
        () if mostly(|byte| !byte.is_ascii()) => CharFormat::new(7, Parity::None, 2),
        () => return None,
    };
    (count_ascii_frames(bytes) > 0).then_some(format)
}

fn begins_rtu_frame(bytes: &[u8]) -> bool {
    [Role::Request, Role::Response].into_iter().any(|role| {
        rtu::shape(bytes, role, Quirks::empty())
            .is_ok_and(|(rest, _)| crc::is_valid(&bytes[..bytes.len() - rest.len()]))
    })
}

fn count_ascii_frames(bytes: &[u8]) -> usize {
    let text: Vec<u8> = bytes.iter().map(|byte| byte & 0x7F).collect();
    (0..text.len()).filter(|&at| ascii::frame(&text[at..]).is_ok()).count()
}
