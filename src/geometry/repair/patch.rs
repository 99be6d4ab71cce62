//! Patches, and the pieces that are made of them.
//!
//! A *patch* is what hangs together by joints of exactly two elements, so that one element's
//! direction settles all.

use std::collections::VecDeque;

use super::joints::{Joints, Side};
use crate::geometry::Mesh;

#[derive(Default)]
pub struct Piece {
    /// Elements, each with its weight: positive if it faces outwards, negative if inwards, and 0
    /// for a wall or a fin.
    pub members: Vec<(u32, i8)>,
    /// The sides that are left unmatched once the members face outwards, signed accordingly.
    pub rim: Vec<Side>,
}

/// What a joint of two elements does for a patch.
#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Firm,
    /// It is crossed last. So a surface with one side only is cut here, and not across its middle.
    Doubtful,
    /// The patch ends here.
    Broken,
}

pub struct Patches {
    /// Each element's patch, and 1 if it faces the way of the patch, else −1.
    pub of_element: Vec<(u32, i8)>,
    pub count: usize,
    /// The sides that their own patch leaves unmatched, by joint, signed the way of the patch.
    pub rims: Vec<(u32, Side)>,
}

impl Patches {
    pub fn of(mesh: &Mesh, joints: &Joints, link: impl Fn(Side, Side) -> Link) -> Self {
        // Up to three neighbours, each with 1 if it faces the same way, else −1.
        let mut neighbours = vec![[(0_u32, 0_i8, Link::Broken); 3]; mesh.elements.len()];
        for joint in joints.iter() {
            let &[a, b] = joint else { continue };
            for (from, to) in [(a, b), (b, a)] {
                let mut slots = neighbours[from.element as usize].iter_mut();
                if let Some(free) = slots.find(|slot| slot.1 == 0) {
                    *free = (to.element, -a.sign * b.sign, link(a, b));
                }
            }
        }
        let (mut of_element, mut count) = (vec![(0, 0); neighbours.len()], 0);
        let mut queue = VecDeque::new();
        let mut doubts = Vec::new();
        for seed in 0..neighbours.len() {
            if of_element[seed].1 != 0 {
                continue;
            }
            queue.push_back((seed, 1));
            while let Some((element, sign)) = queue.pop_front().or_else(|| doubts.pop()) {
                if of_element[element].1 != 0 {
                    continue;
                }
                of_element[element] = (count as u32, sign);
                for (other, agreement, link) in neighbours[element] {
                    let next = (other as usize, sign * agreement);
                    match link {
                        Link::Firm => queue.push_back(next),
                        Link::Doubtful => doubts.push(next),
                        Link::Broken => {}
                    }
                }
            }
            count += 1;
        }
        let rims = unmatched(joints, &of_element);
        Self {
            of_element,
            count,
            rims,
        }
    }

    pub fn patch(&self, side: &Side) -> u32 {
        self.of_element[side.element as usize].0
    }

    /// The joints at which the rims of different patches meet.
    pub fn seams(&self) -> impl Iterator<Item = &[(u32, Side)]> {
        let joints = self.rims.chunk_by(|a, b| a.1.ends == b.1.ends);
        joints.filter(|joint| joint[0].0 != joint[joint.len() - 1].0)
    }

    /// Gathers the patches, given for each the leading patch of its piece and its weight.
    pub fn pieces(&self, joints: &Joints, mut place: impl FnMut(u32) -> (u32, i8)) -> Vec<Piece> {
        let place = |&(patch, sign): &(u32, i8)| {
            let (piece, weight) = place(patch);
            (piece, sign * weight)
        };
        let placed: Vec<(u32, i8)> = self.of_element.iter().map(place).collect();
        let mut pieces: Vec<Piece> = (0..self.count).map(|_| Piece::default()).collect();
        for (&(piece, weight), element) in placed.iter().zip(0..) {
            pieces[piece as usize].members.push((element, weight));
        }
        for (piece, side) in unmatched(joints, &placed) {
            pieces[piece as usize].rim.push(side);
        }
        pieces.retain(|piece| !piece.members.is_empty());
        pieces
    }
}

/// The sides that do not cancel, given each element's owner and weight, with their owners.
fn unmatched(joints: &Joints, owners: &[(u32, i8)]) -> Vec<(u32, Side)> {
    let (mut found, mut sides) = (Vec::new(), Vec::new());
    for joint in joints.iter() {
        sides.clear();
        for side in joint {
            let (owner, weight) = owners[side.element as usize];
            let sign = side.sign * weight.signum();
            let times = weight.unsigned_abs().max(1).into();
            sides.extend(std::iter::repeat_n((owner, Side { sign, ..*side }), times));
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
