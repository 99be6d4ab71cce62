//! Slices against the cuts of simple bodies.

use super::*;
use crate::geometry::testing::*;

fn plane(origin: [f64; 3], normal: [f64; 3]) -> Plane {
    Plane {
        origin: origin.into(),
        normal: normal.into(),
    }
}

fn length(segments: &[[DVec3; 2]]) -> f64 {
    segments.iter().map(|[a, b]| a.distance(*b)).sum()
}

#[test]
fn the_default_cuts_across_the_shortest_extent() {
    let domain = domain(cuboid([0.0; 3], [4.0, 1.0, 2.0]));
    let slice = Slice::fit(&domain, &Plane::through(&domain), 8).unwrap();
    assert_eq!((slice.width, slice.height, slice.pixel), (8, 4, 0.5));
    let points = slice.points();
    assert_eq!(
        [points[0], points[31]],
        [DVec3::new(0.25, 0.5, 0.25), DVec3::new(3.75, 0.5, 1.75)]
    );
}

#[test]
fn a_2d_slice_is_the_domain_with_row_0_on_top() {
    let domain = domain(rectangle([0.0; 2], [1.0, 2.0]));
    let slice = Slice::fit(&domain, &plane([9.0; 3], [1.0, 0.0, 0.0]), 4).unwrap();
    assert_eq!(
        (slice.width, slice.height, slice.points()[0]),
        (2, 4, DVec3::new(0.25, 1.75, 0.0))
    );
}

#[test]
fn any_plane_has_right_handed_axes_and_a_tight_fit() {
    let domain = domain(sphere(1.0));
    for normal in [
        [1.0, 2.0, 3.0],
        [0.0, -1e-200, 0.0],
        [-1e200, 0.0, 0.0],
        [0.1, 1.0, 0.0],
    ] {
        let unit = plane([0.0; 3], normal).check().unwrap();
        let plane = plane(
            (unit * 0.6 + unit.any_orthonormal_vector() * 1e5).into(),
            normal,
        );
        let slice = Slice::fit(&domain, &plane, 50).unwrap();
        assert!(slice.right.cross(slice.up).distance(unit) < 1e-12);
        assert!(
            slice.centre.distance(unit * 0.6) < 2e-3 && (slice.pixel * 50.0 - 1.6).abs() < 5e-3
        );
        assert!((length(&outline(&domain, &plane)) - 1.6 * std::f64::consts::PI).abs() < 0.01);
    }
}

#[test]
fn a_slice_may_lie_on_a_face_or_pass_through_vertices() {
    let domain = domain(cuboid([0.1; 3], [0.7; 3]));
    let on_face = plane([0.0, 0.0, 0.7], [0.0, 0.0, 1.0]);
    assert!((length(&outline(&domain, &on_face)) - 2.4).abs() < 1e-12);
    for plane in [
        on_face,
        plane([0.1; 3], [1.0, 0.0, 0.0]),
        plane([0.1; 3], [1.0, -1.0, 0.0]),
    ] {
        let slice = Slice::fit(&domain, &plane, 17).unwrap();
        assert!(
            slice
                .points()
                .into_iter()
                .all(|point| domain.contains(point)),
            "{plane:?}"
        );
    }
}

#[test]
fn a_slice_that_cuts_nothing_is_refused() {
    let domain = domain(cube(1.0));
    let fit = |origin, normal, resolution| Slice::fit(&domain, &plane(origin, normal), resolution);
    assert_refused(
        fit([0.0, 0.0, 2.0], [0.0, 0.0, 1.0], 8),
        &["misses", "(-1, -1, -1) to (1, 1, 1)"],
    );
    assert_refused(fit([1.0; 3], [1.0; 3], 8), &["misses"]);
    assert_refused(fit([1.0; 3], [1.0, 1.0, 0.0], 8), &["misses"]);
    assert_refused(fit([0.0; 3], [0.0; 3], 8), &["normal"]);
    assert_refused(fit([0.0; 3], [1.0; 3], MAX_RESOLUTION + 1), &["8192"]);
}
