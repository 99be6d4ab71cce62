//! Where new sources go: near the samples that the fit so far matches worst.

use glam::{Vec3, Vec3A};

use crate::control::harmonic::is_out_of_reach;
use crate::geometry::Domain;

/// A place for a source, and how far the nearest other place was when it was chosen.
#[derive(Clone, Copy)]
pub struct Site {
    pub point: Vec3,
    pub spacing: f32,
}

/// Adds up to `count` sites at samples, each given with its share of the squared residual.
///
/// Every sample belongs to its nearest site. The site whose samples hold the most residual gets a
/// neighbour, at the sample that is both far from it and badly matched.
pub fn add_sites(sites: &mut Vec<Site>, samples: &[(Vec3, f32)], count: usize) {
    let points: Vec<Vec3A> = samples.iter().map(|sample| sample.0.into()).collect();
    let badness: Vec<f32> = samples.iter().map(|sample| sample.1.powf(0.25)).collect();
    // Each sample's site, counted from one, and the squared distance to it.
    let mut owners = vec![(0, 1.0f32); samples.len()];
    let claim = |owners: &mut [(usize, f32)], index: usize, site: Vec3A| {
        for (owner, point) in owners.iter_mut().zip(&points) {
            let squared = point.distance_squared(site);
            if squared < owner.1 {
                *owner = (index + 1, squared);
            }
        }
    };
    for (index, site) in sites.iter().enumerate() {
        claim(&mut owners, index, site.point.into());
    }
    for _ in 0..count {
        // For each site: its residual, and the score and index of its best candidate.
        let mut cells = vec![(0.0, 0.0, 0); sites.len() + 1];
        for (index, &(owner, squared)) in
            owners.iter().enumerate().filter(|(_, owner)| owner.1 > 0.0)
        {
            let cell = &mut cells[owner];
            cell.0 += samples[index].1;
            if squared * badness[index] > cell.1 {
                (cell.1, cell.2) = (squared * badness[index], index);
            }
        }
        let Some(&(_, _, index)) = cells
            .iter()
            .filter(|cell| cell.1 > 0.0)
            .max_by(|a, b| f32::total_cmp(&a.0, &b.0))
        else {
            return;
        };
        sites.push(Site {
            point: samples[index].0,
            spacing: owners[index].1.sqrt(),
        });
        claim(&mut owners, sites.len() - 1, points[index]);
    }
}

/// A point about `height` off the boundary at `foot` that is provably outside the domain. In a
/// narrow gap it is lower; beside a face that is buried in another body there is none.
pub fn lift(domain: &Domain, foot: Vec3, height: f32) -> Option<Vec3> {
    let bvh = &domain.bvh;
    let outward = domain.normal(bvh.closest(foot).primitive as usize);
    let lifted = |height: f32| {
        let mut point = foot + outward * height;
        // In a corner, it moves away from the other face too.
        for _ in 0..4 {
            let closest = bvh.closest(point);
            if !is_out_of_reach(domain, point) {
                return None;
            } else if closest.distance > height / 2.0 {
                return Some(point);
            }
            point += (point - closest.point) * (0.8 * height / closest.distance - 1.0);
        }
        None
    };
    (0..6).find_map(|halvings| lifted(height / (1 << halvings) as f32))
}
