//! What is refused before any walk: values that are no numbers, and problems without one solution.

use std::collections::{BTreeSet, HashSet};

use glam::DVec3;

use super::{Condition, Expr, Law, Problem, Scene};
use crate::geometry::exposure::{self, Exposure};
use crate::geometry::{Dimension, Side, spread};
use crate::text::{self, quote};
use crate::{Error, Result};

/// About how many places each expression is tried at.
const SAMPLES: usize = 4096;
/// Larger values, such as those of `exp(100*x)`, can overflow f32 in a shader.
const MAX_VALUE: f64 = 1e30;
/// In unit coordinates. A wall that absorbs more is a fixed value to within f32's reach, and
/// stronger screening has a boundary layer thinner than any ε.
const MAX_ABSORPTION: f64 = 1e5;
const MAX_SCREENING: f64 = 1e8;
/// Radii, in unit coordinates, that are tried for a sphere that holds all of a source outside.
const SOURCE_RADII: [f64; 5] = [1.0, 2.0, 4.0, 8.0, 16.0];
/// A source this much weaker than at its strongest has died away.
const FADED: f64 = 1e-12;

fn refuse<T>(why: impl Into<String>) -> Result<T> {
    Err(Error::Problem(why.into()))
}

/// What can be judged without the geometry.
pub fn scene(scene: &Scene) -> Result<()> {
    if !(scene.screening >= 0.0 && scene.screening.is_finite()) {
        return refuse(format!(
            "the screening is {}, but σ must be a number that is not negative",
            scene.screening
        ));
    }
    if let Some(bad) = scene
        .conductivity
        .filter(|value| !(value.is_normal() && *value > 0.0))
    {
        return refuse(format!(
            "the conductivity is {bad}, but it must be a positive number"
        ));
    }
    if scene.wall.is_some() && !scene.dirichlet.is_unset() {
        return refuse("the boundary has two conditions, a fixed value and a wall's: keep one");
    }
    let names = scene.groups.keys().chain(scene.wall_groups.keys());
    let mut seen = HashSet::new();
    if let Some(twice) = names
        .chain(scene.parts.iter().map(|part| &part.name))
        .find(|&name| !seen.insert(name))
    {
        return refuse(format!(
            "the part {} has two conditions: keep one, or give the other a name of its own",
            quote(twice)
        ));
    }
    for (role, expr) in [
        ("source", Some(&scene.source)),
        ("exact solution", scene.exact.as_ref()),
    ] {
        if expr.is_some_and(Expr::uses_normal) {
            return refuse(format!(
                "the {role} uses nx, ny or nz, but there is a normal only on the boundary"
            ));
        }
    }
    Ok(())
}

impl Problem {
    pub(super) fn check(&self) -> Result<()> {
        self.plane().check()?;
        self.check_groups()?;
        self.check_boundary()?;
        self.check_interior("the source", &self.equation.source)?;
        if let Some(exact) = &self.scene.exact {
            self.check_interior("the exact solution", exact)?;
        }
        let most = MAX_SCREENING / self.domain.frame.scale.powi(2);
        if self.equation.screening > most {
            return refuse(format!(
                "the screening is {:e}, and for this geometry at most {most:.1e} can be resolved",
                self.equation.screening
            ));
        }
        if self.boundary.has_walls() {
            self.check_joints()?;
            self.check_that_walks_end()?;
        }
        Ok(())
    }

    fn check_groups(&self) -> Result<()> {
        if self.equation.groups.is_empty() {
            return Ok(());
        }
        let known = self.domain.mesh.group_names();
        let names = || known.iter().map(String::as_str);
        let mut used = self.equation.groups.keys();
        let Some(name) = used.find(|name| known.binary_search(name).is_err()) else {
            return Ok(());
        };
        let offer = if known.is_empty() {
            "no names at all".into()
        } else {
            text::list(names())
        };
        refuse(format!(
            "the geometry has no group, object or material {}{}. It has {offer}",
            quote(name),
            text::suggestion(name, names())
        ))
    }

