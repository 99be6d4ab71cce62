//! A close look at one point: its first sphere, a few walks, its estimate, and the integrands of
//! its first step, learned and true.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::DVec3;

use crate::control::{Model, Region, SourceSampling};
use crate::geometry::Dimension;
use crate::run::{Estimate, Run, Settings, Stop};
use crate::walk::{Solver, Tracer};
use crate::{Method, Result};

const SAMPLE_WALKS: usize = 4;
/// The point is solved as this many independent copies, since one alone would use a single lane.
const COPIES: usize = 32;
/// Walks after which each copy of the point, and each node of its sphere, stop.
const COPY_WALKS: u64 = 512;
const NODE_WALKS: u64 = 2_048;

/// An integrand over the first step, less its mean, at the nodes of a grid: row by row, each row
/// a full turn. Rows run from pole to pole on the sphere and from the middle out on the disk.
pub struct Integrand {
    pub region: Region,
    pub columns: usize,
    pub reference: Vec<f64>,
    /// The total errors of `reference`; empty where that is exact.
    pub errors: Vec<f64>,
    /// Walks behind each node of `reference`.
    pub walks: f64,
    /// What each side's control variate takes the integrand to be.
    pub learned: [Option<Vec<f64>>; 2],
}

/// What a probe has found so far.
pub struct Probed {
    pub point: DVec3,
    pub radius: f64,
    /// Each sample walk's spheres, as centre and radius. The last is its end, with radius 0.
    pub walks: Vec<Vec<(DVec3, f64)>>,
    pub methods: [Method; 2],
    /// Each side's estimate at the point as it converged.
    pub histories: [Vec<Estimate>; 2],
    pub integrands: Vec<Integrand>,
}

/// Points of the unit circle, disk or sphere, each with its share of a step's samples.
struct Nodes {
    region: Region,
    columns: usize,
    offsets: Vec<DVec3>,
    weights: Vec<f64>,
}

impl Nodes {
    fn new(region: Region, sampling: SourceSampling) -> Self {
        let (columns, rows) = match region {
            Region::Circle => (96, 1),
            Region::Disk => (48, 16),
            Region::Sphere => (28, 14),
        };
        let node = |index: usize| {
            let (sin, cos) = (TAU * (index % columns) as f64 / columns as f64).sin_cos();
            let t = ((index / columns) as f64 + 0.5) / rows as f64;
            match region {
                Region::Circle => (DVec3::new(cos, sin, 0.0), 1.0),
                Region::Disk => {
                    let density = if sampling == SourceSampling::Green {
                        -t.ln()
                    } else {
                        1.0
                    };
                    (t * DVec3::new(cos, sin, 0.0), t * density)
                }
                // y is north, and the middle of the map is +z.
                Region::Sphere => {
                    let (across, height) = (PI * t).sin_cos();
                    (DVec3::new(-across * sin, height, -across * cos), across)
                }
            }
        };
        let (offsets, weights) = (0..columns * rows).map(node).unzip();
        Self {
            region,
            columns,
            offsets,
            weights,
        }
    }

    fn centred(&self, values: Vec<f64>) -> Vec<f64> {
        let known = values
            .iter()
            .zip(&self.weights)
            .filter(|(value, _)| value.is_finite());
        let (sum, total) = known.fold((0.0, 0.0), |(sum, total), (value, weight)| {
            (sum + value * weight, total + weight)
        });
        values
            .into_iter()
            .map(|value| value - sum / total)
            .collect()
    }
}

/// A run at the point alone, stopped at growing counts to record how it converges.
struct Series {
    run: Run,
    goal: u64,
    history: Vec<Estimate>,
}

impl Series {
    fn step(&mut self) -> Result<()> {
        self.run.set_stop(Stop::after_walks(self.goal));
        if !self.run.step()? {
            let copies = self.run.estimates();
            let mean =
                |of: fn(&Estimate) -> f64| copies.iter().map(of).sum::<f64>() / COPIES as f64;
            self.history.push(Estimate {
                value: mean(|copy| copy.value),
                total_error: self.run.total_error_of_mean(),
                std_error: (mean(|copy| copy.std_error.powi(2)) / COPIES as f64).sqrt(),
                variance: mean(|copy| copy.variance),
                walks: copies.iter().map(|copy| copy.walks).sum(),
                ..copies[0]
            });
            self.goal += self.goal.div_ceil(4);
        }
        Ok(())
    }

    fn is_finished(&self) -> bool {
        self.goal > COPY_WALKS
    }
}

/// What a probe has once its first step has made it.
struct Started {
    radius: f64,
    max_radius: Option<f32>,
    walks: Vec<Vec<(DVec3, f64)>>,
    nodes: Nodes,
    /// Plain walks from the nodes, independent of anything learned.
    on_sphere: Run,
    sphere_is_finished: bool,
    series: [Option<Series>; 2],
}

/// The work at a probed point. Its runs are short on purpose, so their warnings are not passed on.
pub struct Probe {
    pub point: DVec3,
    pub paused: bool,
    /// Whether it also estimates u at the point.
    has_series: bool,
    started: Option<Started>,
}

impl Probe {
    pub fn at(point: DVec3) -> Self {
        Self {
            point,
            paused: false,
            has_series: true,
            started: None,
        }
    }

    /// The integrands alone, at about the deepest of `points`.
    pub fn glimpse(solver: &Solver, points: &[DVec3]) -> Self {
        const TRIED: usize = 1024;
        let frame = solver.problem().domain.frame;
        // Outside, the deepest point would be far from anything.
        let depth = |point: &DVec3| {
            solver.radius(frame.to_unit(*point)).min(0.5) - 1e-3 * frame.to_unit(*point).length()
        };
        let deepest = points
            .iter()
            .step_by(points.len().div_ceil(TRIED))
            .max_by(|a, b| depth(a).total_cmp(&depth(b)));
        Self {
            has_series: false,
            ..Self::at(deepest.copied().unwrap_or(frame.centre))
        }
    }

