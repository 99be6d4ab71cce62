//! Every mean and flux as a sum over random places, of what is known there and of v = u − H there.
//!
//! The flux through a wall is ∫ h − μu. That through a fixed value would need ∂u/∂n, which walks do not
//! give on the boundary. But if φ is one on the part and zero on the other fixed values, Green's identity gives
//!
//!   ∫ ∂v/∂n = ∫ φ Δv − ∫ v Δφ + ∮ v ∂φ/∂n − ∫ φ ∂v/∂n over the walls
//!
//! where the equation gives Δv, and the walls' condition ∂v/∂n, by values of v alone.

use glam::{DVec3, Vec3};
use rand::rngs::SmallRng;

use super::cutoff::Cutoff;
use super::layout::{Jumps, Layout, PartFacts, Side};
use super::state::{Balance, Quantity};
use super::tables::Table;
use crate::control::harmonic::{Harmonic, Observation};
use crate::geometry::spread;
use crate::geometry::walls::SKIN;
use crate::problem::Law;
use crate::run::points::clear_of_walls;
use crate::walk::Solver;

/// For all covers together. They leave about a thousandth of a part that touches another all round.
const MOST_BALLS: usize = 60_000;
/// For each point that is wanted inside a domain that fills little of its box.
const MOST_TRIES: f64 = 32.0;

pub struct Quadrature {
    solver: Solver,
    pub facts: Vec<PartFacts>,
    pub balance: Balance,
    faces: Vec<Table<Side>>,
    /// Each with its part.
    cutoffs: Vec<(usize, Cutoff)>,
    /// Where f + σu counts, in unit coordinates, and the tries that it takes to hit the domain there.
    volume: Table<[DVec3; 2]>,
    tries: f64,
}

/// One independent estimate of every [`Quantity`], which only lacks its walks. In the problem's own units.
pub struct Round {
    /// For each quantity, what needs no walks.
    pub known: Vec<f64>,
    /// Where v is wanted, in unit coordinates.
    pub starts: Vec<Vec3>,
    /// A quantity, an index into `starts`, and the weight of v there.
    pub terms: Vec<(usize, usize, f64)>,
}

impl Quadrature {
    pub fn new(solver: &Solver) -> Self {
        let (problem, domain) = (&*solver.problem, &solver.problem.domain);
        let mut layout = Layout::of(problem);
        let fixed =
            Vec::from_iter((0..layout.facts.len()).filter(|&part| layout.facts[part].is_fixed));
        let mut balance = match fixed[..] {
            _ if problem.is_outside() => Balance::Open,
            [only] => Balance::Gives(only),
            _ => Balance::Checks,
        };
        let mut cutoffs = Vec::new();
        for &part in fixed
            .iter()
            .filter(|_| problem.is_outside() || fixed.len() > 1)
        {
            let rivals = layout.rivals(problem, part);
            let jumps = rivals.as_ref().map_or(Jumps::None, |rivals| {
                layout.jumps(problem, part, rivals, solver.values.scale)
            });
            layout.facts[part].jumps = jumps;
            if jumps == Jumps::None {
                let rivals = rivals.as_ref().map(|rivals| &rivals.0);
                cutoffs.push((
                    part,
                    Cutoff::new(problem, &layout, part, rivals, MOST_BALLS / fixed.len()),
                ));
            } else {
                balance = Balance::Open;
            }
        }

        let mut bounds = domain.bvh.bounds().map(|corner| corner.as_dvec3());
        for ball in cutoffs
            .iter()
            .flat_map(|(_, cutoff)| &cutoff.cover.balls)
            .filter(|_| problem.is_outside())
        {
            let reach = DVec3::new(1.0, 1.0, domain.dimension.count() as f64 - 2.0) * ball.radius;
            bounds = [
                bounds[0].min(ball.centre - reach),
                bounds[1].max(ball.centre + reach),
            ];
        }
        let is_inside = |&index: &usize| {
            domain
                .surrounds((bounds[0] + (bounds[1] - bounds[0]) * spread::in_cube(index)).as_vec3())
        };
        let has_volume_terms = solver.has_source() || problem.equation.screening > 0.0;
        Self {
            solver: solver.clone(),
            faces: layout
                .sides
                .iter()
                .map(|sides| {
                    sides
                        .iter()
                        .map(|&side| (domain.measure(side.primitive), side))
                        .collect()
                })
                .collect(),
            facts: layout.facts,
            balance,
            cutoffs,
            volume: has_volume_terms
                .then_some((1.0, bounds))
                .into_iter()
                .collect(),
            tries: (256.0 / (0..256).filter(is_inside).count() as f64).min(MOST_TRIES),
        }
    }

