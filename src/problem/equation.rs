//! The equation and its boundary conditions: all that decides the solution on a given geometry.
//!
//! Whatever compares, hashes, saves or solves an equation either takes it whole or matches on its
//! [`Term`]s. A new term therefore fails to compile until each of them has dealt with it.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use xxhash_rust::xxh3::Xxh3;

use super::{Boundary, Condition, Expr, Law, Part, Unit};
use crate::geometry::{Mesh, Side};

/// Δu − σu = f on one side of a boundary, with a condition on each part of that.
#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    /// f.
    pub source: Expr,
    /// σ.
    pub screening: f64,
    pub side: Side,
    /// In W/(m K).
    pub conductivity: Option<f64>,
    pub unit: Option<Unit>,
    /// The condition wherever neither `parts` nor `groups` says otherwise.
    pub boundary: Condition,
    /// Conditions on the geometry's named groups, objects or materials.
    pub groups: BTreeMap<String, Condition>,
    /// Picked faces win, and then the first rule that holds.
    pub parts: Vec<Part>,
}

/// One thing that an equation states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term<'a> {
    Source(&'a Expr),
    Screening(f64),
    Side(Side),
    Conductivity(f64),
    Unit(Unit),
    /// With the name of its group, or `None` for the rest of the boundary.
    Boundary(Option<&'a str>, &'a Condition),
    Part(&'a Part),
}

impl Term<'_> {
    /// Whether it is beyond Walk on Spheres.
    pub fn needs_stars(self) -> bool {
        match self {
            Self::Source(_) | Self::Conductivity(_) | Self::Unit(_) => false,
            Self::Screening(_) | Self::Side(_) => true,
            Self::Boundary(..) | Self::Part(_) => self.is_wall(),
        }
    }

    pub fn is_wall(self) -> bool {
        matches!(self, Self::Boundary(_, condition) | Self::Part(Part { condition, .. }) if condition.is_wall())
    }
}

impl Equation {
    /// Screening and the side are left out while they have their defaults.
    pub fn terms(&self) -> impl Iterator<Item = Term<'_>> {
        let Self {
            source,
            screening,
            side,
            conductivity,
            unit,
            boundary,
            groups,
            parts,
        } = self;
        let named = (groups.iter()).map(|(name, condition)| Term::Boundary(Some(name), condition));
        std::iter::once(Term::Boundary(None, boundary))
            .chain(named)
            .chain(parts.iter().map(Term::Part))
            .chain([Term::Source(source)])
            .chain((*screening != 0.0).then_some(Term::Screening(*screening)))
            .chain((*side != Side::Inside).then_some(Term::Side(*side)))
            .chain(conductivity.map(Term::Conductivity))
            .chain(unit.map(Term::Unit))
    }

    /// For each tag of a [`Boundary`] on `mesh`, its condition, after the name of the group or part that states it.
    pub fn conditions(&self, mesh: &Mesh) -> Vec<(Option<&str>, &Condition)> {
        let of_group = |names: &Vec<String>| {
            let named = names
                .iter()
                .find_map(|name| self.groups.get_key_value(name));
            named.map_or((None, &self.boundary), |(name, condition)| {
                (Some(name.as_str()), condition)
            })
        };
        let of_parts = self
            .parts
            .iter()
            .map(|part| (Some(part.name.as_str()), &part.condition));
        mesh.labels.iter().map(of_group).chain(of_parts).collect()
    }

    pub fn has_source(&self) -> bool {
        !self.source.is_zero()
    }

    /// Hashes what the equation means on this `boundary`, not how it is spelt. Stored models and
    /// checkpoints hold the result, so a new term must add nothing while it has its default.
    pub fn hash(&self, boundary: &Boundary, hash: &mut Xxh3) {
        let spelling = |expr: &Expr| match expr.constant() {
            Some(value) => format!("{value:e};"),
            None => expr.text().split_whitespace().chain([";"]).collect(),
        };
        for region in &boundary.regions {
            let text = match &region.law {
                Law::Fixed(g) => spelling(g),
                Law::Wall { absorption, inflow } => {
                    format!("wall{}{}", spelling(absorption), spelling(inflow))
                }
            };
            hash.update(text.as_bytes());
        }
        if !self.parts.is_empty() {
            (boundary.tags.iter()).for_each(|tag| hash.update(&tag.to_le_bytes()));
        }
        for term in self.terms() {
            let text = match term {
                // These count through the boundary's laws.
                Term::Boundary(..) | Term::Part(_) | Term::Conductivity(_) | Term::Unit(_) => {
                    continue;
                }
                Term::Source(f) => spelling(f),
                Term::Screening(sigma) => format!("screening{sigma:e};"),
                Term::Side(side) => side.name().into(),
            };
            hash.update(text.as_bytes());
        }
    }

    /// The equation's keys in the records of runs.
    pub fn to_json(&self) -> serde_json::Map<String, Value> {
        let (mut keys, mut parts) = (serde_json::Map::new(), Vec::new());
        keys.insert("groups".into(), json!({}));
        for term in self.terms() {
            let (key, value) = match term {
                Term::Source(f) => ("source", json!(f.text())),
                Term::Screening(sigma) => ("screening", json!(sigma)),
                Term::Side(side) => ("side", json!(side.name())),
                Term::Conductivity(conductivity) => ("conductivity", json!(conductivity)),
                Term::Unit(unit) => ("unit", json!(unit.name())),
                Term::Boundary(None, Condition::Dirichlet(g)) => ("dirichlet", json!(g.text())),
                Term::Boundary(None, wall) => ("boundary", json!(wall.to_string())),
                Term::Boundary(Some(name), condition) => {
                    keys["groups"][name] = json!(condition.to_string());
                    continue;
                }
                Term::Part(Part {
                    name,
                    selection,
                    condition,
                }) => {
                    parts.push(json!({"name": name, "where": selection.to_string(), "condition": condition.to_string()}));
                    ("parts", json!(parts))
                }
            };
            keys.insert(key.into(), value);
        }
        keys
    }
}