    /// Tries the laws at corners and inner points of elements all over the boundary, and of every part.
    fn check_boundary(&self) -> Result<()> {
        let (domain, count) = (&self.domain, self.domain.mesh.elements.len());
        let (stride, repeats) = (count.div_ceil(SAMPLES), (SAMPLES / count).max(1));
        let mut seen = vec![false; self.boundary.regions.len()];
        for index in 0..count {
            if std::mem::replace(&mut seen[self.boundary.tags[index] as usize], true)
                && index % stride != 0
            {
                continue;
            }
            let (region, corners) = (self.boundary.region(index), domain.corners(index));
            let inner = (0..repeats).map(|i| spread::on_element(corners, index + i));
            for point in inner.chain(corners) {
                let value = |role, expr| {
                    self.checked_value(role, expr, point, domain.normal(index).as_dvec3())
                };
                let (absorption, inflow) = match &region.law {
                    Law::Fixed(g) => {
                        value("the boundary value", g)?;
                        continue;
                    }
                    Law::Wall { absorption, inflow } => (absorption, inflow),
                };
                value("the wall's value", inflow)?;
                let advice = match value("the wall's coefficient", absorption)? {
                    mu if mu < 0.0 => {
                        "is negative, which would make the wall amplify u. With n pointing out of the domain, a cooled wall has a positive one"
                    }
                    mu if mu * domain.frame.scale > MAX_ABSORPTION => {
                        "is so large that the wall has a fixed value: give that as `dirichlet`"
                    }
                    _ => continue,
                };
                return refuse(format!(
                    "the coefficient on {} at {} {advice}",
                    region.title(),
                    domain.describe(point)
                ));
            }
        }
        Ok(())
    }

    fn check_interior(&self, role: &str, expr: &Expr) -> Result<()> {
        let ([low, high], mesh) = (self.domain.surroundings(), &self.domain.mesh);
        // A thin domain fills little of its box, so the boundary is tried too, just off each side.
        let shell = (0..SAMPLES / 4).map(|i| {
            let element = mesh.elements[i * mesh.elements.len() / (SAMPLES / 4)];
            spread::on_element(mesh.corners(element), i)
                + (spread::in_cube(i) - 0.5) * (high - low) * 1e-3
        });
        let bulk = (0..SAMPLES).map(|i| low + (high - low) * spread::in_cube(i));
        for point in bulk.chain(shell) {
            let checked = self.checked_value(role, expr, point, DVec3::ZERO);
            if checked.is_err() && self.domain.surrounds(self.domain.frame.to_unit(point)) {
                return checked.map(drop);
            }
        }
        Ok(())
    }

    fn checked_value(&self, role: &str, expr: &Expr, point: DVec3, normal: DVec3) -> Result<f64> {
        let fault = match expr.eval_on(point, normal) {
            value if value.abs() <= MAX_VALUE => return Ok(value),
            value if value.is_nan() => "not a number (NaN)",
            value if value.is_infinite() => "infinite",
            _ => "beyond the limit of 1e30",
        };
        let (text, place) = (quote(expr.text()), self.domain.describe(point));
        refuse(format!("{role} {text} is {fault} at {place}"))
    }

    fn check_joints(&self) -> Result<()> {
        let is_partial = |&index: &usize| {
            self.boundary.exposures[index] == Exposure::Partial
                && self.boundary.law(index).is_wall()
        };
        match (0..self.boundary.tags.len()).find(is_partial) {
            Some(index) => refuse(format!(
                "near {}, bodies overlap or touch along part of a face, so it is not clear where the wall is. \
                 Unite the bodies in the program that made them, and export them again",
                self.domain.describe(self.domain.centroid(index))
            )),
            None => Ok(()),
        }
    }

    /// Each region of the domain needs something that fixes the level of u.
    fn check_that_walks_end(&self) -> Result<()> {
        let (domain, boundary) = (&self.domain, &self.boundary);
        if self.equation.screening > 0.0 {
            return Ok(());
        }
        let regions = exposure::regions(domain, &boundary.exposures);
        let reached =
            (0..boundary.tags.len()).filter(|&index| boundary.exposures[index] != Exposure::Hidden);
        let absorbs = |&index: &usize| match boundary.law(index) {
            Law::Fixed(_) => true,
            Law::Wall { .. } => {
                boundary.exposures[index] != Exposure::Joint && self.most_absorption(index) > 0.0
            }
        };
        let mut fixed: BTreeSet<u32> = reached
            .clone()
            .filter(absorbs)
            .map(|index| regions[index])
            .collect();
        if (domain.side, domain.dimension) == (Side::Outside, Dimension::Three) {
            fixed.extend(regions.last());
        }
        // A stray sheet bounds no region of its own.
        let is_stray =
            |index: usize| boundary.exposures[index] == Exposure::BothSides && !fixed.is_empty();
        let is_adrift = |&index: &usize| !fixed.contains(&regions[index]) && !is_stray(index);
        let Some(index) = reached.clone().find(is_adrift) else {
            return Ok(());
        };
        let what = match fixed.is_empty() {
            true => "every wall".into(),
            false => format!(
                "every wall of the region beside {}",
                domain.describe(domain.centroid(index))
            ),
        };
        refuse(format!(
            "{what} is insulated or has a given flux, which leaves the level of u open, and gives no steady \
             state at all unless the fluxes balance. Fix the value on some part (`dirichlet`), let some part \
             exchange with its surroundings (`robin` or `convection`), or add `screening`"
        ))
    }

