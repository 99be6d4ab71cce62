//! Measures a run's bias with walks of its own, and lowers ε when that bias nears the noise.
//!
//! A walk that stops at x takes the value of the closest boundary point p, where the truth is that
//! at x. So an audit makes a few walks, and lets each go on from x, several times, into a much
//! thinner shell. Most of those end right beside p, which makes the difference far less noisy than
//! a walk. It also works the value at p out again in f64, on the mesh as its file gives it.

use std::sync::Arc;

use glam::DVec3;

use super::bias::{Bias, Cluster};
use super::estimator::Estimator;
use super::point_tree::PointTree;
use super::points::Points;
use super::{RunState, Settings, Tally};
use crate::Result;
use crate::geometry::Dimension;
use crate::problem::{FINEST_EPSILON, Law};
use crate::walk::records::Search;
use crate::walk::streams::{Purpose, Stream};
use crate::walk::{Batch, Solver, Start};

/// Up to this many points are each a cluster of their own.
const MOST_CLUSTERS: usize = 512;
/// The first audit comes after this many walks per point, or in all. Before that, `total_error`
/// is dominated by what may not have been seen yet.
const FIRST_AUDIT: [u64; 2] = [16, 1 << 20];
/// The walks from one audit to the next, over those before: near a deadline, and otherwise.
const AUDIT_SPAN: [f64; 2] = [0.25, 3.0];
/// A cluster gets one audit walk for this many of each of its points'.
const WALKS_PER_AUDIT_WALK: f64 = 64.0;
/// After n walks per point it has had at least this many times √n, so that one audit walk which
/// strays far from p cannot swell the bias past the noise.
const LEAST_OVER_ROOT: f64 = 4.0;
/// An audit this small costs next to nothing, however few clusters there are.
const LEAST_WALKS: usize = 8192;
/// Walks that go on from each stop.
const CONTINUATIONS: u32 = 8;
/// Their shell is this much thinner, down to what f32 positions can resolve.
const THINNER: f32 = 16.0;
const THINNEST: f32 = 4e-7;
/// Stops in one audit at which the host works the value out again.
const MOST_RECOMPUTED: usize = 2048;
/// A larger difference in normalised values is no rounding: the two are on either side of a jump.
const MOST_ROUNDING: f64 = 1e-2;
/// The bias may reach this part of the noise. Earlier walks had more, which about doubles it.
const BIAS_OVER_NOISE: f64 = 0.2;
/// The least and most that one audit divides ε by.
const LOWERING: [f64; 2] = [3.0, 16.0];

pub struct Auditor {
    solver: Solver,
    points: Arc<Points>,
    /// The points, cluster after cluster.
    order: Vec<u32>,
    streams: Stream,
    batch: Batch,
}

impl Auditor {
    pub fn new(solver: &Solver, points: &Arc<Points>, settings: &Settings) -> Self {
        Self {
            solver: solver.clone(),
            points: Arc::clone(points),
            order: PointTree::new(&points.starts).into_order(),
            streams: Stream::new(Purpose::Audit, settings.seed).child(settings.shard.0.into()),
            batch: Batch::default(),
        }
    }

    fn clusters(&self) -> usize {
        self.order.len().min(MOST_CLUSTERS)
    }

    fn members(&self, cluster: usize) -> &[u32] {
        let [from, to] = [cluster, cluster + 1].map(|at| at * self.order.len() / self.clusters());
        &self.order[from..to]
    }

    /// The record of a run that has this many points, inside or not, and no audits yet.
    pub fn blank_record(&self, points: usize) -> Bias {
        let mut bias = Bias {
            clusters: vec![Cluster::default(); self.clusters()],
            cluster_of: vec![0; points],
            ..Bias::default()
        };
        bias.epoch.next_audit = self.first_audit();
        for cluster in 0..self.clusters() {
            for &point in self.members(cluster) {
                bias.cluster_of[self.points.places[point as usize] as usize] = cluster as u16;
            }
        }
        bias
    }

    fn first_audit(&self) -> u64 {
        let [each, in_all] = FIRST_AUDIT;
        (in_all / self.order.len() as u64).clamp(1, each)
    }

