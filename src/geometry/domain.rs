//! The region in which the equation holds, and the test for being inside it.

use glam::{DVec3, Vec3};
use xxhash_rust::xxh3::Xxh3;

use super::repair::{self, Repaired};
use super::{Bvh, Dimension, Frame, Mesh, Report, winding};
use crate::{Error, Progress, Result};

/// How far rounding to f32 may move a point of the boundary, in unit coordinates.
pub const ROUNDING: f32 = 2e-6;

/// Which side of a boundary the equation holds on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Side {
    /// Within the bodies
    #[default]
    Inside,
    /// In all the space round them
    Outside,
}

impl Side {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Inside => "inside",
            Self::Outside => "outside",
        }
    }
}

/// A repaired boundary, closed and facing out of its bodies, and one side of it.
///
/// The winding number changes only across primitives of `bvh`, so a walk that stops at all of them
/// cannot leave the domain.
pub struct Domain {
    pub dimension: Dimension,
    pub side: Side,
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
    pub fn new(mut mesh: Mesh, side: Side, progress: &Progress) -> Result<Self> {
        if let Some(sheet) = mesh.flat_surface.take().filter(|_| side == Side::Outside) {
            mesh = *sheet;
            mesh.omissions.push(
                "Took the flat surface for a thin sheet in space. For the plane round it, give its outline as lines.".into(),
            );
        }
        let mut repaired = repair::repair(mesh, progress)?;
        if side == Side::Outside {
            repair::reopen(&mut repaired);
            repaired.report.see_from_outside();
        } else if repaired.report.bodies == 0 {
            return Err(Error::Problem(repaired.report.why_empty()));
        }
        let Repaired {
            mut mesh,
            frame,
            tags,
            weights,
            bvh,
            report,
            ..
        } = repaired;
        let own = tags.partition_point(|tag| !tag.cap);
        mesh.elements.truncate(own);
        mesh.groups.truncate(own);
        progress.report("Indexing the boundary", 1.0)?;
        Ok(Self {
            dimension: mesh.dimension,
            side,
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
        point.is_finite() && (self.surrounds(point) || on_boundary())
    }

    /// Whether a point in unit coordinates, off the boundary, is in the domain.
    pub fn surrounds(&self, point: Vec3) -> bool {
        (self.winding(point) > 0) == (self.side == Side::Inside)
    }

    /// How many bodies hold a point in unit coordinates, less how many cavities do.
    pub fn winding(&self, point: Vec3) -> i32 {
        winding::whole(&self.bvh, &self.weights, point)
    }

    /// The unit normal of a primitive, pointing out of the domain.
    pub fn normal(&self, primitive: usize) -> Vec3 {
        let outward = Vec3::from(self.bvh.primitives()[primitive].outward());
        match self.side {
            Side::Inside => outward,
            Side::Outside => -outward,
        }
    }

    /// The corners of a primitive in the geometry's own units. Only a cap's have been rounded.
    pub fn corners(&self, primitive: usize) -> [DVec3; 3] {
        match self.mesh.elements.get(primitive) {
            Some(&element) => self.mesh.corners(element),
            None => (self.bvh.primitives()[primitive].corners()).map(|p| self.frame.to_world(p)),
        }
    }

    pub fn centroid(&self, primitive: usize) -> DVec3 {
        let [a, b, c] = self.corners(primitive);
        match self.dimension {
            Dimension::Two => (a + b) / 2.0,
            Dimension::Three => (a + b + c) / 3.0,
        }
    }

    /// The area or length of a primitive, in the geometry's own units.
    pub fn measure(&self, primitive: usize) -> f64 {
        self.dimension.measure(self.corners(primitive))
    }

    /// The box in which the solution is of most interest: the bodies, and outside some space too.
    pub fn surroundings(&self) -> [DVec3; 2] {
        let mut margin = DVec3::splat(match self.side {
            Side::Inside => 0.0,
            Side::Outside => self.frame.scale,
        });
        if self.dimension == Dimension::Two {
            margin.z = 0.0;
        }
        [self.bounds[0] - margin, self.bounds[1] + margin]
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
