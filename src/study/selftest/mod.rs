//! Known answers, checked on the user's own adapter.
//!
//! Every kind of kernel has a row in [`CHECKS`]. Seeds are fixed, and the bounds are those that a
//! sound adapter misses about once in 100,000 checks.

mod functions;
mod statistics;
#[cfg(test)]
mod tests;
mod walks;

use std::sync::Arc;
use std::time::Instant;

use glam::DVec3;

use crate::geometry::{Dimension, spread};
use crate::gpu::Gpu;
use crate::problem::{Condition, Expr, Geometry, Problem, Scene};
use crate::walk::Solver;
use crate::{Error, Method, Progress, Result, Side};
pub use walks::prove;

pub const CHECKS: &[Check] = &[
    Check("expression functions", functions::agree_with_f64),
    Check("walks in 2D", |rig| walks::plain(rig, &LAPLACE_2D)),
    Check("walks in 3D, with groups", |rig| {
        walks::plain(rig, &GROUPS_3D)
    }),
    Check("a source in 2D", |rig| walks::plain(rig, &POISSON_2D)),
    Check("a source in 3D", |rig| walks::plain(rig, &POISSON_3D)),
    Check("traced walks", |rig| walks::traced(rig, &POISSON_2D)),
    Check("a given fit, with a source", |rig| {
        walks::given_fit(rig, &POISSON_3D)
    }),
    Check("harmonic", |rig| walks::learned_fit(rig, &SMOOTH_2D)),
    Check("shared walks in 2D", |rig| walks::shared(rig, &SMOOTH_2D)),
    Check("shared walks in 3D", |rig| walks::shared(rig, &GROUPS_3D)),
    Check("walls, screening and a fit", |rig| {
        walks::given_fit(rig, &WALLS_3D)
    }),
    Check("walls in 2D", |rig| walks::plain(rig, &WALLS_2D)),
    Check("a guide", |rig| walks::guided(rig, &WALLS_2D)),
    Check("relayed walks", |rig| walks::relayed(rig, &WALLS_2D)),
    Check("gradients", |rig| walks::gradient(rig, &POISSON_2D)),
    Check("open space", |rig| walks::plain(rig, &OUTSIDE_3D)),
    Check("a shallow network in 2D", |rig| {
        walks::network(rig, &POISSON_2D, Method::Neural, 1)
    }),
    Check("a shallow network in 3D", |rig| {
        walks::network(rig, &GROUPS_3D, Method::Neural, 1)
    }),
    Check("a deep network", |rig| {
        walks::network(rig, &GROUPS_3D, Method::Neural, 2)
    }),
    Check("a polynomial", |rig| {
        walks::network(rig, &LAPLACE_2D, Method::Poly, 1)
    }),
    Check("a flow", |rig| {
        walks::network(rig, &LAPLACE_2D, Method::Flow, 1)
    }),
];

