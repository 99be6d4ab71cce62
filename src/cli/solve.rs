//! `quietwalk solve`: one run, with checkpoints, that writes its results however it ends.

use std::path::{Path, PathBuf};

use std::thread::ScopedJoinHandle;
use std::time::Instant;

use clap::Args;
use serde_json::json;

use super::args::{SceneArgs, TargetArgs, TrainingArgs, at_least_one, positive};
use super::context::{Context, Loaded};
use super::interrupt;
use super::job::{DEFAULT_SECONDS, JobArgs};
use super::results::{self, PictureArgs};

use crate::export::{self, Folder};
use crate::run::{Run, Settings};
use crate::study::{Checkpoint, Record, Targets};
use crate::walk::Solver;
use crate::{Error, Method, Result};

/// With no stop given, a run also ends once its error is too small to see in a picture: this part of the
/// solution's typical spread.
const DEFAULT_RELATIVE_ERROR: f64 = 2e-3;
/// The name under which an unfinished run's checkpoint is kept when a new run takes its folder.
const SET_ASIDE: &str = "checkpoint.unfinished.safetensors";

const HELP: &str = "\
The first stop that is met ends the run. With none, it ends after 30 seconds, or sooner once the
noise is too small to see. Ctrl-C writes the results so far.

Examples:
  quietwalk solve part.obj --dirichlet 'if(y > 0, 100, 0)' --out result
  quietwalk solve scene.toml --points probes.csv --target-error 1e-4 --out result
  quietwalk solve scene.toml --gradient --out result
  quietwalk solve scene.toml --surface --seconds 60 --out result
  quietwalk solve scene.toml --resolution 1024 --walks 1e5 --out result --resume
  quietwalk solve scene.toml --model cv.safetensors --walks 1e6 --shard 3/8 --out shard-3";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Solve {
    #[command(flatten)]
    job: JobArgs,
    /// Also estimate ∇u
    #[arg(long)]
    gradient: bool,
    /// Solve on the boundary itself in place of the slice, and say where u is highest and lowest
    #[arg(long, help_heading = "Where", conflicts_with_all = ["points", "origin", "normal", "gradient"])]
    surface: bool,
    /// Stop at N walks per point
    #[arg(long, value_name = "N", value_parser = at_least_one::<u64>, help_heading = "Stop")]
    walks: Option<u64>,

    /// Stop when the root mean square total error is E
    #[arg(long, value_name = "E", value_parser = positive, help_heading = "Stop")]
    target_error: Option<f64>,

    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    targets: TargetArgs,
    #[command(flatten)]
    pictures: PictureArgs,
    #[command(flatten)]
    training: TrainingArgs,
}

