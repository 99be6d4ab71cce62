//! An equation's conditions laid on a domain: which law holds on each primitive.

use glam::DVec3;
use rayon::prelude::*;

use super::{Condition, Equation, Expr, Unit};
use crate::geometry::exposure::{self, Exposure};
use crate::geometry::{Dimension, Domain, ROUNDING};
use crate::text::quote;
use crate::{Error, Result};

/// A condition in the solver's terms, and in the geometry's own units.
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    /// u = g.
    Fixed(Expr),
    /// ∂u/∂n + μu = h, with μ the absorption and h the inflow.
    Wall { absorption: Expr, inflow: Expr },
}

impl Law {
    pub fn is_wall(&self) -> bool {
        matches!(self, Self::Wall { .. })
    }

    /// The value that the boundary draws u towards: g, or h/μ. An insulated or heated wall has none.
    pub fn level(&self) -> Option<Expr> {
        match self {
            Self::Fixed(g) => Some(g.clone()),
            Self::Wall { absorption, inflow } => {
                (!absorption.is_zero()).then(|| inflow.over(absorption))
            }
        }
    }
}

/// The primitives that share a tag.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// That of the part or group whose condition it has, or `None` for the rest of the boundary.
    pub name: Option<String>,
    pub law: Law,
}

impl Region {
    /// How a message speaks of it.
    pub fn title(&self) -> String {
        title(self.name.as_deref())
    }
}

fn title(name: Option<&str>) -> String {
    name.map_or_else(|| "the boundary".into(), quote)
}

#[derive(Clone, Debug, PartialEq)]
pub struct Boundary {
    /// One for each of the mesh's groups, then one for each part that a rule chooses.
    pub regions: Vec<Region>,
    /// For each primitive, an index into `regions`.
    pub tags: Vec<u32>,
    /// One for each primitive, if any condition is a wall.
    pub exposures: Vec<Exposure>,
    /// The area or length of the walls that are partly buried in a lone body, and were taken whole.
    pub blemishes: f64,
}

impl Boundary {
    pub fn new(equation: &Equation, domain: &Domain) -> Result<Self> {
        let of_group = |names: &Vec<String>| {
            let named = names
                .iter()
                .find_map(|name| equation.groups.get_key_value(name));
            named.map_or((None, &equation.boundary), |(name, condition)| {
                (Some(name.as_str()), condition)
            })
        };
        let of_parts =
            (equation.parts.iter()).map(|part| (Some(part.name.as_str()), &part.condition));
        let stated: Vec<(Option<&str>, &Condition)> = domain
            .mesh
            .labels
            .iter()
            .map(of_group)
            .chain(of_parts)
            .collect();
        let tags = tags(equation, domain)?;
        let has_walls = tags.iter().any(|&tag| stated[tag as usize].1.is_wall());
        let mut boundary = Self {
            regions: Vec::new(),
            tags,
            exposures: if has_walls {
                exposure::of(domain)
            } else {
                Vec::new()
            },
            blemishes: 0.0,
        };
        if domain.report.bodies <= 1 {
            for (index, exposure) in boundary.exposures.iter_mut().enumerate() {
                if *exposure == Exposure::Partial
                    && stated[boundary.tags[index] as usize].1.is_wall()
                {
                    boundary.blemishes += domain.measure(index);
                    *exposure = match domain.tags[index].sheet {
                        true => Exposure::BothSides,
                        false => Exposure::usual(domain.side),
                    };
                }
            }
        }
        let measures = boundary.measures(domain, stated.len());
        for &(name, condition) in &stated {
            let alike = stated
                .iter()
                .zip(&measures)
                .filter(|(other, _)| other.0 == name);
            let law = law(condition, equation, domain, || {
                alike.map(|pair| pair.1).sum()
            })
            .map_err(|why| Error::Problem(format!("on {}: {why}", title(name))))?;
            let name = name.map(str::to_owned);
            boundary.regions.push(Region { name, law });
        }
        Ok(boundary)
    }

    pub fn has_walls(&self) -> bool {
        !self.exposures.is_empty()
    }

    pub fn region(&self, primitive: usize) -> &Region {
        &self.regions[self.tags[primitive] as usize]
    }

    pub fn law(&self, primitive: usize) -> &Law {
        &self.region(primitive).law
    }

    /// The area or length over which each of `count` regions meets the domain.
    fn measures(&self, domain: &Domain, count: usize) -> Vec<f64> {
        let mut measures = vec![0.0; count];
        for (index, exposure) in self.exposures.iter().enumerate() {
            let sides = exposure.faces(&domain.bvh.primitives()[index]).count();
            measures[self.tags[index] as usize] += sides as f64 * domain.measure(index);
        }
        measures
    }
}

