//! Finds which way each element must face from how the elements hang together, whatever the file says.
//!
//! Most bodies are a single patch. Where three or more elements meet, as round a face that two
//! bodies share, patches divide space into *cells*, and the piece is the union of the cells that
//! are enclosed. A wall between two of them faces neither way.

use std::collections::BTreeMap;

use glam::DVec3;

use super::joints::{Joints, Side};
use super::patch::{Link, Patches, Piece};
use super::{Sets, cone_volume};
use crate::geometry::{Dimension, Mesh};

/// Takes every joint at its word.
pub fn pieces(mesh: &Mesh, joints: &Joints) -> Vec<Piece> {
    let patches = Patches::of(mesh, joints, |_, _| Link::Firm);
    // A patch that is closed by itself is a body, whatever else touches it.
    let mut open = vec![false; patches.count];
    for &(patch, _) in &patches.rims {
        open[patch as usize] = true;
    }

    let (mut cells, mut touching) = (Sets::new(2 * patches.count), Sets::new(patches.count));
    for joint in joints.iter().filter(|joint| joint.len() > 2) {
        let is_open = |side: &Side| open[patches.patch(side) as usize];
        let fan = joint.iter().copied().filter(is_open).collect();
        for [a, b] in wedges(mesh, &patches, fan) {
            cells.join(a, b);
            touching.join(a / 2, b / 2);
        }
    }
    let signs = outward_signs(mesh, &patches, &mut cells);
    patches.pieces(joints, |patch| {
        (touching.find(patch), signs[patch as usize])
    })
}

/// For each patch, the cells behind it and in front, and 1 if it faces outwards, −1 if inwards, and
/// 0 for a wall.
///
/// At a joint with a face too few or too many, the inside runs into the outside. So the joints
/// vote by their length, and none may put both sides of a patch into one cell.
pub fn cells_by_vote(mesh: &Mesh, patches: &Patches) -> Vec<([u32; 2], i8)> {
    let mut votes: BTreeMap<[u32; 2], f64> = BTreeMap::new();
    for seam in patches.seams() {
        let as_stored = |&(_, side): &(u32, Side)| Side {
            sign: side.sign * patches.of_element[side.element as usize].1,
            ..side
        };
        let fan = seam.iter().map(as_stored).collect();
        for [a, b] in wedges(mesh, patches, fan) {
            *votes.entry([a.min(b), a.max(b)]).or_default() += seam[0].1.length(mesh);
        }
    }
    let mut votes: Vec<([u32; 2], f64)> = votes.into_iter().collect();
    votes.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut cells = Sets::new(2 * patches.count);
    let mut members: Vec<Vec<u32>> = (0..2 * patches.count as u32)
        .map(|cell| vec![cell])
        .collect();
    for (pair, _) in votes {
        let mut pair = pair.map(|cell| cells.find(cell));
        pair.sort_by_key(|&cell| members[cell as usize].len());
        let [small, large] = pair;
        let clashes = |&cell: &u32| cells.find(cell ^ 1) == large;
        if small != large && !members[small as usize].iter().any(clashes) {
            cells.join(small, large);
            let [moved, mut all] = pair.map(|cell| std::mem::take(&mut members[cell as usize]));
            all.extend(moved);
            members[cells.find(small) as usize] = all;
        }
    }
    let signs = outward_signs(mesh, patches, &mut cells)
        .into_iter()
        .zip(0..);
    signs
        .map(|(sign, patch)| ([0, 1].map(|side| cells.find(2 * patch + side)), sign))
        .collect()
}

/// The pairs of cells that are one, since they face each other round a joint. Cells 2p and 2p + 1
/// lie behind and in front of patch p.
fn wedges(mesh: &Mesh, patches: &Patches, mut fan: Vec<Side>) -> Vec<[u32; 2]> {
    if fan.len() < 2 {
        return Vec::new();
    }
    sort_round_joint(mesh, &mut fan);
    let cell_after = |side: &Side| {
        let (patch, sign) = patches.of_element[side.element as usize];
        // A triangle that runs along the axis faces counter-clockwise; a segment that leaves, clockwise.
        let in_front = (sign * side.sign > 0) == (mesh.dimension == Dimension::Three);
        2 * patch + u32::from(in_front)
    };
    let neighbours = fan.iter().zip(fan.iter().cycle().skip(1));
    neighbours
        .map(|(side, next)| [cell_after(side), cell_after(next) ^ 1])
        .collect()
}

fn outward_signs(mesh: &Mesh, patches: &Patches, cells: &mut Sets) -> Vec<i8> {
    let volumes = cell_volumes(mesh, patches, cells);
    let mut enclosed = |cell: u32| i8::from(volumes[cells.find(cell) as usize] > 0.0);
    (0..patches.count as u32)
        .map(|patch| enclosed(2 * patch) - enclosed(2 * patch + 1))
        .collect()
}

/// Counter-clockwise round the edge from its first end to its second, or in 2D round +z.
fn sort_round_joint(mesh: &Mesh, fan: &mut [Side]) {
    let [from, to] = fan[0].ends.map(|end| mesh.vertices[end as usize]);
    let (u, v) = (to - from).normalize_or(DVec3::Z).any_orthonormal_pair();
    let v = v * u.cross(v).dot((to - from).normalize_or(DVec3::Z)).signum();
    let angle = |side: &Side| {
        let far = mesh.elements[side.element as usize]
            .into_iter()
            .find(|corner| !side.ends.contains(corner));
        let arm = far.map_or(u, |far| mesh.vertices[far as usize] - from);
        arm.dot(v).atan2(arm.dot(u))
    };
    fan.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
}

/// Positive for a cell that its patches enclose, negative for the space round them.
///
/// An open cell is measured from the middle of its rim, as if a cone closed it.
fn cell_volumes(mesh: &Mesh, patches: &Patches, cells: &mut Sets) -> Vec<f64> {
    let mut rims: BTreeMap<(u32, [u32; 2]), i32> = BTreeMap::new();
    for &(patch, side) in &patches.rims {
        for (cell, sign) in [(2 * patch, side.sign), (2 * patch + 1, -side.sign)] {
            *rims.entry((cells.find(cell), side.ends)).or_default() += i32::from(sign);
        }
    }
    let mut sums = vec![(DVec3::ZERO, 0.0); 2 * patches.count];
    for ((cell, ends), _) in rims.into_iter().filter(|&(_, excess)| excess != 0) {
        let [a, b] = ends.map(|end| mesh.vertices[end as usize]);
        let sum = &mut sums[cell as usize];
        *sum = (sum.0 + a + b, sum.1 + 2.0);
    }
    let mut volumes = vec![0.0; sums.len()];
    for (&element, &(patch, sign)) in mesh.elements.iter().zip(&patches.of_element) {
        for (cell, sign) in [(2 * patch, sign), (2 * patch + 1, -sign)] {
            let cell = cells.find(cell) as usize;
            if sums[cell].1 == 0.0 {
                // Any point will do for a closed cell, and a near one loses no digits.
                sums[cell] = (mesh.vertices[element[0] as usize], 1.0);
            }
            volumes[cell] +=
                f64::from(sign) * cone_volume(mesh, element, sums[cell].0 / sums[cell].1);
        }
    }
    volumes
}
