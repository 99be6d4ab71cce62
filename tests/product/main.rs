//! Tests of the real binary, as users run it. They need a Vulkan adapter; lavapipe will do.

mod about;
mod adapters;
mod answers;
mod comparisons;
mod imports;
mod library;
#[cfg(target_os = "linux")]
mod long_runs;
mod messages;
mod shards;
mod solve;
mod support;
mod walls;
#[cfg(all(feature = "gui", target_os = "linux"))]
mod window;
