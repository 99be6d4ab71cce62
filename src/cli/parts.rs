//! `quietwalk parts`: the mean of u over each part of the boundary, and the flux through it.

use std::path::Path;
use std::time::Instant;

use clap::Args;
use serde_json::json;

use super::args::{SceneArgs, TrainingArgs, positive};
use super::console::print;
use super::context::Context;
use super::job::{DEFAULT_SECONDS, JobArgs};
use super::table::{count, rounded, table};
use super::{interrupt, results};
use crate::export::{self, Folder, numbers};
use crate::run::{PartsRun, PartsState, Settings};
use crate::study::PartsCheckpoint;
use crate::walk::Solver;
use crate::{Error, Result};

/// With no stop given, a run also ends at this relative error.
const DEFAULT_TARGET: f64 = 1e-4;
const SET_ASIDE: &str = "parts-checkpoint.unfinished.json";
/// Kept back for the last step and for writing.
const CLOSING_SECONDS: f64 = 0.1;

const HELP: &str = "\
The flux is ∫ ∂u/∂n, which is positive where heat flows in. With no stop, the run ends after
30 seconds, or at a relative error of 1e-4. Ctrl-C writes the results so far.

Examples:
  quietwalk parts sink.toml --seconds 60 --out result
  quietwalk parts capacitor --matrix --target-error 1e-3 --out result";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Parts {
    #[command(flatten)]
    job: JobArgs,
    /// Also find the conductance or capacitance matrix between the parts with fixed values
    #[arg(long)]
    matrix: bool,
    /// Stop when each mean is known to E of the spread of u, and each flux to E of the largest
    #[arg(long, value_name = "E", value_parser = positive, help_heading = "Stop")]
    target_error: Option<f64>,
    #[command(flatten)]
    scene: SceneArgs,
    #[command(flatten)]
    training: TrainingArgs,
}

impl Parts {
    pub fn run(&self, context: &Context) -> Result<()> {
        let mut settings = self.job.settings(context, &self.training)?;
        let loaded = self.scene.load(context)?;
        let path = self.job.out.join(PartsCheckpoint::FILE);
        let earlier = (self.job.resume && path.exists())
            .then(|| PartsCheckpoint::open(&path))
            .transpose()?;
        let (folder, solver) = (
            Folder::claim(&self.job.out)?,
            context.solver(&loaded.problem)?,
        );
        let columns = if self.matrix {
            PartsRun::columns(&solver)?
        } else {
            Vec::new()
        };

        let elapsed = || context.started.elapsed().as_secs_f64();
        let is_open = self.job.seconds.or(self.target_error).is_none();
        let deadline = self
            .job
            .seconds
            .map(|all| all - CLOSING_SECONDS)
            .or(is_open.then(|| elapsed() + DEFAULT_SECONDS));
        settings.stop.target_error = self.target_error.or(is_open.then_some(DEFAULT_TARGET));
        // Each run has a clock of its own, and an equal share of the time that is left.
        let share = |runs_left: usize| {
            let mut settings = Settings {
                started: Some(Instant::now()),
                ..settings.clone()
            };
            settings.stop.seconds =
                deadline.map(|deadline| ((deadline - elapsed()) / runs_left as f64).max(1e-3));
            settings
        };

        let mut run = PartsRun::new(&solver, share(columns.len() + 1))?;
        let mut checkpoint = PartsCheckpoint {
            scene: loaded.name,
            finished: false,
            state: run.state().clone(),
            columns: Vec::new(),
        };
        if let Some(earlier) = earlier {
            run.resume(earlier.state)
                .map_err(|error| self.job.refusal(PartsCheckpoint::FILE, error))?;
            checkpoint.columns = earlier.columns;
        } else {
            let is_unfinished =
                |path: &Path| PartsCheckpoint::open(path).is_ok_and(|earlier| !earlier.finished);
            self.job
                .start_afresh(context, PartsCheckpoint::FILE, SET_ASIDE, is_unfinished)?;
        }
        let mut warnings = Vec::new();
        let mut outcome = self.drive(context, run, &mut checkpoint, None, &mut warnings);
        for (index, name) in columns.iter().enumerate() {
            outcome = outcome.and_then(|()| {
                let run = start_column(
                    &solver,
                    &mut checkpoint,
                    index,
                    name,
                    share(columns.len() - index),
                )?;
                self.drive(context, run, &mut checkpoint, Some(index), &mut warnings)
            });
        }
        checkpoint.finished = outcome.is_ok();
        let ended = match &outcome {
            Ok(()) => "done",
            Err(_) if !checkpoint.state.has_results() => return outcome,
            Err(Error::Cancelled) => "interrupted",
            Err(_) => "failed",
        };
        report(context, &folder, &checkpoint, ended, warnings)?;
        outcome.inspect_err(|_| self.job.warn_of_early_end(context))
    }

