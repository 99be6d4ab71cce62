//! A bounding volume hierarchy for exact queries on the CPU. Walks use the distance grid instead.

use glam::{Vec3, Vec3A};

use super::Primitive;

const LEAF_SIZE: usize = 4;
/// Subtrees smaller than this are not worth a thread.
const PARALLEL_SIZE: usize = 4096;

#[derive(Debug)]
pub struct Bvh {
    primitives: Vec<Primitive>,
    /// Indices into `primitives`, arranged so that every node covers a range.
    order: Vec<u32>,
    /// Boxes in depth-first order. Ranges split at [`split`], so the tree needs no links.
    boxes: Vec<[Vec3A; 2]>,
}

/// The boundary point nearest to a query.
#[derive(Clone, Copy, Debug)]
pub struct Closest {
    pub point: Vec3,
    pub distance: f32,
    pub primitive: u32,
}

#[derive(Clone, Copy, Default)]
struct Node {
    index: usize,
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
    fn children(self) -> Option<[Self; 2]> {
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
        let mut boxes = vec![[Vec3A::ZERO; 2]; node_count(items.len())];
        build(&primitives, &mut items, &mut boxes);
        let order = items.into_iter().map(|(_, index)| index).collect();
        Self {
            primitives,
            order,
            boxes,
        }
    }

    /// The primitives, in the order they were given.
    pub fn primitives(&self) -> &[Primitive] {
        &self.primitives
    }

    pub fn bounds(&self) -> [Vec3; 2] {
        self.boxes[0].map(Vec3::from)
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
                let [a, b] = children.map(|child| (box_gap(self.boxes[child.index], p), child));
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

    /// Calls `visit` for every primitive within `radius` of `p`.
    pub fn within(&self, p: Vec3, radius: f32, mut visit: impl FnMut(u32)) {
        let (p, squared) = (Vec3A::from(p), radius * radius);
        self.traverse(
            self.root(),
            &|bounds| box_gap(bounds, p) <= squared,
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
        let on_ray = |[low, high]: [Vec3A; 2]| {
            p.x <= high.x && (low.y..=high.y).contains(&p.y) && (low.z..=high.z).contains(&p.z)
        };
        self.traverse(self.root(), &on_ray, &mut |index| {
            let sign = self.primitives[index as usize].crossing(p);
            if sign != 0 {
                visit(index, sign);
            }
        });
    }

    fn root(&self) -> Node {
        Node {
            index: 0,
            start: 0,
            count: self.order.len(),
        }
    }

    fn members(&self, node: Node) -> &[u32] {
        &self.order[node.start..node.start + node.count]
    }

    fn traverse(
        &self,
        node: Node,
        enter: &impl Fn([Vec3A; 2]) -> bool,
        visit: &mut impl FnMut(u32),
    ) {
        if !enter(self.boxes[node.index]) {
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

/// Squared distance from a point to a box.
fn box_gap([low, high]: [Vec3A; 2], p: Vec3A) -> f32 {
    (low - p).max(p - high).max(Vec3A::ZERO).length_squared()
}

fn enclose(boxes: impl Iterator<Item = [Vec3A; 2]>) -> [Vec3A; 2] {
    let empty = [Vec3A::INFINITY, Vec3A::NEG_INFINITY];
    boxes.fold(empty, |all, one| [all[0].min(one[0]), all[1].max(one[1])])
}

fn build(primitives: &[Primitive], items: &mut [(Vec3, u32)], boxes: &mut [[Vec3A; 2]]) {
    let count = items.len();
    if count <= LEAF_SIZE {
        boxes[0] = enclose(
            items
                .iter()
                .map(|item| primitives[item.1 as usize].bounds()),
        );
        return;
    }
    let [low, high] = enclose(items.iter().map(|item| [item.0.into(); 2]));
    let axis = (high - low).max_position();
    let first = split(count);
    items.select_nth_unstable_by(first, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (left, right) = items.split_at_mut(first);
    let (left_boxes, right_boxes) = boxes[1..].split_at_mut(node_count(first));
    if count < PARALLEL_SIZE {
        build(primitives, left, left_boxes);
        build(primitives, right, right_boxes);
    } else {
        rayon::join(
            || build(primitives, left, left_boxes),
            || build(primitives, right, right_boxes),
        );
    }
    boxes[0] = enclose([left_boxes[0], right_boxes[0]].into_iter());
}
