//! Submitting work, and reading its results back: at once, or after the host has done other things.

use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;

use super::{Gpu, GrowingBuffer};
use crate::{Error, Result};

/// No dispatch is meant to take more than a fraction of a second.
const PATIENCE: Duration = Duration::from_secs(300);

/// Work that has been submitted, and whose results are on their way to a staging buffer.
pub struct Readback {
    staging: wgpu::Buffer,
    bytes: u64,
    submission: wgpu::SubmissionIndex,
    /// The lock is never taken: it lets whatever holds this be shared between threads.
    mapped: Mutex<mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>>,
}

impl Gpu {
    pub(crate) fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&Default::default())
    }

    /// Submits `encoder`, and asks for so many bytes from the start of each `COPY_SRC` buffer.
    pub(crate) fn submit(
        &self,
        mut encoder: wgpu::CommandEncoder,
        wanted: &[(&wgpu::Buffer, u64)],
        staging: &mut GrowingBuffer,
    ) -> Result<Readback> {
        let staging = staging.at_least(self, wanted.iter().map(|part| part.1).sum())?;
        let mut bytes = 0;
        for &(buffer, size) in wanted.iter().filter(|part| part.1 > 0) {
            encoder.copy_buffer_to_buffer(buffer, 0, &staging, bytes, size);
            bytes += size;
        }
        let submission = self.queue.submit([encoder.finish()]);
        self.check()?;
        let (sender, mapped) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, ..bytes, move |mapped| {
            _ = sender.send(mapped)
        });
        Ok(Readback {
            staging,
            bytes,
            submission,
            mapped: Mutex::new(mapped),
        })
    }

    /// Waits for the work, and shows `look` the bytes that were asked for, end to end.
    pub(crate) fn wait<T>(&self, readback: Readback, look: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let wait = wgpu::PollType::Wait {
            submission_index: Some(readback.submission),
            timeout: Some(PATIENCE),
        };
        let failed = |error: &dyn std::fmt::Display| {
            self.check()
                .err()
                .unwrap_or_else(|| Error::Device(format!("the device stopped answering: {error}")))
        };
        self.device.poll(wait).map_err(|e| failed(&e))?;
        // Another thread's poll may be the one that runs the callback.
        let receiver = readback
            .mapped
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        while match receiver.recv_timeout(Duration::from_millis(1)) {
            Ok(mapped) => mapped.map(|()| false).map_err(|e| failed(&e))?,
            Err(mpsc::RecvTimeoutError::Timeout) => true,
            Err(error) => return Err(failed(&error)),
        } {
            self.device
                .poll(wgpu::PollType::Poll)
                .map_err(|e| failed(&e))?;
            self.check()?;
        }
        self.check()?;
        let mapped = readback.staging.get_mapped_range(..readback.bytes);
        let seen = look(&mapped.map_err(|e| failed(&e))?);
        readback.staging.unmap();
        Ok(seen)
    }

    /// Waits for the work submitted so far, and returns the start of a `COPY_SRC` buffer.
    #[cfg(test)]
    pub(crate) fn read(&self, buffer: &wgpu::Buffer, bytes: u64) -> Result<Vec<u8>> {
        let staging = &mut GrowingBuffer::staging();
        let readback = self.submit(self.encoder(), &[(buffer, bytes)], staging)?;
        self.wait(readback, <[u8]>::to_vec)
    }
}