    /// Makes any audits that are due before `estimator` walks on, and returns the ε for its walks.
    /// The run is to make at most `to_come` times its walks so far.
    pub fn prepare(
        &mut self,
        estimator: &Estimator,
        state: &mut RunState,
        to_come: f64,
    ) -> Result<f32> {
        let fit = estimator.control.fit.as_ref().map_or(0, |fit| fit.id);
        let walks = state.header.schedule.walks;
        let mut epsilon = match state.bias.epoch.epsilon {
            0.0 => estimator.epsilon,
            // A new fit leaves a new residual, which may need less care than the last.
            _ if fit != state.bias.epoch.fit => estimator.epsilon,
            earlier => earlier.min(estimator.epsilon),
        };
        loop {
            state.bias.enter(epsilon, fit);
            state.header.epsilon = f64::from(epsilon) * self.solver.problem.domain.frame.scale;
            let epoch = &state.bias.epoch;
            let is_due =
                walks >= epoch.next_audit || (!epoch.is_audited && walks >= self.first_audit());
            // The error of a biased method is not known, whatever ε is.
            if !is_due || state.header.method.is_biased() {
                return Ok(epsilon);
            }
            let next = self.next_audit(walks, to_come);
            self.audit(estimator, &mut state.bias, walks, next)?;
            let excess = self.bias_over_noise(estimator, state, walks, next) / BIAS_OVER_NOISE;
            if excess > 1.0 && self.solver.problem.leaves_epsilon_open() {
                let [least, most] = LOWERING;
                epsilon = (epsilon / excess.clamp(least, most) as f32).max(FINEST_EPSILON);
            }
        }
    }

    fn next_audit(&self, walks: u64, to_come: f64) -> u64 {
        let (profile, points) = (&self.solver.gpu.profile, self.order.len());
        let covered = WALKS_PER_AUDIT_WALK as usize * profile.audit_walks / self.clusters();
        let one_batch = profile.ample_lanes * profile.lane_walks as usize / points;
        let [least, most] = AUDIT_SPAN;
        let span = (to_come.clamp(least, most) * walks as f64).ceil() as u64;
        walks + span.max(one_batch as u64).min(covered as u64)
    }

    /// The bias, over the noise that is expected at the next audit.
    fn bias_over_noise(
        &self,
        estimator: &Estimator,
        state: &RunState,
        walks: u64,
        next: u64,
    ) -> f64 {
        let scale = self.solver.values.scale;
        // The tallies do not yet show what a new control variate will do.
        let forecast = scale * (estimator.efficiency.variance / (next - walks) as f64).sqrt();
        let shrinking = (walks as f64 / next as f64).sqrt();
        let shards = f64::from(state.header.shard_count).sqrt();
        let noise = state.noise_of_clusters();
        state
            .bias
            .likely_shell(|cluster| (shrinking * noise[cluster]).min(forecast) / shards)
    }

