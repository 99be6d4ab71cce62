//! What to solve: the scene file, its equation, and the places where the solution is wanted.

pub mod builtin;
mod epsilon;
mod equation;
pub mod expr;
mod file;
pub mod points;
mod scene;
pub mod slice;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use glam::DVec3;
use xxhash_rust::xxh3::Xxh3;

use crate::geometry::{Dimension, Domain, spread};
use crate::text::{self, quote};
use crate::{Error, Progress, Result};
pub use epsilon::FINEST_EPSILON;
pub use equation::{Condition, Equation, Term};
pub use expr::{Expr, ExprError};
pub use scene::{Geometry, Scene};
pub use slice::{Plane, Slice};

/// About how many places each of g and f is tried at.
const SAMPLES: usize = 4096;
/// Larger values, such as those of `exp(100*x)`, can overflow f32 in a shader.
const MAX_VALUE: f64 = 1e30;

/// A [`Scene`] that is ready to solve. Clones share the geometry.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) scene: Scene,
    pub(crate) equation: Equation,
    pub(crate) domain: Arc<Domain>,
    /// The stopping shell, in world units. If the scene sets none, runs start here and go lower.
    pub(crate) epsilon: f64,
}

impl Problem {
    /// Reads and repairs the scene's geometry, and checks the scene against it.
    pub fn load(scene: Scene, progress: &Progress) -> Result<Self> {
        let mesh = scene.geometry.mesh(progress)?;
        let domain =
            Domain::new(mesh, progress).map_err(|error| match (error, &scene.geometry) {
                (Error::Problem(why), Geometry::File(path)) => {
                    Error::Problem(format!("{}: {why}", path.display()))
                }
                (error, _) => error,
            })?;
        Self::new(scene, Arc::new(domain))
    }

    /// What a user must know of the geometry, a sentence each: what loading capped, dropped or
    /// left outside the domain.
    pub fn warnings(&self) -> Vec<String> {
        self.domain.report.warnings()
    }

    /// Poses `scene` on a domain that is already loaded.
    pub(crate) fn new(mut scene: Scene, domain: Arc<Domain>) -> Result<Self> {
        if scene.dirichlet.is_unset() {
            // With nothing else to drive it, the solution would be zero everywhere.
            let idle = scene.groups.is_empty() && scene.source.is_zero();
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
        let expressions = [&mut scene.dirichlet, &mut scene.source].into_iter();
        for expr in expressions
            .chain(scene.groups.values_mut())
            .chain(&mut scene.exact)
        {
            expr.bind(&domain.frame);
        }
        let epsilon = match scene.epsilon {
            Some(own) => epsilon::check(own, &domain).map(|()| own)?,
            None => epsilon::first(&domain),
        };
        let problem = Self {
            equation: scene.equation(),
            scene,
            domain,
            epsilon,
        };
        problem.plane().check()?;
        problem.check_groups()?;
        problem.check_boundary()?;
        problem.check_interior("the source", &problem.equation.source)?;
        if let Some(exact) = &problem.scene.exact {
            problem.check_interior("the exact solution", exact)?;
        }
        Ok(problem)
    }

    /// g on the elements of one of the mesh's groups.
    pub(crate) fn boundary(&self, group: u32) -> &Expr {
        let names = &self.domain.mesh.labels[group as usize];
        let Condition::Dirichlet(g) = self.equation.condition_on(names);
        g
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
        self.equation.hash(&self.domain.mesh.labels, &mut hash);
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

    fn check_groups(&self) -> Result<()> {
        if self.scene.groups.is_empty() {
            return Ok(());
        }
        let known = self.domain.mesh.group_names();
        let names = || known.iter().map(String::as_str);
        let Some(name) = self
            .scene
            .groups
            .keys()
            .find(|name| known.binary_search(name).is_err())
        else {
            return Ok(());
        };
        let offer = if known.is_empty() {
            "no names at all".into()
        } else {
            text::list(names())
        };
        Err(Error::Problem(format!(
            "the geometry has no group, object or material {}{}. It has {offer}",
            quote(name),
            text::suggestion(name, names())
        )))
    }

    /// Tries g at corners and inner points of elements all over the boundary, and of every group.
    fn check_boundary(&self) -> Result<()> {
        let mesh = &self.domain.mesh;
        let stride = mesh.elements.len().div_ceil(SAMPLES);
        let repeats = (SAMPLES / mesh.elements.len()).max(1);
        let mut seen = vec![false; mesh.labels.len()];
        for (index, (&element, &group)) in mesh.elements.iter().zip(&mesh.groups).enumerate() {
            if std::mem::replace(&mut seen[group as usize], true) && index % stride != 0 {
                continue;
            }
            let (g, corners) = (self.boundary(group), mesh.corners(element));
            let inner = (0..repeats).map(|i| spread::on_element(corners, index + i));
            for point in inner.chain(corners) {
                self.check_value("the boundary value", g, point)?;
            }
        }
        Ok(())
    }

    fn check_interior(&self, role: &str, expr: &Expr) -> Result<()> {
        let [low, high] = self.domain.bounds;
        let mesh = &self.domain.mesh;
        // A thin domain fills little of its box, so the boundary is tried too, just off each side.
        let shell = (0..SAMPLES / 4).map(|i| {
            let element = mesh.elements[i * mesh.elements.len() / (SAMPLES / 4)];
            spread::on_element(mesh.corners(element), i)
                + (spread::in_cube(i) - 0.5) * (high - low) * 1e-3
        });
        let bulk = (0..SAMPLES).map(|i| low + (high - low) * spread::in_cube(i));
        for point in bulk.chain(shell) {
            let checked = self.check_value(role, expr, point);
            if checked.is_err() && self.domain.winding(self.domain.frame.to_unit(point)) > 0 {
                return checked;
            }
        }
        Ok(())
    }

    fn check_value(&self, role: &str, expr: &Expr, point: DVec3) -> Result<()> {
        let fault = match expr.eval(point) {
            value if value.abs() <= MAX_VALUE => return Ok(()),
            value if value.is_nan() => "not a number (NaN)",
            value if value.is_infinite() => "infinite",
            _ => "beyond the limit of 1e30",
        };
        let (text, place) = (quote(expr.text()), self.domain.describe(point));
        Err(Error::Problem(format!(
            "{role} {text} is {fault} at {place}"
        )))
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
