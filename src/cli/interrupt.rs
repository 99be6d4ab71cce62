//! Ctrl-C, and the signals that schedulers and closing terminals send.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// `timeout` and Slurm signal a process and then its group. That is one request, not two.
const ECHO: Duration = Duration::from_secs(1);

static FIRST: OnceLock<Instant> = OnceLock::new();

/// From now on, a first signal asks the work to stop, and a second ends the process at once.
/// That is safe because files are only ever replaced whole.
pub fn install() {
    let hangups_ignored = ignore_hangups();
    let handler = || {
        if FIRST.get_or_init(Instant::now).elapsed() > ECHO {
            std::process::exit(1);
        }
    };
    // Without a handler the signals keep their usual meaning, and checkpoints still stand.
    ctrlc::set_handler(handler).ok();
    if hangups_ignored {
        ignore_hangups();
    }
}

pub fn requested() -> bool {
    FIRST.get().is_some()
}

pub fn check() -> Result<()> {
    if requested() {
        return Err(Error::Cancelled);
    }
    Ok(())
}

/// Returns whether SIGHUP was ignored already: `nohup` does that, and a handler would undo it.
#[cfg(unix)]
fn ignore_hangups() -> bool {
    const SIGHUP: std::ffi::c_int = 1;
    const SIG_IGN: usize = 1;
    unsafe extern "C" {
        fn signal(number: std::ffi::c_int, handler: usize) -> usize;
    }
    // SAFETY: both constants are the same on every Unix, and ignoring a signal runs no code.
    unsafe { signal(SIGHUP, SIG_IGN) == SIG_IGN }
}

#[cfg(not(unix))]
fn ignore_hangups() -> bool {
    false
}
