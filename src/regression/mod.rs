//! Regression tests on recorded traffic.
