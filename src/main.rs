//! The `quietwalk` program.

fn main() -> std::process::ExitCode {
    quietwalk::run_command_line()
}
