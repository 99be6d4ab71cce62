//! Progress of a long job, shared between the thread that works and the one that watches.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

/// Reports how far a job is, and lets another thread cancel it. Clones share one state.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    stage: Mutex<(&'static str, f64)>,
    cancelled: AtomicBool,
}

impl Progress {
    /// What the job is doing, and the part of the whole job that is done, from 0 to 1.
    pub fn stage(&self) -> (&'static str, f64) {
        *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the job stop at its next report.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Ordering::Relaxed);
    }

    /// Records the stage, and fails if the job was cancelled.
    pub(crate) fn report(&self, stage: &'static str, fraction: f64) -> Result<()> {
        *self.0.stage.lock().unwrap_or_else(PoisonError::into_inner) = (stage, fraction);
        if self.0.cancelled.load(Ordering::Relaxed) {
            return Err(Error::Cancelled);
        }
        Ok(())
    }
}
