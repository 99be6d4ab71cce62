//! A bounding volume hierarchy for exact queries on the CPU. Walks use the distance grid instead.

use glam::{Vec3, Vec3A};

use super::Primitive;
use super::volume::{Volume, enclose};

const LEAF_SIZE: usize = 4;
/// Subtrees smaller than this are not worth a thread.
const PARALLEL_SIZE: usize = 4096;

#[derive(Debug)]
pub struct Bvh {
    primitives: Vec<Primitive>,
    /// Indices into `primitives`, arranged so that every node covers a range.
    order: Vec<u32>,
    /// Volumes in depth-first order. Ranges split at [`split`], so the tree needs no links.
    volumes: Vec<Volume>,
    bounds: [Vec3; 2],
}

/// The boundary point nearest to a query.
#[derive(Clone, Copy, Debug)]
pub struct Closest {
    pub point: Vec3,
    pub distance: f32,
    pub primitive: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    /// In depth-first order.
    pub index: usize,
    start: usize,
    count: usize,
}

/// How many of a node's primitives go to its first child: half of its leaves, all full.
fn split(count: usize) -> usize {
    count.div_ceil(LEAF_SIZE) / 2 * LEAF_SIZE
}

fn node_count(count: usize) -> usize {
    2 * count.div_ceil(LEAF_SIZE).max(1) - 1
}

impl Node {
    pub fn children(self) -> Option<[Self; 2]> {
        let first = split(self.count);
        let left = Self {
            index: self.index + 1,
            start: self.start,
            count: first,
        };
        let right = Self {
            index: left.index + node_count(first),
            start: self.start + first,
            count: self.count - first,
        };
        (self.count > LEAF_SIZE).then_some([left, right])
    }
}

impl Bvh {
    pub fn new(primitives: Vec<Primitive>) -> Self {
        let middle = |p: &Primitive| Vec3::from(p.bounds()[0] + p.bounds()[1]);
        let mut items: Vec<(Vec3, u32)> = primitives.iter().map(middle).zip(0..).collect();
        let mut volumes = vec![Volume::default(); node_count(items.len())];
        let bounds = build(&primitives, &mut items, &mut volumes)
            .0
            .map(Vec3::from);
        let order = items.into_iter().map(|(_, index)| index).collect();
        Self {
            primitives,
            order,
            volumes,
            bounds,
        }
    }

    /// The primitives, in the order they were given.
    pub fn primitives(&self) -> &[Primitive] {
        &self.primitives
    }

    pub fn bounds(&self) -> [Vec3; 2] {
        self.bounds
    }

    pub fn closest(&self, p: Vec3) -> Closest {
        self.closest_with_slack(p, 0.0, 0)
    }

    /// A boundary point whose distance, times `1 − slack`, is at most the true distance. Slack
    /// saves most of the work far from a dense mesh. `hint` is a primitive likely to be near.
    pub fn closest_with_slack(&self, p: Vec3, slack: f32, hint: u32) -> Closest {
        let p = Vec3A::from(p);
        let shrink = (1.0 - slack).powi(2);
        let mut point = self
            .primitives
            .get(hint as usize)
            .map_or(Vec3A::INFINITY, |h| h.closest_point(p));
        let (mut squared, mut primitive) = (point.distance_squared(p), hint);
        let mut stack = [(0.0, Node::default()); 32];
        stack[0].1 = self.root();
        let mut depth = 1;
        while depth > 0 {
            depth -= 1;
            let (gap, node) = stack[depth];
            if gap >= squared * shrink {
                continue;
            }
            if let Some(children) = node.children() {
                let [a, b] =
                    children.map(|child| (self.volumes[child.index].squared_gap(p), child));
                [stack[depth], stack[depth + 1]] = if a.0 < b.0 { [b, a] } else { [a, b] };
                depth += 2;
                continue;
            }
            for &index in self.members(node) {
                let q = self.primitives[index as usize].closest_point(p);
                if q.distance_squared(p) < squared {
                    (point, squared, primitive) = (q, q.distance_squared(p), index);
                }
            }
        }
        Closest {
            point: point.into(),
            distance: squared.sqrt(),
            primitive,
        }
    }

