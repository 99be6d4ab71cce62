//! The weight of each patch of a surface: which way it faces, and how many bodies it bounds.
//!
//! The file decides where its orientation is usable, and the shape elsewhere. Weights that are
//! right cancel along every seam, which shows up the few that are wrong.

use glam::DVec3;
use rayon::prelude::*;

use super::body::MAX_CAPS;
use super::joints::{Joints, Side};
use super::patch::{Link, Patches, Piece};
use super::probe::{self, Probe};
use super::{Repaired, Sets, Surface, cone_volume, orient, sign_of};
use crate::geometry::Frame;

/// An orientation is unusable if neighbours disagree along this part of the edges. One that was
/// left to chance has a half.
const MAX_DISAGREEMENT: f64 = 0.2;
/// A cell is a void if this part of its walls faces into it.
const MIN_VOID: f64 = 0.9;
/// Walls are given up if that closes this part of the seams, which a few holes do not account for.
const MIN_CLOSED: f64 = 0.05;
/// A fault seldom takes more than two passes to mend.
const MAX_PASSES: usize = 8;

pub struct Facing {
    pub topology: Patches,
    pub patches: Vec<Patch>,
    /// For each patch.
    pub weights: Vec<i8>,
    seams: Vec<Seam>,
}

#[derive(Clone, Default)]
pub struct Patch {
    pub area: f64,
    /// How often the file holds each of its faces.
    pub copies: i8,
    /// Whether the file's orientation is usable here.
    pub is_oriented: bool,
    /// The weight that the file gives it, by most of its area.
    pub by_file: i8,
    /// The weight that its place in the shape gives it: 0 for a wall.
    pub by_shape: i8,
    /// Behind it and in front.
    cells: [u32; 2],
    pub probes: Vec<Probe>,
    /// It bends too little to hold a space by itself.
    pub is_flat: bool,
    /// The length of its rim that meets no other patch.
    free_length: f64,
    /// Its seams, each with the direction in which it runs along them.
    seams: Vec<(usize, i8)>,
}

impl Patch {
    /// Whether the shape has a space on both its sides.
    pub fn is_wall(&self) -> bool {
        self.by_shape == 0 && !self.seams.is_empty()
    }
}

struct Seam {
    length: f64,
    /// The sum of the weights that meet here, with their directions.
    excess: i32,
}

impl Facing {
    /// `surface` holds the first elements of `plain`.
    pub fn new(plain: &Repaired, surface: &Surface, joints: &Joints) -> Self {
        let Surface { mesh, copies } = surface;
        let link = |a: Side, b: Side| {
            let [first, second] = [a, b].map(|side| copies[side.element as usize]);
            if (first.count, first.net.abs()) != (second.count, second.net.abs()) {
                Link::Broken
            } else if first.net * a.sign == -second.net * b.sign {
                Link::Firm
            } else {
                Link::Doubtful
            }
        };
        let topology = Patches::of(mesh, joints, link);
        let mut patches = describe(plain, surface, &topology);
        let (mut seams, mut clusters) = (Vec::new(), Sets::new(topology.count));
        for (patch, side) in &topology.rims {
            patches[*patch as usize].free_length += side.length(mesh);
        }
        for seam in topology.seams() {
            let length = seam[0].1.length(mesh);
            for &(patch, side) in seam {
                clusters.join(patch, seam[0].0);
                patches[patch as usize].free_length -= length;
                patches[patch as usize].seams.push((seams.len(), side.sign));
            }
            seams.push(Seam { length, excess: 0 });
        }
        let mut facing = Self {
            weights: vec![0; patches.len()],
            topology,
            patches,
            seams,
        };
        let clusters: Vec<usize> = (0..facing.patches.len() as u32)
            .map(|patch| clusters.find(patch) as usize)
            .collect();
        facing.face_outwards(surface, plain.frame);
        facing.choose(&clusters, &facing.disagreement(surface, joints, &clusters));
        facing
    }

    /// For each cluster of patches, the part of its edges along which a face is the wrong way round.
    fn disagreement(&self, surface: &Surface, joints: &Joints, clusters: &[usize]) -> Vec<f64> {
        let mut lengths = vec![[0.0, f64::MIN_POSITIVE]; clusters.len()];
        for joint in joints.iter().filter(|joint| joint.len() > 1) {
            let flow =
                |side: &Side| i32::from(side.sign * surface.copies[side.element as usize].net);
            // A hole or a stray face leaves 1, and a face that is turned round leaves 2.
            let disagrees = joint.iter().map(flow).sum::<i32>().abs() > 1;
            let length = joint[0].length(&surface.mesh);
            let [wrong, all] = &mut lengths[clusters[self.topology.patch(&joint[0]) as usize]];
            *wrong += length * f64::from(disagrees);
            *all += length;
        }
        lengths
            .into_iter()
            .map(|[wrong, all]| wrong / all)
            .collect()
    }

