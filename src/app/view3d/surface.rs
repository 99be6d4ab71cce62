//! A mesh made ready for drawing: normals, triangles in runs of one group, and a coarse stand-in.

use std::collections::HashMap;
use std::ops::Range;

use glam::{IVec3, Vec3};

use crate::geometry::Domain;

/// A vertex is on a crease if a face's normal is more than about 32° from its own.
const CREASE_COSINE: f32 = 0.85;

pub struct Surface {
    /// Position in unit coordinates, and normal, which is zero on a crease.
    pub vertices: Vec<[Vec3; 2]>,
    pub triangles: Vec<[u32; 3]>,
    /// Each group, and its range of `triangles`.
    pub runs: Vec<(u32, Range<u32>)>,
}

impl Surface {
    pub fn of(domain: &Domain, tags: &[u32]) -> Self {
        let mesh = &domain.mesh;
        let positions = mesh
            .vertices
            .iter()
            .map(|&vertex| domain.frame.to_unit(vertex));
        let faces = tags.iter().copied().zip(mesh.elements.iter().copied());
        Self::new(positions.collect(), faces.collect())
    }

    fn new(positions: Vec<Vec3>, mut faces: Vec<(u32, [u32; 3])>) -> Self {
        faces.sort_by_key(|&(group, _)| group);
        let mut runs: Vec<(u32, Range<u32>)> = Vec::new();
        for run in faces.chunk_by(|a, b| a.0 == b.0) {
            let start = runs.last().map_or(0, |(_, range)| range.end);
            runs.push((run[0].0, start..start + run.len() as u32));
        }
        let triangles: Vec<_> = faces.into_iter().map(|(_, corners)| corners).collect();
        let normals = normals(&positions, &triangles);
        Self {
            vertices: positions.into_iter().zip(normals).map(Into::into).collect(),
            triangles,
            runs,
        }
    }

    pub fn longest_edge(&self) -> f32 {
        let longest = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|corner| self.vertices[corner as usize][0]);
            a.distance(b).max(b.distance(c)).max(c.distance(a))
        };
        self.triangles.iter().map(longest).fold(0.0, f32::max)
    }

    /// Merges the vertices in each cell of a grid with `cells` along its side (Rossignac and
    /// Borrel's vertex clustering).
    pub fn clustered(&self, cells: f32) -> Self {
        let mut clusters: HashMap<IVec3, u32> = HashMap::new();
        let mut sums: Vec<(Vec3, f32)> = Vec::new();
        let mut cluster_of = Vec::with_capacity(self.vertices.len());
        for &[position, _] in &self.vertices {
            let cell = (position * cells / 2.0).floor().as_ivec3();
            let cluster = *clusters.entry(cell).or_insert_with(|| {
                sums.push((Vec3::ZERO, 0.0));
                sums.len() as u32 - 1
            });
            let (sum, count) = &mut sums[cluster as usize];
            (*sum, *count) = (*sum + position, *count + 1.0);
            cluster_of.push(cluster);
        }
        let faces = self.runs.iter().flat_map(|(group, range)| {
            let triangles = &self.triangles[range.start as usize..range.end as usize];
            triangles
                .iter()
                .map(|corners| (*group, corners.map(|corner| cluster_of[corner as usize])))
        });
        let faces = faces.filter(|&(_, [a, b, c])| a != b && b != c && c != a);
        Self::new(
            sums.iter().map(|&(sum, count)| sum / count).collect(),
            faces.collect(),
        )
    }
}

fn normals(positions: &[Vec3], triangles: &[[u32; 3]]) -> Vec<Vec3> {
    let corners = || {
        triangles.iter().flat_map(|corners| {
            let [a, b, c] = corners.map(|corner| positions[corner as usize]);
            let normal = (b - a).cross(c - a).normalize_or_zero();
            corners.map(|corner| (corner as usize, normal))
        })
    };
    let mut normals = vec![Vec3::ZERO; positions.len()];
    for (vertex, face) in corners() {
        normals[vertex] += face;
    }
    normals
        .iter_mut()
        .for_each(|normal| *normal = normal.normalize_or_zero());
    for (vertex, face) in corners() {
        if face != Vec3::ZERO && normals[vertex].dot(face) < CREASE_COSINE {
            normals[vertex] = Vec3::ZERO;
        }
    }
    normals
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A sheet of 80,000 triangles in two groups, folded at a right angle along x = 0.
    fn folded_sheet() -> Surface {
        let vertex = |i: u32| {
            let (x, y) = (
                (i % 201) as f32 / 100.0 - 1.0,
                (i / 201) as f32 / 100.0 - 1.0,
            );
            Vec3::new(x, y, x.abs())
        };
        let cells = (0..200 * 201).filter(|i| i % 201 < 200);
        let faces = cells.flat_map(|i| {
            [[i, i + 1, i + 202], [i, i + 202, i + 201]]
                .map(|face| (u32::from(i % 201 < 100), face))
        });
        Surface::new((0..201 * 201).map(vertex).collect(), faces.collect())
    }

    #[test]
    fn only_the_fold_is_a_crease() {
        for [position, normal] in folded_sheet().vertices {
            assert_eq!(normal == Vec3::ZERO, position.x == 0.0);
        }
    }

    #[test]
    fn the_stand_in_is_small_and_keeps_shape_and_groups() {
        let coarse = folded_sheet().clustered(20.0);
        assert!((800..4000).contains(&coarse.triangles.len()));
        assert_eq!(coarse.runs.len(), 2);
        assert!(
            coarse
                .vertices
                .iter()
                .all(|[p, _]| (p.z - p.x.abs()).abs() < 1e-4)
        );
    }
}
