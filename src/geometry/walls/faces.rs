//! Walls as planes, with the edges at which a star may have to end.

use std::collections::HashMap;

use glam::{DVec3, Vec3, Vec4};

use super::{SKIN, Wall};
use crate::geometry::Primitive;

/// A corner this near a plane lies in it.
const IN_PLANE: f64 = 0.3 * SKIN as f64;
/// An edge that is bent by less hides too little to matter.
const LEAST_BEND: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub struct Face {
    /// n and w of the plane n·p = w, moved in by the skin. A flat patch of faces with one tag has
    /// the very same numbers.
    pub plane: Vec4,
    /// The same for the planes through its edges, or its two ends, which face away from it.
    pub edges: [Vec4; 3],
    /// A bit for each edge that juts into the domain, and so can be a silhouette.
    pub reentrant: u8,
    /// A bit for each edge at which its flat patch ends.
    pub rim: u8,
    pub tag: u32,
    pub most_local_time: f32,
    /// An index into the patches.
    pub patch: u32,
}

/// A rectangle round a flat patch of faces that have one tag. In 2D its second side is zero.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    pub corner: Vec3,
    pub sides: [Vec3; 2],
    pub normal: Vec3,
    pub tag: u32,
}

impl Patch {
    /// It lies along the longest edge of the patch's rim.
    fn around(members: &[usize], walls: &[Wall], faces: &[Face]) -> Self {
        let Face { plane, tag, .. } = faces[members[0]];
        let (normal, origin) = (plane.truncate(), Vec3::from(walls[members[0]].primitive.a));
        let rim = members.iter().flat_map(|&index| {
            let (corners, rim) = (walls[index].primitive.corners(), faces[index].rim);
            (0..3)
                .filter(move |edge| rim >> edge & 1 == 1)
                .map(move |edge| corners[(edge + 1) % 3] - corners[edge])
        });
        let longest = rim.max_by(|a, b| a.length().total_cmp(&b.length()));
        let along = longest
            .and_then(Vec3::try_normalize)
            .unwrap_or_else(|| normal.cross(Vec3::Z));
        let axes = [along, normal.cross(along)];
        let [across, up] = axes.map(|axis| {
            let corners = members
                .iter()
                .flat_map(|&index| walls[index].primitive.corners());
            let places = corners.map(|corner| axis.dot(corner - origin));
            places.fold([0.0_f32; 2], |[low, high], place| {
                [low.min(place), high.max(place)]
            })
        });
        Self {
            corner: origin + across[0] * axes[0] + up[0] * axes[1],
            sides: [(across[1] - across[0]) * axes[0], (up[1] - up[0]) * axes[1]],
            normal,
            tag,
        }
    }
}

fn corners(primitive: &Primitive) -> [DVec3; 3] {
    primitive.corners().map(|corner| corner.as_dvec3())
}

fn plane(normal: Vec3, through: DVec3, shift: f32) -> Vec4 {
    normal.extend((normal.as_dvec3().dot(through) + f64::from(shift)) as f32)
}

/// For each edge of each wall, the wall across it, if there is just one.
fn neighbours(walls: &[Wall]) -> Vec<[Option<usize>; 3]> {
    let mut holders: HashMap<_, Vec<usize>> = HashMap::with_capacity(3 * walls.len());
    for (index, wall) in walls.iter().enumerate() {
        for ridge in wall.primitive.ridges() {
            holders.entry(ridge).or_default().push(index);
        }
    }
    let of_wall = |wall: &Wall| {
        let (mut found, back) = ([None; 3], wall.primitive.reversed().corners());
        for (found, [from, to]) in found.iter_mut().zip(wall.primitive.ridges()) {
            let others = holders.get(&[to, from]).into_iter().flatten();
            let mut others = others.filter(|&&other| walls[other].primitive.corners() != back);
            *found = others.next().copied().filter(|_| others.next().is_none());
        }
        found
    };
    walls.iter().map(of_wall).collect()
}

