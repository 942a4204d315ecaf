//! A simulated installation, and models of the adapters that deliver its bytes.
