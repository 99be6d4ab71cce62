//! One side of the comparison: its current run, and what it has learned over all its runs.

use std::sync::Arc;

use glam::DVec3;

use super::{Parity, Request};
use crate::control::Model;
use crate::run::{Estimate, LogRow, MseKind, Run, Settings, Stop, Summary};
use crate::walk::Solver;
use crate::{Method, Result};

/// The loss curve is thinned to about this many points.
const LOSS_POINTS: usize = 200;

/// What a side has found so far.
pub struct SideResults {
    pub method: Method,
    /// One for each of the layout's points; empty before the first batch.
    pub estimates: Vec<Estimate>,
    pub has_gradient: bool,
    pub summary: Option<Summary>,
    pub log: Vec<LogRow>,
    pub losses: Vec<[f64; 2]>,
    pub model: Option<Arc<Model>>,
    /// The model came from a file, and is not trained further.
    pub loaded: bool,
    /// Training has run its course.
    pub trained: bool,
    pub warnings: Vec<String>,
}

impl SideResults {
    pub fn estimate(&self, place: usize) -> Option<&Estimate> {
        self.estimates
            .get(place)
            .filter(|estimate| estimate.walks > 0)
    }

    /// The estimate, if it has error bars: it must be unbiased, and of at least two walks.
    pub fn with_errors(&self, place: usize) -> Option<&Estimate> {
        let estimate = self.estimate(place);
        estimate.filter(|estimate| estimate.walks > 1 && !self.method.is_biased())
    }

    pub fn total_error(&self, place: usize) -> Option<f64> {
        self.with_errors(place).map(|estimate| estimate.total_error)
    }

    /// The rows of the log that may be shown: an estimated error needs two walks, and no bias.
    pub fn errors(&self) -> impl DoubleEndedIterator<Item = &LogRow> {
        self.log.iter().filter(|row| {
            let has_spread = row.walks >= 2.0 && !self.method.is_biased();
            (has_spread || row.kind != MseKind::Estimated)
                && row.mse > 0.0
                && row.walks > 0.0
                && row.seconds > 0.0
        })
    }

    /// Whether the noise is too faint to see: about one step of the colour scale.
    pub fn has_converged(&self) -> bool {
        const FAINT: f64 = 0.005;
        const LEAST_WALKS: f64 = 64.0;
        let values = || self.estimates.iter().map(|estimate| estimate.value);
        let range = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
        self.walks() >= LEAST_WALKS
            && self
                .summary
                .iter()
                .all(|summary| summary.rms_std_error < FAINT * range)
    }

    pub fn walks(&self) -> f64 {
        self.summary
            .as_ref()
            .map_or(0.0, |summary| summary.walks_per_point)
    }
}

#[derive(Default)]
pub struct SideRunner {
    run: Option<Run>,
    finished: bool,
    has_gradient: bool,
    model: Option<Arc<Model>>,
    loaded: bool,
    /// Training for these points has run its course. Starting it again would only unsettle it.
    trained: bool,
    earlier_losses: Vec<[f64; 2]>,
    /// The results last asked for, until a step outdates them.
    results: Option<Arc<SideResults>>,
}

impl SideRunner {
    pub fn with_model(model: Arc<Model>) -> Self {
        Self {
            model: Some(model),
            loaded: true,
            ..Self::default()
        }
    }

    /// Ends the run, and keeps what it learned for the next.
    pub fn restart(&mut self) {
        *self = Self {
            model: self.model(),
            loaded: self.loaded,
            trained: self.is_trained(),
            earlier_losses: self.losses(),
            ..Self::default()
        };
    }

    /// Lets the next run go on training, for points that are new.
    pub fn learn_more(&mut self) {
        self.trained = false;
    }

    fn is_trained(&self) -> bool {
        self.run
            .as_ref()
            .map_or(self.trained, Run::has_finished_learning)
    }

    pub fn model(&self) -> Option<Arc<Model>> {
        let newest = self.run.as_ref().and_then(Run::model);
        newest.or_else(|| self.model.clone())
    }

    pub fn is_started(&self) -> bool {
        self.run.is_some()
    }

    pub fn has_gradient(&self) -> bool {
        self.has_gradient
    }

    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// Even when paused, a new slice gets one walk per point, so that there is a picture.
    pub fn has_work(&self, request: &Request) -> bool {
        !self.finished && (request.running || self.progress(Parity::Walks) < 1.0)
    }

    pub fn progress(&self, pace: Parity) -> f64 {
        self.run.as_ref().map_or(0.0, |run| match pace {
            Parity::Walks => run.walks(),
            Parity::Time => run.seconds(),
        })
    }

    pub fn start(
        &mut self,
        solver: &Solver,
        points: &[DVec3],
        mut settings: Settings,
        request: &Request,
    ) -> Result<()> {
        settings.model = self.model.clone();
        settings.keep_learning =
            self.model.is_some() && !self.loaded && !self.trained && !request.draft;
        settings.stop = Stop::after_walks(request.walk_limit);
        (settings.gradient, self.has_gradient) = (request.gradient, request.gradient);
        let mut run = Run::new(solver, points, settings)?;
        run.set_control_enabled(request.control);
        self.run = Some(run);
        Ok(())
    }

    pub fn step(&mut self) -> Result<()> {
        if let Some(run) = &mut self.run {
            self.results = None;
            self.finished = !run.step()?;
        }
        Ok(())
    }

    pub fn set_walk_limit(&mut self, limit: Option<u64>) {
        if let Some(run) = &mut self.run {
            run.set_stop(Stop::after_walks(limit));
            (self.finished, self.results) = (false, None);
        }
    }

    pub fn set_learning(&mut self, learning: bool) {
        if let Some(run) = &mut self.run {
            run.pause_training(!learning || self.finished);
        }
    }

    fn losses(&self) -> Vec<[f64; 2]> {
        let mut losses = self.earlier_losses.clone();
        let before = losses.last().map_or(0.0, |&[step, _]| step);
        let recent = self.run.as_ref().map(Run::losses).unwrap_or_default();
        losses.extend(recent.into_iter().map(|[step, loss]| [before + step, loss]));
        let stride = losses.len().div_ceil(LOSS_POINTS).max(1);
        let mean = |chunk: &[[f64; 2]]| {
            let loss = chunk.iter().map(|[_, loss]| loss).sum::<f64>() / chunk.len() as f64;
            [chunk[chunk.len() - 1][0], loss]
        };
        losses.chunks(stride).map(mean).collect()
    }

    pub fn results(&mut self, method: Method) -> Arc<SideResults> {
        let results = self.results.take().unwrap_or_else(|| {
            let run = self.run.as_ref();
            Arc::new(SideResults {
                method,
                estimates: run.map(Run::estimates).unwrap_or_default(),
                has_gradient: self.has_gradient,
                summary: run.map(Run::summary),
                log: run.map(|run| run.log().to_vec()).unwrap_or_default(),
                losses: self.losses(),
                model: self.model(),
                loaded: self.loaded,
                trained: self.is_trained(),
                warnings: run.map(Run::warnings).unwrap_or_default(),
            })
        });
        self.results.insert(results).clone()
    }
}
