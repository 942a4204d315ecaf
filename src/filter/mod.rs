//! The filter language shared by the screen, `--filter`, triggers and rules.