/// For each wall, the largest wall of its flat patch.
fn seeds(walls: &[Wall], neighbours: &[[Option<usize>; 3]]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..walls.len()).collect();
    let measure = |index: usize| walls[index].primitive.measure();
    order.sort_by(|&a, &b| measure(b).total_cmp(&measure(a)));
    let mut seeds = vec![usize::MAX; walls.len()];
    for seed in order {
        let (normal, origin) = (walls[seed].primitive.outward(), walls[seed].primitive.a);
        let belongs = |wall: &Wall| {
            let height = |p: DVec3| normal.as_dvec3().dot(p - origin.as_dvec3());
            wall.tag == walls[seed].tag
                && wall.primitive.outward().dot(normal) > 0.0
                && (corners(&wall.primitive).iter()).all(|&p| height(p).abs() <= IN_PLANE)
        };
        let mut open = vec![seed];
        while let Some(index) = open.pop() {
            if seeds[index] == usize::MAX && (index == seed || belongs(&walls[index])) {
                seeds[index] = seed;
                open.extend(neighbours[index].iter().flatten());
            }
        }
    }
    seeds
}

/// Whether `next` bends out of the domain, away from the plane of `wall`.
fn bends_outwards(wall: &Primitive, next: &Primitive) -> bool {
    let (normal, origin) = (wall.outward().as_dvec3(), wall.a.as_dvec3());
    let heights = corners(next).map(|p| normal.dot(p - origin));
    let alignment = normal.dot(next.outward().as_dvec3());
    let is_bent = alignment < 0.0 || normal.cross(next.outward().as_dvec3()).length() > LEAST_BEND;
    // The two corners that they share add nothing.
    is_bent && heights.iter().sum::<f64>() > -IN_PLANE
}

fn edge_planes(primitive: &Primitive, normal: Vec3) -> [Vec4; 3] {
    let [a, b, c] = corners(primitive);
    let facing = |away: DVec3, through| plane(away.normalize_or_zero().as_vec3(), through, 0.0);
    if primitive.is_segment() {
        // Nothing is ever beyond the third.
        return [facing(a - b, a), facing(b - a, b), Vec4::W];
    }
    [(a, b), (b, c), (c, a)].map(|(from, to)| facing((to - from).cross(normal.as_dvec3()), from))
}

pub fn of(walls: &[Wall]) -> (Vec<Face>, Vec<Patch>) {
    let neighbours = neighbours(walls);
    let seeds = seeds(walls, &neighbours);
    let face = |(index, wall): (usize, &Wall)| {
        let seed = &walls[seeds[index]].primitive;
        let normal = Vec3::from(seed.outward());
        let mut face = Face {
            plane: plane(normal, seed.a.as_dvec3(), -SKIN),
            edges: edge_planes(&wall.primitive, normal),
            reentrant: 0,
            rim: 0,
            tag: wall.tag,
            most_local_time: wall.most_local_time,
            patch: 0,
        };
        for (edge, next) in neighbours[index][..wall.primitive.ridges().count()]
            .iter()
            .enumerate()
        {
            if next.is_none_or(|next| seeds[next] != seeds[index]) {
                let bends = |next: usize| bends_outwards(&wall.primitive, &walls[next].primitive);
                face.rim |= 1 << edge;
                face.reentrant |= u8::from(next.is_none_or(bends)) << edge;
            }
        }
        face
    };
    let mut faces: Vec<Face> = walls.iter().enumerate().map(face).collect();
    let mut order: Vec<usize> = (0..walls.len()).collect();
    order.sort_by_key(|&index| seeds[index]);
    let mut patches = Vec::new();
    for members in order.chunk_by(|&a, &b| seeds[a] == seeds[b]) {
        (members.iter()).for_each(|&index| faces[index].patch = patches.len() as u32);
        patches.push(Patch::around(members, walls, &faces));
    }
    (faces, patches)
}
