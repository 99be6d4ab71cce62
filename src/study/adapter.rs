//! Opening an adapter that is known to run the walks.

use super::selftest;
use crate::gpu::{AdapterChoice, Gpu, Skipped};
use crate::{Error, Result};

impl Gpu {
    /// Opens the adapter with this index in `quietwalk adapters`, or with this text in its name.
    /// With `None`, opens the one likely to be fastest.
    ///
    /// If several adapters answer to `choice`, those that cannot be opened or cannot run the
    /// shaders are skipped, and [`Gpu::warnings`] says so.
    pub fn new(choice: Option<&str>) -> Result<Self> {
        Self::choose(&AdapterChoice {
            name: choice.map(String::from),
            profile: None,
        })
    }

    pub(crate) fn choose(choice: &AdapterChoice) -> Result<Self> {
        let (found, skipped) = Self::search(choice, |gpu, has_rivals| {
            if has_rivals && gpu.profile.is_proved_before_use {
                selftest::prove(gpu)?;
            }
            Ok(())
        })?;
        found.ok_or_else(|| {
            let reasons = Vec::from_iter(skipped.iter().map(Skipped::to_string)).join("\n");
            let advice = match choice.name {
                Some(_) => "Leave --adapter out, and the best one that works is used",
                None => "Update your GPU's driver, or install a software one (Debian: mesa-vulkan-drivers)",
            };
            Error::Device(format!("cannot use the adapter {reasons}\n{advice}."))
        })
    }
}
