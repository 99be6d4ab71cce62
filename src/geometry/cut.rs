//! The inside of a boundary on a grid of cubes: how much of each cell, and of each face between two
//! cells, lies in it. Both follow exactly from the pieces of the boundary in each cell, by the
//! divergence theorem. A 2D domain is taken for a slab one cell thick.

use glam::{IVec3, UVec3, Vec3};

use super::{Dimension, Domain, Primitive};

/// The grid has no more cells than this, in the domain or not.
const MOST_CELLS: f32 = 6e6;
/// The grid's corner is this many cells from the domain's, so that flat faces miss its planes.
const MARGIN: f32 = 0.618;
/// Less than this part of a cell or of a face is rounding.
const NOTHING: f32 = 1e-3;
/// Pieces of a cell whose normals have this cosine are merged.
const ALIKE: f32 = 0.95;

/// A face of the domain, with a number that tells which faces may be merged.
pub struct Face {
    /// It faces out of the domain.
    pub shape: Primitive,
    pub primitive: u32,
    pub tag: u32,
}

/// The boundary within one cell, where it is about flat. Lengths are in cells.
#[derive(Clone, Copy)]
pub struct Facet {
    /// From the middle of the cell.
    pub centroid: Vec3,
    pub normal: Vec3,
    pub area: f32,
    /// One of those that it was cut from.
    pub primitive: u32,
    tag: u32,
}

pub struct Cell {
    pub place: IVec3,
    /// The part of it that is in the domain, and of its upper face along each axis.
    pub volume: f32,
    pub apertures: Vec3,
    pub facets: Vec<Facet>,
}

pub struct CutGrid {
    pub origin: Vec3,
    /// The side of a cell, in unit coordinates.
    pub side: f32,
    pub size: UVec3,
    /// For each cell of the grid, x fastest: its index in `cells` plus one, or zero.
    pub slots: Vec<u32>,
    pub cells: Vec<Cell>,
}

impl CutGrid {
    /// With about `count` cells in the domain, which `faces` enclose.
    pub fn new(domain: &Domain, faces: &[Face], count: usize) -> Self {
        let ([low, high], is_flat) = (domain.bvh.bounds(), domain.dimension == Dimension::Two);
        let side = side_for(domain, faces, count as f32);
        let mut origin = low - MARGIN * side;
        let mut size = ((high - origin) / side).as_uvec3() + 1;
        if is_flat {
            (origin.z, size.z) = (-side / 2.0, 1);
        }
        let slots = vec![0; size.element_product() as usize];
        let mut grid = Self {
            origin,
            side,
            size,
            slots,
            cells: Vec::new(),
        };

        // For each cell: the boundary's area along each axis, and the moment that gives the volume.
        let mut sums = vec![(Vec3::ZERO, 0.0); grid.slots.len()];
        let mut facets: Vec<Vec<Facet>> = vec![Vec::new()];
        for face in faces {
            let [a, b, c] = face.shape.corners().map(|corner| (corner - origin) / side);
            let polygon = match is_flat {
                true => vec![a.with_z(0.0), b.with_z(0.0), b.with_z(1.0), a.with_z(1.0)],
                false => vec![a, b, c],
            };
            let normal = Vec3::from(face.shape.outward());
            split(polygon, 0, &mut |centroid, area| {
                let place = centroid.as_uvec3().min(size - 1).as_ivec3();
                let (index, within) = (grid.index(place), centroid - place.as_vec3());
                sums[index].0 += area * normal;
                sums[index].1 += area * normal.x * within.x;
                if grid.slots[index] == 0 {
                    grid.slots[index] = facets.len() as u32;
                    facets.push(Vec::new());
                }
                let facet = Facet {
                    centroid: within - 0.5,
                    normal,
                    area,
                    primitive: face.primitive,
                    tag: face.tag,
                };
                add(&mut facets[grid.slots[index] as usize], facet);
            });
        }

        let strides = [1, size.x, size.x * size.y].map(|stride| stride as usize);
        for index in 0..sums.len() {
            let place = UVec3::from(strides.map(|stride| (index / stride) as u32)) % size;
            let lower = |axis: usize| {
                if place[axis] > 0 {
                    sums[index - strides[axis]].0[axis]
                } else {
                    0.0
                }
            };
            // From here on, a cell's sum holds its apertures.
            sums[index].0 = Vec3::from([0, 1, 2].map(lower)) - sums[index].0;
            let (apertures, volume) = (sums[index].0, sums[index].0.x + sums[index].1);
            let facets = std::mem::take(&mut facets[grid.slots[index] as usize]);
            grid.slots[index] = 0;
            if volume > NOTHING || facets.iter().any(|facet| facet.area > NOTHING) {
                grid.cells.push(Cell {
                    place: place.as_ivec3(),
                    volume: volume.clamp(0.0, 1.0),
                    apertures: apertures.clamp(Vec3::ZERO, Vec3::ONE),
                    facets,
                });
                grid.slots[index] = grid.cells.len() as u32;
            }
        }
        grid
    }

