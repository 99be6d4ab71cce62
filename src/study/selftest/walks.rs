//! The checks that walk: each solves a known problem in one way, and judges the result.

use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::statistics::{MOST_SIGMAS, Offset, judge, mean, root_mean_square};
use super::{Finding, Known, LAPLACE_2D, Posed, Rig};
use crate::control::harmonic::{Harmonic, Vane};
use crate::control::{Model, Network, SourceSampling, TrainConfig};
use crate::geometry::Dimension;
use crate::gpu::Gpu;
use crate::problem::Problem;
use crate::run::{Run, Settings, Stop};
use crate::walk::Tracer;
use crate::{Error, Method, Result};

/// The points of a check, and how far out they lie: clear of the boundary, where few walks differ.
const POINTS: usize = 512;
const REACH: f64 = 0.9;
/// Walks per point. These show a bias of 0.3% of one walk's standard deviation.
const WALKS: Amount = Amount::new(4096, 512);
/// With a network or among walls, where they are slow. With fewer, skew would upset the error bars.
const SLOW_WALKS: Amount = Amount::new(512, 256);
const FEW_WALKS: Amount = Amount::new(64, 64);
const GUIDE_CELLS: u32 = 16;
const TRACED_WALKS: usize = 1 << 16;
/// Narrow, so that it compiles quickly. Depth is what changes the shader.
const DEEP_WIDTH: u32 = 8;
/// Its random corrections are small, and are scaled up to matter.
const DEEP_GAIN: f32 = 4.0;
/// A random network changes the variance by more than this share, unless it is not being applied.
const LEAST_NETWORK_EFFECT: f64 = 0.05;

/// A learned fit leaves less than this in a smooth problem, and its errors are at most this many
/// times their total errors. Those are cautious, so there is no lower bound.
const MOST_FITTED_ERROR: f64 = 1e-5;
const MOST_ERROR_OVER_TOTAL: f64 = 1.5;

/// Points that share walks have correlated errors, so the independent samples are whole runs.
const SHARING_RUNS: u64 = 16;
const SHARING_WALKS: Amount = Amount::new(4000, 1000);
/// The bound on Student's t for that many runs, and on errors over their bars.
const SHARING_SIGMAS: f64 = 6.5;
const SHARING_RATIOS: std::ops::Range<f64> = 0.7..1.35;
/// The points lie close together, so that each walk serves at least this many of them.
const SHARING_REACH: f64 = 0.6;
const LEAST_SHARERS: f64 = 3.0;

/// Relayed walks err together, so their mean error may be a few of one point's error bars.
const ROUNDS: Amount = Amount::new(32, 16);
const ROUND_COST: f64 = 4000.0;
const RELAY_SIGMAS: f64 = 4.0;
/// A run begins with whole walks, and on hardware its first step holds many for each point.
const MOST_WALKS_BEFORE_RELAY: f64 = 256.0;

/// How much a check does, and how much on a slow adapter.
#[derive(Clone, Copy)]
struct Amount {
    whole: u64,
    hurried: u64,
}

impl Amount {
    const fn new(whole: u64, hurried: u64) -> Self {
        Self { whole, hurried }
    }
}

impl Posed {
    fn count(&self, amount: Amount) -> u64 {
        if self.is_hurried {
            amount.hurried
        } else {
            amount.whole
        }
    }

    fn walks(&self) -> Amount {
        if self.solver.has_walls() {
            SLOW_WALKS
        } else {
            WALKS
        }
    }

    fn run(&self, method: Method, model: Option<Arc<Model>>, walks: Amount) -> Result<Run> {
        let settings = Settings {
            model,
            stop: Stop::after_walks(self.count(walks)),
            ..Settings::new(method)
        };
        let mut run = Run::new(&self.solver, &self.points(POINTS, REACH), settings)?;
        run.finish().map(|()| run)
    }

    /// The error and the standard error of each of a run's estimates at `points`.
    fn errors(&self, run: &Run, points: &[DVec3]) -> Vec<[f64; 2]> {
        let pairs = run.estimates().into_iter().zip(points);
        let errors = pairs.map(|(e, &p)| [e.value - self.solution.eval(p), e.std_error]);
        errors.collect()
    }

    fn judge(&self, run: &Run) -> Finding {
        judge(&self.errors(run, &self.points(POINTS, REACH)))
    }

    /// A model with a poor fit, which leaves a large residual for any fault to show in. It has a
    /// source outside the domain, and a vane and a soft source where the problem allows them.
    fn poor_fit(&self, method: Method) -> Arc<Model> {
        let problem = self.solver.problem();
        let dimension = problem.domain.dimension;
        let z = if dimension == Dimension::Two {
            0.0
        } else {
            0.3
        };
        let mut values = vec![0.3, -0.4, z, 0.2, 0.0, 1.2, -0.5, z, 0.0, 0.4];
        if self.solver.has_source() {
            values[4] = 0.7;
            values.extend([-0.2, -0.4, z, 0.3, 0.5]);
        }
        let corners = [[-0.5, 1.0], [0.5, 1.0], [0.6, 1.5], [-0.4, 1.4]];
        let vane = Vane {
            corners: corners.map(|[x, z]| Vec3::new(x, 0.2 * x * z, z + 1e-4)),
            weight: 0.2,
        };
        let fit = Harmonic::from_values(dimension, &values).map(|fit| Harmonic {
            vanes: Vec::from_iter(Vane::suits(problem).then_some(vane)),
            ..fit
        });
        Model::of_parts(problem, method, fit, None)
    }
}

