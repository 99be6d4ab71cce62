//! Measuring the true error of methods on one problem, and comparing them.

use std::sync::Arc;

use glam::DVec3;

use crate::run::{LogRow, Mse, Reference, Run, Settings, Stop, Summary};
use crate::walk::Solver;
use crate::{Method, Result};

/// A problem on the device, the points to solve at, and the truth there.
pub struct Testbed {
    pub solver: Solver,
    points: Arc<[DVec3]>,
    /// NaN outside the domain.
    pub truth: Arc<Reference>,
    /// The run behind the truth, unless that is exact.
    pub reference: Option<Summary>,
}

/// A method that is ready to run.
pub struct Entrant {
    pub settings: Settings,
    /// Spent before any run.
    pub training_seconds: f64,
}

/// One run of one method, with its error against the truth.
pub struct MeasuredRun {
    pub summary: Summary,
    pub training_seconds: f64,
    pub values: Vec<f64>,
    pub log: Vec<LogRow>,
    pub mse: Mse,
}

impl MeasuredRun {
    /// The MSE by the run's own total errors, which a biased method does not have.
    pub fn estimated_mse(&self) -> Option<f64> {
        (!self.summary.biased).then(|| self.summary.rms_total_error.powi(2))
    }
}

impl Testbed {
    /// Takes the truth from the scene's exact solution, or else from the run that `compute` makes.
    pub fn new(
        solver: &Solver,
        points: &Arc<[DVec3]>,
        compute: impl FnOnce() -> Result<Run>,
    ) -> Result<Self> {
        let problem = solver.problem();
        let (truth, reference) = match Reference::exact(problem, points) {
            Some(mut exact) => {
                let places = exact.values.iter_mut().zip(points.iter());
                let outside = places.filter(|(_, point)| !problem.domain.contains(**point));
                outside.for_each(|(value, _)| *value = f64::NAN);
                (exact, None)
            }
            None => {
                let run = compute()?;
                (Reference::computed(&run.estimates()), Some(run.summary()))
            }
        };
        Ok(Self {
            solver: solver.clone(),
            points: Arc::clone(points),
            truth: Arc::new(truth),
            reference,
        })
    }

    /// Makes a method ready. One walk compiles its shader, which would otherwise swamp a short run.
    /// A method that learns as it walks is left to pay for everything.
    pub fn enter(&self, settings: Settings, training_seconds: f64) -> Result<Entrant> {
        if settings.method == Method::Wos || settings.model.is_some() {
            let inside = self.truth.values.iter().position(|value| !value.is_nan());
            let points = inside.map_or(&*self.points, |index| &self.points[index..=index]);
            let warm_up = Settings {
                stop: Stop::after_walks(1),
                ..settings.clone()
            };
            Run::new(&self.solver, points, warm_up)?.finish()?;
        }
        Ok(Entrant {
            settings,
            training_seconds,
        })
    }

    /// Starts a run of `entrant`, has `drive` step it, and measures the result.
    pub fn measure(
        &self,
        entrant: &Entrant,
        stop: Stop,
        drive: impl FnOnce(&mut Run) -> Result<()>,
    ) -> Result<MeasuredRun> {
        let settings = Settings {
            stop,
            reference: Some(Arc::clone(&self.truth)),
            ..entrant.settings.clone()
        };
        let mut run = Run::new(&self.solver, &self.points, settings)?;
        drive(&mut run)?;
        let values: Vec<_> = run.estimates().iter().map(|e| e.value).collect();
        Ok(MeasuredRun {
            summary: run.summary(),
            training_seconds: entrant.training_seconds,
            mse: self.truth.measure(values.iter().copied()),
            values,
            log: run.log().to_vec(),
        })
    }
}

/// Every method's run under one budget.
pub struct Round {
    /// The budget in words.
    pub budget: String,
    pub runs: Vec<MeasuredRun>,
}

impl Round {
    /// How many times lower the MSE of `run` is than that of the first method.
    pub fn gain(&self, run: &MeasuredRun) -> f64 {
        self.runs[0].mse.shown() / run.mse.shown()
    }

    /// The walks per point of the slowest method, down to a power of two.
    pub fn fewest_walks(&self) -> u64 {
        let done = self
            .runs
            .iter()
            .map(|run| run.summary.walks_per_point as u64);
        1 << done.min().unwrap_or(0).max(2).ilog2()
    }
}

/// When a log first gets down to `target`, between rows on a straight log-log line.
pub fn seconds_to(log: &[LogRow], target: f64) -> Option<f64> {
    let index = log.iter().position(|row| row.mse <= target)?;
    let (before, after) = (&log[index.saturating_sub(1)], &log[index]);
    let share = (target / before.mse).ln() / (after.mse / before.mse).ln();
    let between = before.seconds * (after.seconds / before.seconds).powf(share);
    Some(if index > 0 && after.mse > 0.0 && between.is_finite() {
        between
    } else {
        after.seconds
    })
}

/// The least-squares slope of log MSE against log walks.
pub fn slope(log: &[LogRow]) -> f64 {
    let middle = log.iter().map(|row| row.walks.ln()).sum::<f64>() / log.len() as f64;
    let offset = |row: &LogRow| row.walks.ln() - middle;
    let rise: f64 = log.iter().map(|row| offset(row) * row.mse.ln()).sum();
    rise / log.iter().map(|row| offset(row).powi(2)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::MseKind;

    #[test]
    fn a_crossing_follows_the_power_law() {
        let log = [1.0, 4.0, 16.0].map(|seconds| LogRow {
            seconds,
            walks: seconds,
            mse: 1.0 / seconds,
            kind: MseKind::Exact,
        });
        assert!((seconds_to(&log, 0.1).unwrap() - 10.0).abs() < 1e-9);
        assert!((slope(&log) + 1.0).abs() < 1e-12);
        assert_eq!(seconds_to(&log, 2.0), Some(1.0));
        assert_eq!(seconds_to(&log, 0.01), None);
    }
}
