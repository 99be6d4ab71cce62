//! Faces with more than three corners, cut into triangles that stay inside them.

use glam::DVec3;

/// Twice the area that a closed path spans, as a vector along its normal.
pub fn area_vector(path: &[DVec3]) -> DVec3 {
    path.windows(2)
        .map(|pair| (pair[0] - path[0]).cross(pair[1] - path[0]))
        .sum()
}

/// Triangles that cover a face and turn the same way.
///
/// They do not depend on the corner at which the face starts or on its direction, so a face that
/// is stored twice gives the same triangles twice, and is recognised.
pub fn triangulate(vertices: &[DVec3], corners: &[u32]) -> Vec<[u32; 3]> {
    let count = corners.len();
    let key = |corner: &u32| vertices[*corner as usize].to_array();
    let first = (0..count).reduce(|best, i| {
        if key(&corners[i]) < key(&corners[best]) {
            i
        } else {
            best
        }
    });
    let Some(first) = first.filter(|_| count >= 3) else {
        return Vec::new();
    };
    let mut ring = corners.to_vec();
    ring.rotate_left(first);
    let reversed = key(&ring[count - 1]) < key(&ring[1]);
    if reversed {
        ring[1..].reverse();
    }
    let points: Vec<DVec3> = ring
        .iter()
        .map(|&corner| vertices[corner as usize])
        .collect();
    let turn = |[a, b, c]: [usize; 3]| if reversed { [a, c, b] } else { [a, b, c] };
    split(&points)
        .into_iter()
        .map(|triangle| turn(triangle).map(|i| ring[i]))
        .collect()
}

fn split(points: &[DVec3]) -> Vec<[usize; 3]> {
    let fan = || (2..points.len()).map(|i| [0, i - 1, i]).collect();
    let Some(normal) = area_vector(points).try_normalize() else {
        return fan();
    };
    let turn = |[a, b, c]: [usize; 3]| {
        (points[b] - points[a])
            .cross(points[c] - points[a])
            .dot(normal)
    };
    if points.len() == 4 {
        // The diagonal whose smaller triangle is larger: inside a concave quad, and no sliver.
        let worst = |halves: [[usize; 3]; 2]| turn(halves[0]).min(turn(halves[1]));
        let (even, odd) = ([[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]);
        return if worst(even) >= 0.5 * worst(odd) {
            even
        } else {
            odd
        }
        .to_vec();
    }
    // Dropping a coordinate, unlike a rotation, keeps corners that are in line exactly so.
    let axis = normal.abs().max_position();
    let flat = points
        .iter()
        .map(|&p| [1, 2].map(|i| (p - points[0])[(axis + i) % 3]));
    let mut indices: Vec<usize> = Vec::new();
    earcut::Earcut::new().earcut(flat, &[], &mut indices);
    let mut triangles = indices.as_chunks::<3>().0.to_vec();
    if triangles
        .iter()
        .map(|&triangle| turn(triangle))
        .sum::<f64>()
        < 0.0
    {
        triangles
            .iter_mut()
            .for_each(|triangle| triangle.swap(1, 2));
    }
    if triangles.is_empty() {
        fan()
    } else {
        triangles
    }
}