    pub fn has_work(&self) -> bool {
        let unfinished = |started: &Started| {
            !started.sphere_is_finished
                || started
                    .series
                    .iter()
                    .flatten()
                    .any(|series| !series.is_finished())
        };
        !self.paused && self.started.as_ref().is_none_or(unfinished)
    }

    /// The first sphere is no larger than `max_radius`, in unit coordinates.
    fn start(
        &self,
        solver: &Solver,
        mut settings: Settings,
        max_radius: Option<f32>,
    ) -> Result<Started> {
        let domain = &solver.problem().domain;
        let (frame, start) = (domain.frame, domain.frame.to_unit(self.point));
        let radius =
            f64::from(solver.radius(start).min(max_radius.unwrap_or(f32::MAX))) * frame.scale;
        let mut tracer = Tracer::new(solver, None, settings.source_sampling, settings.seed)?;
        tracer.max_radius = max_radius;
        let paths = tracer.trace(&[start; SAMPLE_WALKS], 0.0)?;
        let walks = paths.iter().map(|path| {
            let spheres = path.steps.iter().map(|step| (step.centre, step.radius));
            let spheres = spheres.chain([(path.end, 0.0)]);
            spheres
                .map(|(centre, radius)| (frame.to_world(centre), f64::from(radius) * frame.scale))
                .collect()
        });

        let region = match domain.dimension {
            Dimension::Two => Region::Circle,
            Dimension::Three => Region::Sphere,
        };
        let nodes = Nodes::new(region, settings.source_sampling);
        let points: Vec<_> = nodes
            .offsets
            .iter()
            .map(|offset| self.point + radius * offset)
            .collect();
        settings.stop = Stop::after_walks(NODE_WALKS);
        settings.reference = None;
        Ok(Started {
            radius,
            max_radius,
            walks: walks.collect(),
            nodes,
            on_sphere: Run::new(solver, &points, settings)?,
            sphere_is_finished: false,
            series: [None, None],
        })
    }

    pub fn step(
        &mut self,
        solver: &Solver,
        methods: [Method; 2],
        models: &[Option<Arc<Model>>; 2],
        mut settings: impl FnMut(Method) -> Settings,
    ) -> Result<()> {
        if self.paused {
            return Ok(());
        }
        // The integrand on show must be that of a step which a network takes.
        let max_radius = models
            .iter()
            .flatten()
            .filter_map(|model| model.network.as_ref()?.scales.max_radius)
            .reduce(f32::min);
        let started = match self
            .started
            .take()
            .filter(|started| started.max_radius == max_radius)
        {
            Some(started) => started,
            None => self.start(solver, settings(Method::Wos), max_radius)?,
        };
        let started = self.started.insert(started);
        if !started.sphere_is_finished {
            started.sphere_is_finished = !started.on_sphere.step()?;
        }
        for ((series, method), model) in started.series.iter_mut().zip(methods).zip(models) {
            match series {
                Some(series) if !series.is_finished() => series.step()?,
                // A side that learns waits for its first model, and the probe does not train it.
                None if self.has_series && (method == Method::Wos || model.is_some()) => {
                    let settings = Settings {
                        model: model.clone(),
                        reference: None,
                        // The copies must be independent, for their errors to average out.
                        may_share_walks: false,
                        stop: Stop::after_walks(COPY_WALKS),
                        ..settings(method)
                    };
                    *series = Some(Series {
                        run: Run::new(solver, &[self.point; COPIES], settings)?,
                        goal: 2,
                        history: Vec::new(),
                    });
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn report(
        &self,
        solver: &Solver,
        methods: [Method; 2],
        sampling: SourceSampling,
        models: &[Option<Arc<Model>>; 2],
    ) -> Option<Probed> {
        let started = self.started.as_ref()?;
        let (point, radius) = (self.point, started.radius);
        let integrand = |nodes: &Nodes, values, errors, walks| Integrand {
            region: nodes.region,
            columns: nodes.columns,
            reference: nodes.centred(values),
            errors,
            walks,
            learned: models.each_ref().map(|model| {
                model
                    .as_ref()?
                    .learned(solver, nodes.region, point, radius, &nodes.offsets)
            }),
        };
        let estimates = started.on_sphere.estimates();
        let (values, errors) = estimates
            .iter()
            .map(|estimate| (estimate.value, estimate.total_error))
            .unzip();
        let mut integrands = vec![integrand(
            &started.nodes,
            values,
            errors,
            started.on_sphere.walks(),
        )];

        let has_disk = started.nodes.region == Region::Circle && solver.has_source();
        if let Some(model) = models.iter().flatten().last().filter(|_| has_disk) {
            let trained_with = model.network.as_ref().map(|network| network.sampling());
            let nodes = Nodes::new(Region::Disk, trained_with.unwrap_or(sampling));
            let terms = nodes
                .offsets
                .iter()
                .map(|&offset| model.source_term(solver, point, radius, offset));
            integrands.push(integrand(&nodes, terms.collect(), Vec::new(), 0.0));
        }
        Some(Probed {
            point,
            radius,
            walks: started.walks.clone(),
            methods,
            histories: started.series.each_ref().map(|series| {
                series
                    .iter()
                    .flat_map(|series| series.history.clone())
                    .collect()
            }),
            integrands,
        })
    }
}
