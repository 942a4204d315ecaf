//! Aligned text.
