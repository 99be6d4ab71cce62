//! Geometry from arrays.

use super::*;

const CORNERS: [[f64; 2]; 3] = [[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]];
const SIDES: [[u32; 2]; 3] = [[0, 1], [1, 2], [2, 0]];

#[test]
fn arrays_give_domains() {
    let outline = Mesh::from_segments(&CORNERS, &SIDES).unwrap();
    assert_eq!(outline.measure(), 12.0);
    assert!(domain(outline).contains(DVec3::new(1.0, 1.0, 0.0)));

    let cube = cube(1.0);
    let positions: Vec<[f64; 3]> = cube.vertices.iter().map(DVec3::to_array).collect();
    let surface = Mesh::from_triangles(&positions, &cube.elements).unwrap();
    assert_eq!(surface.measure(), 24.0);
    assert!(domain(surface).contains(DVec3::splat(0.9)));
}

#[test]
fn faults_in_arrays_are_named() {
    assert_refused(
        Mesh::from_segments(&CORNERS, &[[0, 1], [1, 3]]),
        &["segment 1 uses position 3", "there are 3"],
    );
    assert_refused(Mesh::from_segments(&CORNERS, &[]), &["no faces or lines"]);
    assert_refused(Mesh::from_triangles(&[], &[]), &["holds no geometry"]);
    assert_refused(
        Mesh::from_triangles(&[[0.0; 3], [1.0; 3], [f64::NAN; 3]], &[[0, 1, 2]]),
        &["not finite"],
    );
    assert_refused(Mesh::from_segments(&[[1.0; 2]; 3], &SIDES), &["any size"]);
}
