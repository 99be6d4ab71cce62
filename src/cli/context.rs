//! The steps that most commands take: load a problem, put it on the device, train, and walk.

use std::cell::OnceCell;
use std::time::Instant;

use super::console::Console;
use super::interrupt;
use super::table::{count, rounded};
use crate::control::Model;
use crate::gpu::{self, AdapterChoice, Gpu};
use crate::problem::{Geometry, Problem, Scene};
use crate::run::{self, Run, Settings};
use crate::walk::Solver;
use crate::{Error, Result};

pub struct Context {
    pub console: Console,
    /// When the process started.
    pub started: Instant,
    pub adapter: AdapterChoice,
    gpu: OnceCell<Gpu>,
}

/// A problem, and what to call it.
pub struct Loaded {
    pub name: String,
    pub problem: Problem,
}

impl Context {
    pub fn new(console: Console, adapter: AdapterChoice, started: Instant) -> Self {
        Self {
            console,
            started,
            adapter,
            gpu: OnceCell::new(),
        }
    }

    /// Opens the device on first use, so that bad input is reported even where there is none.
    pub fn gpu(&self) -> Result<&Gpu> {
        if let Some(gpu) = self.gpu.get() {
            return Ok(gpu);
        }
        let gpu = Gpu::choose(&self.adapter)?;
        (gpu.warnings().iter()).for_each(|warning| self.console.warn(warning));
        let (adapter, profile) = (gpu::title(&gpu.adapter.get_info()), gpu.profile.kind.name());
        (self.console).note(format_args!(
            "Adapter: {adapter}, with the {profile} profile"
        ));
        Ok(self.gpu.get_or_init(|| gpu))
    }

    /// Adds what to do to an error of the device that was opened.
    pub fn with_advice(&self, error: Error) -> Error {
        match error {
            Error::Device(cause) if self.gpu.get().is_some() => Error::Device(format!(
                "{cause}\n`quietwalk selftest` checks this adapter, and `quietwalk adapters` lists \
                 any others to choose with --adapter."
            )),
            other => other,
        }
    }

    pub fn load(&self, name: String, scene: Scene) -> Result<Loaded> {
        let unset = scene.dirichlet.is_unset() && scene.wall.is_none();
        let job = |progress: &_| Problem::load(scene, progress);
        let problem = self.console.watch("loading", job)?;
        if unset
            && problem
                .boundary
                .tags
                .iter()
                .any(|&tag| problem.boundary.regions[tag as usize].name.is_none())
        {
            let chosen = problem.scene.dirichlet.text();
            self.console.note(format_args!(
                "{name}: where no boundary value is given, g = {chosen}"
            ));
        }
        let report = &problem.domain.report;
        if matches!(problem.scene.geometry, Geometry::File(_)) {
            let warnings = report.warnings();
            for finding in report.findings() {
                let tell = if warnings.contains(&finding) {
                    Console::warn
                } else {
                    Console::note
                };
                tell(self.console, format!("{name}: {finding}"));
            }
        }
        for warning in problem.condition_warnings() {
            self.console.warn(format!("{name}: {warning}"));
        }
        Ok(Loaded { name, problem })
    }

    pub fn solver(&self, problem: &Problem) -> Result<Solver> {
        let gpu = self.gpu()?;
        let job = |_: &_| Solver::new(gpu, problem.clone());
        let solver = self.console.watch("building the distance grid", job)?;
        interrupt::check().map(|()| solver)
    }

    pub fn train(&self, solver: &Solver, settings: &Settings) -> Result<Model> {
        let title = format!("training {}", settings.method.label());
        let job = |progress: &_| run::train(solver, settings, progress);
        let trained = self.console.watch(&title, job)?;
        self.console.warn_of(&title, &trained.warnings);
        Ok(trained.model)
    }

    /// Steps a run until its stop, until `go_on` says no, or until Ctrl-C, which is an error.
    /// However it ends, the run holds its results so far.
    pub fn drive(
        &self,
        run: &mut Run,
        title: &str,
        mut go_on: impl FnMut(&Run) -> bool,
    ) -> Result<()> {
        let mut meter = self.console.meter(title);
        let mut steps = || {
            while run.step()? && go_on(run) {
                interrupt::check()?;
                meter.show(|| (run.fraction_done().unwrap_or(0.0), status(run)));
            }
            Ok(())
        };
        let outcome = steps();
        run.pause_training(true);
        outcome
    }
}

fn status(run: &Run) -> String {
    let walks = run.walks();
    let walks = if walks < 10.0 {
        rounded(walks)
    } else {
        count(walks)
    };
    match run.log().last() {
        Some(row) => format!(
            "{walks} walks per point, {} MSE {:.1e}",
            row.kind.name(),
            row.mse
        ),
        None => format!("{walks} walks per point"),
    }
}