impl Solve {
    pub fn run(&self, context: &Context) -> Result<()> {
        let console = context.console;
        let mut settings = self.settings(context)?;
        let mut loaded = self.scene.load(context)?;
        let path = self.job.out.join(Checkpoint::FILE);
        let earlier = (self.job.resume && path.exists()).then(|| Checkpoint::open(&path));
        let earlier = earlier.transpose()?;
        let stored = earlier.as_ref().map(|earlier| earlier.state.header.problem);
        let stored = stored.or(settings.model.as_ref().map(|model| model.fingerprint));
        if let Some(problem) = stored.and_then(|stored| loaded.problem.as_stored(stored)) {
            loaded.problem = problem;
        }
        let targets = if self.surface {
            self.targets.surface(&loaded.problem)?
        } else {
            self.targets.resolve(&loaded.problem)?
        };
        if let Some(model) = &settings.model {
            model.check(&loaded.problem, settings.method)?;
        }
        let folder = self.claim_folder()?;
        folder.check_room(results::size(&targets, &settings))?;
        let solver = context.solver(&loaded.problem)?;
        self.set_stop(&mut settings, context, &solver, &targets);
        let mut record = self.record(&loaded, &settings);
        let title = settings.method.label();
        let mut run = self.start(context, &solver, &targets, settings, earlier, &mut record)?;

        let snapshot = |run: &Run, finished| Checkpoint {
            state: run.state(),
            targets: targets.clone(),
            model: run.model(),
            record: Record {
                finished,
                ..record.clone()
            },
        };
        let outcome = self.walk(context, &mut run, &title, |run| snapshot(run, false));
        let ended = match &outcome {
            Ok(()) if run.has_given_up() => "target out of reach",
            Ok(()) => "done",
            Err(Error::Cancelled) => "interrupted",
            Err(_) => "failed",
        };
        if outcome.is_err() && run.walks() == 0.0 {
            return outcome;
        }

        let mut warnings = run.warnings();
        warnings.iter().for_each(|warning| console.warn(warning));
        warnings.extend(loaded.problem.domain.report.findings());
        warnings.extend(solver.gpu().warnings());
        let checkpoint = snapshot(&run, outcome.is_ok());
        if interrupt::requested() {
            // The process may have only seconds left, and pictures take far longer than this.
            // If it fails, so will the results, which say why.
            export::write_atomic(
                &self.job.out.join(Checkpoint::FILE),
                &checkpoint.to_bytes()?,
            )
            .ok();
        }
        let mut files = results::files(&checkpoint, self.pictures, ended, &warnings)?;
        let losses = run.losses().into_iter();
        let losses = losses.map(|[step, loss]| vec![step.to_string(), export::number(loss)]);
        if losses.len() > 0 {
            files.push(("loss.csv", export::csv(&["step", "loss"], losses)));
        }
        results::save(console, &folder, &files)?;
        results::announce(console, &checkpoint, &self.job.out)?;
        if outcome.is_err() {
            self.job.warn_of_early_end(context);
        }
        outcome
    }

    fn settings(&self, context: &Context) -> Result<Settings> {
        let settings = Settings {
            gradient: self.gradient,
            ..self.job.settings(context, &self.training)?
        };
        let method = settings.method;
        if method.is_biased() {
            if self.target_error.is_some() {
                return Err(Error::Usage(format!(
                    "{method} is biased, so it has no total error: \
                     stop it with --walks or --seconds"
                )));
            }
            context.console.warn(format_args!(
                "{method} is biased. `quietwalk compare` measures its error against a reference"
            ));
        }
        Ok(settings)
    }

    fn claim_folder(&self) -> Result<Folder> {
        let real = |path: &Path| path.canonicalize().ok();
        let output = self.job.out.join(results::POINTS_FILE);
        let input = self.targets.points.as_deref().and_then(real);
        if input.is_some() && input == real(&output) {
            return Err(Error::Usage(format!(
                "the results would replace the input {}: choose another --out",
                output.display()
            )));
        }
        Folder::claim(&self.job.out)
    }

    fn set_stop(
        &self,
        settings: &mut Settings,
        context: &Context,
        solver: &Solver,
        targets: &Targets,
    ) {
        let stop = &mut settings.stop;
        let writing = results::seconds_to_write(targets, self.gradient);
        stop.walks = self.walks;
        stop.seconds = self.job.seconds.map(|all| (all - writing).max(0.5 * all));
        stop.target_error = self.target_error;
        if self.walks.is_none() && self.job.seconds.or(self.target_error).is_none() {
            stop.seconds = Some(context.started.elapsed().as_secs_f64() + DEFAULT_SECONDS);
            let invisible = DEFAULT_RELATIVE_ERROR * solver.value_scale();
            stop.target_error =
                (!settings.method.is_biased() && !self.gradient).then_some(invisible);
        }
    }

    fn record(&self, Loaded { name, problem }: &Loaded, settings: &Settings) -> Record {
        let scene = &problem.scene;
        let text = |path: &Option<PathBuf>| path.as_ref().map(|p| p.display().to_string());
        let learning = settings.method != Method::Wos && settings.model.is_none();
        let mut settings = json!({
            "geometry": scene.geometry.name(),
            "exact": scene.exact.as_ref().map(|exact| exact.text()),
            "epsilon": problem.epsilon,
            "source_sampling": settings.source_sampling,
            "points": text(&self.targets.points),
            "model": text(&self.job.model),
            "training": learning.then_some(&settings.training),
            "walks": self.walks,
            "seconds": self.job.seconds,
            "target_error": settings.stop.target_error,
            "gradient": self.gradient,
            "shard": self.job.shard.map(|(index, count)| format!("{}/{count}", index + 1)),
        });
        for (key, value) in problem.equation.to_json() {
            settings[key] = value;
        }
        Record {
            scene: name.clone(),
            dimension: problem.domain.dimension,
            settings,
            learning,
            finished: false,
        }
    }

