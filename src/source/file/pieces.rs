//! Splits very long reads. All the records of one read are held at once, at up to a hundred times its size.

use std::collections::VecDeque;

use crate::model::{Event, Read, Transport};

/// Four times what a port gives at once.
pub const LONGEST_READ: usize = 16 << 10;
const LONGEST_DATAGRAM: usize = 64 << 10;

/// Splits those of `events` from `first` on. The pieces of a read all have its time.
#[cold]
pub fn split_long_reads(events: &mut VecDeque<Event>, first: usize) {
    for event in events.split_off(first) {
        match event {
            Event::Read(read) if !is_datagram(&read) => events.extend(pieces_of(read).into_iter().map(Event::Read)),
            other => events.push_back(other),
        }
    }
}

/// A datagram is framed by itself, so it has to stay whole.
fn is_datagram(read: &Read) -> bool {
    read.link.as_ref().is_some_and(|link| link.transport == Transport::Udp) && read.bytes.len() <= LONGEST_DATAGRAM
}

fn pieces_of(mut read: Read) -> VecDeque<Read> {
    let mut pieces = VecDeque::new();
    // From the back, so that the bytes are never held twice.
    while read.bytes.len() > LONGEST_READ {
        let start = (read.bytes.len() - 1) / LONGEST_READ * LONGEST_READ;
        let bytes = read.bytes[start..].into();
        read.bytes.truncate(start);
        read.bytes.shrink_to_fit();
        let damaged = read.damaged.extract_if(.., |offset| *offset as usize >= start);
        let damaged = damaged.map(|offset| offset - start as u32).collect();
        pieces.push_front(Read { bytes, damaged, link: read.link.clone(), ..read });
    }
    pieces.push_front(read);
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Side, Timestamp};

    #[test]
    fn the_pieces_keep_every_byte_with_its_time_side_and_damage() {
        let bytes: Vec<u8> = (0..=250).cycle().take(2 * LONGEST_READ + 1).collect();
        let read = |bytes: &[u8], damaged: &[u32]| {
            let read = Read::new(Some(Timestamp::from_nanos(7)), bytes.to_vec());
            Event::Read(Read { damaged: damaged.to_vec(), side: Some(Side::Second), ..read })
        };
        let edge = LONGEST_READ as u32;
        let mut events = VecDeque::from([read(&bytes, &[edge - 1, edge, edge + 5]), read(b"next", &[])]);
        split_long_reads(&mut events, 0);
        let pieces = bytes.chunks(LONGEST_READ).zip([vec![edge - 1], vec![0, 5], vec![]]);
        let expected = pieces.map(|(bytes, damaged)| read(bytes, &damaged)).chain([read(b"next", &[])]);
        assert_eq!(events, expected.collect::<Vec<_>>());
    }
}
