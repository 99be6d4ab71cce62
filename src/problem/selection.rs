//! Which faces a part holds: those where a rule is true, or those that were picked.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3;

use super::Expr;
use crate::geometry::Domain;

#[derive(Clone, Debug, PartialEq)]
pub enum Selection {
    /// The faces at whose centroid this is not zero.
    Rule(Expr),
    Picked(Picked),
}

/// Faces by their numbers, which mean something on one mesh alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Picked {
    /// The [`checksum`] of that mesh.
    pub mesh: u64,
    runs: Vec<RangeInclusive<u32>>,
}

/// Changes with the faces' shapes and order, but not with their names or winding, nor when the whole
/// mesh is moved or scaled.
pub fn checksum(domain: &Domain) -> u64 {
    let mut hash = Xxh3::new();
    for face in 0..domain.mesh.elements.len() {
        let place = (domain.centroid(face) - domain.frame.centre) / domain.frame.scale;
        // The offset keeps round coordinates away from the steps.
        for step in (place * 1024.0 + 0.29).floor().as_ivec3().to_array() {
            hash.update(&step.to_le_bytes());
        }
    }
    hash.digest()
}

impl Picked {
    pub fn new(domain: &Domain, faces: &BTreeSet<u32>) -> Self {
        let faces = Vec::from_iter(faces.iter().copied());
        let runs = faces
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| run[0]..=run[run.len() - 1]);
        Self {
            mesh: checksum(domain),
            runs: runs.collect(),
        }
    }

    /// From a checksum in hexadecimal, and numbers and ranges such as `0-11 40`.
    pub fn parse(mesh: &str, faces: &str) -> Option<Self> {
        let run = |word: &str| {
            let (first, last) = word.split_once('-').unwrap_or((word, word));
            Some(first.parse().ok()?..=last.parse().ok()?).filter(|run| !run.is_empty())
        };
        Some(Self {
            mesh: u64::from_str_radix(mesh.trim(), 16).ok()?,
            runs: faces.split_whitespace().map(run).collect::<Option<_>>()?,
        })
    }

    /// What [`Self::parse`] reads.
    pub fn spelling(&self) -> [String; 2] {
        let word = |run: &RangeInclusive<u32>| match run.clone().into_inner() {
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first}-{last}"),
        };
        [
            format!("{:016x}", self.mesh),
            Vec::from_iter(self.runs.iter().map(word)).join(" "),
        ]
    }
}

impl Selection {
    /// Reads what [`Display`](fmt::Display) writes of picked faces.
    pub fn parse_picked(text: &str) -> Option<Self> {
        let (mesh, faces) = text
            .strip_prefix("faces(")?
            .strip_suffix(')')?
            .split_once(',')?;
        Picked::parse(mesh, faces).map(Self::Picked)
    }

    pub fn is_picked(&self) -> bool {
        matches!(self, Self::Picked(_))
    }

    /// Its faces among the mesh's own, or `None` if they were picked on another mesh.
    pub fn faces(&self, domain: &Domain) -> Option<Vec<u32>> {
        let count = domain.mesh.elements.len() as u32;
        match self {
            Self::Rule(rule) => {
                let mut rule = rule.clone();
                rule.bind(&domain.frame);
                let holds = |&face: &u32| {
                    let face = face as usize;
                    let value = rule.eval_on(domain.centroid(face), domain.normal(face).as_dvec3());
                    value != 0.0 && !value.is_nan()
                };
                Some((0..count).into_par_iter().filter(holds).collect())
            }
            Self::Picked(Picked { mesh, runs }) => {
                let fits = *mesh == checksum(domain) && runs.iter().all(|run| *run.end() < count);
                fits.then(|| runs.iter().cloned().flatten().collect())
            }
        }
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rule(rule) => f.write_str(rule.text()),
            Self::Picked(picked) => write!(f, "faces({})", picked.spelling().join(", ")),
        }
    }
}