    /// Begins a run, or takes up the one in the output folder.
    fn start(
        &self,
        context: &Context,
        solver: &Solver,
        targets: &Targets,
        mut settings: Settings,
        earlier: Option<Checkpoint>,
        record: &mut Record,
    ) -> Result<Run> {
        if let Some(earlier) = earlier {
            if settings.model.is_none() {
                record.learning = earlier.record.learning;
                settings.keep_learning = record.learning;
                settings.model = earlier.model;
            }
            let run = Run::resume(solver, &targets.points(), settings, earlier.state);
            let run = run.map_err(|error| self.job.refusal(Checkpoint::FILE, error))?;
            context.console.note(format_args!(
                "Resuming at {:.0} walks per point",
                run.walks()
            ));
            return Ok(run);
        }

        let run = Run::new(solver, &targets.points(), settings)?;
        let is_unfinished =
            |path: &Path| Checkpoint::open(path).is_ok_and(|earlier| !earlier.record.finished);
        self.job
            .start_afresh(context, Checkpoint::FILE, SET_ASIDE, is_unfinished)?;
        Ok(run)
    }

    /// Drives the run while another thread writes its checkpoints, so a slow disk costs no walks.
    fn walk(
        &self,
        context: &Context,
        run: &mut Run,
        title: &str,
        snapshot: impl Fn(&Run) -> Checkpoint,
    ) -> Result<()> {
        let (console, path) = (context.console, &self.job.out.join(Checkpoint::FILE));
        std::thread::scope(|scope| {
            let mut last = Instant::now();
            let mut writer: Option<ScopedJoinHandle<()>> = None;
            context.drive(run, title, |run| {
                let idle = writer.as_ref().is_none_or(ScopedJoinHandle::is_finished);
                if idle && last.elapsed().as_secs_f64() >= self.job.checkpoint_every {
                    last = Instant::now();
                    let checkpoint = snapshot(run);
                    writer = Some(scope.spawn(move || {
                        let bytes = checkpoint.to_bytes();
                        if let Err(error) = bytes.and_then(|b| export::write_atomic(path, &b)) {
                            console.warn(format_args!("{error}. The last checkpoint stands"));
                        }
                    }));
                }
                true
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::super::console::Console;
    use super::super::{Cli, Command};
    use super::*;

    #[test]
    fn a_lost_device_leaves_the_results_so_far() {
        let scratch = tempfile::tempdir().unwrap();
        let (out, scene) = (scratch.path(), crate::problem::builtin::SCENES[0].name);
        let line = format!("quietwalk solve {scene} -m wos --resolution 24 --seconds 100");
        let more = ["--checkpoint-every", "0.05", "--out", out.to_str().unwrap()];
        let Some(Command::Solve(solve)) = Cli::parse_from(line.split(' ').chain(more)).command
        else {
            panic!("not a solve");
        };
        let context = Context::new(Console::new(true), Default::default(), Instant::now());
        let device = context.gpu().unwrap().device.clone();
        let folder = out.to_owned();
        std::thread::spawn(move || {
            let walked = |saved: Checkpoint| saved.state.summary().walks_per_point >= 2.0;
            while !Checkpoint::open(&folder).is_ok_and(walked) {
                std::thread::sleep(std::time::Duration::from_millis(20));
            }
            device.destroy();
        });

        let outcome = solve.run(&context);
        assert!(matches!(outcome, Err(Error::Device(_))), "{outcome:?}");
        let summary = std::fs::read(out.join("summary.json")).unwrap();
        let summary: serde_json::Value = serde_json::from_slice(&summary).unwrap();
        assert_eq!(summary["ended"], "failed");
        assert!(summary["walks_per_point"].as_f64().unwrap() >= 2.0);
        assert!(image::open(out.join("solution.png")).is_ok());
        assert!(!Checkpoint::open(out).unwrap().record.finished);
    }
}
