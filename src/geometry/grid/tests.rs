use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::*;
use crate::Progress;
use crate::geometry::shapes;

/// Points of the domain's box: uniform ones, and ones at every scale of distance from the boundary.
fn probes(domain: &Domain, count: usize) -> Vec<Vec3> {
    let mut rng = SmallRng::seed_from_u64(1);
    let [low, high] = domain.bvh.bounds();
    let probe = |_| {
        let p = low + (high - low) * Vec3::from(rng.random::<[f32; 3]>());
        domain
            .bvh
            .closest(p)
            .point
            .lerp(p, 10f32.powf(-4.0 * rng.random::<f32>().powi(2)))
    };
    (0..count).map(probe).collect()
}

/// Follows the links as the shader does. Gives the list at `p` and its margin.
fn list_at(grid: &DistanceGrid, p: Vec3, epsilon: f32) -> (Vec<u32>, f32) {
    let layout = grid.layout;
    let cells = (p - layout.origin) / layout.cell;
    let (mut link, mut within, mut half) = (
        grid.links[layout.index(cells.as_uvec3())],
        cells.fract(),
        layout.cell / 2.0,
    );
    while link >= lists::FLAG {
        let corner = (within * 2.0).as_uvec3() * layout.axes;
        let child = grid.table[((link ^ lists::FLAG) + corner.dot(UVec3::new(1, 2, 4))) as usize];
        link = if child == 0 {
            0
        } else {
            child + (link ^ lists::FLAG)
        };
        (within, half) = ((within * 2.0).fract(), half / 2.0);
    }
    let rest = &grid.table[link as usize..];
    let length = if link == 0 {
        0
    } else {
        rest.iter().position(|&entry| entry >= lists::FLAG).unwrap() + 1
    };
    (
        rest[..length]
            .iter()
            .map(|entry| entry & !lists::FLAG)
            .collect(),
        lists::margin(half, epsilon),
    )
}

#[test]
fn bounds_are_valid_and_tight_and_lists_are_complete() {
    for (shape, epsilon) in [
        ("knot", 1e-3),
        ("gear", 2e-4),
        ("cube", 2e-2),
        ("coin", 1e-4),
        ("l-shape", 1e-3),
    ] {
        let domain = Domain::new(
            shapes::build(shape).unwrap(),
            crate::Side::Inside,
            &Progress::default(),
        )
        .unwrap();
        let targets = super::Targets {
            domain: &domain,
            bvh: &domain.bvh,
            tags: &vec![0; domain.tags.len()],
        };
        let grid = DistanceGrid::new(targets, epsilon).unwrap();
        let (mut radii, mut inside) = (0.0, 0.0);
        for p in probes(&domain, 30_000) {
            let (distance, radius) = (domain.bvh.closest(p).distance, grid.radius(p));
            assert!(
                radius <= distance,
                "{shape}: radius {radius} at {p}, where the distance is {distance}"
            );
            if distance > 4.0 * epsilon && domain.contains_unit(p) {
                radii += radius.max(0.0) / distance;
                inside += 1.0;
            }
            let (list, margin) = list_at(&grid, p, epsilon);
            let to = |&index: &u32| {
                domain.bvh.primitives()[index as usize]
                    .closest_point(p.into())
                    .distance(p.into())
            };
            let listed = list.iter().map(to).fold(margin, f32::min);
            assert!(
                (listed - distance.min(margin)).abs() < 1e-6,
                "{shape}: the list at {p} lacks the closest primitive"
            );
        }
        assert!(
            radii / inside > 0.75,
            "{shape}: radii are {} of the distance",
            radii / inside
        );
    }
}
