//! The equation and its boundary conditions: all that decides the solution in a given domain.
//!
//! Whatever compares, hashes, saves or solves an equation either takes it whole or matches on its
//! [`Term`]s. A new term therefore fails to compile until each of them has dealt with it.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use xxhash_rust::xxh3::Xxh3;

use super::Expr;

/// Δu = f in the domain, with a condition on each part of its boundary.
#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    /// f.
    pub source: Expr,
    /// The condition wherever `groups` does not say otherwise.
    pub boundary: Condition,
    /// Conditions on the geometry's named groups, objects or materials.
    pub groups: BTreeMap<String, Condition>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// u = g.
    Dirichlet(Expr),
}

/// One thing that an equation states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term<'a> {
    Source(&'a Expr),
    /// With the name of its group, or `None` for the rest of the boundary.
    Boundary(Option<&'a str>, &'a Condition),
}

impl Equation {
    pub fn terms(&self) -> impl Iterator<Item = Term<'_>> {
        let Self {
            source,
            boundary,
            groups,
        } = self;
        let named = (groups.iter()).map(|(name, condition)| Term::Boundary(Some(name), condition));
        std::iter::once(Term::Boundary(None, boundary))
            .chain(named)
            .chain([Term::Source(source)])
    }

    pub fn has_source(&self) -> bool {
        !self.source.is_zero()
    }

    /// The condition on elements that have these names. The first name that has one wins.
    pub fn condition_on(&self, names: &[String]) -> &Condition {
        let named = names.iter().find_map(|name| self.groups.get(name));
        named.unwrap_or(&self.boundary)
    }

    /// Hashes what the equation means on a mesh whose groups have these `labels`, not how it is
    /// spelt. Stored models and checkpoints hold the result, so a new term must add nothing while
    /// it has its default.
    pub fn hash(&self, labels: &[Vec<String>], hash: &mut Xxh3) {
        let mut add = |expr: &Expr| {
            let spelling = match expr.constant() {
                Some(value) => format!("{value:e}"),
                None => expr.text().split_whitespace().collect(),
            };
            hash.update(spelling.as_bytes());
            hash.update(b";");
        };
        for names in labels {
            let Condition::Dirichlet(g) = self.condition_on(names);
            add(g);
        }
        for term in self.terms() {
            match term {
                Term::Boundary(..) => {}
                Term::Source(f) => add(f),
            }
        }
    }

    /// The equation's keys in the records of runs.
    pub fn to_json(&self) -> serde_json::Map<String, Value> {
        let mut keys = serde_json::Map::new();
        keys.insert("groups".into(), json!({}));
        for term in self.terms() {
            match term {
                Term::Source(f) => _ = keys.insert("source".into(), json!(f.text())),
                Term::Boundary(None, Condition::Dirichlet(g)) => {
                    keys.insert("dirichlet".into(), json!(g.text()));
                }
                Term::Boundary(Some(name), Condition::Dirichlet(g)) => {
                    keys["groups"][name] = json!(g.text());
                }
            }
        }
        keys
    }
}
