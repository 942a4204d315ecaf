//! The ways in which real frames depart from the standard.

bitflags::bitflags! {
    #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
    pub struct Quirks: u16 {
        /// The CRC is 0000: the sender leaves it out, or counts its real one as data.
        const CRC_ZERO = 1;
        /// The CRC is sent high byte first.
        const CRC_SWAPPED = 1 << 1;
        /// The byte count takes two bytes.
        const WIDE_BYTE_COUNT = 1 << 2;
        /// Each register takes four bytes (Enron/Daniel).
        const WIDE_REGISTERS = 1 << 3;
        /// A write, or a reply to function 17, has no byte count.
        const NO_BYTE_COUNT = 1 << 4;
        /// Address 0, which is for broadcast writes, is read from or answers.
        const ADDRESS_ZERO = 1 << 5;
        /// An address from 248 to 255.
        const RESERVED_ADDRESS = 1 << 6;
        /// The reply comes from another address than was asked.
        const OTHER_ADDRESS = 1 << 7;
        /// The size of the data disagrees with what was asked or announced.
        const SIZE_MISMATCH = 1 << 8;
        /// A second copy of the request before it, from an adapter that hears itself.
        const ECHO = 1 << 9;
        /// The Modbus CRC holds, but the shape is not one that Modbus defines or leaves to vendors.
        const FOREIGN_SHAPE = 1 << 10;
        /// A stray byte touches the frame.
        const STRAY_BYTES = 1 << 11;
        /// One of a run of requests in which no reply at all is heard.
        const REQUESTS_ONLY = 1 << 12;
        /// The reply to a write repeats another address or value than was sent.
        const REPLY_DIFFERS = 1 << 13;
        /// The 0000 is not the true CRC, so nothing vouches for the data.
        const CRC_MISSING = 1 << 14;
        /// The data may answer another request than the one that it is paired with.
        const UNSURE_REQUEST = 1 << 15;
    }
}

const NAMES: [(Quirks, &str); 16] = [
    (Quirks::CRC_ZERO, "crc-zero"),
    (Quirks::CRC_MISSING, "crc-missing"),
    (Quirks::CRC_SWAPPED, "crc-swapped"),
    (Quirks::WIDE_BYTE_COUNT, "wide-byte-count"),
    (Quirks::WIDE_REGISTERS, "four-byte-registers"),
    (Quirks::NO_BYTE_COUNT, "no-byte-count"),
    (Quirks::ADDRESS_ZERO, "address-zero"),
    (Quirks::RESERVED_ADDRESS, "reserved-address"),
    (Quirks::OTHER_ADDRESS, "other-address"),
    (Quirks::SIZE_MISMATCH, "size-mismatch"),
    (Quirks::ECHO, "echo"),
    (Quirks::FOREIGN_SHAPE, "foreign-shape"),
    (Quirks::STRAY_BYTES, "stray-bytes"),
    (Quirks::REQUESTS_ONLY, "requests-only"),
    (Quirks::REPLY_DIFFERS, "reply-differs"),
    (Quirks::UNSURE_REQUEST, "unsure-request"),
];

impl Quirks {
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        NAMES.into_iter().filter(move |(quirk, _)| self.contains(*quirk)).map(|(_, name)| name)
    }
}