    /// Gives each cluster the weights of the file or of the shape.
    fn choose(&mut self, clusters: &[usize], disagreement: &[f64]) {
        let (mut divisors, mut lengths) = (vec![0; clusters.len()], vec![0.0; clusters.len()]);
        for (patch, &cluster) in self.patches.iter().zip(clusters) {
            divisors[cluster] = common_divisor(divisors[cluster], patch.by_file.abs());
            lengths[cluster] += self.along_seams(patch, |_, _| 1);
        }
        for (patch, &cluster) in self.patches.iter_mut().zip(clusters) {
            patch.is_oriented = divisors[cluster] > 0 && disagreement[cluster] <= MAX_DISAGREEMENT;
            // A body that is stored twice is still one body.
            patch.by_file /= divisors[cluster].max(1);
        }
        // Some files hold the wall between two regions once, and then its direction means nothing.
        // Those close better with no weight on any wall but the walls of voids.
        let bounds_a_void = self.walls_of_voids();
        let [(as_stored, excess), (as_skin, skin_excess)] = [false, true].map(|skin_only| {
            for (index, &bounds_a_void) in bounds_a_void.iter().enumerate() {
                let patch = &self.patches[index];
                let weight = match (patch.is_oriented, skin_only) {
                    (true, false) => patch.by_file,
                    (true, true) if bounds_a_void || !patch.is_wall() => patch.by_file.signum(),
                    _ => patch.by_shape,
                };
                self.set(index, weight);
            }
            let mut excess = vec![0.0; clusters.len()];
            for (patch, &cluster) in self.patches.iter().zip(clusters) {
                excess[cluster] += self.along_seams(patch, |excess, _| excess.abs());
            }
            (self.weights.clone(), excess)
        });
        for (index, &cluster) in clusters.iter().enumerate() {
            let is_skin_better =
                excess[cluster] - skin_excess[cluster] > MIN_CLOSED * lengths[cluster];
            self.set(
                index,
                if is_skin_better {
                    as_skin[index]
                } else {
                    as_stored[index]
                },
            );
        }
        self.mend_seams();
    }

    /// For each patch, whether it faces into a cell that nearly all its neighbours face into too.
    fn walls_of_voids(&self) -> Vec<bool> {
        let front = |patch: &Patch| patch.cells[usize::from(patch.by_file > 0)] as usize;
        let mut balances = vec![0.0; 2 * self.patches.len()];
        for patch in &self.patches {
            patch
                .cells
                .iter()
                .for_each(|&cell| balances[cell as usize] -= MIN_VOID * patch.area);
            balances[front(patch)] += patch.area * f64::from(patch.by_file != 0);
        }
        self.patches
            .iter()
            .map(|patch| balances[front(patch)] > 0.0)
            .collect()
    }

    /// Turns the file round if it is inside out as a whole.
    fn face_outwards(&mut self, surface: &Surface, frame: Frame) {
        let mesh = &surface.mesh;
        let mut volume = 0.0;
        for (&element, &(patch, sign)) in mesh.elements.iter().zip(&self.topology.of_element) {
            let weight = self.patches[patch as usize].by_file;
            volume += f64::from(sign * weight) * cone_volume(mesh, element, frame.centre);
        }
        if volume < 0.0 {
            self.patches
                .iter_mut()
                .for_each(|patch| patch.by_file *= -1);
        }
    }

    pub fn set(&mut self, patch: usize, weight: i8) {
        for &(seam, sign) in &self.patches[patch].seams {
            self.seams[seam].excess += i32::from(sign * (weight - self.weights[patch]));
        }
        self.weights[patch] = weight;
    }

    pub fn turn(&mut self, patch: usize) {
        self.set(patch, -self.weights[patch]);
    }

    /// The integral along a patch's seams of a function of their excess and its direction.
    fn along_seams(&self, patch: &Patch, value: impl Fn(i32, i32) -> i32) -> f64 {
        let term = |&(seam, sign): &(usize, i8)| {
            let Seam { length, excess } = self.seams[seam];
            length * f64::from(value(excess, sign.into()))
        };
        patch.seams.iter().map(term).sum()
    }

    /// How much less of the seams would be open if a patch had this weight.
    pub fn gain(&self, patch: usize, weight: i8) -> f64 {
        let change = i32::from(weight - self.weights[patch]);
        self.along_seams(&self.patches[patch], |excess, sign| {
            excess.abs() - (excess + sign * change).abs()
        })
    }