    fn index(&self, place: IVec3) -> usize {
        let (place, size) = (place.as_uvec3(), self.size);
        (place.x + size.x * (place.y + size.y * place.z)) as usize
    }

    /// The index in `cells` of the one at this place.
    pub fn find(&self, place: IVec3) -> Option<usize> {
        let is_on_grid = place.as_uvec3().cmplt(self.size).all();
        let slot = is_on_grid.then(|| self.slots[self.index(place)])?;
        (slot as usize).checked_sub(1)
    }

    /// A point in unit coordinates, given in cells from the middle of one.
    pub fn point(&self, cell: &Cell, offset: Vec3) -> Vec3 {
        self.origin + self.side * (cell.place.as_vec3() + 0.5 + offset)
    }
}

/// The side at which neither the cells within nor those on the boundary are many more than `count`.
fn side_for(domain: &Domain, faces: &[Face], count: f32) -> f32 {
    let (axes, [low, high]) = (domain.dimension.count(), domain.bvh.bounds());
    let sum = |of: fn(&Primitive) -> f32| {
        faces
            .iter()
            .map(|face| f64::from(of(&face.shape)))
            .sum::<f64>() as f32
    };
    let volume = sum(|shape| shape.measure() * shape.outward().dot(shape.a)) / axes as f32;
    let root = |measure: f32, degree: usize| measure.powf(1.0 / degree as f32);
    let mut side = root(volume / count, axes)
        .max(root(sum(Primitive::measure) / count, axes - 1))
        .max(1e-4);
    while ((high - low) / side + 2.0).to_array()[..axes]
        .iter()
        .product::<f32>()
        > MOST_CELLS
    {
        side *= 1.05;
    }
    side
}

fn add(facets: &mut Vec<Facet>, new: Facet) {
    let is_alike = |old: &&mut Facet| old.tag == new.tag && old.normal.dot(new.normal) > ALIKE;
    let Some(old) = facets.iter_mut().find(is_alike) else {
        return facets.push(new);
    };
    old.area += new.area;
    old.centroid = old.centroid.lerp(new.centroid, new.area / old.area);
    old.normal = old.normal.lerp(new.normal, new.area / old.area).normalize();
}

/// Cuts a convex polygon at whole coordinates along this axis and the later ones, and gives `emit` the
/// centroid and the area of each piece.
fn split(mut polygon: Vec<Vec3>, axis: usize, emit: &mut impl FnMut(Vec3, f32)) {
    if polygon.len() < 3 {
        return;
    } else if axis == 3 {
        let (apex, mut moment, mut area) = (polygon[0], Vec3::ZERO, 0.0);
        for edge in polygon[1..].windows(2) {
            let part = (edge[0] - apex).cross(edge[1] - apex).length() / 2.0;
            (moment, area) = (
                moment + part * (edge[0] + edge[1] - 2.0 * apex) / 3.0,
                area + part,
            );
        }
        if area > 0.0 {
            emit(apex + moment / area, area);
        }
        return;
    }
    let [low, high] = [f32::min, f32::max]
        .map(|pick| polygon.iter().map(|p| p[axis]).fold(polygon[0][axis], pick));
    for plane in (low as u32 + 1..high.ceil() as u32).map(|plane| plane as f32) {
        let (mut below, mut above) = (Vec::new(), Vec::new());
        for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            if from[axis] < plane {
                &mut below
            } else {
                &mut above
            }
            .push(from);
            if (from[axis] < plane) != (to[axis] < plane) {
                let crossing = from.lerp(to, (plane - from[axis]) / (to[axis] - from[axis]));
                below.push(crossing);
                above.push(crossing);
            }
        }
        split(below, axis + 1, emit);
        polygon = above;
    }
    split(polygon, axis + 1, emit);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Side, shapes};

    #[test]
    fn cells_add_up_to_the_domain_and_each_is_closed() {
        for (name, volume) in [
            ("cube", 8.0),
            ("l-shape", 3.0),
            ("sphere", 4.18),
            ("coin", 2.891),
        ] {
            let domain = Domain::new(
                shapes::build(name).unwrap(),
                Side::Inside,
                &Default::default(),
            )
            .unwrap();
            let face = |(&shape, primitive)| Face {
                shape,
                primitive,
                tag: 0,
            };
            let faces = Vec::from_iter(domain.bvh.primitives().iter().zip(0..).map(face));
            let grid = CutGrid::new(&domain, &faces, 3000);
            let found = grid.cells.iter().map(|cell| cell.volume).sum::<f32>()
                * grid.side.powi(domain.dimension.count() as i32);
            assert!((found / volume - 1.0).abs() < 2e-3, "{name}: {found}");
            for cell in &grid.cells {
                let lower = |axis: usize| {
                    grid.find(cell.place - IVec3::AXES[axis])
                        .map_or(0.0, |i| grid.cells[i].apertures[axis])
                };
                let facets: Vec3 = cell
                    .facets
                    .iter()
                    .map(|facet| facet.area * facet.normal)
                    .sum();
                let leak = cell.apertures - Vec3::from([0, 1, 2].map(lower)) + facets;
                assert!(leak.length() < 0.03, "{name}: {leak}");
            }
        }
    }
}
