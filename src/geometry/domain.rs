//! The region in which the equation holds, and the test for being inside it.

use glam::{DVec3, Vec3};
use xxhash_rust::xxh3::Xxh3;

use super::repair::{self, Repaired};
use super::{Bvh, Dimension, Frame, Mesh, Report, winding};
use crate::{Error, Progress, Result};

/// How far rounding to f32 may move a point of the boundary, in unit coordinates.
pub const ROUNDING: f32 = 2e-6;

/// A repaired boundary: closed, and facing out of the domain.
///
/// The winding number changes only across primitives of `bvh`, so a walk that stops at all of them
/// cannot leave the domain.
pub struct Domain {
    pub dimension: Dimension,
    pub frame: Frame,
    pub bounds: [DVec3; 2],
    /// The boundary without its caps. Its elements are the first primitives of `bvh`.
    pub mesh: Mesh,
    pub report: Report,
    /// The boundary with its caps, in unit coordinates.
    pub bvh: Bvh,
    /// One for each primitive of `bvh`.
    pub tags: Vec<Tag>,
    /// By how much the winding number falls across each primitive.
    weights: Vec<i8>,
    /// A hash of the boundary's shape, place and groups.
    pub fingerprint: u64,
}

/// What a piece of the boundary is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    /// An index into the mesh's labels.
    pub group: u32,
    /// It was added to close a hole. A walk that ends here has leaked.
    pub cap: bool,
    /// Both its sides are alike, as with an electrode: it stops walks but encloses nothing.
    pub sheet: bool,
}

impl Domain {
    pub fn new(mesh: Mesh, progress: &Progress) -> Result<Self> {
        let Repaired {
            mut mesh,
            frame,
            tags,
            weights,
            bvh,
            report,
            ..
        } = repair::repair(mesh, progress)?;
        if report.bodies == 0 {
            return Err(Error::Problem(report.why_empty()));
        }
        let own = tags.partition_point(|tag| !tag.cap);
        mesh.elements.truncate(own);
        mesh.groups.truncate(own);
        progress.report("Indexing the boundary", 1.0)?;
        Ok(Self {
            dimension: mesh.dimension,
            frame,
            bounds: report.bounds,
            mesh,
            report,
            fingerprint: fingerprint(frame, &bvh, &tags),
            bvh,
            tags,
            weights,
        })
    }

    /// Whether a point is inside or on the boundary.
    pub fn contains(&self, point: DVec3) -> bool {
        self.contains_unit(self.frame.to_unit(point))
    }

    pub fn contains_unit(&self, point: Vec3) -> bool {
        let on_boundary = || {
            let mut found = false;
            self.bvh.within(point, ROUNDING, |_| found = true);
            found
        };
        point.is_finite() && (self.winding(point) > 0 || on_boundary())
    }

    /// How many bodies hold a point in unit coordinates, less how many cavities do.
    pub fn winding(&self, point: Vec3) -> i32 {
        winding::whole(&self.bvh, &self.weights, point)
    }

    pub fn diagonal(&self) -> f64 {
        self.bounds[0].distance(self.bounds[1])
    }

    /// A position for a message, with as many digits as the domain's size calls for.
    pub fn describe(&self, point: DVec3) -> String {
        let decimals = (4.0 - self.frame.scale.log10()).clamp(0.0, 40.0) as usize;
        let shown = |axis: usize| {
            let rounded: f64 = format!("{:.decimals$}", point[axis])
                .parse()
                .unwrap_or(f64::NAN);
            // Adding zero turns −0 into 0.
            (rounded + 0.0).to_string()
        };
        let coordinates: Vec<String> = (0..self.dimension.count()).map(shown).collect();
        format!("({})", coordinates.join(", "))
    }
}

impl std::fmt::Debug for Domain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Domain")
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}

/// Positions are rounded first: the last digits of a built-in shape differ between maths libraries.
fn fingerprint(frame: Frame, bvh: &Bvh, tags: &[Tag]) -> u64 {
    let mut hash = Xxh3::new();
    let mut add = |point: DVec3| {
        for steps in (point * f64::from(1 << 20)).round().to_array() {
            hash.update(&(steps as i64).to_le_bytes());
        }
    };
    add(frame.centre / frame.scale);
    add(DVec3::splat(frame.scale.ln()));
    for (primitive, tag) in bvh.primitives().iter().zip(tags) {
        [primitive.a, primitive.b, primitive.c]
            .into_iter()
            .for_each(|corner| add(corner.as_dvec3()));
        add(DVec3::new(
            tag.group.into(),
            tag.cap.into(),
            tag.sheet.into(),
        ));
    }
    hash.digest()
}
