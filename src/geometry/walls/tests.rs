//! The lists against brute force.

use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::lists::{BRANCH, FACE_BITS, LAST, LIST};
use super::*;
use crate::geometry::shapes;
use crate::geometry::testing::{cube, domain, flipped, joined};

fn grid_of(domain: &Domain) -> WallGrid {
    let wall = |&primitive| Wall {
        primitive,
        tag: 0,
        most_local_time: 1.0,
    };
    WallGrid::new(
        domain,
        &Vec::from_iter(domain.bvh.primitives().iter().map(wall)),
    )
    .unwrap()
}

/// The faces that are listed for a point, and how far from it the list is complete.
fn look_up(grid: &WallGrid, p: Vec3) -> (Vec<usize>, f32) {
    let axes = grid.size.cmpgt(UVec3::ONE);
    let cell = ((p - grid.origin) / grid.cell).floor();
    let at = cell.as_uvec3();
    let mut link = grid.table[(at.x + grid.size.x * (at.y + grid.size.y * at.z)) as usize];
    let (mut offset, mut half) = (p - grid.origin - (cell + 0.5) * grid.cell, grid.cell / 2.0);
    while link >= BRANCH {
        let upper = offset.cmpgt(Vec3::ZERO) & axes;
        link = grid.table[(link ^ BRANCH) as usize + upper.bitmask() as usize];
        half /= 2.0;
        offset -= Vec3::select(axes, Vec3::select(upper, Vec3::ONE, -Vec3::ONE), Vec3::ZERO) * half;
    }
    if link < LIST {
        return (Vec::new(), f32::from_bits(link) - offset.length());
    }
    let list = &grid.table[(link ^ LIST) as usize..];
    let count = list[2..].iter().position(|&entry| entry >= LAST).unwrap() + 1;
    let faces = list[2..][..count]
        .iter()
        .map(|entry| (entry % (1 << FACE_BITS)) as usize);
    (faces.collect(), f32::from_bits(list[0]) - offset.length())
}

#[test]
fn every_face_within_reach_is_listed_unless_it_is_turned_away_and_hides_nothing() {
    let mut rng = SmallRng::seed_from_u64(3);
    for shape in ["gear", "knot", "coin"] {
        let domain = domain(shapes::build(shape).unwrap());
        let (grid, primitives) = (grid_of(&domain), domain.bvh.primitives());
        for _ in 0..3000 {
            let near = primitives[rng.random_range(0..primitives.len())];
            let foot = near.a.lerp(near.b.lerp(near.c, rng.random()), rng.random());
            let p = Vec3::from(foot - near.outward() * 1e-5_f32.powf(rng.random()));
            if !domain.surrounds(p) {
                continue;
            }
            let (listed, reach) = look_up(&grid, p);
            assert!(reach > 0.0, "{shape} at {p}");
            domain.bvh.within(p, reach, |index| {
                let face = grid.faces[index as usize];
                let is_idle = face.reentrant == 0 && face.plane.dot(p.extend(-1.0)) > 1.5 * SKIN;
                assert!(
                    is_idle || listed.contains(&(index as usize)),
                    "{shape} at {p}"
                );
            });
        }
    }
}

#[test]
fn a_cavity_has_reentrant_edges_and_a_side_is_one_patch() {
    let domain = domain(joined([cube(1.0), flipped(cube(0.5), |_| true)]));
    let grid = grid_of(&domain);
    assert_eq!(grid.patches.len(), 12);
    for (face, primitive) in grid.faces.iter().zip(domain.bvh.primitives()) {
        let is_inner = primitive.a.abs().max_element() < 0.6;
        assert_eq!(face.rim.count_ones(), 2);
        assert_eq!(face.reentrant, if is_inner { face.rim } else { 0 });
    }
}
