//! A job on a thread of its own, which its owner may abandon.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use crate::{Error, Result};

pub struct Background<T> {
    name: &'static str,
    thread: Option<JoinHandle<Result<T>>>,
    owner: Arc<Owner>,
}

/// Whether anyone still wants the job's result.
#[derive(Default)]
pub struct Owner {
    has_left: Mutex<bool>,
}

impl Owner {
    /// Does `work` unless the owner has left, and keeps it from leaving meanwhile. All use of the
    /// device goes here: a thread left inside the driver would crash the process as it exits.
    pub fn while_present<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let has_left = self.lock();
        if *has_left {
            Err(Error::Cancelled)
        } else {
            work()
        }
    }

    fn lock(&self) -> MutexGuard<'_, bool> {
        self.has_left.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T: Send + 'static> Background<T> {
    pub fn spawn(
        name: &'static str,
        job: impl FnOnce(&Owner) -> Result<T> + Send + 'static,
    ) -> Self {
        let owner = Arc::new(Owner::default());
        let shared = Arc::clone(&owner);
        // On the common pool, the owner's own parallel loops would queue behind the job's.
        let thread = Some(std::thread::spawn(
            move || match rayon::ThreadPoolBuilder::new().build() {
                Ok(pool) => pool.install(|| job(&shared)),
                Err(_) => job(&shared),
            },
        ));
        Self {
            name,
            thread,
            owner,
        }
    }

    /// The result, once there is one.
    pub fn take(&mut self) -> Result<Option<T>> {
        let Some(thread) = self.thread.take_if(|thread| thread.is_finished()) else {
            return Ok(None);
        };
        let panicked =
            |payload: Box<dyn std::any::Any + Send>| Error::from_panic(self.name, &*payload);
        thread.join().map_err(panicked)?.map(Some)
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        *self.owner.lock() = true;
    }
}
