//! The bytes of a message, kept so that copies are cheap.

use std::ops::Deref;
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Storage {
    /// Every RTU read request has this length. They are half of all frames, and each is copied into its reply.
    Eight([u8; 8]),
    Shared(Arc<[u8]>),
}

impl From<&[u8]> for Storage {
    #[inline(always)]
    fn from(bytes: &[u8]) -> Self {
        if let Some(&eight) = bytes.as_array() { Self::Eight(eight) } else { Self::Shared(bytes.into()) }
    }
}

impl Deref for Storage {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Eight(bytes) => bytes,
            Self::Shared(bytes) => bytes,
        }
    }
}
