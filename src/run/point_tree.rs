//! A k-d tree over points, for finding those within a ball.

use glam::Vec3;

const LEAF_SIZE: usize = 16;

/// Points with their indices. The middle one of every range splits it, along the stored axis.
pub struct PointTree(Vec<Item>);

struct Item {
    point: Vec3,
    index: u32,
    axis: u8,
}

impl PointTree {
    pub fn new(points: &[Vec3]) -> Self {
        let mut items: Vec<Item> = points
            .iter()
            .zip(0..)
            .map(|(&point, index)| Item {
                point,
                index,
                axis: 0,
            })
            .collect();
        arrange(&mut items);
        Self(items)
    }

    /// The indices of the points, in an order that keeps neighbours together.
    pub fn into_order(self) -> Vec<u32> {
        self.0.into_iter().map(|item| item.index).collect()
    }

    /// Calls `visit` with the index and distance of each point in the ball.
    pub fn within(&self, centre: Vec3, radius: f32, visit: &mut impl FnMut(usize, f32)) {
        search(&self.0, centre, radius, visit);
    }
}

fn arrange(items: &mut [Item]) {
    if items.len() <= LEAF_SIZE {
        return;
    }
    let grow = |(low, high): (Vec3, Vec3), item: &Item| (low.min(item.point), high.max(item.point));
    let (low, high) = items
        .iter()
        .fold((Vec3::INFINITY, Vec3::NEG_INFINITY), grow);
    let axis = (high - low).max_position();
    let (left, middle, right) = items.select_nth_unstable_by(items.len() / 2, |a, b| {
        a.point[axis].total_cmp(&b.point[axis])
    });
    middle.axis = axis as u8;
    rayon::join(|| arrange(left), || arrange(right));
}

fn search(items: &[Item], centre: Vec3, radius: f32, visit: &mut impl FnMut(usize, f32)) {
    let middle = items.len() / 2;
    let is_leaf = items.len() <= LEAF_SIZE;
    for item in if is_leaf {
        items
    } else {
        &items[middle..=middle]
    } {
        let distance = item.point.distance(centre);
        if distance <= radius {
            visit(item.index as usize, distance);
        }
    }
    if !is_leaf {
        let axis = usize::from(items[middle].axis);
        let beyond = centre[axis] - items[middle].point[axis];
        if beyond <= radius {
            search(&items[..middle], centre, radius, visit);
        }
        if beyond >= -radius {
            search(&items[middle + 1..], centre, radius, visit);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn finds_what_brute_force_does() {
        let mut rng = SmallRng::seed_from_u64(1);
        // On a lattice, so that many points lie on the splitting planes.
        let points: Vec<Vec3> = (0..3000)
            .map(|_| (Vec3::from(rng.random::<[f32; 3]>()) * 12.0).floor())
            .collect();
        let tree = PointTree::new(&points);
        for &centre in &points[..100] {
            let radius = rng.random_range(0..5) as f32;
            let mut found = Vec::new();
            tree.within(centre, radius, &mut |index, _| found.push(index));
            found.sort_unstable();
            assert_eq!(
                found,
                (0..3000)
                    .filter(|&i| points[i].distance(centre) <= radius)
                    .collect::<Vec<_>>()
            );
        }
    }
}
