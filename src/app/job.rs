//! One job on a thread of its own, so that a frame never waits for it.

use std::sync::mpsc::{Receiver, channel};

use crate::{Error, Result};

/// A job under way. Dropping it abandons the result.
pub struct BackgroundJob<T>(Receiver<Result<T>>);

impl<T: Send + 'static> BackgroundJob<T> {
    /// Starts `job`, and wakes the window when it ends. `name` says what failed if it panics.
    pub fn spawn(
        ctx: &egui::Context,
        name: &'static str,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Self {
        let (sender, receiver) = channel();
        let ctx = ctx.clone();
        std::thread::spawn(move || {
            if sender.send(Error::catching(name, job)).is_ok() {
                ctx.request_repaint();
            }
        });
        Self(receiver)
    }

    /// The result, once.
    pub fn poll(&self) -> Option<Result<T>> {
        self.0.try_recv().ok()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_comes_back_as_an_error_that_names_the_job() {
        let job = super::BackgroundJob::<()>::spawn(&egui::Context::default(), "loading", || {
            panic!("boom")
        });
        let error = job.0.recv().unwrap().unwrap_err();
        assert_eq!(error.to_string(), "loading stopped: boom");
    }
}