    /// The `count` primitives nearest to `p` among those that `counts` accepts, each after its
    /// distance, the nearest first.
    pub fn nearest(&self, p: Vec3, count: usize, counts: impl Fn(u32) -> bool) -> Vec<(f32, u32)> {
        let p = Vec3A::from(p);
        let mut found: Vec<(f32, u32)> = Vec::with_capacity(count + 1);
        let farthest = |found: &[(f32, u32)]| found.get(count - 1).map_or(f32::INFINITY, |f| f.0);
        let mut stack = vec![(0.0, self.root())];
        while let Some((gap, node)) = stack.pop() {
            if gap >= farthest(&found) {
                continue;
            }
            if let Some(children) = node.children() {
                let [a, b] =
                    children.map(|child| (self.volumes[child.index].squared_gap(p), child));
                stack.extend(if a.0 < b.0 { [b, a] } else { [a, b] });
                continue;
            }
            for &index in self.members(node).iter().filter(|&&index| counts(index)) {
                let point = self.primitives[index as usize].closest_point(p);
                let squared = point.distance_squared(p);
                if squared < farthest(&found) {
                    found.insert(found.partition_point(|f| f.0 <= squared), (squared, index));
                    found.truncate(count);
                }
            }
        }
        found.iter_mut().for_each(|f| f.0 = f.0.sqrt());
        found
    }

    /// Calls `visit` for every primitive within `radius` of `p`.
    pub fn within(&self, p: Vec3, radius: f32, mut visit: impl FnMut(u32)) {
        let (p, squared) = (Vec3A::from(p), radius * radius);
        self.traverse(
            self.root(),
            &|volume| volume.squared_gap(p) <= squared,
            &mut |index| {
                if self.primitives[index as usize]
                    .closest_point(p)
                    .distance_squared(p)
                    <= squared
                {
                    visit(index);
                }
            },
        );
    }

    /// Calls `visit` with the index and [`Primitive::crossing`] of every primitive that the ray
    /// from `p` along +x crosses. Over a closed surface the signs add up to its winding number.
    pub fn crossings(&self, p: Vec3, mut visit: impl FnMut(u32, i32)) {
        let on_ray = |volume: &Volume| volume.meets_ray(p.into(), Vec3A::X);
        self.traverse(self.root(), &on_ray, &mut |index| {
            let sign = self.primitives[index as usize].crossing(p);
            if sign != 0 {
                visit(index, sign);
            }
        });
    }

    /// Whether a ray meets no triangle. It may slip between two, so this is for statistics only.
    pub fn is_clear(&self, origin: Vec3, direction: Vec3) -> bool {
        let (origin, direction) = (Vec3A::from(origin), Vec3A::from(direction));
        let is_clear = std::cell::Cell::new(true);
        let on_ray = |volume: &Volume| is_clear.get() && volume.meets_ray(origin, direction);
        self.traverse(self.root(), &on_ray, &mut |index| {
            let Primitive { a, b, c, .. } = self.primitives[index as usize];
            let [a, b, c] = [a, b, c].map(|corner| corner - origin);
            let volume = a.dot((b - a).cross(c - a));
            if [(a, b), (b, c), (c, a)]
                .iter()
                .all(|&(from, to)| from.cross(to - from).dot(direction) * volume > 0.0)
            {
                is_clear.set(false);
            }
        });
        is_clear.get()
    }

    pub(super) fn node_count(&self) -> usize {
        self.volumes.len()
    }

    pub(super) fn root(&self) -> Node {
        Node {
            index: 0,
            start: 0,
            count: self.order.len(),
        }
    }

    pub(super) fn members(&self, node: Node) -> &[u32] {
        &self.order[node.start..node.start + node.count]
    }

    fn traverse(&self, node: Node, enter: &impl Fn(&Volume) -> bool, visit: &mut impl FnMut(u32)) {
        if !enter(&self.volumes[node.index]) {
            return;
        }
        match node.children() {
            Some(children) => children
                .into_iter()
                .for_each(|child| self.traverse(child, enter, visit)),
            None => self.members(node).iter().for_each(|&index| visit(index)),
        }
    }
}

