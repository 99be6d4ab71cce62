//! An equation's conditions laid on a domain: which law holds on each primitive.

use glam::DVec3;

use super::{Condition, Equation, Expr, Part, Selection, Unit};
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
    /// One for each of the mesh's groups, then one for each part.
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
        let (stated, Tags { tags, fault }) = (
            equation.conditions(&domain.mesh),
            Tags::of(equation, domain),
        );
        if let Some(fault) = fault {
            return Err(Error::Problem(fault));
        }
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
            "`{}` needs the material's conductivity: give `conductivity`, in W/(m K)",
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

/// Which group or part each primitive belongs to.
pub struct Tags {
    pub tags: Vec<u32>,
    /// Why some part did not get its faces.
    pub fault: Option<String>,
}

impl Tags {
    pub fn of(equation: &Equation, domain: &Domain) -> Self {
        let mut tags: Vec<u32> = domain.tags.iter().map(|tag| tag.group).collect();
        let (own, groups) = (domain.mesh.elements.len(), domain.mesh.labels.len() as u32);
        let (mut parts, mut fault) = (Vec::from_iter(equation.parts.iter().zip(groups..)), None);
        parts.sort_by_key(|(part, _)| !part.selection.is_picked());
        for (part, tag) in parts {
            let mut faces = part.selection.faces(domain);
            let matches = faces.as_ref().map(Vec::len);
            faces
                .iter_mut()
                .for_each(|faces| faces.retain(|&face| tags[face as usize] < groups));
            match faces.filter(|faces| !faces.is_empty()) {
                Some(faces) => faces.into_iter().for_each(|face| tags[face as usize] = tag),
                None => fault = fault.or_else(|| Some(why_empty(part, domain, matches))),
            }
        }
        if !equation.parts.is_empty() {
            for cap in own..tags.len() {
                tags[cap] = tag_of_neighbours(domain, &tags[..own], cap).unwrap_or(tags[cap]);
            }
        }
        Self { tags, fault }
    }
}

/// For a part that got none of the faces that it `matches`.
fn why_empty(part: &Part, domain: &Domain, matches: Option<usize>) -> String {
    let name = quote(&part.name);
    let rule = match (&part.selection, matches) {
        (Selection::Rule(rule), _) => quote(rule.text()),
        (_, None) => {
            return format!(
                "the mesh has changed since the faces of the part {name} were picked: pick them again in the window"
            );
        }
        (_, Some(_)) => return format!("the part {name} has no faces: pick some, or remove it"),
    };
    if matches != Some(0) {
        return format!(
            "the rule {rule} of the part {name} holds only on faces that earlier parts have taken. The first rule that holds wins: put this part before them"
        );
    }
    let centroids = || (0..domain.mesh.elements.len()).map(|index| domain.centroid(index));
    let [low, high] = [DVec3::min, DVec3::max]
        .map(|pick| domain.describe(centroids().reduce(pick).unwrap_or_default()));
    format!(
        "the rule {rule} of the part {name} matches no face. It is tried at the faces' centroids, which span {low} to {high}"
    )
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