/// `measure` gives the area or length of all that has this condition.
fn law(
    condition: &Condition,
    equation: &Equation,
    domain: &Domain,
    measure: impl FnOnce() -> f64,
) -> Result<Law, String> {
    let metres = equation.unit.map_or(1.0, Unit::metres);
    // From W/m² to a change of u per unit of the geometry.
    let slope = |expr: &Expr, share: f64| match equation.conductivity {
        Some(conductivity) => Ok(expr.times(&Expr::number(share * metres / conductivity))),
        None => Err(format!(
            "`{}` needs the material's conductivity: set `conductivity` in [equation], in W/(m K)",
            condition.spelling().0.key
        )),
    };
    let zero = Expr::number(0.0);
    let (mut absorption, mut inflow) = match condition {
        Condition::Dirichlet(g) => {
            let mut g = g.clone();
            g.bind(&domain.frame);
            return Ok(Law::Fixed(g));
        }
        Condition::Neumann(h) => (zero, h.clone()),
        Condition::Robin { coefficient, value } => (coefficient.clone(), value.clone()),
        Condition::HeatFlux(flux) => (zero, slope(flux, 1.0)?),
        Condition::Power(power) => {
            let area = measure()
                * metres.powi(if domain.dimension == Dimension::Two {
                    1
                } else {
                    2
                });
            if power.constant().is_none() {
                return Err("`power` is a total, so it must be a number. For one that varies, give `heat_flux`".into());
            } else if area == 0.0 {
                return Err("no face is left for the power to enter by".into());
            }
            (zero, slope(power, 1.0 / area)?)
        }
        Condition::Convection {
            coefficient,
            ambient,
        } => {
            let absorption = slope(coefficient, 1.0)?;
            (absorption.clone(), absorption.times(ambient))
        }
    };
    absorption.bind(&domain.frame);
    inflow.bind(&domain.frame);
    Ok(Law::Wall { absorption, inflow })
}

fn tags(equation: &Equation, domain: &Domain) -> Result<Vec<u32>> {
    let mut tags: Vec<u32> = domain.tags.iter().map(|tag| tag.group).collect();
    let (own, groups) = (domain.mesh.elements.len(), domain.mesh.labels.len() as u32);
    for (part, tag) in equation.parts.iter().zip(groups..) {
        let mut rule = part.rule.clone();
        rule.bind(&domain.frame);
        let holds = |index: usize| {
            let value = rule.eval_on(domain.centroid(index), domain.normal(index).as_dvec3());
            value != 0.0 && !value.is_nan()
        };
        let mut chosen: Vec<usize> = (0..own)
            .into_par_iter()
            .filter(|&index| holds(index))
            .collect();
        let matches = chosen.len();
        chosen.retain(|&index| tags[index] < groups);
        if chosen.is_empty() {
            let why = if matches > 0 {
                "holds only on faces that earlier parts have taken. The first rule that holds wins: put this part before them".into()
            } else {
                let centroids = || (0..own).map(|index| domain.centroid(index));
                let [low, high] = [DVec3::min, DVec3::max]
                    .map(|pick| domain.describe(centroids().reduce(pick).unwrap_or_default()));
                format!(
                    "matches no face. It is tried at the faces' centroids, which span {low} to {high}"
                )
            };
            let (name, rule) = (quote(&part.name), quote(rule.text()));
            return Err(Error::Problem(format!(
                "the rule {rule} of the part {name} {why}"
            )));
        }
        chosen.into_iter().for_each(|index| tags[index] = tag);
    }
    if !equation.parts.is_empty() {
        for cap in own..tags.len() {
            tags[cap] = tag_of_neighbours(domain, &tags[..own], cap).unwrap_or(tags[cap]);
        }
    }
    Ok(tags)
}

/// The commonest tag among the file's own faces that touch a cap.
fn tag_of_neighbours(domain: &Domain, tags: &[u32], cap: usize) -> Option<u32> {
    let mut found = Vec::new();
    for corner in domain.bvh.primitives()[cap].corners() {
        (domain.bvh).within(corner, ROUNDING, |index| {
            found.extend(tags.get(index as usize).copied())
        });
    }
    found.sort_unstable();
    let runs = found.chunk_by(u32::eq);
    runs.max_by_key(|run| run.len()).map(|run| run[0])
}