    /// Changes the weights that do not cancel with their neighbours', the least certain first.
    pub fn mend_seams(&mut self) {
        let mut order: Vec<usize> = (0..self.patches.len()).collect();
        order.retain(|&index| !self.patches[index].seams.is_empty());
        order.sort_by_key(|&index| {
            let patch = &self.patches[index];
            (patch.copies == 1, patch.by_shape != 0, patch.area.to_bits())
        });
        for _ in 0..MAX_PASSES {
            let before = self.weights.clone();
            order
                .iter()
                .for_each(|&index| self.set(index, self.best_weight(index)));
            if self.weights == before {
                break;
            }
        }
    }

    fn best_weight(&self, index: usize) -> i8 {
        let (patch, now) = (&self.patches[index], self.weights[index]);
        // Giving up a patch that holds a space would close its seams too, but lose a body.
        let may_go = patch.is_flat || patch.copies > 1 || patch.by_shape == 0;
        let mut best = (1e-6 * self.along_seams(patch, |_, _| 1), now);
        for weight in (-patch.copies..=patch.copies).filter(|&weight| weight != 0 || may_go) {
            let switches = (weight == 0) != (now == 0);
            let gain = self.gain(index, weight) - patch.free_length.max(0.0) * f64::from(switches);
            if gain > best.0 {
                best = (gain, weight);
            }
        }
        best.1
    }

    /// The weight of each element, as it is stored.
    pub fn element_weights(&self) -> Vec<i8> {
        let weight = |&(patch, sign): &(u32, i8)| sign * self.weights[patch as usize];
        self.topology.of_element.iter().map(weight).collect()
    }

    /// The patches that have weight, joined along their seams.
    pub fn pieces(&self, joints: &Joints) -> Vec<Piece> {
        let mut sets = Sets::new(self.patches.len());
        for seam in self.topology.seams() {
            let mut members = seam
                .iter()
                .filter(|entry| self.weights[entry.0 as usize] != 0);
            if let Some(first) = members.next() {
                members.for_each(|entry| _ = sets.join(first.0, entry.0));
            }
        }
        let mut pieces = self.topology.pieces(joints, |patch| {
            (sets.find(patch), self.weights[patch as usize])
        });
        pieces.retain(|piece| piece.members[0].1 != 0);
        pieces
    }
}

/// All that is known of each patch before its seams are.
fn describe(
    plain: &Repaired,
    Surface { mesh, copies }: &Surface,
    topology: &Patches,
) -> Vec<Patch> {
    let mut patches = vec![Patch::default(); topology.count];
    let mut sums = vec![(0.0, DVec3::ZERO); topology.count];
    for ((&element, copies), &(index, sign)) in
        mesh.elements.iter().zip(copies).zip(&topology.of_element)
    {
        let [a, b, c] = mesh.corners(element);
        let normal = (b - a).cross(c - a) * f64::from(sign) / 2.0;
        let (patch, (votes, normals)) = (&mut patches[index as usize], &mut sums[index as usize]);
        (patch.copies, patch.by_file) = (copies.count, copies.net.abs());
        patch.area += normal.length();
        *votes += normal.length() * f64::from(sign * copies.net);
        *normals += normal;
    }
    let by_cells = orient::cells_by_vote(mesh, topology);
    for ((patch, (votes, normals)), by_cells) in patches.iter_mut().zip(sums).zip(by_cells) {
        patch.by_file *= sign_of(votes) | 1;
        (patch.cells, patch.by_shape) = by_cells;
        patch.is_flat = normals.length() > MAX_CAPS * patch.area;
    }
    let patch_of = |element: usize| topology.of_element[element].0 as usize;
    for probe in probe::spread_over(plain, 0..copies.len(), topology.count, patch_of) {
        let normal = probe.normal * f32::from(topology.of_element[probe.element].1);
        patches[patch_of(probe.element)]
            .probes
            .push(Probe { normal, ..probe });
    }
    // Cells mean little where bodies pass through each other or lie flush. The view from outside holds.
    let mut has_seams = vec![false; topology.count];
    topology
        .seams()
        .flatten()
        .for_each(|entry| has_seams[entry.0 as usize] = true);
    patches
        .par_iter_mut()
        .zip(has_seams)
        .filter(|entry| entry.1)
        .for_each(|(patch, _)| {
            patch.by_shape = probe::seen_side(&plain.bvh, &patch.probes).unwrap_or(patch.by_shape);
        });
    patches
}

fn common_divisor(a: i8, b: i8) -> i8 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