/// Fails unless the adapter compiles a walk shader, and its walks are about right.
pub fn prove(gpu: &Gpu) -> Result<()> {
    /// Some ten times the noise of the walks.
    const MOST_BIAS: f64 = 0.03;
    let posed = Rig::new(gpu).pose(&LAPLACE_2D)?;
    let run = posed.run(Method::Wos, None, FEW_WALKS)?;
    let errors = posed.errors(&run, &posed.points(POINTS, REACH));
    let bias = mean(errors.iter().map(|[error, _]| *error));
    if bias.abs() < MOST_BIAS {
        return Ok(());
    }
    Err(Error::Device(format!(
        "its walks miss a known answer by {bias:.2}"
    )))
}

/// Of plain walks in 2D, once their shader is compiled.
pub(super) fn per_second(rig: &mut Rig) -> Result<f64> {
    let posed = rig.pose(&LAPLACE_2D)?;
    posed.run(Method::Wos, None, FEW_WALKS)?;
    let summary = posed.run(Method::Wos, None, SLOW_WALKS)?.summary();
    Ok(summary.walks_per_second)
}

pub(super) fn plain(rig: &mut Rig, known: &Known) -> Result<Finding> {
    let posed = rig.pose(known)?;
    Ok(posed.judge(&posed.run(Method::Wos, None, posed.walks())?))
}

pub(super) fn given_fit(rig: &mut Rig, known: &Known) -> Result<Finding> {
    let posed = rig.pose(known)?;
    let model = posed.poor_fit(Method::Harmonic);
    Ok(posed.judge(&posed.run(Method::Harmonic, Some(model), posed.walks())?))
}

/// A coarse one, which leaves noise for any fault to show in.
pub(super) fn guided(rig: &mut Rig, known: &Known) -> Result<Finding> {
    let posed = rig.pose(known)?;
    let mut model = Model::of_parts(posed.solver.problem(), Method::Auto, None, None);
    Arc::make_mut(&mut model).coarse_cells = Some(GUIDE_CELLS);
    Ok(posed.judge(&posed.run(Method::Auto, Some(model), SLOW_WALKS)?))
}

pub(super) fn relayed(rig: &mut Rig, known: &Known) -> Result<Finding> {
    let posed = rig.pose(known)?;
    let settings = Settings {
        model: Some(posed.poor_fit(Method::Auto)),
        round_cost: Some(ROUND_COST),
        // Steps of no length do not depend on timing.
        batch_seconds: 0.0,
        ..Settings::new(Method::Auto)
    };
    let points = posed.points(POINTS, REACH);
    let mut run = Run::new(&posed.solver, &points, settings)?;
    let is_relayed = |run: &Run| run.summary().control.contains("relayed");
    while !is_relayed(&run) && run.walks() < MOST_WALKS_BEFORE_RELAY {
        run.step()?;
    }
    let last_sweep = run.state().header.sweeps() + posed.count(ROUNDS);
    while run.state().header.sweeps() < last_sweep {
        run.step()?;
    }
    let errors = posed.errors(&run, &points);
    let [error, bar] = [0, 1].map(|i| root_mean_square(errors.iter().map(|pair| pair[i])));
    Ok(Finding {
        is_sound: error < RELAY_SIGMAS * bar && is_relayed(&run),
        figure: format!("rms error {error:.1e}, error bars {bar:.1e}"),
    })
}

/// Judges ∂u/∂x.
pub(super) fn gradient(rig: &mut Rig, known: &Known) -> Result<Finding> {
    const STEP: DVec3 = DVec3::new(1e-6, 0.0, 0.0);
    let (posed, mut settings) = (rig.pose(known)?, Settings::new(Method::Wos));
    (settings.gradient, settings.stop) = (true, Stop::after_walks(posed.count(SLOW_WALKS)));
    let points = posed.points(POINTS, REACH);
    let mut run = Run::new(&posed.solver, &points, settings)?;
    run.finish()?;
    let slopes = run.state().slopes.into_iter().zip(points);
    let errors = slopes.map(|(slope, point)| {
        let (found, truth) = (
            slope.tally.statistics(0),
            posed.solution.eval(point + STEP) - posed.solution.eval(point - STEP),
        );
        [found.mean - truth / (2.0 * STEP.x), found.std_error]
    });
    Ok(judge(&Vec::from_iter(errors)))
}

