//! What the commands print: results to standard output, all else to standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::interrupt;
use crate::{Error, Progress, Result};

const REDRAW: Duration = Duration::from_millis(100);
/// Between progress lines where standard error is a file, such as a cluster job's log.
const LOG_INTERVAL: Duration = Duration::from_secs(15);
const BAR_STEPS: u64 = 1000;

#[derive(Clone, Copy)]
pub struct Console {
    quiet: bool,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        Self { quiet }
    }

    pub fn note(self, message: impl Display) {
        if !self.quiet {
            say(message);
        }
    }

    pub fn warn(self, message: impl Display) {
        say(format_args!("warning: {message}"));
    }

    /// Gives each of the warnings about `subject`.
    pub fn warn_of(self, subject: &str, warnings: &[String]) {
        for warning in warnings {
            self.warn(format_args!("{subject}: {warning}"));
        }
    }

    pub fn error(self, error: &Error) {
        say(format_args!("error: {error}"));
    }

    pub fn meter(self, label: &str) -> Meter {
        let bar = (!self.quiet && io::stderr().is_terminal()).then(|| {
            let template =
                "{prefix:.bold} {bar:28.cyan/blue} {percent:>3}% {elapsed:>3} {wide_msg}";
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            let bar = ProgressBar::new(BAR_STEPS).with_style(style.progress_chars("━╸─"));
            bar.with_prefix(label.to_owned())
        });
        Meter {
            console: self,
            label: label.to_owned(),
            bar,
            shown: Instant::now(),
        }
    }

    /// Does a job on another thread, showing its progress. Ctrl-C cancels it.
    pub fn watch<T: Send>(
        self,
        label: &str,
        job: impl FnOnce(&Progress) -> Result<T> + Send,
    ) -> Result<T> {
        let progress = &Progress::default();
        let mut meter = self.meter(label);
        let (alive, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            let worker = scope.spawn(move || {
                let _alive = alive;
                job(progress)
            });
            while ended.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout) {
                if interrupt::requested() {
                    progress.cancel();
                }
                let (stage, fraction) = progress.stage();
                meter.show(|| (fraction, stage.to_owned()));
            }
            let outcome = worker.join();
            outcome.unwrap_or_else(|panic| Err(Error::from_panic(label, &*panic)))
        })
    }
}

/// A progress bar on a terminal, and an occasional line anywhere else.
pub struct Meter {
    console: Console,
    label: String,
    bar: Option<ProgressBar>,
    shown: Instant,
}

impl Meter {
    /// Asks for the fraction done and a message only when it is time to show them.
    pub fn show(&mut self, status: impl FnOnce() -> (f64, String)) {
        let interval = self.bar.as_ref().map_or(LOG_INTERVAL, |_| REDRAW);
        if self.shown.elapsed() < interval {
            return;
        }
        self.shown = Instant::now();
        let (fraction, message) = status();
        if let Some(bar) = &self.bar {
            bar.set_position((fraction * BAR_STEPS as f64) as u64);
            bar.set_message(message);
        } else {
            let (label, percent) = (&self.label, 100.0 * fraction);
            self.console
                .note(format_args!("{label}: {percent:.0}%, {message}"));
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

/// Unlike `eprintln!` this survives a closed terminal, so the results still get written.
fn say(message: impl Display) {
    let mut stream = io::stderr().lock();
    // A progress bar may be on the line.
    let clear = if stream.is_terminal() { "\r\x1b[K" } else { "" };
    writeln!(stream, "{clear}{message}").ok();
}

/// Writes a result. A reader that has seen enough, like `head`, is no failure.
pub fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::write(Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}