/// Fills a subtree. Returns its axis-aligned bounds and its longest primitive.
fn build(
    primitives: &[Primitive],
    items: &mut [(Vec3, u32)],
    volumes: &mut [Volume],
) -> ([Vec3A; 2], Option<Primitive>) {
    let count = items.len();
    let member = |item: &(Vec3, u32)| primitives[item.1 as usize];
    let by_length = |a: &Primitive, b: &Primitive| {
        a.longest_edge()
            .length_squared()
            .total_cmp(&b.longest_edge().length_squared())
    };
    let (bounds, longest) = if count <= LEAF_SIZE {
        (
            enclose(items.iter().map(|item| member(item).bounds())),
            items.iter().map(member).max_by(by_length),
        )
    } else {
        let [low, high] = enclose(items.iter().map(|item| [item.0.into(); 2]));
        let axis = (high - low).max_position();
        let first = split(count);
        items.select_nth_unstable_by(first, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let (left, right) = items.split_at_mut(first);
        let (left_volumes, right_volumes) = volumes[1..].split_at_mut(node_count(first));
        let mut left = || build(primitives, left, left_volumes);
        let mut right = || build(primitives, right, right_volumes);
        let (a, b) = if count < PARALLEL_SIZE {
            (left(), right())
        } else {
            rayon::join(left, right)
        };
        (
            enclose([a.0, b.0].into_iter()),
            a.1.into_iter().chain(b.1).max_by(by_length),
        )
    };
    volumes[0] = Volume::around(bounds, longest, items.iter().map(member));
    (bounds, longest)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    fn point(rng: &mut SmallRng) -> Vec3 {
        Vec3::from(rng.random::<[f32; 3]>()) * 2.0 - 1.0
    }

    /// Small triangles, long slivers and segments.
    fn soup(rng: &mut SmallRng, count: usize) -> Vec<Primitive> {
        let one = |i| {
            let (a, u, v) = (point(rng), point(rng), point(rng));
            Primitive::new(match i % 3 {
                0 => [a, a + 0.1 * u, a + 0.1 * v],
                1 => [a, u, u + 1e-3 * v],
                _ => [a, a + 0.2 * u, a + 0.2 * u],
            })
        };
        (0..count).map(one).collect()
    }

    #[test]
    fn closest_point_beats_every_point_of_the_primitive() {
        let mut rng = SmallRng::seed_from_u64(1);
        for primitive in soup(&mut rng, 300) {
            let p = Vec3A::from(point(&mut rng));
            let found = primitive.closest_point(p).distance(p);
            let Primitive { a, b, c, .. } = primitive;
            let lattice = (0..=100).flat_map(|i| (0..=100 - i).map(move |j| (i as f32, j as f32)));
            let sampled =
                lattice.map(|(i, j)| (a + (b - a) * i / 100.0 + (c - a) * j / 100.0).distance(p));
            let sampled = sampled.fold(f32::INFINITY, f32::min);
            assert!(
                found <= sampled + 1e-5 && found >= sampled - 0.012,
                "{found} {sampled}"
            );
        }
    }

    #[test]
    fn queries_agree_with_brute_force() {
        let mut rng = SmallRng::seed_from_u64(2);
        for count in [1, 4, 5, 37, 900] {
            let all = soup(&mut rng, count);
            let bvh = Bvh::new(all.clone());
            for _ in 0..300 {
                let p = point(&mut rng);
                let distances: Vec<f32> = all
                    .iter()
                    .map(|t| t.closest_point(p.into()).distance(p.into()))
                    .collect();
                let least = distances.iter().copied().fold(f32::INFINITY, f32::min);
                assert!((bvh.closest(p).distance - least).abs() < 1e-6);
                assert!(bvh.closest_with_slack(p, 0.1, 0).distance * 0.9 <= least + 1e-6);
                let mut near = 0;
                bvh.within(p, 0.3, |_| near += 1);
                assert_eq!(near, distances.iter().filter(|&&d| d <= 0.3).count());
                let mut odd: Vec<f32> = distances.iter().copied().skip(1).step_by(2).collect();
                odd.sort_by(f32::total_cmp);
                let nearest = bvh.nearest(p, 5, |index| index % 2 == 1);
                assert_eq!(nearest.len(), odd.len().min(5));
                assert!(nearest.iter().zip(odd).all(|(a, b)| (a.0 - b).abs() < 1e-6));
                let mut crossed = 0;
                bvh.crossings(p, |i, _| {
                    crossed += usize::from(!all[i as usize].is_segment())
                });
                assert_eq!(
                    crossed,
                    all.iter()
                        .filter(|t| !t.is_segment() && t.crossing(p) != 0)
                        .count()
                );
            }
        }
    }
}
