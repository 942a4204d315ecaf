//! Whatever a serial server sends, it is sent no data, and how its bytes are split changes nothing.

use crate::model::{CharFormat, LineSettings};
use crate::source::live::tap::Heard;
use crate::source::live::telnet::{Telnet, carries_data};

/// The first four bytes are the baud rate to ask for.
pub fn telnet(data: &[u8]) {
    let Some((baud, received)) = data.split_first_chunk() else { return };
    let [whole, bytewise] = [usize::MAX, 1].map(|size| {
        let mut telnet = Telnet::new(Some(LineSettings::new(u32::from_be_bytes(*baud), CharFormat::E81)));
        let mut heard = Heard::default();
        let sent: Vec<u8> = received.chunks(size).flat_map(|read| telnet.receive(read, &mut heard)).collect();
        (heard, sent)
    });
    assert!(!carries_data(&whole.1));
    assert_eq!(whole, bytewise);
}