    /// Steps a run to its stop, and keeps its state in the checkpoint: as its own, or as a column's.
    fn drive(
        &self,
        context: &Context,
        mut run: PartsRun,
        checkpoint: &mut PartsCheckpoint,
        column: Option<usize>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let title = column.map_or_else(
            || "parts".into(),
            |index| format!("column of {}", checkpoint.columns[index].0),
        );
        let (mut meter, mut written) = (context.console.meter(&title), Instant::now());
        loop {
            let outcome = run
                .step()
                .and_then(|has_more| interrupt::check().map(|()| has_more));
            *column.map_or(&mut checkpoint.state, |index| {
                &mut checkpoint.columns[index].1
            }) = run.state().clone();
            if !matches!(outcome, Ok(true)) {
                warnings.extend(run.warnings());
                return outcome.map(drop);
            }
            meter.show(|| {
                (
                    run.fraction_done(),
                    format!("relative error {:.1e}", run.state().relative_errors(1)[0]),
                )
            });
            if written.elapsed().as_secs_f64() >= self.job.checkpoint_every {
                written = Instant::now();
                if let Err(error) = export::write_atomic(
                    &self.job.out.join(PartsCheckpoint::FILE),
                    &checkpoint.to_bytes(),
                ) {
                    context
                        .console
                        .warn(format_args!("{error}. The last checkpoint stands"));
                }
            }
        }
    }
}

fn start_column(
    solver: &Solver,
    checkpoint: &mut PartsCheckpoint,
    index: usize,
    name: &str,
    settings: Settings,
) -> Result<PartsRun> {
    let mut run = PartsRun::for_column(solver, name, settings)?;
    match checkpoint.columns.get(index) {
        Some((_, earlier)) => run.resume(earlier.clone())?,
        None => checkpoint.columns.push((name.into(), run.state().clone())),
    }
    Ok(run)
}

/// Writes and prints the results, from the checkpoint alone so that `merge` gives the same.
pub fn report(
    context: &Context,
    folder: &Folder,
    checkpoint: &PartsCheckpoint,
    ended: &str,
    mut warnings: Vec<String>,
) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    warnings
        .iter()
        .for_each(|warning| context.console.warn(warning));
    let state = &checkpoint.state;
    let summary = json!({
        "scene": checkpoint.scene, "method": state.method, "seed": state.seed, "seconds": state.seconds,
        "total_walks": state.counts.walks, "control": state.control, "balance": state.balance(),
        "ended": ended, "warnings": warnings, "version": env!("CARGO_PKG_VERSION"),
    });
    let mut files = vec![
        (PartsCheckpoint::FILE, checkpoint.to_bytes()),
        ("parts.csv", export::parts_csv(state)),
        results::json_file("parts.json", &summary),
    ];
    let mut text = parts_table(state);
    if let Some(balance) = state.balance() {
        let (source, excess) = (
            numbers::significant(balance.source, 5),
            numbers::measured(balance.excess, balance.excess_error),
        );
        text +=
            &format!("\nThe fluxes must add up to the source, {source}, and miss it by {excess}\n");
    }
    if !checkpoint.columns.is_empty() {
        let (shown, file) = matrix(&checkpoint.columns);
        text += &format!(
            "\nThe flux through each row's part, with u = 1 on the column's and 0 on the others:\n\n{shown}"
        );
        files.push(("matrix.csv", file));
    }
    results::save(context.console, folder, &files)?;
    print(&text)?;
    let (walks, seconds) = (count(state.counts.walks as f64), rounded(state.seconds));
    context.console.note(format_args!(
        "{}: {walks} walks in {seconds} s\nControl variate: {}\nResults are in {}",
        state.method,
        state.control,
        folder.path().display()
    ));
    Ok(())
}

fn parts_table(state: &PartsState) -> String {
    let mut header = vec!["part", "measure", "mean of u", "flux"];
    header.extend(state.watts_per_flux.map(|_| "watts in"));
    let rows = state.estimates().into_iter().map(|part| {
        let mut row = vec![
            part.name,
            numbers::significant(part.measure, 5),
            numbers::measured(part.mean, part.mean_error),
        ];
        row.extend(
            [Some(1.0), state.watts_per_flux]
                .into_iter()
                .flatten()
                .map(|factor| numbers::flux(factor * part.flux, factor * part.flux_error)),
        );
        row
    });
    table(&header, 1, &Vec::from_iter(rows))
}

/// As a table, and as a CSV file with a row for each entry.
fn matrix(columns: &[(String, PartsState)]) -> (String, Vec<u8>) {
    let (mut shown, mut entries) = (Vec::<Vec<String>>::new(), Vec::new());
    for (name, state) in columns {
        for (row, part) in state
            .estimates()
            .into_iter()
            .filter(|part| part.is_fixed)
            .enumerate()
        {
            shown.extend((row == shown.len()).then(|| vec![part.name.clone()]));
            shown[row].push(numbers::flux(part.flux, part.flux_error));
            entries.push(vec![
                part.name,
                name.clone(),
                export::number(part.flux),
                export::number(part.flux_error),
            ]);
        }
    }
    let header =
        Vec::from_iter(std::iter::once("").chain(columns.iter().map(|column| column.0.as_str())));
    (
        table(&header, 1, &shown),
        export::csv(&["part", "raised_part", "flux", "flux_error"], entries),
    )
}
