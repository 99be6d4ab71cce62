//! Measuring the true error of methods on one problem: the ground under `compare` and `experiments`.

use std::sync::Arc;
use std::time::Instant;

use glam::DVec3;

use super::context::{Context, Loaded};
use super::interrupt;
use super::table::{label, rounded};
use crate::run::{LogRow, MseKind, Reference, Run, Settings, Stop, Summary};
use crate::study::Targets;
use crate::walk::Solver;
use crate::{Method, Result};

/// Flipped into the seed, so that the reference shares no random stream with what it judges.
const REFERENCE_STREAM: u64 = 0x5245_4645_5245_4e43;

/// A problem on the device, the points to solve at, and the truth there.
pub struct Study<'a> {
    pub context: &'a Context,
    pub name: String,
    pub solver: Solver,
    pub targets: Targets,
    /// NaN outside the domain. An exact solution has no standard error.
    pub truth: Arc<Reference>,
    /// The run behind the truth, unless that is exact.
    pub reference: Option<Summary>,
    points: Arc<[DVec3]>,
}

/// A method that is ready to run.
pub struct Entrant {
    pub settings: Settings,
    /// Spent before any run.
    pub training_seconds: f64,
}

/// One run of one method.
pub struct Trial {
    pub summary: Summary,
    pub training_seconds: f64,
    pub values: Vec<f64>,
    pub log: Vec<LogRow>,
    pub mse: Mse,
}

impl Trial {
    /// The MSE by the run's own error bars, which mean nothing for a biased method.
    pub fn estimated_mse(&self) -> Option<f64> {
        (!self.summary.biased).then(|| self.summary.rms_std_error.powi(2))
    }
}

/// A measured mean squared error, with the reference's own noise taken out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mse {
    pub value: f64,
    /// The standard error of `value`, where the points are independent.
    pub uncertainty: f64,
    /// What was taken out.
    pub noise: f64,
}

impl Mse {
    /// For independent estimates E[(a − b)²] = MSE(a) + Var(b), at each point.
    pub fn measure(values: &[f64], truth: &Reference) -> Self {
        let points = values.iter().zip(&truth.values).zip(&truth.std_errors);
        let terms = points.map(|((value, truth), error)| [(value - truth).powi(2), error * error]);
        let terms: Vec<_> = terms
            .filter(|[gap, noise]| (gap + noise).is_finite())
            .collect();
        let count = terms.len() as f64;
        let mean =
            |term: &dyn Fn([f64; 2]) -> f64| terms.iter().map(|t| term(*t)).sum::<f64>() / count;
        let value = mean(&|[gap, noise]| gap - noise);
        let spread = mean(&|[gap, noise]| (gap - noise - value).powi(2));
        Self {
            value,
            uncertainty: (spread / (count - 1.0).max(1.0)).sqrt(),
            noise: mean(&|[_, noise]| noise),
        }
    }

    /// An upper bound to give in its place, if it is lost in the reference's noise.
    pub fn bound(self) -> Option<f64> {
        let margin = 2.0 * self.uncertainty;
        (self.noise > 0.0 && self.value < margin).then(|| self.value.max(0.0) + margin)
    }

    pub fn shown(self) -> f64 {
        self.bound().unwrap_or(self.value)
    }
}

impl std::fmt::Display for Mse {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.bound() {
            Some(bound) => write!(f, "< {bound:.1e}"),
            None => write!(f, "{:.2e}", self.value),
        }
    }
}

impl<'a> Study<'a> {
    /// Takes the truth from the scene's exact solution, or else from a run of `auto`.
    pub fn new(
        context: &'a Context,
        Loaded { name, problem }: Loaded,
        targets: Targets,
        seed: u64,
        reference_seconds: f64,
    ) -> Result<Self> {
        let points = targets.points();
        let solver = context.solver(&problem)?;
        let (pairs, reference): (Vec<_>, _) = match &problem.scene.exact {
            Some(exact) => {
                let value = |p| {
                    if problem.domain.contains(p) {
                        exact.eval(p)
                    } else {
                        f64::NAN
                    }
                };
                (
                    points.iter().map(|point| (value(*point), 0.0)).collect(),
                    None,
                )
            }
            None => {
                let seconds = rounded(reference_seconds);
                context
                    .console
                    .note(format_args!("{name}: reference run of {seconds} s"));
                let mut settings = Settings::new(Method::Auto);
                settings.seed = seed ^ REFERENCE_STREAM;
                // Trained first: left to itself, `auto` is careful not to fall behind plain walks.
                let started = Instant::now();
                settings.stop = after_seconds(reference_seconds / 2.0);
                settings.model = Some(Arc::new(context.train(&solver, &settings)?));
                let left = reference_seconds - started.elapsed().as_secs_f64();
                settings.stop = after_seconds(left.max(reference_seconds / 2.0));
                // Under a walk limit points share no walks, so their noise averages out in `Mse`.
                settings.stop.walks = Some(1 << 53);
                let mut run = Run::new(&solver, &points, settings)?;
                context.drive(&mut run, "reference", |_| true)?;
                let estimates = run.estimates().into_iter();
                (
                    estimates.map(|e| (e.value, e.std_error)).collect(),
                    Some(run.summary()),
                )
            }
        };
        let (values, std_errors) = pairs.into_iter().unzip();
        Ok(Self {
            context,
            name,
            solver,
            targets,
            truth: Arc::new(Reference { values, std_errors }),
            reference,
            points,
        })
    }

