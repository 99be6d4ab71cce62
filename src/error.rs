//! What can go wrong, sorted by whose move it is next.

use std::path::{Path, PathBuf};

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Every failure says what was wrong, where, and if possible what to do.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input file could not be read.
    #[error("cannot read {}: {source}", path.display())]
    Read {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// An input file is malformed or ambiguous.
    #[error("{}{}: {message}", path.display(), line.map(|n| format!(", line {n}")).unwrap_or_default())]
    Format {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1, where one is to blame.
        line: Option<usize>,
        /// What is wrong there.
        message: String,
    },
    /// An expression does not parse. The message points at the place with a caret.
    #[error("{0}")]
    Expression(String),
    /// The problem cannot be solved as posed: nothing is enclosed, g is not finite, and the like.
    #[error("{0}")]
    Problem(String),
    /// A model, checkpoint or shard belongs to another problem or run.
    #[error("{0}")]
    Mismatch(String),
    /// The input is past a stated limit.
    #[error("{0}")]
    Limit(String),
    /// The settings are out of range or contradict each other.
    #[error("{0}")]
    Usage(String),
    /// An output could not be written.
    #[error("cannot write {}: {source}", path.display())]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// There is no usable graphics adapter or display, or the device failed.
    #[error("{0}")]
    Device(String),
    /// A background thread died.
    #[error("{0}")]
    Worker(String),
    /// The user cancelled the work.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Whether other input or settings would mend it, as opposed to a fault of the machine.
    pub fn is_bad_input(&self) -> bool {
        !matches!(
            self,
            Self::Write { .. } | Self::Device(_) | Self::Worker(_) | Self::Cancelled
        )
    }

    pub(crate) fn read(path: &Path, source: std::io::Error) -> Self {
        let path = path.to_owned();
        Self::Read { path, source }
    }

    pub(crate) fn write(path: &Path, source: std::io::Error) -> Self {
        let path = path.to_owned();
        Self::Write { path, source }
    }

    pub(crate) fn format(path: &Path, line: Option<usize>, message: impl Into<String>) -> Self {
        Self::Format {
            path: path.to_owned(),
            line,
            message: message.into(),
        }
    }

    /// Runs `job`, and turns its panic into an error that names `worker`.
    pub(crate) fn catching<T>(worker: &str, job: impl FnOnce() -> Result<T>) -> Result<T> {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(job))
            .unwrap_or_else(|payload| Err(Self::from_panic(worker, &*payload)))
    }

    /// A worker's panic, as an error that names the worker.
    pub(crate) fn from_panic(worker: &str, payload: &(dyn std::any::Any + Send)) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        Self::Worker(format!(
            "{worker} stopped: {}",
            text.unwrap_or("no reason given")
        ))
    }
}