/// A good fit takes the noise below a driver's own errors, in its functions and in its rounding.
pub(super) fn learned_fit(rig: &mut Rig, known: &Known) -> Result<Finding> {
    let mut posed = rig.pose(known)?;
    // The solver chooses ε, as it does for most users.
    let mut scene = known.scene()?;
    scene.epsilon = None;
    let problem = Problem::new(scene, Arc::clone(&posed.solver.problem.domain))?;
    posed.solver = posed.solver.with_problem(problem)?;
    let run = posed.run(Method::Harmonic, None, SLOW_WALKS)?;
    let errors = posed.errors(&run, &posed.points(POINTS, REACH));
    let error = root_mean_square(errors.iter().map(|[error, _]| *error));
    let total = run.summary().rms_total_error;
    Ok(Finding {
        is_sound: error < MOST_FITTED_ERROR && error < MOST_ERROR_OVER_TOTAL * total,
        figure: format!("rms error {error:.1e}, total error {total:.1e}"),
    })
}

/// Any weights at all must leave the walks unbiased.
pub(super) fn network(rig: &mut Rig, known: &Known, method: Method, depth: u32) -> Result<Finding> {
    let posed = rig.pose(known)?;
    let mut config = TrainConfig::default();
    if depth > 1 {
        (config.depth, config.width) = (depth, DEEP_WIDTH);
    }
    let (has_source, sampling) = (posed.solver.has_source(), SourceSampling::default());
    let mut network = Network::random(method, &config, known.dimension, has_source, sampling, 5);
    if depth > 1 {
        (network.heads.iter_mut()).for_each(|head| head.gain *= DEEP_GAIN);
    }
    let model = Model::of_parts(posed.solver.problem(), method, None, Some(network));
    let run = posed.run(method, Some(model), SLOW_WALKS)?;
    let plain = posed.run(Method::Wos, None, SLOW_WALKS)?;
    let effect = run.summary().mean_variance / plain.summary().mean_variance;
    let Finding { is_sound, figure } = posed.judge(&run);
    Ok(Finding {
        is_sound: is_sound && (effect - 1.0).abs() > LEAST_NETWORK_EFFECT,
        figure: format!("{figure}, variance ×{effect:.2}"),
    })
}

pub(super) fn shared(rig: &mut Rig, known: &Known) -> Result<Finding> {
    let posed = rig.pose(known)?;
    let points = posed.points(4 * POINTS, SHARING_REACH);
    let (mut biases, mut ratios, mut sharers) = (Vec::new(), Vec::new(), Vec::new());
    for seed in 0..SHARING_RUNS {
        let settings = Settings {
            seed,
            model: Some(posed.poor_fit(Method::Auto)),
            // Steps of unlimited length do not depend on timing.
            batch_seconds: f64::INFINITY,
            ..Settings::new(Method::Auto)
        };
        let mut run = Run::new(&posed.solver, &points, settings)?;
        while run.walks() < posed.count(SHARING_WALKS) as f64 {
            run.step()?;
        }
        let errors = posed.errors(&run, &points);
        biases.push(mean(errors.iter().map(|[error, _]| *error)));
        ratios.extend(errors.iter().map(|[error, bar]| error / bar));
        sharers.push(run.walks() * points.len() as f64 / run.summary().total_walks as f64);
    }
    let (bias, ratio, sharers) = (Offset::of(&biases), root_mean_square(ratios), mean(sharers));
    Ok(Finding {
        is_sound: bias.is_within(SHARING_SIGMAS)
            && SHARING_RATIOS.contains(&ratio)
            && sharers > LEAST_SHARERS,
        figure: format!(
            "bias {bias}, errors {ratio:.2} of their bars, {sharers:.0} points per walk"
        ),
    })
}

/// Training needs a walk's value, and for each step what the rest of the walk found where it landed.
pub(super) fn traced(rig: &mut Rig, known: &Known) -> Result<Finding> {
    let posed = rig.pose(known)?;
    let (values, frame) = (posed.solver.values, posed.solver.problem.domain.frame);
    let exact = |p: Vec3| posed.solution.eval(frame.to_world(p));
    let error = |value: f32, p| values.offset + values.scale * f64::from(value) - exact(p);
    let points = posed.points(TRACED_WALKS, REACH).into_iter();
    let starts = Vec::from_iter(points.map(|point| frame.to_unit(point)));
    let mut tracer = Tracer::new(&posed.solver, None, SourceSampling::default(), 0)?;

    let [mut whole, mut onward, mut aligned] = [(); 3].map(|()| Vec::new());
    for (path, &start) in tracer.trace(&starts, 0.0)?.iter().zip(&starts) {
        let no_step = || Error::Device("a traced walk has no recorded step".into());
        let step = path.steps.first().ok_or_else(no_step)?;
        let landing = step.centre + step.radius * step.direction;
        whole.push(error(path.value, start));
        onward.push(error(step.onward, landing));
        // If the walk went another way than was recorded, this has a negative mean.
        aligned.push(error(step.onward, landing) * (exact(landing) - exact(step.centre)));
    }
    let offsets = [whole, onward, aligned].map(|samples| Offset::of(&samples));
    let [whole, onward, aligned] = &offsets;
    Ok(Finding {
        is_sound: offsets.iter().all(|offset| offset.is_within(MOST_SIGMAS)),
        figure: format!("bias {whole}, onward {onward}, by direction {aligned}"),
    })
}