/// A name for people, and what to run.
pub struct Check(pub &'static str, fn(&mut Rig) -> Result<Finding>);

/// What a check measured.
#[derive(Debug)]
pub struct Finding {
    pub is_sound: bool,
    pub figure: String,
}

impl Check {
    /// What it found, and the seconds that it took. A fault of the device is a finding too.
    pub fn run(&self, rig: &mut Rig) -> (Finding, f64) {
        let began = Instant::now();
        let finding =
            Error::catching("the check", || self.1(rig)).unwrap_or_else(|error| Finding {
                is_sound: false,
                figure: error.to_string(),
            });
        (finding, began.elapsed().as_secs_f64())
    }
}

/// A problem whose solution is known, on the square [0, 1]² or the cube [−1, 1]³.
#[derive(Clone, Copy)]
struct Known {
    dimension: Dimension,
    solution: &'static str,
    source: &'static str,
    /// g where `groups` gives none, if not the solution.
    boundary: Option<&'static str>,
    /// Names and conditions.
    groups: &'static [(&'static str, &'static str)],
    screening: f64,
    side: Side,
}

// Each solution has a linear part, which shows directions that favour one side, and a quadratic
// part, which shows those that favour one axis. Either shifts all points the same way.
const LAPLACE_2D: Known = Known {
    dimension: Dimension::Two,
    solution: "x^2 - y^2 + x*y + y",
    source: "0",
    boundary: None,
    groups: &[],
    screening: 0.0,
    side: Side::Inside,
};
const POISSON_2D: Known = Known {
    solution: "x^4 + 2*y^2 - x",
    source: "12*x^2 + 4",
    ..LAPLACE_2D
};
const SMOOTH_2D: Known = Known {
    solution: "sin(2*x)*exp(2*y)",
    ..LAPLACE_2D
};
const POISSON_3D: Known = Known {
    dimension: Dimension::Three,
    solution: "x^4 + y^2 + x*z + z",
    source: "12*x^2 + 2",
    ..LAPLACE_2D
};
/// Each face's expression is right on that face alone.
const GROUPS_3D: Known = Known {
    dimension: Dimension::Three,
    solution: "x^2 - z^2 + x*y + z",
    source: "0",
    boundary: Some("x^2 - z^2 + x*y + z + (1 - z^2)*(1 + y)"),
    groups: &[
        ("left", "1 - z^2 - y + z"),
        ("right", "1 - z^2 + y + z"),
        ("top", "x^2 - z^2 + x + z"),
    ],
    ..LAPLACE_2D
};
const WALLS_2D: Known = Known {
    solution: "x^2 - y^2 + x*y + y",
    groups: &[
        ("left", "neumann(-y)"),
        ("top", "robin(2, 2*x^2 + 3*x - 1)"),
    ],
    ..LAPLACE_2D
};
const WALLS_3D: Known = Known {
    dimension: Dimension::Three,
    solution: "x^2 + x*y + z",
    source: "2 - 3*(x^2 + x*y + z)",
    groups: &[
        ("right", "neumann(2 + y)"),
        ("front", "robin(2, 3 + 2*x^2 + 2*x*y)"),
    ],
    screening: 3.0,
    ..LAPLACE_2D
};
const OUTSIDE_3D: Known = Known {
    dimension: Dimension::Three,
    solution: "1/hypot(x - 0.4, y, z)",
    side: Side::Outside,
    ..LAPLACE_2D
};

/// Thin enough that the bias of stopping is far below what any check resolves.
const EPSILON: f64 = 2e-5;
/// With fewer plain walks in 2D, the whole checks would take over a minute.
const LEAST_WALKS_PER_SECOND: f64 = 2e6;

impl Known {
    fn scene(&self) -> Result<Scene> {
        let shape = match self.dimension {
            Dimension::Two => "square",
            Dimension::Three => "cube",
        };
        let mut scene = Scene::new(Geometry::Shape(shape.into()));
        scene.dirichlet = Expr::parse(self.boundary.unwrap_or(self.solution))?;
        scene.source = Expr::parse(self.source)?;
        scene.epsilon = Some(EPSILON);
        (scene.screening, scene.side) = (self.screening, self.side);
        for &(name, condition) in self.groups {
            scene.set_group(name, Some(Condition::parse(condition)?));
        }
        Ok(scene)
    }
}

/// The adapter under test, and a solver for each shape, whose grid the checks share.
pub struct Rig {
    gpu: Gpu,
    solvers: Vec<Solver>,
    /// Whether the checks make fewer walks, to end within their minute.
    is_hurried: bool,
}

impl Rig {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            solvers: Vec::new(),
            is_hurried: false,
        }
    }

    /// Measures the adapter, and cuts the checks' walks if it is slow. Returns whether it is.
    pub fn hurry_if_slow(&mut self) -> bool {
        // A fault is left for the checks to report.
        let rate = Error::catching("timing the adapter", || walks::per_second(self));
        self.is_hurried = rate.is_ok_and(|rate| rate < LEAST_WALKS_PER_SECOND);
        self.is_hurried
    }

    fn pose(&mut self, known: &Known) -> Result<Posed> {
        let scene = known.scene()?;
        let has_shape = |solver: &&Solver| {
            solver.problem.scene.geometry == scene.geometry
                && solver.problem.scene.side == scene.side
        };
        let solver = match self.solvers.iter().find(has_shape) {
            Some(earlier) => {
                let domain = Arc::clone(&earlier.problem.domain);
                earlier.with_problem(Problem::new(scene, domain)?)?
            }
            None => {
                let solver = Solver::new(&self.gpu, Problem::load(scene, &Progress::default())?)?;
                self.solvers.push(solver.clone());
                solver
            }
        };
        let solution = Expr::parse(known.solution)?;
        Ok(Posed {
            solver,
            solution,
            is_hurried: self.is_hurried,
        })
    }
}

/// A [`Known`] problem on the device.
struct Posed {
    solver: Solver,
    solution: Expr,
    is_hurried: bool,
}

impl Posed {
    /// Points spread evenly over the middle of the domain, as far out as `reach`, of which 1 is all.
    /// Outside, they fill the box next to the body.
    fn points(&self, count: usize, reach: f64) -> Vec<DVec3> {
        let [low, high] = self.solver.problem.domain.bounds;
        let place = |index| 0.5 + reach * (spread::in_cube(index) - 0.5);
        let aside = if self.solver.problem.is_outside() {
            high - low
        } else {
            DVec3::ZERO
        };
        (0..count)
            .map(|i| low + (high - low) * place(i) + aside.with_z(0.0))
            .collect()
    }
}