    /// Measures the bias of the walks from number `from` to number `to`.
    fn audit(&mut self, estimator: &Estimator, bias: &mut Bias, from: u64, to: u64) -> Result<()> {
        bias.epoch.audits += 1;
        (bias.epoch.is_audited, bias.epoch.next_audit) = (true, to);
        if !self.solver.has_fixed_values() {
            // No walk stops at a shell.
            let nothing = Tally::batch(2, [0.0; 2], [0.0; 2], 1.0);
            (bias.clusters.iter_mut()).for_each(|cluster| cluster.audits.merge(&nothing));
            return Ok(());
        }
        let (gpu, clusters) = (self.solver.gpu.clone(), self.clusters());
        let (span, roots) = (
            (to - from) as f64,
            (to as f64).sqrt() - (from as f64).sqrt(),
        );
        let walks = (span / WALKS_PER_AUDIT_WALK).max(LEAST_OVER_ROOT * roots) as usize;
        let walks = walks.max(LEAST_WALKS / clusters);
        let stops = (walks / CONTINUATIONS as usize)
            .max(self.solver.profile().least_lanes.div_ceil(clusters));
        let room = estimator.walker.capacity() as usize / (1 + CONTINUATIONS as usize);
        let stops = stops.min(room / clusters);
        let epsilon = bias.epoch.epsilon;
        let thin = (epsilon / THINNER).max(THINNEST);
        let streams = self.streams.child(bias.epoch.audits - 1);

        self.batch.clear();
        for index in 0..clusters * stops {
            let (members, stream) = (self.members(index / stops), streams.child(index as u64));
            let point = members[(stream.child(0).state() % members.len() as u64) as usize];
            let start = Start::at(self.points.starts[point as usize], epsilon);
            self.batch.push(start, 1, stream.child(1));
        }
        estimator.walker.run(&mut self.batch)?;
        let lanes = self.batch.read_lanes(&gpu)?;

        // With the same ε, a walk from a stop ends at once, and scores the value that was taken there.
        self.batch.clear();
        for (shell, walks, key) in [(epsilon, 1, 2), (thin, CONTINUATIONS, 3)] {
            for (lane, index) in lanes.iter().zip(0..) {
                let stream = streams.child(index).child(key);
                // A walk that was absorbed on the way has no bias.
                let walks = if lane.stopped_weight == 0.0 { 0 } else { walks };
                self.batch
                    .push(Start::at(lane.stopped_at, shell), walks, stream);
            }
        }
        estimator.walker.run(&mut self.batch)?;
        let (taken, continued) = self.batch.scores.split_at(lanes.len());

        // The thinner shell has a bias too, in proportion to its thickness.
        let whole = f64::from(epsilon / (epsilon - thin));
        let recomputed = (MOST_RECOMPUTED / clusters).min(stops);
        let is_recomputed =
            |&index: &usize| index % stops < recomputed && lanes[index].stopped_weight != 0.0;
        let found = (0..lanes.len())
            .filter(is_recomputed)
            .map(|index| &lanes[index].search);
        let mut exact = self.exact_values(estimator, found).into_iter();
        let measure = |index: usize| {
            let (value, weight) = (
                f64::from(taken[index].mean),
                f64::from(lanes[index].stopped_weight),
            );
            let mut rounding = 0.0;
            if is_recomputed(&index) {
                let error = value - exact.next().unwrap_or(value);
                if error.abs() < MOST_ROUNDING {
                    rounding = error * stops as f64 / recomputed as f64;
                }
            }
            let shell = whole * (value - f64::from(continued[index].mean));
            [shell, rounding].map(|error| weight * error * self.solver.values.scale)
        };
        let measured: Vec<[f64; 2]> = (0..lanes.len()).map(measure).collect();
        for (cluster, measured) in bias.clusters.iter_mut().zip(measured.chunks(stops)) {
            for &errors in measured {
                cluster
                    .audits
                    .merge(&Tally::batch(1, errors, [0.0; 2], 1.0));
            }
        }
        Ok(())
    }

    /// g − H at the points that searches found.
    fn exact_values<'a>(
        &self,
        estimator: &Estimator,
        found: impl Iterator<Item = &'a Search>,
    ) -> Vec<f64> {
        let (points, mut values): (Vec<DVec3>, Vec<f64>) =
            found.map(|found| self.on_boundary(found)).unzip();
        if let Some(fit) = &estimator.control.fit {
            let pairs = values.iter_mut().zip(fit.harmonic.values(&points));
            pairs.for_each(|(value, fitted)| *value -= fitted);
        }
        values
    }

    /// The point that a search found, once that is put back on the unrounded boundary, and g there.
    fn on_boundary(&self, found: &Search) -> (DVec3, f64) {
        let (problem, index) = (
            &self.solver.problem,
            self.solver.primitive_found(found.primitive),
        );
        let (domain, frame) = (&problem.domain, problem.domain.frame);
        let mut point = frame.to_world(found.point);
        // The caps of holes have no element.
        if let Some(&element) = domain.mesh.elements.get(index) {
            let [a, b, c] = domain.mesh.corners(element);
            let across = if domain.dimension == Dimension::Two {
                DVec3::Z
            } else {
                c - a
            };
            let normal = (b - a).cross(across).normalize_or_zero();
            point -= normal * normal.dot(point - a);
        }
        let g = match problem.boundary.law(index) {
            Law::Fixed(g) => g.eval_on(point, domain.normal(index).as_dvec3()),
            Law::Wall { .. } => f64::NAN,
        };
        (
            (point - frame.centre) / frame.scale,
            self.solver.values.normalised(g),
        )
    }
}
