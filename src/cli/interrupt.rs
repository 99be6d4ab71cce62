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
    #[cfg(windows)]
    console::install();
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

/// Windows ends a process whose console is closed as soon as its handler returns, which that of
/// `ctrlc` does at once. This one comes before it, and holds on while the results are written.
#[cfg(any(windows, test))]
mod console {
    use super::*;

    /// CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
    const LAST_EVENTS: [u32; 3] = [2, 5, 6];

    #[cfg(windows)]
    pub fn install() {
        type Handler = extern "system" fn(u32) -> i32;
        #[link(name = "kernel32")]
        unsafe extern "system" {
            fn SetConsoleCtrlHandler(handler: Handler, add: i32) -> i32;
        }
        extern "system" fn handler(event: u32) -> i32 {
            // The process ends when `main` returns, or when Windows runs out of patience.
            handle(event, &FIRST, || std::thread::sleep(Duration::MAX)).into()
        }
        // SAFETY: the handler has the signature that Windows asks for, and lives for ever.
        unsafe { SetConsoleCtrlHandler(handler, 1) };
    }

    /// Returns whether the event is dealt with. Ctrl-C and Ctrl-Break are left to `ctrlc`.
    fn handle(event: u32, first: &OnceLock<Instant>, hold_on: impl FnOnce()) -> bool {
        let is_last = LAST_EVENTS.contains(&event);
        if is_last {
            first.get_or_init(Instant::now);
            hold_on();
        }
        is_last
    }

    #[test]
    fn closing_asks_the_work_to_stop_and_then_holds_on() {
        const CTRL_C: u32 = 0;
        let first = OnceLock::new();
        assert!(!handle(CTRL_C, &first, || panic!("Ctrl-C is held up")));
        assert!(first.get().is_none());
        let mut was_asked_before = false;
        assert!(handle(LAST_EVENTS[0], &first, || was_asked_before =
            first.get().is_some()));
        assert!(was_asked_before);
    }
}