    pub fn kind(&self) -> MseKind {
        match self.reference {
            Some(_) => MseKind::Reference,
            None => MseKind::Exact,
        }
    }

    /// Trains for `seconds` if the method learns and has no model. With none, it learns as it walks.
    pub fn prepare(&self, mut settings: Settings, seconds: f64) -> Result<Entrant> {
        let mut training_seconds = 0.0;
        if settings.method != Method::Wos && settings.model.is_none() && seconds > 0.0 {
            let (name, method) = (&self.name, label(settings.method));
            self.context
                .console
                .note(format_args!("{name}: training {method}"));
            let started = Instant::now();
            settings.stop = after_seconds(seconds);
            let model = self.context.train(&self.solver, &settings)?;
            interrupt::check()?;
            training_seconds = started.elapsed().as_secs_f64();
            settings.model = Some(Arc::new(model));
        }
        settings.reference = self.reference.as_ref().map(|_| self.truth.clone());
        if settings.method == Method::Wos || settings.model.is_some() {
            // One walk compiles the shader, which would otherwise swamp a short trial.
            let inside = self.truth.values.iter().position(|value| !value.is_nan());
            let points = inside.map_or(&*self.points, |index| &self.points[index..=index]);
            let mut warm_up = settings.clone();
            (warm_up.stop, warm_up.reference) = (after_walks(1), None);
            Run::new(&self.solver, points, warm_up)?.finish()?;
        }
        Ok(Entrant {
            settings,
            training_seconds,
        })
    }

    /// Runs until the stop, or until the measured MSE is down to `target_mse`.
    pub fn trial(&self, entrant: &Entrant, stop: Stop, target_mse: Option<f64>) -> Result<Trial> {
        let mut settings = entrant.settings.clone();
        settings.stop = stop;
        let title = label(settings.method);
        let mut run = Run::new(&self.solver, &self.points, settings)?;
        let reached = |row: &LogRow| target_mse.is_some_and(|target| row.mse <= target);
        self.context.drive(&mut run, &title, |run| {
            !run.log().last().is_some_and(reached)
        })?;
        for warning in run.warnings() {
            self.context
                .console
                .warn(format_args!("{title}: {warning}"));
        }
        let values: Vec<_> = run.estimates().iter().map(|e| e.value).collect();
        Ok(Trial {
            summary: run.summary(),
            training_seconds: entrant.training_seconds,
            mse: Mse::measure(&values, &self.truth),
            values,
            log: run.log().to_vec(),
        })
    }
}

pub fn after_seconds(seconds: f64) -> Stop {
    Stop {
        seconds: Some(seconds),
        ..Stop::default()
    }
}

pub fn after_walks(walks: u64) -> Stop {
    Stop {
        walks: Some(walks),
        ..Stop::default()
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

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The MSE of estimates with this error, against a reference whose error is 1.
    fn measured(error: f64) -> Mse {
        let mut random = StdRng::seed_from_u64(1);
        let mut noise = |size: f64| -> Vec<f64> {
            let draw = |_| size * 3f64.sqrt() * random.random_range(-1.0..1.0);
            (0..100_000).map(draw).chain([f64::NAN]).collect()
        };
        let truth = Reference {
            values: noise(1.0),
            std_errors: vec![1.0; 100_001],
        };
        Mse::measure(&noise(error), &truth)
    }

    #[test]
    fn the_noise_of_the_reference_is_taken_out() {
        let mse = measured(0.5);
        assert!((mse.value - 0.25).abs() < 3.0 * mse.uncertainty, "{mse:?}");
        assert!(mse.uncertainty < 0.005 && mse.bound().is_none(), "{mse:?}");
    }

    #[test]
    fn an_error_below_that_noise_is_only_bounded() {
        let mse = measured(0.01);
        assert!((1e-4..0.02).contains(&mse.bound().unwrap()), "{mse:?}");
        assert!(mse.to_string().starts_with('<'));
    }

    #[test]
    fn a_crossing_follows_the_power_law() {
        let log = [1.0, 4.0, 16.0].map(|seconds| LogRow {
            seconds,
            walks: seconds,
            mse: 1.0 / seconds,
            kind: MseKind::Exact,
        });
        assert!((seconds_to(&log, 0.1).unwrap() - 10.0).abs() < 1e-9);
        assert_eq!(seconds_to(&log, 2.0), Some(1.0));
        assert_eq!(seconds_to(&log, 0.01), None);
    }
}
