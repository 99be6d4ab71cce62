//! The `quietwalk` program.

use std::env;
use std::process::ExitCode;

fn main() -> ExitCode {
    // Mesa looks for a Wayland desktop even on a server, and prints a false alarm if this is unset.
    let unset = |name| env::var_os(name).is_none();
    if cfg!(target_os = "linux") && unset("XDG_RUNTIME_DIR") && unset("DISPLAY") {
        // SAFETY: no other thread exists yet.
        unsafe { env::set_var("XDG_RUNTIME_DIR", "/dev/null") };
    }
    quietwalk::run_command_line()
}
