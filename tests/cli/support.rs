//! Running the built program.

use assert_cmd::Command;

/// The program, away from the user's own configuration and time zone.
pub fn bustap() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bustap"));
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env("XDG_CONFIG_HOME", env!("CARGO_TARGET_TMPDIR"))
        .env("TZ", "UTC");
    command
}

pub fn json_lines(output: &[u8]) -> Vec<serde_json::Value> {
    serde_json::Deserializer::from_slice(output).into_iter().collect::<Result<_, _>>().unwrap()
}
