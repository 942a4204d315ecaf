//! What bustap puts inside a pcapng file, shared by the writer and the reader.
//!
//! A recording holds the traffic twice. The [`journal`] keeps the source's own events, so reading it
//! back gives the same records. The [`packet`]s are what Wireshark shows, and all that is left once
//! one of its tools has saved the file again. A section that has a journal has a journal block
//! before its first packet, so a reader knows in time which of the two to use.

pub mod journal;
pub mod packet;