    /// For each part, the area or length in unit coordinates that its flux leaves out.
    pub fn uncovered(&self) -> impl Iterator<Item = (usize, f64)> {
        self.cutoffs
            .iter()
            .map(|(part, cutoff)| (*part, cutoff.cover.uncovered))
    }

    /// With about so many places for each integral: the first where it needs walks, and the second where it
    /// needs none, which can be far cheaper.
    pub fn round(&self, counts: [usize; 2], fit: &Harmonic, rng: &mut SmallRng) -> Round {
        let round = Round {
            known: vec![0.0; Quantity::count(self.facts.len())],
            starts: Vec::new(),
            terms: Vec::new(),
        };
        let mut sum = Sum {
            quadrature: self,
            fit,
            round,
            takes_walks: true,
        };
        for (count, takes_walks) in counts.into_iter().zip([true, false]) {
            sum.takes_walks = takes_walks;
            (0..self.facts.len()).for_each(|part| sum.over_part(part, count, rng));
            self.cutoffs
                .iter()
                .for_each(|(part, cutoff)| sum.over_cutoff(*part, cutoff, count, rng));
            sum.over_volume(count, rng);
        }
        sum.round
    }
}

/// A round in the making.
struct Sum<'a> {
    quadrature: &'a Quadrature,
    fit: &'a Harmonic,
    round: Round,
    /// Whether it is at the terms in v, or at the known ones.
    takes_walks: bool,
}

