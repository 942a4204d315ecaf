//! The `bustap` program.

fn main() -> std::process::ExitCode {
    bustap::run_command_line()
}
