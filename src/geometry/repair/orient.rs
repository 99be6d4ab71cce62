//! Sorts elements into pieces, and finds which way each must face.
//!
//! A *patch* is what hangs together by joints of exactly two elements, so that one element's
//! direction settles all. Most bodies are a single patch. Where three or more elements meet, as
//! round a face that two bodies share, patches divide space into *cells*, and the piece is the
//! union of the cells that are enclosed. A wall between two of them faces neither way.

use std::collections::BTreeMap;

use glam::DVec3;

use super::joints::{Joints, Side};
use super::{Sets, cone_volume};
use crate::geometry::{Dimension, Mesh};

#[derive(Default)]
pub struct Piece {
    /// Elements, each with 1 if it faces outwards, −1 if inwards, and 0 for a wall or a fin.
    pub members: Vec<(u32, i8)>,
    /// The sides that are left unmatched once the members face outwards, signed accordingly.
    pub rim: Vec<Side>,
}

pub fn pieces(mesh: &Mesh, joints: &Joints) -> Vec<Piece> {
    let patches = Patches::of(mesh, joints);
    // A patch that is closed by itself is a body, whatever else touches it.
    let mut open = vec![false; patches.count];
    let patch_rims = unmatched(joints, |element| patches.of_element[element as usize]);
    patch_rims
        .iter()
        .for_each(|&(patch, _)| open[patch as usize] = true);

    // Cells 2p and 2p + 1 lie behind and in front of patch p.
    let (mut cells, mut touching) = (Sets::new(2 * patches.count), Sets::new(patches.count));
    for joint in joints.iter().filter(|joint| joint.len() > 2) {
        let mut fan: Vec<Side> = joint
            .iter()
            .copied()
            .filter(|side| open[patches.patch(side) as usize])
            .collect();
        if fan.len() < 2 {
            continue;
        }
        sort_round_joint(mesh, &mut fan);
        for (side, next) in fan.iter().zip(fan.iter().cycle().skip(1)) {
            cells.join(
                patches.cell_after(mesh, side),
                patches.cell_after(mesh, next) ^ 1,
            );
            touching.join(patches.patch(side), patches.patch(next));
        }
    }

    let volumes = cell_volumes(mesh, &patches, &patch_rims, &mut cells);
    let mut enclosed = |cell: u32| i8::from(volumes[cells.find(cell) as usize] > 0.0);
    let place = |&(patch, sign): &(u32, i8)| {
        (
            touching.find(patch),
            sign * (enclosed(2 * patch) - enclosed(2 * patch + 1)),
        )
    };
    let placed: Vec<(u32, i8)> = patches.of_element.iter().map(place).collect();

    let mut pieces: Vec<Piece> = (0..patches.count).map(|_| Piece::default()).collect();
    for (&(piece, sign), element) in placed.iter().zip(0..) {
        pieces[piece as usize].members.push((element, sign));
    }
    for (piece, side) in unmatched(joints, |element| placed[element as usize]) {
        pieces[piece as usize].rim.push(side);
    }
    pieces.retain(|piece| !piece.members.is_empty());
    pieces
}

struct Patches {
    /// Each element's patch, and 1 if it faces the way of the patch, else −1.
    of_element: Vec<(u32, i8)>,
    count: usize,
}

impl Patches {
    fn of(mesh: &Mesh, joints: &Joints) -> Self {
        // Up to three neighbours, each with 1 if it faces the same way, else −1.
        let mut neighbours = vec![[(0_u32, 0_i8); 3]; mesh.elements.len()];
        for joint in joints.iter() {
            let &[a, b] = joint else { continue };
            for (from, to) in [(a, b), (b, a)] {
                if let Some(free) = neighbours[from.element as usize]
                    .iter_mut()
                    .find(|slot| slot.1 == 0)
                {
                    *free = (to.element, -a.sign * b.sign);
                }
            }
        }
        let (mut of_element, mut count) = (vec![(0, 0); neighbours.len()], 0);
        let mut queue = std::collections::VecDeque::new();
        for seed in 0..neighbours.len() {
            if of_element[seed].1 != 0 {
                continue;
            }
            of_element[seed] = (count as u32, 1);
            queue.push_back(seed);
            while let Some(element) = queue.pop_front() {
                for (other, agreement) in neighbours[element] {
                    if agreement != 0 && of_element[other as usize].1 == 0 {
                        of_element[other as usize] =
                            (count as u32, of_element[element].1 * agreement);
                        queue.push_back(other as usize);
                    }
                }
            }
            count += 1;
        }
        Self { of_element, count }
    }

    fn patch(&self, side: &Side) -> u32 {
        self.of_element[side.element as usize].0
    }

    /// The cell that follows a side, counter-clockwise round its joint.
    fn cell_after(&self, mesh: &Mesh, side: &Side) -> u32 {
        let (patch, sign) = self.of_element[side.element as usize];
        // A triangle that runs along the axis faces counter-clockwise; a segment that leaves, clockwise.
        let in_front = (sign * side.sign > 0) == (mesh.dimension == Dimension::Three);
        2 * patch + u32::from(in_front)
    }
}

/// The sides that do not cancel, given each element's owner and sign, with their owners.
fn unmatched(joints: &Joints, owner: impl Fn(u32) -> (u32, i8)) -> Vec<(u32, Side)> {
    let (mut found, mut sides) = (Vec::new(), Vec::new());
    for joint in joints.iter() {
        sides.clear();
        for side in joint {
            let (owner, sign) = owner(side.element);
            sides.push((
                owner,
                Side {
                    sign: side.sign * sign,
                    ..*side
                },
            ));
        }
        sides.sort_unstable_by_key(|entry| entry.0);
        for run in sides.chunk_by(|a, b| a.0 == b.0) {
            let excess: i32 = run.iter().map(|entry| i32::from(entry.1.sign)).sum();
            let surplus = run
                .iter()
                .filter(|entry| i32::from(entry.1.sign) == excess.signum());
            found.extend(surplus.take(excess.unsigned_abs() as usize));
        }
    }
    found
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
fn cell_volumes(
    mesh: &Mesh,
    patches: &Patches,
    patch_rims: &[(u32, Side)],
    cells: &mut Sets,
) -> Vec<f64> {
    let mut rims: BTreeMap<(u32, [u32; 2]), i32> = BTreeMap::new();
    for &(patch, side) in patch_rims {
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
