//! What to solve: the scene file, its equation, and the places where the solution is wanted.

mod boundary;
pub mod builtin;
mod checks;
mod condition;
mod epsilon;
mod equation;
pub mod expr;
mod file;
pub mod points;
mod scene;
mod selection;
pub mod slice;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use crate::geometry::{Dimension, Domain};
use crate::{Progress, Result};
#[cfg(feature = "gui")]
pub use boundary::Tags;
pub use boundary::{Boundary, Law};
pub use condition::{Condition, KINDS, Part, Unit};
pub use epsilon::FINEST_EPSILON;
pub use equation::{Equation, Term};
pub use expr::{Expr, ExprError};
pub use scene::{Geometry, Scene};
pub use selection::{Picked, Selection};
pub use slice::{Plane, Slice};

/// A [`Scene`] that is ready to solve. Clones share the geometry.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) scene: Scene,
    pub(crate) equation: Equation,
    pub(crate) domain: Arc<Domain>,
    /// The stopping shell, in world units. If the scene sets none, runs start here and go lower.
    pub(crate) epsilon: f64,
    pub(crate) boundary: Arc<Boundary>,
    /// About the median thickness of the domain behind its boundary, in unit coordinates.
    pub(crate) thickness: f32,
    /// Outside, walks that go past this radius are brought back to it. In unit coordinates.
    pub(crate) horizon: f64,
}

impl Problem {
    /// Reads and repairs the scene's geometry, and checks the scene against it.
    pub fn load(scene: Scene, progress: &Progress) -> Result<Self> {
        checks::scene(&scene)?;
        let domain = scene.domain(progress)?;
        Self::new(scene, Arc::new(domain))
    }

    /// What a user must know of the geometry, a sentence each: what loading capped, dropped or
    /// left outside the domain, and what it assumed.
    pub fn warnings(&self) -> Vec<String> {
        [self.domain.report.warnings(), self.condition_warnings()].concat()
    }

    /// Poses `scene` on a domain that is already loaded, for the same side.
    pub(crate) fn new(mut scene: Scene, domain: Arc<Domain>) -> Result<Self> {
        checks::scene(&scene)?;
        if scene.dirichlet.is_unset() && scene.wall.is_none() {
            // With nothing else to drive it, the solution would be zero everywhere.
            let has_parts = scene.groups.len() + scene.wall_groups.len() + scene.parts.len() > 0;
            let idle = !has_parts && scene.source.is_zero();
            scene.dirichlet = if idle {
                waves(&domain)?
            } else {
                Expr::number(0.0)
            };
        }
        let [origin, normal] = std::mem::take(&mut scene.partial_slice);
        if scene.slice.is_none() && origin.or(normal).is_some() {
            let default = Plane::through(&domain);
            scene.slice = Some(Plane {
                origin: origin.unwrap_or(default.origin),
                normal: normal.unwrap_or(default.normal),
            });
        }
        for expr in [&mut scene.source].into_iter().chain(&mut scene.exact) {
            expr.bind(&domain.frame);
        }
        let (equation, thickness) = (scene.equation(), epsilon::thickness(&domain));
        let epsilon = match scene.epsilon {
            Some(own) => epsilon::check(own, &domain).map(|()| own)?,
            None => epsilon::first(&domain, thickness, equation.screening),
        };
        let mut problem = Self {
            boundary: Arc::new(Boundary::new(&equation, &domain)?),
            equation,
            scene,
            domain,
            epsilon,
            thickness,
            horizon: 0.0,
        };
        problem.check()?;
        problem.horizon = problem.find_horizon()?;
        Ok(problem)
    }

    /// Whether it asks for more than Walk on Spheres has: walls, screening or open space. Its walks
    /// then go from star to star, and carry a weight.
    pub(crate) fn needs_stars(&self) -> bool {
        self.boundary.has_walls() || self.equation.screening > 0.0 || self.is_outside()
    }

    pub(crate) fn is_outside(&self) -> bool {
        self.domain.side == crate::Side::Outside
    }

    /// g at a point of a primitive, or NaN on a wall.
    pub(crate) fn fixed_value(&self, primitive: usize, point: glam::DVec3) -> f64 {
        match self.boundary.law(primitive) {
            Law::Fixed(g) => g.eval_on(point, self.domain.normal(primitive).as_dvec3()),
            Law::Wall { .. } => f64::NAN,
        }
    }

    /// σ in unit coordinates.
    pub(crate) fn unit_screening(&self) -> f64 {
        self.equation.screening * self.domain.frame.scale.powi(2)
    }

    /// Whether walks made for one would do for the other.
    pub(crate) fn has_same_solution(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.domain, &other.domain)
            && self.scene.epsilon == other.scene.epsilon
            && self.equation == other.equation
    }

    /// The scene's slicing plane, or the default one.
    pub(crate) fn plane(&self) -> Plane {
        let chosen = self
            .scene
            .slice
            .filter(|_| self.domain.dimension == Dimension::Three);
        chosen.unwrap_or_else(|| Plane::through(&self.domain))
    }

    /// Changes with anything that changes the solution, and with nothing else: not with the slice,
    /// the exact solution, the file's path or the spacing of an expression.
    pub(crate) fn fingerprint(&self) -> u64 {
        let mut hash = Xxh3::new();
        hash.update(&self.domain.fingerprint.to_le_bytes());
        hash.update(&(self.scene.epsilon.unwrap_or(0.0) as f32).to_le_bytes());
        self.equation.hash(&self.boundary, &mut hash);
        hash.digest()
    }

    pub(crate) fn leaves_epsilon_open(&self) -> bool {
        self.scene.epsilon.is_none()
    }

    /// Where a scene set no ε, models and checkpoints of version 1 were made with a fixed one. If
    /// `fingerprint` is that of such a file for this problem, gives the problem with that ε.
    pub(crate) fn as_stored(&self, fingerprint: u64) -> Option<Self> {
        let mut problem = self.clone();
        problem.epsilon = epsilon::of_version_1(&self.domain);
        problem.scene.epsilon = Some(problem.epsilon);
        (self.leaves_epsilon_open() && problem.fingerprint() == fingerprint).then_some(problem)
    }
}

/// A few smooth waves across the domain, written with round numbers.
fn waves(domain: &Domain) -> Result<Expr> {
    let frame = domain.frame;
    let rounded = |value: f64, digits: f64| {
        let text = format!("{value:.*e}", digits.max(1.0) as usize - 1);
        Expr::number(text.parse().unwrap_or(value))
    };
    let phase = |axis: usize, radians: f64| {
        let (name, centre) = (["x", "y", "z"][axis], frame.centre[axis]);
        let rate = rounded(radians / frame.scale, 2.0);
        if centre.abs() < frame.scale {
            return format!("{}*{name}", rate.text());
        }
        let distance = rounded(centre.abs(), (centre.abs() / frame.scale).log10() + 3.0);
        let sign = if centre > 0.0 { '-' } else { '+' };
        format!("{}*({name} {sign} {})", rate.text(), distance.text())
    };
    let last = match domain.dimension {
        Dimension::Two => phase(1, 6.0),
        Dimension::Three => phase(2, 6.0),
    };
    let text = format!(
        "sin({} + 1)*cos({}) + 0.5*sin({last})",
        phase(0, 5.0),
        phase(1, 4.0)
    );
    Ok(Expr::parse(&text)?)
}
