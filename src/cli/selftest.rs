//! `quietwalk selftest`: known answers on the user's adapter, as a report to paste into a bug.

use std::env::consts::{ARCH, OS};

use super::console::print;
use super::context::Context;
use super::interrupt;
use crate::gpu::Gpu;
use crate::study::selftest::{self, CHECKS, Rig};
use crate::{Error, Result};

pub const HELP: &str = "\
It tests the adapter that the other commands would use, and takes under a minute. An adapter that
cannot run the shaders is reported as skipped. The exit status is 1 if a check fails, or if no
adapter could be tested.

Examples:
  quietwalk selftest
  quietwalk selftest --adapter 1 --profile hardware";

/// Prints each line as soon as it is known, so that a driver's crash leaves the report so far.
pub fn run(context: &Context) -> Result<()> {
    let fact = |name: &str, value: &str| print(&format!("{name:<9} {value}"));
    fact("quietwalk", env!("CARGO_PKG_VERSION"))?;
    fact("OS", &operating_system())?;
    let (gpu, skipped) = Gpu::search(&context.adapter, |gpu, _| selftest::prove(gpu))?;
    for adapter in skipped {
        fact("skipped", &adapter.to_string())?;
    }
    let gpu = gpu.ok_or_else(|| Error::Device("no adapter could be tested".into()))?;
    let info = gpu.adapter.get_info();
    fact("adapter", &format!("{}, {:?}", info.name, info.device_type))?;
    fact(
        "driver",
        format!("{} {}", info.driver, info.driver_info).trim(),
    )?;
    fact("backend", &format!("{:?}", info.backend))?;
    fact("profile", gpu.profile.kind.name())?;
    let (mut rig, mut failed) = (Rig::new(&gpu), 0);
    if rig.hurry_if_slow() {
        fact("walks", "fewer than usual, since this adapter is slow")?;
    }
    print("")?;

    let width = CHECKS.iter().map(|check| check.0.len()).max().unwrap_or(0);
    for check in CHECKS {
        interrupt::check()?;
        let (finding, seconds) = check.run(&mut rig);
        failed += usize::from(!finding.is_sound);
        let verdict = if finding.is_sound { "ok" } else { "FAILED" };
        let (name, figure) = (check.0, finding.figure);
        print(&format!(
            "{verdict:<6} {name:<width$} {seconds:>5.1} s  {figure}"
        ))?;
    }
    let (all, seconds) = (CHECKS.len(), context.started.elapsed().as_secs_f64());
    print(&format!(
        "\n{} of {all} checks passed, in {seconds:.0} s",
        all - failed
    ))?;
    if failed == 0 {
        return Ok(());
    }
    Err(Error::Device(format!(
        "{failed} of the checks failed, so do not trust this adapter's results. Choose another \
         from `quietwalk adapters`, and please report this output as a bug"
    )))
}

/// The system and the processor, and on Linux the distribution.
fn operating_system() -> String {
    let release = std::fs::read_to_string("/etc/os-release").unwrap_or_default();
    match release
        .lines()
        .find_map(|line| line.strip_prefix("PRETTY_NAME="))
    {
        Some(name) => format!("{OS} {ARCH}, {}", name.trim_matches('"')),
        None => format!("{OS} {ARCH}"),
    }
}
