//! The plane that cuts a domain, and the grid of pixels on it.

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use crate::geometry::{Dimension, Domain, ROUNDING, Side};
use crate::{Error, Result};

/// The most pixels along a slice's longer side.
pub const MAX_RESOLUTION: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plane {
    pub origin: DVec3,
    /// Points at the viewer. Any length but zero.
    pub normal: DVec3,
}

impl Plane {
    /// Through the middle of a domain, across its shortest extent: in 2D, the xy plane.
    pub fn through(domain: &Domain) -> Self {
        let extent = domain.bounds[1] - domain.bounds[0];
        // Extents that differ by rounding alone are a tie, which z wins.
        let shortest = |&axis: &usize| extent[axis] <= extent.min_element() * (1.0 + 1e-6);
        let axis = (0..3).rfind(shortest).unwrap_or(2);
        Self {
            origin: domain.frame.centre,
            normal: DVec3::AXES[axis],
        }
    }

    /// The picture's right and up, as unit vectors. Up is as near to +y as the plane allows; in a
    /// plane that faces along y, right is as near to +x.
    pub fn axes(&self) -> (DVec3, DVec3) {
        let normal = self.unit_normal().unwrap_or(DVec3::Z);
        let right = if normal.y.abs() < 0.9 {
            DVec3::Y.cross(normal)
        } else {
            DVec3::X.reject_from(normal)
        };
        let right = right.normalize();
        (right, normal.cross(right))
    }

    fn unit_normal(&self) -> Option<DVec3> {
        (self.normal / self.normal.abs().max_element()).try_normalize()
    }

    /// The unit normal, or an error if this is no plane.
    pub fn check(&self) -> Result<DVec3> {
        let normal = self.unit_normal().filter(|_| self.origin.is_finite());
        normal.ok_or_else(|| {
            Error::Usage("a slice needs a finite origin and a normal that is not zero".into())
        })
    }
}

/// Square pixels on a plane. Row 0 is the top.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Slice {
    pub centre: DVec3,
    /// Unit vector along a row.
    pub right: DVec3,
    /// Unit vector towards row 0.
    pub up: DVec3,
    /// The side of a pixel, in world units.
    pub pixel: f64,
    pub width: usize,
    pub height: usize,
}

impl Slice {
    /// The tightest grid round the cut, or outside round its surroundings, with `resolution` pixels along its longer side.
    pub fn fit(domain: &Domain, plane: &Plane, resolution: usize) -> Result<Self> {
        if !(1..=MAX_RESOLUTION).contains(&resolution) {
            return Err(Error::Limit(format!(
                "the resolution must be from 1 to {MAX_RESOLUTION} pixels, not {resolution}"
            )));
        }
        let plane = match domain.dimension {
            Dimension::Two => Plane::through(domain),
            Dimension::Three => *plane,
        };
        let normal = plane.check()?;
        let (right, up) = plane.axes();
        // Measured from the domain, since the plane's own origin may be far away.
        let anchor = domain.frame.centre + normal * normal.dot(plane.origin - domain.frame.centre);
        let (mut low, mut high) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
        let mut cover = |point: DVec3| {
            let flat = DVec2::new(right.dot(point - anchor), up.dot(point - anchor));
            (low, high) = (low.min(flat), high.max(flat));
        };
        outline(domain, &plane)
            .into_iter()
            .flatten()
            .for_each(&mut cover);
        if domain.side == Side::Outside {
            // The plane need not meet the bodies.
            let ends = domain.surroundings();
            for corner in
                (0..8).map(|i| DVec3::new(ends[i & 1].x, ends[i >> 1 & 1].y, ends[i >> 2].z))
            {
                cover(corner);
            }
        }
        let (size, middle) = (high - low, (low + high) / 2.0);
        if size.min_element() <= f64::from(ROUNDING) * domain.frame.scale {
            return Err(missed(domain, &plane));
        }
        let pixel = size.max_element() / resolution as f64;
        let count = |length: f64| ((length / pixel - 1e-6).ceil() as usize).clamp(1, resolution);
        Ok(Self {
            centre: anchor + right * middle.x + up * middle.y,
            right,
            up,
            pixel,
            width: count(size.x),
            height: count(size.y),
        })
    }

    /// The place of a column and row. Pixel centres are at whole numbers plus a half.
    pub fn position(&self, column: f64, row: f64) -> DVec3 {
        let (across, down) = (
            column - self.width as f64 / 2.0,
            row - self.height as f64 / 2.0,
        );
        self.centre + (self.right * across - self.up * down) * self.pixel
    }

    /// The pixel centres, row by row.
    pub fn points(&self) -> Vec<DVec3> {
        let centre =
            |i: usize| self.position((i % self.width) as f64 + 0.5, (i / self.width) as f64 + 0.5);
        (0..self.width * self.height).map(centre).collect()
    }
}

fn missed(domain: &Domain, plane: &Plane) -> Error {
    let [low, high] = domain.bounds.map(|corner| domain.describe(corner));
    Error::Problem(format!(
        "the slice through {} with normal {} misses the geometry, which spans {low} to {high}: move its origin to a point inside",
        domain.describe(plane.origin),
        plane.normal,
    ))
}

/// The segments in which a plane meets the boundary. In 2D, the boundary itself.
pub fn outline(domain: &Domain, plane: &Plane) -> Vec<[DVec3; 2]> {
    let mesh = &domain.mesh;
    let corners = mesh.elements.iter().map(|&element| mesh.corners(element));
    if domain.dimension == Dimension::Two {
        return corners.map(|[a, b, _]| [a, b]).collect();
    }
    let normal = plane.unit_normal().unwrap_or(DVec3::Z);
    // Half of what the inside test forgives, so that a face that is drawn is also solved.
    let near = f64::from(ROUNDING) * domain.frame.scale / 2.0;
    let height = |p: DVec3| {
        Some(normal.dot(p - plane.origin))
            .filter(|h| h.abs() > near)
            .unwrap_or(0.0)
    };
    corners
        .filter_map(|corners| cut(corners, corners.map(height)))
        .collect()
}

/// A triangle that lies in the plane gives nothing: its neighbours draw the rim of its face.
fn cut(corners: [DVec3; 3], heights: [f64; 3]) -> Option<[DVec3; 2]> {
    let mut hits = (0..3).filter_map(|i| {
        let (j, here) = ((i + 1) % 3, heights[i]);
        let crossing = || corners[i].lerp(corners[j], here / (here - heights[j]));
        if here == 0.0 {
            Some(corners[i])
        } else {
            (here * heights[j] < 0.0).then(crossing)
        }
    });
    let segment = [hits.next()?, hits.next()?];
    hits.next().is_none().then_some(segment)
}

#[cfg(test)]
mod tests;