impl Sum<'_> {
    /// H and ∂H/∂n at a point in unit coordinates, in the problem's own units. No weight of v needs them.
    fn fitted(&self, point: DVec3) -> f64 {
        if self.takes_walks {
            return 0.0;
        }
        let values = self.quadrature.solver.values;
        values.offset + values.scale * self.fit.value(point)
    }

    fn fitted_slope(&self, point: DVec3, normal: Vec3) -> f64 {
        if self.takes_walks {
            return 0.0;
        }
        let solver = &self.quadrature.solver;
        solver.values.scale * self.fit.gradient(point).dot(normal.as_dvec3())
            / solver.problem.domain.frame.scale
    }

    /// Adds `known` and `weight` times v to each of some quantities.
    fn add(
        &mut self,
        point: DVec3,
        side: Option<Side>,
        amounts: impl IntoIterator<Item = (Quantity, f64, f64)>,
    ) {
        let (round, terms) = (&mut self.round, self.quadrature.facts.len());
        let before = round.terms.len();
        for (quantity, known, weight) in amounts {
            if !self.takes_walks {
                round.known[quantity.index(terms)] += known;
            } else if weight != 0.0 {
                round
                    .terms
                    .push((quantity.index(terms), round.starts.len(), weight));
            }
        }
        if round.terms.len() > before {
            let start = point.as_vec3() - side.map_or(Vec3::ZERO, |side| SKIN * side.normal);
            round
                .starts
                .push(clear_of_walls(&self.quadrature.solver.problem, start));
        }
    }

    /// For each part with a cutoff, this multiple of φ at `point`.
    fn cut_off(
        &self,
        point: DVec3,
        known: impl Fn() -> f64,
        weight: f64,
    ) -> Vec<(Quantity, f64, f64)> {
        let dimension = self.quadrature.solver.problem.domain.dimension.count();
        let shares = self
            .quadrature
            .cutoffs
            .iter()
            .map(|(part, cutoff)| (*part, cutoff.cover.at(point, dimension, None).value));
        shares
            .filter(|share| share.1 > 0.0)
            .map(|(part, share)| (Quantity::Flux(part), share * known(), share * weight))
            .collect()
    }

    fn over_part(&mut self, part: usize, count: usize, rng: &mut SmallRng) {
        let quadrature = self.quadrature;
        let (problem, frame) = (
            &*quadrature.solver.problem,
            quadrature.solver.problem.domain.frame,
        );
        let area = quadrature.faces[part].total() / count as f64;
        let places = quadrature.faces[part]
            .draw(count, rng)
            .into_iter()
            .map(|drawn| {
                let world = spread::at(
                    problem.domain.corners(drawn.item.primitive),
                    drawn.uniforms.x,
                    drawn.uniforms.y,
                );
                (*drawn.item, world, (world - frame.centre) / frame.scale)
            });
        let places = Vec::from_iter(
            places.filter(|(side, _, point)| side.bounds_domain_at(problem, point.as_vec3())),
        );
        let (share, mean, flux) = (
            1.0 / places.len() as f64,
            Quantity::Mean(part),
            Quantity::Flux(part),
        );
        if places.is_empty() {
            self.round.known[mean.index(quadrature.facts.len())] = f64::NAN;
        }
        let has_cutoff = quadrature.cutoffs.iter().any(|cutoff| cutoff.0 == part);
        for (side, world, point) in places {
            match problem.boundary.law(side.primitive) {
                Law::Fixed(g) => {
                    let g = g.eval_on(world, problem.domain.normal(side.primitive).as_dvec3());
                    let slope = if has_cutoff {
                        self.fitted_slope(point, side.normal)
                    } else {
                        0.0
                    };
                    self.add(
                        point,
                        None,
                        [(mean, share * g, 0.0), (flux, area * slope, 0.0)],
                    );
                }
                Law::Wall { absorption, inflow } => {
                    let [mu, h] = [absorption, inflow]
                        .map(|expr| expr.eval_on(world, side.normal.as_dvec3()));
                    let fitted = self.fitted(point);
                    let left = || -area * (h - mu * fitted - self.fitted_slope(point, side.normal));
                    let own = [
                        (mean, share * fitted, share),
                        (flux, area * (h - mu * fitted), -area * mu),
                    ];
                    self.add(
                        point,
                        Some(side),
                        own.into_iter().chain(self.cut_off(point, left, area * mu)),
                    );
                }
            }
        }
    }

    fn over_cutoff(&mut self, part: usize, cutoff: &Cutoff, count: usize, rng: &mut SmallRng) {
        let (problem, flux) = (&*self.quadrature.solver.problem, Quantity::Flux(part));
        if !self.takes_walks && cutoff.cover.frayed.is_empty() {
            return;
        }
        let (domain, frame) = (&problem.domain, problem.domain.frame);
        for node in cutoff.nodes(problem, count, rng) {
            let weight = node.weight * frame.scale.powi(domain.dimension.count() as i32 - 2);
            let amount = match node
                .side
                .map(|side| (side.primitive, problem.boundary.law(side.primitive)))
            {
                Some((primitive, Law::Fixed(g))) => {
                    let g = g.eval_on(
                        frame.centre + frame.scale * node.point,
                        domain.normal(primitive).as_dvec3(),
                    );
                    (flux, weight * (g - self.fitted(node.point)), 0.0)
                }
                _ => (flux, 0.0, weight),
            };
            self.add(node.point, node.side, [amount]);
        }
    }

    fn over_volume(&mut self, count: usize, rng: &mut SmallRng) {
        let (quadrature, solver) = (self.quadrature, &self.quadrature.solver);
        let (problem, frame, sigma) = (
            &*solver.problem,
            solver.problem.domain.frame,
            solver.problem.equation.screening,
        );
        for drawn in quadrature
            .volume
            .draw((count as f64 * quadrature.tries) as usize, rng)
        {
            let [low, high] = *drawn.item;
            let point = low + (high - low) * drawn.uniforms;
            if !problem.domain.surrounds(point.as_vec3()) {
                continue;
            }
            let sides = ((high - low) * frame.scale).to_array();
            let volume = drawn.stands_for
                * sides[..problem.domain.dimension.count()]
                    .iter()
                    .product::<f64>();
            let f = problem
                .equation
                .source
                .eval(frame.centre + frame.scale * point);
            let left = || {
                // Its residual is σH − ΔH.
                let seen = Observation {
                    sample: point.as_vec3(),
                    sample_weight: -1.0,
                    screening: problem.unit_screening() as f32,
                    ..Observation::default()
                };
                volume
                    * (f + self.fit.residual(&seen) * solver.values.scale
                        / (frame.scale * frame.scale))
            };
            let screened = if sigma > 0.0 {
                sigma * self.fitted(point)
            } else {
                0.0
            };
            let own = (Quantity::Source, volume * (f + screened), volume * sigma);
            self.add(
                point,
                None,
                self.cut_off(point, left, volume * sigma)
                    .into_iter()
                    .chain([own]),
            );
        }
    }
}