    /// About the largest μ on a primitive.
    pub(crate) fn most_absorption(&self, primitive: usize) -> f64 {
        let Law::Wall { absorption, .. } = self.boundary.law(primitive) else {
            return 0.0;
        };
        absorption.constant().unwrap_or_else(|| {
            let (corners, normal) = (
                self.domain.corners(primitive),
                self.domain.normal(primitive).as_dvec3(),
            );
            let count = (SAMPLES / self.boundary.tags.len()).max(2);
            let places = (0..count)
                .map(|i| spread::on_element(corners, i))
                .chain(corners);
            places
                .map(|place| absorption.eval_on(place, normal))
                .fold(0.0, f64::max)
        })
    }

    /// The radius, in unit coordinates, of a sphere round the frame's centre beyond which there is
    /// neither boundary nor source.
    pub(super) fn find_horizon(&self) -> Result<f64> {
        let (domain, frame, source) = (&self.domain, self.domain.frame, &self.equation.source);
        let corners = domain
            .bvh
            .primitives()
            .iter()
            .flat_map(|primitive| primitive.corners());
        let bodies = f64::from(corners.map(|corner| corner.length()).fold(0.0, f32::max));
        if domain.side == Side::Inside || self.equation.screening > 0.0 || source.is_zero() {
            return Ok(bodies);
        }
        // Radii from far below the bodies' to far beyond the last that is tried, evenly in their logarithm.
        let sample = |index: usize| {
            let mut direction = spread::in_cube(index) - 0.5;
            direction.z *= (domain.dimension.count() - 2) as f64;
            let radius = bodies * 0.05 * 1e4_f64.powf(index as f64 / (16 * SAMPLES) as f64);
            let point = frame.centre + frame.scale * radius * direction.normalize_or_zero();
            (radius, source.eval(point).abs())
        };
        let samples: Vec<(f64, f64)> = (1..=16 * SAMPLES).map(sample).collect();
        let strongest = samples
            .iter()
            .map(|sample| sample.1)
            .filter(|f| f.is_finite())
            .fold(0.0, f64::max);
        let last = samples.iter().rfind(|sample| sample.1 > FADED * strongest);
        let needed = 1.1 * last.map_or(0.0, |sample| sample.0);
        let mut radii = SOURCE_RADII.iter().map(|times| times * bodies);
        radii.find(|&radius| radius >= needed).map_or_else(
            || refuse(format!(
                "outside, the source must be zero far away, and {} is not. Limit it, as in `if(hypot(x, hypot(y, z)) < 2, …, 0)`, or add `screening`",
                quote(source.text())
            )),
            Ok,
        )
    }

    /// What a user must know of the conditions, a sentence each.
    pub(crate) fn condition_warnings(&self) -> Vec<String> {
        let unit = self
            .unit_warning()
            .map(|warning| warning + " Set `unit` in [geometry].");
        self.wall_warnings().into_iter().chain(unit).collect()
    }

    pub(crate) fn wall_warnings(&self) -> Vec<String> {
        let (domain, boundary) = (&self.domain, &self.boundary);
        let mut warnings = Vec::new();
        let is_joint = |&index: &usize| {
            boundary.exposures[index] == Exposure::Joint && boundary.law(index).is_wall()
        };
        let joints: f64 = (0..boundary.exposures.len())
            .filter(is_joint)
            .map(|index| domain.measure(index))
            .sum();
        if joints > 0.0 {
            warnings.push(format!(
                "Took {:.1}% of the boundary for joints between bodies, not for walls: u and its flux pass through them.",
                100.0 * joints / domain.mesh.measure()
            ));
        }
        if boundary.blemishes > 0.0 {
            warnings.push(format!(
                "{:.2}% of the walls cross other faces or lie on them. Their buried parts reflect walks too, so values near them may be off by more than their error.",
                100.0 * boundary.blemishes / domain.mesh.measure()
            ));
        }
        warnings
    }

    /// If conditions in SI units have to assume metres.
    pub(crate) fn unit_warning(&self) -> Option<String> {
        let equation = &self.equation;
        let conditions = equation
            .groups
            .values()
            .chain(equation.parts.iter().map(|part| &part.condition));
        let is_in_si = |condition: &Condition| {
            matches!(
                condition,
                Condition::HeatFlux(_) | Condition::Power(_) | Condition::Convection { .. }
            )
        };
        (equation.unit.is_none() && conditions.chain([&equation.boundary]).any(is_in_si)).then(
            || {
                format!(
                    "No unit is given, so the geometry is taken to be in metres, and {:.3} m long.",
                    2.0 * self.domain.frame.scale
                )
            },
        )
    }
}
